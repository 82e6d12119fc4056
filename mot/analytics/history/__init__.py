"""Looking back at what `mot watch` has stored."""
