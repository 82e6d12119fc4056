"""Single-target trackers and their ensembles."""
