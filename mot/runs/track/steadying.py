"""For counting: a camera that turns or shakes must not sweep a line over a target that stands still."""

from dataclasses import replace

import numpy as np

from mot.records import Tracks
from mot.tracking.tracker import Tracker, camera_of, ids_at_rest

Places = dict[int, tuple[bool, list[float]]]
"""For each ID: whether it is being held, and the box at which it was last counted."""


def steadied(tracks: Tracks, tracker: Tracker, places: Places) -> Tracks:
    """A target at rest stays where it was before the camera moved, until it moves by itself. It updates `places`."""
    if (camera := camera_of(tracker)) is None:
        return tracks
    for event in tracker.events:
        places.pop(event.id, None)
    is_moving = camera.background.is_shaking or not camera.background.is_steady
    xyxy, are_at_rest = tracks.xyxy.copy(), np.isin(tracks.id, ids_at_rest(tracker)).tolist()
    for row, (identity, is_at_rest) in enumerate(zip(tracks.id.tolist(), are_at_rest, strict=True)):
        was_held, box = places.get(identity, (False, xyxy[row].tolist()))
        is_held = is_at_rest and (was_held or is_moving)
        places[identity] = (is_held, box if is_held else xyxy[row].tolist())
        xyxy[row] = places[identity][1]
    return replace(tracks, xyxy=xyxy)
