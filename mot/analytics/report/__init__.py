"""The offline report: one HTML page, and a video beside it."""
