"""The plain copies of videos that a report plays."""

from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np

from mot.boxes import Array
from mot.io.sources.base import SourceFrame
from mot.io.sources.pixels import fitted
from mot.io.video_writer import VideoWriter

_BLANK_GREY = 48

Size = tuple[int, int]


def encode_video(
    frames: Iterator[SourceFrame], path: Path, fps: float, size: Size, max_side: int
) -> Generator[tuple[SourceFrame, Array], None, None]:
    """Write the frames at their own times, and yield each with its picture as written. One with none gets a blank."""
    video_size, start = _even_size(size, max_side), None
    blank = np.full((*video_size[::-1], 3), _BLANK_GREY, np.uint8)
    with VideoWriter(path, fps) as writer:
        for frame in frames:
            shown = blank if frame.image is None else fitted(frame.image, video_size)
            start = frame.timestamp if start is None else start
            writer.write(shown, frame.timestamp - start)
            yield frame, shown


def _even_size(size: Size, max_side: int) -> Size:
    """Even sides, so that the encoder adds no padding to shift the picture against the boxes."""
    width, height = (2 * max(1, round(side * min(1, max_side / max(size)) / 2)) for side in size)
    return width, height
