"""What every source of frames has in common."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.io.clock import Clock
from mot.io.sources.pixels import SQUARE, PixelShape
from mot.records import MAX_SIDE

MAX_FPS = 1000.0
LONGEST_BRIDGED_GAP = 2.0
"""Seconds. After a longer outage, people in view are not those who were there before."""


class SourceFrame(NamedTuple):
    """`number` counts from 1, and skips frames that were lost. `timestamp` is in seconds. `image` is BGR."""

    number: int
    timestamp: float
    image: Array | None


Frames = Generator[SourceFrame, None, None]


class LazySourceFrame(NamedTuple):
    """A `SourceFrame` before its conversion: `convert` gives the image, and `planes` the decoder's own, or None."""

    number: int
    timestamp: float
    convert: Callable[[], Array]
    planes: Callable[[], list[Array] | None] = lambda: None


LazyFrames = Generator[LazySourceFrame, None, None]


@dataclass(frozen=True)
class Position:
    """The last frame that a run has finished. Before the first frame, `number` is 0.

    With the `checksum` of that frame's image, a video can jump to it and know that it has arrived.
    """

    number: int = 0
    timestamp: float = 0.0
    checksum: int | None = None


class Source(ABC):
    """Frames in order. Each iteration starts afresh.

    `name` is safe to show: it never holds a password. `identity` tells streams of one name apart, and is not.
    `size` is the width and height of the first frame.
    Images and `size` are in stored pixels, whose shape is `pixels`. `files` are all the files that the source reads.
    `length` is the number of frames. Unless `is_length_exact`, it is only what a header suggests.
    `clock` has the date and time of a recording that tells them.
    """

    name: str
    identity: str | None = None
    fps: float
    length: int | None = None
    is_length_exact: bool = False
    size: tuple[int, int] | None = None
    pixels: PixelShape = SQUARE
    has_frames: bool = True
    is_live: bool = False
    ends_tracks_at_gaps: bool = False
    clock: Clock | None = None
    truth_path: Path | None = None
    files: tuple[Path, ...] = ()

    def __iter__(self) -> Frames:
        return self.frames_after(Position())

    @abstractmethod
    def frames_after(self, position: Position) -> Frames:
        """The frames that follow `position`."""

    def lazy_frames_after(self, position: Position) -> LazyFrames:
        """The same. Convert them on one thread only, and only if the source `has_frames`."""
        with closing(self.frames_after(position)) as frames:
            for number, timestamp, image in frames:
                yield LazySourceFrame(number, timestamp, partial(np.asarray, image))

    def frame_times(self) -> Iterator[tuple[int, float]]:
        """The number and time of each frame of a recording, which is decoded to find them."""
        return ((frame.number, frame.timestamp) for frame in self.lazy_frames_after(Position()))

    def count_frames(self) -> int | None:
        """The number of a recording's last frame."""
        return self.length if self.is_length_exact else max((number for number, _ in self.frame_times()), default=0)

    def checksum(self, image: Array) -> int:
        """Of one of its frames, for a `Position`."""
        return image_checksum(image)

    def began_at(self) -> float | None:
        """For a live source that has given a frame: this machine's clock at its time 0, in seconds since 1970."""
        return None

    def call_in_outages(self, listener: Callable[[float], None]) -> None:  # noqa: B027 (only a live source has any)
        """While no frames come, the thread that waits for them calls `listener` with the source's present time."""

    def interrupt(self) -> None:  # noqa: B027 (only a source on the network ever waits)
        """End an iteration that is waiting for a frame. Safe from another thread, or from a signal handler."""


class FramelessSource(Source):
    """The frame numbers and times of a sequence that has no pictures."""

    has_frames = False
    is_length_exact = is_length_stated = True

    def __init__(self, name: str, fps: float, length: int | None, size: tuple[int, int] | None) -> None:
        self.name, self.fps, self.length, self.size = name, fps, length, size

    def frames_after(self, position: Position) -> Frames:
        for index in range(position.number, self.length or 0):
            yield SourceFrame(index + 1, index / self.fps, None)


def converted(frames: LazyFrames) -> Frames:
    with closing(frames):
        for frame in frames:
            yield SourceFrame(frame.number, frame.timestamp, frame.convert())


def image_checksum(image: Array) -> int:
    return zlib.crc32(image.data)


def check_size(name: str | Path, width: int, height: int) -> None:
    """The limit of `mot.Frame`, checked here before any memory is spent on pixels."""
    if max(width, height) > MAX_SIDE:
        raise InputError(f"{name}: frame size is {width}x{height}; the limit is {MAX_SIDE} pixels a side")
