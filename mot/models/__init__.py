"""Shipped weights, their cards and their file format."""
