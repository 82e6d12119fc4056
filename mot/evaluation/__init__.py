"""Metrics for tracks, detections and single-target results."""
