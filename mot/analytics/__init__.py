"""Counts, flows and visits, the files that hold them, and the report."""
