"""What `refine` works from: every target's detections, whether or not the online tracker dared to report them."""

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.records import Tracks
from mot.tracking.step import Step, states_of

REPORTED = 0.5
"""A sighting's confidence is at least this if the online tracker reported it, and below it if not."""

_UNREPORTED, _MOST = 0.49, 0.99


def sightings_of(step: Step, shown: Array) -> Tracks:
    """The active targets, tentative ones too. Their numbers hold from first sight, and are not the online IDs.

    A detected target has the shown size at its detection's place: the filter lags, which hindsight need not.
    """
    targets = step.targets
    rows = targets.evidence.active.nonzero()[0]
    detection, confidence = targets.evidence.detection[rows], targets.identity.confidence[rows]
    states = step.sighted_states()[rows]
    confidence = np.where(
        targets.identity.reported[rows], confidence.clip(REPORTED, _MOST), confidence.clip(0, _UNREPORTED)
    )
    shown = states_of(shown[rows])
    return Tracks(
        xyxy=boxes.from_centres(states[:, :2], shown[:, 2:]),
        id=targets.identity.origin[rows] + 1,
        confidence=confidence,
        class_id=targets.identity.class_id[rows],
        detection_index=detection,
    )
