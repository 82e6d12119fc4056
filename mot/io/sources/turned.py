"""A source whose camera was mounted on its side or upside down."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any

import cv2

from mot.boxes import Array
from mot.errors import InputError
from mot.io.sources.base import Frames, LazyFrames, Position, Source
from mot.io.sources.pixels import PixelShape

_TURNS = {90: cv2.ROTATE_90_CLOCKWISE, 180: cv2.ROTATE_180, 270: cv2.ROTATE_90_COUNTERCLOCKWISE}
_UNCHANGED = (
    *("name", "identity", "fps", "length", "is_length_exact", "is_live", "ends_tracks_at_gaps"),
    *("clock", "truth_path", "files"),
)


def turned(source: Source, degrees: int) -> Source:
    """The source with every frame turned clockwise."""
    if degrees == 0:
        return source
    if not source.has_frames:
        raise InputError(f"--rotate: {source.name} has no frames to turn")
    return _Turned(source, degrees)


def check_turn(degrees: int) -> None:
    if degrees not in (0, *_TURNS):
        raise InputError(f"--rotate: is {degrees!r}; give 90, 180 or 270, in degrees clockwise")


class _Turned(Source):
    def __init__(self, source: Source, degrees: int) -> None:
        self._source, self._turn, self._back = source, _TURNS[degrees], _TURNS[360 - degrees]
        vars(self).update({name: getattr(source, name) for name in _UNCHANGED})
        self.size, self.pixels = source.size, source.pixels
        if degrees != 180:
            self.size, self.pixels = source.size and source.size[::-1], PixelShape(1 / source.pixels.aspect)

    def frames_after(self, position: Position) -> Frames:
        with closing(self._source.frames_after(position)) as frames:
            for frame in frames:
                yield frame._replace(image=cv2.rotate(frame.image, self._turn))

    def lazy_frames_after(self, position: Position) -> LazyFrames:
        with closing(self._source.lazy_frames_after(position)) as frames:
            for frame in frames:
                yield frame._replace(convert=partial(self._of, frame.convert), planes=partial(self._of, frame.planes))

    def checksum(self, image: Array) -> int:
        return self._source.checksum(cv2.rotate(image, self._back))

    def interrupt(self) -> None:
        self._source.interrupt()

    def began_at(self) -> float | None:
        return self._source.began_at()

    def call_in_outages(self, listener: Callable[[float], None]) -> None:
        self._source.call_in_outages(listener)

    def _of(self, picture: Callable[[], Any]) -> Any:
        image = picture()
        if isinstance(image, list):
            return [cv2.rotate(plane, self._turn) for plane in image]
        return image if image is None else cv2.rotate(image, self._turn)
