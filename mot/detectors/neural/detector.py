"""Neural detectors of the YOLO and DETR families, run by onnxruntime."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np

from mot.boxes import Array, areas, clip, sizes
from mot.detectors.classes import ClassChoice, choose_classes, kinds_of, rivals_of, usual_names
from mot.detectors.neural.canvas import PADDING_GREY, normalise, place
from mot.detectors.neural.crops import STRIDE, plan_mosaics
from mot.detectors.neural.decoding import STRIDE_SETS, count_cells, decode, decode_weak, voted
from mot.detectors.neural.layouts import Layout, parse_layout
from mot.detectors.neural.metadata import Metadata
from mot.detectors.neural.recognition import Recognition
from mot.detectors.neural.session import ImageModel
from mot.detectors.search import SearchRegions
from mot.errors import InputError
from mot.records import Detections, meaning_of
from mot.vision.frame import Frame, as_bgr

_OPEN_SIZE = (640, 640)  # For a model that accepts any size, and records none.
_TRIAL_SIZE = (5 * STRIDE, 3 * STRIDE)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class OnnxSettings:
    min_confidence: float = 0.1  # Low on purpose: the tracker lets weak boxes continue a track, never start one.
    min_objectness: float = 0.003  # In a scan, whose weak boxes the tracker weighs against the picture.
    min_detr_confidence: float = 0.3  # A DETR scores dozens of its spare queries above 0.1.
    max_overlap: float = 0.45
    max_overlap_between_classes: float = 0.8  # Above this, two labels are on one object.
    min_voting_overlap: float = 0.6  # In a scan, a box is the mean of all that overlap it this much.
    max_candidates: int = 3000


class OnnxDetector:
    """Finds `classes` (names or numbers; people by default). `layout` holds the words of `--layout`.

    A call places the picture on a canvas of `size`, runs `candidates` on that, moves the boxes back and runs
    `suppress`. `scan` runs them on mosaics of crops.
    """

    can_scan = True

    def __init__(
        self,
        path: str | Path,
        classes: ClassChoice = None,
        threads: int | None = None,
        settings: OnnxSettings | None = None,
        layout: str | None = None,
    ) -> None:
        self.settings = settings or OnnxSettings()
        self._model = ImageModel(path, threads)
        metadata = Metadata.of(self._model.metadata)
        width, height = metadata.size or _OPEN_SIZE
        self.size = (self._model.width or width, self._model.height or height)
        self.layout = self._recognise(metadata, layout)
        count = self.layout.classes
        self.class_names = metadata.names if len(metadata.names) == count else usual_names(count)
        self.classes = np.array(choose_classes(classes, self.class_names))
        self._kinds = np.array(kinds_of(self.class_names))
        self._rivals = rivals_of(self.classes, self.class_names)

    def __call__(self, image: Array) -> Detections:
        """The boxes in a BGR or grey image, best first."""
        image = as_bgr(image)
        canvas, placement = place(image, self.size, self.layout.fit)
        found = self.candidates(canvas)
        boxes = placement.to_picture(found.xyxy)
        in_view = areas(clip(boxes, image.shape[1], image.shape[0])) > 0
        return self.suppress(Detections(boxes, found.confidence, found.class_id)[in_view])

    def scan(self, frame: Frame, search: SearchRegions) -> Detections:
        """The boxes in the crops that need `search`, best first."""
        parts = []
        for mosaic in plan_mosaics(frame, search, self.size):
            size = mosaic.extent(STRIDE, self.size) if self._open_model else self.size
            parts += mosaic.to_frame(self.candidates(mosaic.draw(frame, size), weak=True), frame)
        every = Detections.joined(parts)
        found = self.suppress(every, self._kinds)
        found = replace(found, xyxy=voted(found.xyxy, every.xyxy, every.confidence, self.settings.min_voting_overlap))
        return found if found.meaning is not None else replace(found, meaning=meaning_of(found.confidence))

    def candidates(self, canvas: Array, *, weak: bool = False) -> Detections:
        """The confident boxes, best first, in the pixels of a BGR canvas of any size that the model takes."""
        table, layout, size = self.predictions(canvas), self.layout, canvas.shape[1::-1]
        least = self.settings.min_detr_confidence if self.layout.is_detr else self.settings.min_confidence
        try:
            if table is None:
                raise InputError("gives outputs of another shape")
            if weak and layout.has_cells:
                found = decode_weak(table, layout, size, self.classes, self._rivals, self.settings.min_objectness)
            else:
                found = decode(table, layout, size, self.classes, least)
        except InputError as error:
            raise InputError(f"{self._model.path}: read as {self.layout}, it {error}; give another --layout") from error
        return found[: self.settings.max_candidates]

    def predictions(self, canvas: Array) -> Array | None:
        """The network's own table for a canvas; None if its outputs do not fit the layout."""
        model = self._model if canvas.shape[1::-1] == self.size else self._open_model or self._model
        return self.layout.table(model.run(normalise(canvas, self.layout.colours)[None]))

    def suppress(self, found: Detections, kinds: Array | None = None) -> Detections:
        """One box for each object, best first. Classes that are of one of the `kinds` count as one."""
        labels = found.class_id if kinds is None else kinds[found.class_id]
        kept, is_weak = np.zeros(len(found), bool), found.confidence < self.settings.min_confidence
        for label in np.unique(labels[~is_weak]):
            rows = np.flatnonzero((labels == label) & ~is_weak)
            best = _survivors(found[rows], self.settings.max_overlap)
            kept[rows[best]] = True
        if is_weak.any():  # A weak box's class says too little to set it apart.
            rows = np.flatnonzero(kept | is_weak)
            kept[rows[_survivors(found[rows], self.settings.max_overlap)]] = True
        found = found[kept]
        return found[_survivors(found, self.settings.max_overlap_between_classes)]

    @cached_property
    def _open_model(self) -> ImageModel | None:
        """The model for smaller canvases, if a trial shows that it gives a row for each of their cells."""
        if not self.layout.has_cells or any(side % STRIDE for side in self.size):
            return None
        try:
            model = self._model.with_open_size()
            blank = np.full((*_TRIAL_SIZE[::-1], 3), PADDING_GREY, np.uint8)
            table = self.layout.table(model.run(normalise(blank, self.layout.colours)[None]))
        except (InputError, ValueError):
            return None
        return model if table is not None and len(table) == count_cells(_TRIAL_SIZE, STRIDE_SETS[0]) else None

    def _recognise(self, metadata: Metadata, words: str | None) -> Layout:
        """Says what it chose, unless the user named the family and nothing is in doubt."""
        given, model = parse_layout(words), self._model
        recognition = Recognition(model, metadata, self.size)
        try:
            layout = recognition.layout(given)
        except InputError as error:
            raise InputError(f"{model.path}: {error}") from error
        if recognition.doubts or "family" not in given:
            note = "; ".join([f"{model.path.name}: read as --layout {layout}", *recognition.doubts])
            _log.log(logging.WARNING if recognition.doubts else logging.INFO, note)
        return layout


def _survivors(found: Detections, max_overlap: float) -> Array:
    """Non-maximum suppression: the rows that no better box overlaps too much, best first."""
    rectangles = np.hstack([found.xyxy[:, :2], sizes(found.xyxy)])
    return np.array(cv2.dnn.NMSBoxes(rectangles, found.confidence.astype(np.float32), 0, max_overlap), np.int64)
