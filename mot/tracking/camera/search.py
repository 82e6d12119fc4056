"""Which targets need a scan, and where."""

import numpy as np

from mot.detectors.scanning import SearchHints
from mot.tracking.camera.view import CameraView
from mot.tracking.targets import Targets

_SEARCH_TIME = 1.0  # Seconds. A target that has been hidden for longer comes back as unexplained motion.
_DEVIATIONS = 2.0
# In a target's heights, or widths if that is more.
_LEAST_SLACK, _MOST_SLACK = 0.06, 1.0
_CAMERA_SLACK = 0.06
_FIRST_SPEED = 1.5
_LIKELY = 0.5  # A belief.


def search_hints(camera: CameraView, targets: Targets, time: float, interval: float) -> SearchHints:
    """At `time`, which is `interval` seconds after the targets' last step."""
    motion, evidence = targets.motion, targets.evidence
    rows = (~targets.rest.is_unchanged & (targets.identity.reported | (evidence.missed <= _SEARCH_TIME))).nonzero()[0]
    unit = motion.state[rows, 2:].max(axis=1)
    deviation = np.sqrt((motion.variance[rows, :2] + motion.velocity_variance[rows, :2] * interval**2).max(axis=1))
    first_step = (evidence.hits[rows] <= 1) * _FIRST_SPEED * (time - evidence.last_seen[rows])
    slack = np.maximum(_DEVIATIONS * deviation / unit, first_step) + _CAMERA_SLACK * (not camera.background.is_steady)
    xyxy = motion.box[rows] + np.tile(motion.velocity[rows, :2] * interval, 2)
    slack = unit * np.minimum(_LEAST_SLACK + slack, _MOST_SLACK)
    is_in_view = evidence.active[rows]
    is_sure = is_in_view & targets.identity.reported[rows]
    is_likely = is_sure | (evidence.recent_belief[rows] >= _LIKELY)
    pace = float((np.hypot(*motion.velocity[rows, :2].T) / unit).max(where=is_likely, initial=0))
    return SearchHints(camera.background, camera.broke_at, xyxy, slack, is_in_view, is_sure, pace)
