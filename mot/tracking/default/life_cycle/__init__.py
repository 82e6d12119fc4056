"""Who starts, is confirmed, is reported and ends. Each part is a learned score within a few named rules."""
