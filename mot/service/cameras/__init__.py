"""One camera of the service: its frames, its detector, its tracks, and the rows that they give."""
