"""One unbroken connection to a network stream or a camera."""

import logging
import zlib
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import av
import cv2

from mot.boxes import Array
from mot.errors import InputError
from mot.io.sources.addresses import redact
from mot.io.sources.base import MAX_FPS, check_size
from mot.io.sources.decoding import Converter, frame_rate, is_raw, pixel_shape
from mot.io.sources.network import close_stream, open_stream
from mot.io.sources.pixels import SQUARE, PixelShape

_PLAYLISTS = ("hls", "dash")
_SEGMENTED = (*_PLAYLISTS, "mov", "matroska")
# Until FFmpeg gives up a read, which on the web may wait for a long segment. The receiver notices silence sooner.
_READ_SECONDS, _WEB_READ_SECONDS = 6.0, 30.0
_REMEMBERED_PACKETS = 10_000


class Packet(NamedTuple):
    """Decoding can start from a keyframe. `time` is in the order of decoding, by the sender's clock if it has one."""

    content: Any
    is_keyframe: bool
    time: float | None = None


class Picture(NamedTuple):
    """A decoded frame. `time` is by the sender's clock, if it has one. The rest is as in `LazySourceFrame`."""

    time: float | None
    convert: Callable[[], Array]
    planes: Callable[[], list[Array] | None] = lambda: None


class Connection(ABC):
    """Receiving and decoding are apart, so that a slow decoder cannot hold up the network.

    is_playlist: it is HLS or DASH.
    is_segmented: seconds of video come at once, and then nothing for as long.
    is_continuation: it has taken up exactly where the connection before it broke off.
    is_last: the sender has said that the stream will end. It `is_finished` once that end is reached.
    """

    fps: float | None = None
    size: tuple[int, int] | None = None
    pixels: PixelShape = SQUARE
    is_playlist = is_segmented = is_continuation = is_last = is_finished = False

    @abstractmethod
    def packets(self) -> Iterator[Packet | None]:
        """Each video packet, and None for whatever else arrives, until the connection breaks."""

    @abstractmethod
    def decode(self, content: Any) -> list[Picture]: ...

    def flush(self) -> list[Picture]:
        """The pictures that the decoder still holds."""
        return []

    @abstractmethod
    def close(self) -> None: ...


class History:
    """The packets that a playlist has given. Each new connection to it starts some segments in the past."""

    def __init__(self) -> None:
        self._marks: OrderedDict[tuple[int | None, int], None] = OrderedDict()
        self._latest_dts: int | None = None
        self.shown_pts: int | None = None

    def add(self, packet: av.Packet) -> None:
        self._marks[self._mark(packet)], self._latest_dts = None, packet.dts
        if len(self._marks) > _REMEMBERED_PACKETS:
            self._marks.popitem(last=False)

    def holds(self, packet: av.Packet) -> bool:
        """By content as well as time, since a restarted sender uses the same times again."""
        return self._mark(packet) in self._marks

    def is_past(self, packet: av.Packet) -> bool:
        return packet.dts is not None and self._latest_dts is not None and packet.dts <= self._latest_dts

    @staticmethod
    def _mark(packet: av.Packet) -> tuple[int | None, int]:
        return packet.pts, zlib.crc32(bytes(packet))


class StreamConnection(Connection):
    """RTSP, or any other protocol of FFmpeg's. Connections to one stream share a `history`."""

    def __init__(self, address: str, history: History | None = None) -> None:
        name, self.is_web = redact(address), address.startswith("http")
        self._container = container = open_stream(address, _WEB_READ_SECONDS if self.is_web else _READ_SECONDS)
        if not container.streams.video or container.streams.video[0].codec_context is None:
            self.close()
            raise InputError(f"{name}: has no video that can be decoded")
        self._stream = container.streams.video[0]
        self._decoder, self._time_base = self._stream.codec_context, self._stream.time_base
        self._decoder.thread_count = 1
        check_size(name, self._decoder.width, self._decoder.height)
        self._convert, self._history = Converter(name), history or History()
        self._lead_in: list[av.Packet] = []
        self._shown_until: int | None = None
        self.format = container.format.name.partition(",")[0]
        self.is_playlist, self.is_segmented = self.format in _PLAYLISTS, self.format in _SEGMENTED
        self.duration = (container.duration or 0) / av.time_base
        self.is_last = self.is_playlist and self.duration > 0
        self.stated_bytes = max(container.size or 0, 0) if self.is_web and not self.is_playlist else 0
        # Motion JPEG has no clock: FFmpeg makes up times at 25 frames a second.
        self.has_clock = self.format not in ("mpjpeg", "jpeg_pipe") and not is_raw(container.format)
        self.fps, self.pixels = frame_rate(self._stream), pixel_shape(name, self._stream)
        self.size = (self._decoder.width, self._decoder.height) if self._decoder.width else None

    def packets(self) -> Iterator[Packet | None]:
        is_catching_up = self.is_playlist
        for packet in self._demux():
            if not packet.size or packet.stream_index != self._stream.index:
                yield None
            elif is_catching_up and (self._history.holds(packet) or (self.is_last and self._history.is_past(packet))):
                self._lead_in = [packet] if packet.is_keyframe else [*self._lead_in, packet]
                self.is_continuation = True
                yield None
            else:
                is_catching_up = False
                if self.is_playlist:
                    self._history.add(packet)
                yield Packet(packet, packet.is_keyframe, self._seconds(packet.dts))

    def decode(self, content: av.Packet | None) -> list[Picture]:
        packets = [content]
        if self._lead_in:  # The first new packet may depend on all those since a keyframe.
            packets, self._lead_in, self._shown_until = [*self._lead_in, content], [], self._history.shown_pts
        frames = []
        for packet in packets:
            with suppress(av.FFmpegError):
                frames += self._decoder.decode(packet)
        return [
            Picture(self._seconds(new.pts), partial(self._convert, new), partial(self._convert.planes, new))
            for new in frames
            if self._is_new(new)
        ]

    def flush(self) -> list[Picture]:
        return self.decode(None)

    def close(self) -> None:
        close_stream(self._container)

    def _demux(self) -> Iterator[av.Packet]:
        """Every stream's packets: asked for video alone, PyAV would not return while only sound arrives."""
        with suppress(av.FFmpegError, OSError, IndexError):  # The last is PyAV's, when streams were added midway.
            try:
                yield from self._container.demux()
                self.is_finished = self.is_last
            except InputError as refusal:  # Of a playlist's segment. It ends the connection, as any outage does.
                logging.getLogger(__name__).warning(str(refusal))

    def _is_new(self, frame: av.VideoFrame) -> bool:
        if self._shown_until is not None and frame.pts is not None and frame.pts <= self._shown_until:
            return False
        self._shown_until, self._history.shown_pts = None, frame.pts
        return True

    def _seconds(self, ticks: int | None) -> float | None:
        return float(ticks * self._time_base) if self.has_clock and ticks is not None and self._time_base else None


class CameraConnection(Connection):
    """A camera on this machine, through OpenCV, which knows each system's drivers."""

    def __init__(self, index: int) -> None:
        self._capture = cv2.VideoCapture(index)
        if not self._capture.isOpened():
            raise InputError(f"camera {index}: cannot open; it is not connected, is in use, or needs permission")
        fps = self._capture.get(cv2.CAP_PROP_FPS)
        width, height = (int(self._capture.get(side)) for side in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT))
        self.fps = fps if 0 < fps <= MAX_FPS else None
        self.size = (width, height) if width > 0 and height > 0 else None

    def packets(self) -> Iterator[Packet]:
        while (image := self._capture.read()[1]) is not None:
            yield Packet(image, is_keyframe=True)

    def decode(self, content: Array) -> list[Picture]:
        return [Picture(None, lambda: content)]

    def close(self) -> None:
        self._capture.release()
