"""Detectors and the target classifier."""
