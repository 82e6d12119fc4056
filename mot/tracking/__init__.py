"""The multi-target tracker: targets, cues, score, association and life cycle."""
