"""The camera's own motion between two frames, from the flow outside the targets."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from mot.boxes import Array
from mot.vision.flow import Flow

_GRID = 14  # Flow samples along each side of the image.
_MIN_SAMPLES = 12
_TOLERANCE = 0.5  # In pixels of the flow field.
_MAX_ZOOM = 1.2  # More than this between two frames is a cut or a failed fit.


@dataclass(frozen=True)
class CameraMotion:
    """A pan, roll and zoom: `matrix` is 2 x 3 and takes full-size positions in one frame to the next."""

    matrix: Array

    @classmethod
    def still(cls) -> Self:
        return cls(np.eye(2, 3))

    @classmethod
    def from_flow(cls, flow: Flow, foreground: Array) -> Self:
        """Fit robustly to the flow outside the N x 4 `foreground` boxes."""
        height, width = flow.field.shape[:2]
        columns, rows = (((np.arange(_GRID) + 0.5) * side / _GRID).astype(np.int64) for side in (width, height))
        scaled = foreground * flow.scale
        in_column = (scaled[:, :1] <= columns) & (columns <= scaled[:, 2:3])
        in_row = (scaled[:, 1:2] <= rows) & (rows <= scaled[:, 3:])
        free_rows, free_columns = np.nonzero(~(in_row.T @ in_column))
        if len(free_rows) < _MIN_SAMPLES:
            return cls.still()
        x, y = columns[free_columns], rows[free_rows]
        points = np.column_stack([x, y]).astype(np.float32)
        matrix, _ = cv2.estimateAffinePartial2D(
            points, points + flow.field[y, x], ransacReprojThreshold=_TOLERANCE, maxIters=100, refineIters=3
        )
        if matrix is None or not 1 / _MAX_ZOOM < cls(matrix).zoom < _MAX_ZOOM:
            return cls.still()
        return cls(matrix / [1, 1, flow.scale])

    @property
    def zoom(self) -> float:
        return float(np.hypot(self.matrix[0, 0], self.matrix[1, 0]))

    def move(self, points: Array) -> Array:
        """Where N x 2 points of the background go."""
        return points @ self.matrix[:, :2].T + self.matrix[:, 2]
