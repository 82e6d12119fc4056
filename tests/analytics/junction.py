"""A small survey: two cars and a bus go from west to east, and a person waits in a bay."""

import numpy as np

SCENE = """\
size = [320, 240]
interval = 2
[ground]
pixels = [[0, 0], [320, 0], [320, 240], [0, 240]]
metres = [[0, 0], [16, 0], [16, 12], [0, 12]]
[[line]]
name = "=west"
points = [[80, 240], [80, 0]]
directions = ["in", "out"]
[[line]]
name = "007"
points = [[240, 240], [240, 0]]
classes = ["vehicle"]
[[zone]]
name = "bay"
points = [[100, 180], [200, 180], [200, 240], [100, 240]]
min_dwell = 1
loiter = 2
[[flow]]
name = "straight on"
from = "=west"
to = "007"
"""
START, FPS, FRAMES = "2026-05-04T07:00:00+02:00", 10, 40
CLASSES = {1: 2, 2: 5, 3: 2, 4: 0}


def box_of(identity, frame):
    """x, y, width and height from 0, or None."""
    if identity == 4:
        return (140, 170, 20, 50) if frame > 10 else None
    left = 10 * (frame - 4 * identity + 4)
    return (left, 10 + 38 * identity, 40, 24) if 0 < left < 280 else None


def write_survey(folder):
    rows = [
        (frame, identity, *np.add(box, [1, 1, 0, 0]), 1, class_id or -1, -1, -1)
        for frame in range(1, FRAMES + 1)
        for identity, class_id in CLASSES.items()
        if (box := box_of(identity, frame))
    ]
    np.savetxt(folder / "tracks.txt", rows, "%d", ",")
    (folder / "scene.toml").write_text(SCENE)
    return folder / "tracks.txt", folder / "scene.toml"
