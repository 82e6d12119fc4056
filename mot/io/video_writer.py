"""Writing H.264 video that plays in a browser."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Self

import av
import cv2
import numpy as np

from mot.atomic import atomic_path
from mot.boxes import Array
from mot.errors import InputError, MotError

_CONTAINERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska"}
_ENCODER_OPTIONS = {"crf": "23", "preset": "superfast"}
_FEWEST_TICKS_A_SECOND = 10_000
_KEYFRAME_SECONDS = 2
_MAX_RATE_DENOMINATOR = 1001


class VideoWriter:
    """A context manager. The file appears when it ends, with all frames so far even if the block was interrupted.

    Every frame is fitted to the size of the first. An odd width or height is padded by one pixel, as H.264 needs.
    """

    def __init__(self, path: str | Path, fps: float) -> None:
        self._path, self._fps = Path(path), fps
        if self._path.suffix.lower() not in _CONTAINERS:
            raise InputError(f"{path}: unknown video format; end the name with {', '.join(_CONTAINERS)}")
        if self._path.is_dir():
            raise InputError(f"{path}: is a folder; give a file name for the video")
        self._rate = Fraction(fps).limit_denominator(_MAX_RATE_DENOMINATOR)
        # A frame lasts a whole number of ticks, so the file states exactly this rate.
        self._tick = Fraction(1, self._rate.numerator * math.ceil(_FEWEST_TICKS_A_SECOND / self._rate.numerator))
        self._open_files = ExitStack()
        self._stream: av.VideoStream | None = None
        self._size = (0, 0)
        self._count = 0
        self._last_tick = -1
        self._has_failed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._stream is None or self._has_failed:
            return
        with self._discarding_on_failure():
            self._container.mux(self._stream.encode(None))
            self._open_files.close()

    def write(self, image: Array, timestamp: float | None = None) -> None:
        """Add a BGR image, shown at `timestamp` seconds or else at the next tick of the frame rate."""
        with self._discarding_on_failure():
            if self._stream is None:
                self._size = (image.shape[1], image.shape[0])
                self._stream = self._start()
            frame = av.VideoFrame.from_ndarray(self._fit(image), format="bgr24")
            seconds = self._count / self._fps if timestamp is None else timestamp
            frame.pts = self._last_tick = max(round(seconds / self._tick), self._last_tick + 1)
            frame.time_base = self._tick
            self._container.mux(self._stream.encode(frame))
            self._count += 1

    def _start(self) -> av.VideoStream:
        temporary = self._open_files.enter_context(atomic_path(self._path))
        kind = _CONTAINERS[self._path.suffix.lower()]
        options = {} if kind == "matroska" else {"movflags": "+faststart"}
        self._container = self._open_files.enter_context(av.open(f"file:{temporary}", "w", kind, options=options))
        stream = self._container.add_stream("h264", self._rate, options=dict(_ENCODER_OPTIONS))
        stream.width, stream.height = (side + side % 2 for side in self._size)
        stream.pix_fmt = "yuv420p"
        stream.time_base = stream.codec_context.time_base = self._tick
        stream.codec_context.gop_size = max(1, round(_KEYFRAME_SECONDS * self._fps))
        stream.codec_context.thread_count = 1  # The bytes depend on the number of threads.
        return stream

    def _fit(self, image: Array) -> Array:
        if image.ndim == 2:
            image = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
        if image.shape[1::-1] != self._size:
            image = cv2.resize(image, self._size, interpolation=cv2.INTER_AREA)
        width, height = self._size
        if width % 2 or height % 2:
            image = cv2.copyMakeBorder(image, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
        return np.ascontiguousarray(image)

    @contextmanager
    def _discarding_on_failure(self) -> Iterator[None]:
        try:
            yield
        except (av.FFmpegError, OSError) as error:
            self._has_failed = True
            with self._open_files:  # Sees the error, and so removes the unfinished file.
                raise MotError(f"{self._path}: cannot write: {error.strerror or error}") from error
