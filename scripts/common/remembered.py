"""YOLOX-nano with its answers kept on disk, since training and the benchmarks show it the same pictures many times."""

import hashlib
import os

import numpy as np

from mot.detectors.neural.decoding import STRIDE_SETS, count_cells
from mot.detectors.neural.detector import OnnxDetector
from scripts.common.locations import ROOT, YOLOX

ANSWERS = ROOT / "out" / "yolox"
_OBJECTNESS = 4


class RememberedYolox(OnnxDetector):
    """It gives exactly the boxes of the plain detector. Only the rows that can become one are kept."""

    def __init__(self, classes: str) -> None:
        super().__init__(YOLOX, classes, threads=1, layout="yolox")
        ANSWERS.mkdir(parents=True, exist_ok=True)

    def predictions(self, canvas: np.ndarray) -> np.ndarray:
        path = ANSWERS / f"{hashlib.sha1(canvas).hexdigest()}-{len(canvas)}-{self.settings.min_objectness}"
        if not path.exists():
            table = super().predictions(canvas)
            rows = np.flatnonzero(table[:, _OBJECTNESS] >= self.settings.min_objectness)
            np.column_stack([rows, table[rows]]).astype(np.float32).tofile(partial := f"{path}.{os.getpid()}")
            os.replace(partial, path)
        shape = count_cells(canvas.shape[1::-1], STRIDE_SETS[0]), self.layout.first_class_column + self.layout.classes
        kept, table = np.fromfile(path, np.float32).reshape(-1, shape[1] + 1), np.zeros(shape, np.float32)
        table[kept[:, 0].astype(np.int64)] = kept[:, 1:]
        return table
