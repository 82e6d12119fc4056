"""Pegasos, hard-negative mining and a trainer for each model."""
