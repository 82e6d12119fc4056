"""What a camera's picture says by itself: its background, its cuts, and what it has learned of its places."""
