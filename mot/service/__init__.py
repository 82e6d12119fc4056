"""`mot watch`: keeps cameras running, stores what they see, and delivers their events."""
