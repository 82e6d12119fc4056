"""`Frame` and the features derived from an image."""
