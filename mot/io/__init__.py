"""Video and table formats."""
