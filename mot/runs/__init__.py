"""A source through a detector and a tracker to its outputs."""
