"""Delivering stored events to a broker and to webhooks."""
