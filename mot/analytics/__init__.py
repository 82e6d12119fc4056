"""Zones, counts and the report."""
