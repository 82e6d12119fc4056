"""The box that is reported for a target: its estimate, drawn to its detection or to its steady past, and reshaped."""

from collections.abc import Mapping

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.cues.target_cues import TargetCues
from mot.tracking.default.cues.view import TargetView
from mot.tracking.targets import Motion

_UPRIGHT_FADE = (np.log(0.65), np.log(0.9))
_CORRECTION_NOISE = (0.004, 0.012)


def shown_boxes(view: TargetView, scores: Mapping[str, Array], detection: Array) -> Array:
    """N x 4. `detection` is that which each target may be drawn to, or -1.

    The scores `detected_place` and `detected_size` are the detection's share of the box, and `steady_place` and
    `steady_size` that of the steady box. `log_width` and `log_height` then correct the shape.
    """
    blends = (scores["detected_place"], scores["detected_size"]), (scores["steady_place"], scores["steady_size"])
    shape = (scores["log_width"], scores["log_height"])
    return _blend(view.targets.motion.rows, view.cues.rows, view.step.detection_states, detection, *blends, shape)


@kernel
def correction_gain(cue: TargetCues) -> float:
    """How much of the correction applies: none for a precise detector, or for what is not shaped like a person."""
    upright = (_UPRIGHT_FADE[1] - cue.log_aspect) / (_UPRIGHT_FADE[1] - _UPRIGHT_FADE[0])
    noisy = (cue.detector_noise - _CORRECTION_NOISE[0]) / (_CORRECTION_NOISE[1] - _CORRECTION_NOISE[0])
    return min(max(upright, 0.0), 1.0) * min(max(noisy, 0.0), 1.0)


@kernel
def _blend(
    records: Rows[Motion],
    cues: Rows[TargetCues],
    states: Array,
    detection: Array,
    detected: tuple[Array, Array],
    steady: tuple[Array, Array],
    shape: tuple[Array, Array],
) -> Array:
    xyxy, state = np.empty((len(records), 4)), np.empty(4)
    for row in range(len(records)):
        record = records[row]
        for axis in range(4):
            share = min(max(detected[axis // 2][row], 0.0), 1.0) if detection[row] >= 0 else 0.0
            rest = min(max(steady[axis // 2][row], 0.0), 1 - share)
            state[axis] = (1 - share - rest) * record.state[axis] + rest * record.steady[axis]
            if share > 0:
                state[axis] += share * states[detection[row], axis]
        for axis in range(2):
            half = abs(state[axis + 2]) * np.exp(shape[axis][row] * correction_gain(cues[row])) / 2
            xyxy[row, axis], xyxy[row, axis + 2] = state[axis] - half, state[axis] + half
    return xyxy
