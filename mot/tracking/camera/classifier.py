"""The camera's own classifier: a linear SVM that Pegasos fits, as the video runs, to the tracks that are surest.

Yan et al. adapt their detector to each hard sequence. This does so for any detector, with no labels: it learns what
targets look like from this camera, at night or from above, where the detector's own scores say little.
"""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.storage.state import Stateful
from mot.vision.frame import Frame
from mot.vision.sketch import FEATURES, sketches

_REGULARISATION = 0.01
_WARM_UP, _MEMORY = 50.0, 2000.0  # Examples. The step size stops falling, so that it follows the time of day.
_KNOWN_AFTER = 20.0  # Examples of each label.
_MOST_WEIGHT = 5.0  # Of an example of the rarer label.
_BIAS_FEATURE = 0.3


class CameraClassifier(Stateful, tag="camera_classifier"):
    """Its weights end in the bias. It counts the negative and the positive examples that it has met lately."""

    def __init__(self) -> None:
        self._weights, self._counts = np.zeros(FEATURES + 1, np.float32), np.zeros(2)

    @staticmethod
    def features(frame: Frame, xyxy: Array) -> Array:
        return sketches(frame.reduced_grey, xyxy * frame.reduced_scale)

    def margins(self, features: Array) -> Array:
        """About 1 for what looks like this camera's targets, -1 for what does not, and 0 until it has learned."""
        known = min(self._counts[0], self._counts[1], _KNOWN_AFTER) / _KNOWN_AFTER
        return (features @ self._weights[:-1] + _BIAS_FEATURE * self._weights[-1]) * known

    def learn(self, features: Array, labels: Array) -> None:
        """`labels` are 1, -1, or 0 for a box that teaches nothing."""
        _pegasos_steps(self._weights, self._counts, features, labels)


@kernel
def _pegasos_steps(weights: Array, counts: Array, features: Array, labels: Array) -> None:
    for index in range(len(labels)):
        label, side = labels[index], int(labels[index] > 0)
        if label == 0:
            continue
        counts[side] += 1
        seen, margin = counts[0] + counts[1], _BIAS_FEATURE * weights[-1]
        for feature in range(FEATURES):
            margin += weights[feature] * features[index, feature]
        rate = 1 / (_REGULARISATION * (seen + _WARM_UP))
        pull = (label * margin < 1) * rate * label * min(seen / 2 / counts[side], _MOST_WEIGHT)
        for feature in range(FEATURES + 1):
            value = features[index, feature] if feature < FEATURES else _BIAS_FEATURE
            weights[feature] += pull * value - rate * _REGULARISATION * weights[feature]
        if seen > _MEMORY:
            counts[0], counts[1] = max(counts[0] * _MEMORY / seen, 1.0), max(counts[1] * _MEMORY / seen, 1.0)
