"""From FFmpeg's decoded frames to upright BGR images and steady times, for files and live streams alike."""

import logging
from typing import Any, NamedTuple, cast

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from mot.boxes import Array
from mot.io.sources.base import MAX_FPS, check_size
from mot.io.sources.pixels import SQUARE, PixelShape
from mot.records import MAX_SIDE

_NEARLY_SQUARE = 1.02  # Scaling to an even size leaves aspects such as 1281:1280.
_MOST_STRETCH = 4
# Of H.273's matrix_coefficients, FFmpeg converts only these. The others are nearly always a camera's mistake.
_CONVERTIBLE = (0, 1, 2, 3, 4, 5, 6, 7, 9)
_UNSPECIFIED, _BT2020, _BT2020_CONSTANT_LUMINANCE = 2, 9, 10
_PLANAR = ("yuv420p", "yuvj420p", "yuv422p", "yuvj422p", "yuv444p", "yuvj444p")


class Orientation(NamedTuple):
    """How a stored picture is shown: its axes may swap, and then each is read forwards (1) or backwards (-1)."""

    swaps_axes: bool = False
    across: int = 1
    down: int = 1

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Orientation":
        """From the display matrix itself, since an angle cannot tell a mirror from a half turn."""
        matrix = cast(Any, frame.side_data).get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        (x_to_x, x_to_y), (y_to_x, y_to_y) = np.frombuffer(bytes(matrix), np.int32).reshape(3, 3)[:2, :2].tolist()
        swaps_axes = abs(x_to_y) > abs(x_to_x)
        across, down = (y_to_x, x_to_y) if swaps_axes else (x_to_x, y_to_y)
        return cls(swaps_axes, -1 if across < 0 else 1, -1 if down < 0 else 1)

    def apply(self, image: Array) -> Array:
        return (image.swapaxes(0, 1) if self.swaps_axes else image)[:: self.down, :: self.across]


class Converter:
    """Makes 8-bit BGR images that are upright and all have the `size` (width, height) of the first."""

    def __init__(self, name: str, size: tuple[int, int] | None = None) -> None:
        self.size = size
        self.orientation = Orientation()
        self._name = name
        self._rotation: int | None = None
        self._reformatter = VideoReformatter()

    def __call__(self, frame: av.VideoFrame) -> Array:
        self._inspect(frame)
        swaps_axes = self.orientation.swaps_axes
        if self.size is None:
            self.size = (frame.height, frame.width) if swaps_axes else (frame.width, frame.height)
        width, height = self.size[:: -1 if swaps_axes else 1]
        if frame.colorspace not in _CONVERTIBLE:
            frame.colorspace = _BT2020 if frame.colorspace == _BT2020_CONSTANT_LUMINANCE else _UNSPECIFIED
        image = self._reformatter.reformat(frame, width, height, "bgr24", threads=1).to_ndarray()
        return np.ascontiguousarray(self.orientation.apply(image))

    def planes(self, frame: av.VideoFrame) -> list[Array] | None:
        """The frame's own planes of brightness, blue and red, upright and at their own sizes, if they have 8 bits."""
        self._inspect(frame)
        if frame.format.name not in _PLANAR or any(plane.line_size < plane.width for plane in frame.planes):
            return None
        return [self.orientation.apply(_pixels_of(plane)) for plane in frame.planes]

    def _inspect(self, frame: av.VideoFrame) -> None:
        check_size(self._name, frame.width, frame.height)
        # Not for every frame: one whose side data has been read is freed only by the garbage collector.
        if frame.rotation != self._rotation:
            self._rotation, self.orientation = frame.rotation, Orientation.of(frame)


def _pixels_of(plane: Any) -> Array:
    return np.frombuffer(plane, np.uint8, plane.height * plane.line_size).reshape(plane.height, -1)[:, : plane.width]


def pixel_shape(name: str, stream: av.VideoStream, swaps_axes: bool = False) -> PixelShape:
    """The shape of the upright picture's pixels, if the stream states a believable one."""
    aspect = float(stream.sample_aspect_ratio or 1)
    stretch = max(aspect, 1 / aspect)
    if stretch < _NEARLY_SQUARE:
        return SQUARE
    size = (stream.codec_context.width, stream.codec_context.height)
    if stretch > _MOST_STRETCH or max(PixelShape(aspect).square_size(size)) > MAX_SIDE:
        logging.getLogger(__name__).warning(f"{name}: states a pixel aspect of {aspect:.3g}; taking pixels as square")
        return SQUARE
    return PixelShape(1 / aspect if swaps_axes else aspect)


def is_raw(container_format: av.ContainerFormat) -> bool:
    """Whether this is a bare stream, such as `.h264`, whose times FFmpeg makes up."""
    return bool(container_format.flags & cast(int, av.format.Flags.no_timestamps.value))


def frame_rate(stream: av.VideoStream) -> float | None:
    """The stream's mean frames a second, if it states a believable one."""
    rates = [stream.average_rate, stream.guessed_rate]
    if is_raw(stream.container.format):
        rates.insert(0, stream.codec_context.framerate)  # The container's rate is then only FFmpeg's default.
    return next((float(rate) for rate in rates if rate and 0 < rate <= MAX_FPS), None)
