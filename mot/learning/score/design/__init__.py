"""What the default preset's scores are made of, before they are trained."""
