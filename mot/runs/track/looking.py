"""A source's frames with what the detector finds in them: in whole frames, or where the tracker tells it to look."""

import logging
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import cv2

from mot.boxes import Array
from mot.detectors.scanning import Scanner, SearchHints
from mot.io.sources.base import Frames, LazySourceFrame, Position, Source
from mot.io.sources.pixels import SQUARE, PixelShape
from mot.records import Detections
from mot.runs.detection_source import DetectionSource
from mot.runs.prefetch import PREFETCH_DEPTH, ahead
from mot.vision.frame import Frame, LazyFrame

_LIVE_PREFETCH_DEPTH = 1  # Each frame that waits is delay.


class Look(NamedTuple):
    """One frame in `stored` pixels, as the `detections` are, and in `square` ones. Times never fall."""

    number: int
    timestamp: float
    stored: Frame | None
    square: Frame | None
    detections: Detections | None
    detector_state: Any


Looks = Generator[Look, None, None]


class Looking:
    """Unless `threads` is 1, decoding runs ahead in its own thread, and so does a detector that gets whole frames."""

    def __init__(
        self, source: Source, detection_source: DetectionSource, pixels: PixelShape, every: int, threads: int | None
    ) -> None:
        self._source, self._detection_source, self._pixels, self._every = source, detection_source, pixels, every
        depth = 0 if threads == 1 or not source.has_frames else PREFETCH_DEPTH
        self._decode_depth, self._depth = (0, min(depth, _LIVE_PREFETCH_DEPTH)) if source.is_live else (depth, depth)
        self._fit = _SameSize(source)

    def after(self, position: Position, search_hints: Callable[[Frame], SearchHints]) -> Looks:
        """Each look must be tracked before the next is asked for, since that may call `search_hints`."""
        if (scanner := self._detection_source.scanner) is None:
            return ahead(self._whole_frames(position), self._depth, self._source.interrupt)
        return self._scans(scanner, position, search_hints)

    def _whole_frames(self, position: Position) -> Looks:
        number, time = position.number, position.timestamp
        frames = same_size(self._source.frames_after(position), self._source)
        with closing(ahead(frames, self._decode_depth)) as frames:
            for seen in frames:
                found = self._detection_source.find(seen) if self._is_due(seen.number, number) else None
                number, time = seen.number, max(time, seen.timestamp)
                stored = None if seen.image is None else Frame(seen.image, time)
                square = stored
                if stored is not None and self._pixels != SQUARE:
                    square = Frame(self._pixels.square_image(stored.image), time)
                yield Look(number, time, stored, square, found, self._detection_source.state())

    def _scans(self, scanner: Scanner, position: Position, search_hints: Callable[[Frame], SearchHints]) -> Looks:
        number, time = position.number, position.timestamp
        with closing(
            ahead(self._source.lazy_frames_after(position), self._decode_depth, self._source.interrupt)
        ) as frames:
            for seen in frames:
                is_due = self._is_due(seen.number, number)
                number, time = seen.number, max(time, seen.timestamp)
                stored, square = self._lazy_frames(seen, time)
                found = scanner.find(square, partial(search_hints, square)) if is_due else None
                found = None if found is None else self._pixels.to_stored(found)
                yield Look(number, time, stored, square, found, self._detection_source.state())

    def _lazy_frames(self, seen: LazySourceFrame, time: float) -> tuple[Frame, Frame]:
        size = self._fit.size or self._fit(seen.number, seen.convert()).shape[1::-1]
        stored = LazyFrame(size, lambda: self._fit(seen.number, seen.convert()), seen.planes, time)
        if self._pixels == SQUARE:
            return stored, stored
        pixels = self._pixels
        return stored, LazyFrame(pixels.square_size(size), lambda: pixels.square_image(stored.image), seen.planes, time)

    def _is_due(self, number: int, previous: int) -> bool:
        """Frames 1, 1 + N, 1 + 2N and so on or, where that one was dropped, the next to come."""
        return (number - 1) // self._every > (previous - 1) // self._every


def same_size(frames: Frames, source: Source) -> Frames:
    fit = _SameSize(source)
    with closing(frames):
        for frame in frames:
            yield frame if frame.image is None else frame._replace(image=fit(frame.number, frame.image))


class _SameSize:
    """Tracks and scenes live in one set of coordinates: the first frame's."""

    def __init__(self, source: Source) -> None:
        self.size, self._name, self._has_warned = source.size, source.name, False

    def __call__(self, number: int, image: Array) -> Array:
        self.size = self.size or (image.shape[1], image.shape[0])
        if image.shape[1::-1] == self.size:
            return image
        if not self._has_warned:
            logging.getLogger(__name__).warning(f"{self._name}: frame {number} has another size; scaling to fit")
        self._has_warned = True
        return cv2.resize(image, self.size, interpolation=cv2.INTER_AREA)
