"""A video file as a source."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from datetime import timedelta
from functools import cached_property, partial
from pathlib import Path

import av
from av.container import InputContainer

from mot.errors import InputError
from mot.io.clock import Clock, creation_time
from mot.io.sources.base import (
    Frames,
    LazyFrames,
    LazySourceFrame,
    Position,
    Source,
    check_size,
    converted,
    image_checksum,
)
from mot.io.sources.decoding import Converter, frame_rate, is_raw, pixel_shape
from mot.io.sources.network import Download, open_stream, why_unreadable
from mot.io.sources.timeline import Stamp, clocks_of
from mot.io.tables.table import DEFAULT_FPS

VIDEO_SUFFIXES = (
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".asf", ".flv", ".3gp", ".ogv", ".mxf", ".dav"),
    *(".mpg", ".mpeg", ".ts", ".mts", ".m2ts", ".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg", ".y4m"),
)

_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as pictures of text.
_INDEXED = ("mov", "matroska", "avi")  # Containers in which a time names one frame.
_DURATION_TAG = re.compile(r"(\d{1,5}):(\d\d):(\d\d(?:\.\d+)?)")
_CLOCK_ROUNDING = 0.001  # Seconds. Matroska stores whole milliseconds.
_REORDER_DEPTH = 16  # Frames that a decoder may hold back, so that the gap shows later than the damage.
_END_TOLERANCE = 2.5  # Frames.
_LONG_GAP = 10  # Frames.
_log = logging.getLogger(__name__)

Decoded = Iterator[av.VideoFrame | None]


class VideoFile(Source):
    """The frames of the first video stream, at their own times unless `fps` is given and is not the file's.

    `location` is a path, or the URL of a recording. `zone` is the time zone of a time in the file's name.
    """

    def __init__(self, name: str, location: Path | str, fps: float | None = None, zone: str | None = None) -> None:
        self.name, self._location, self._zone = name, location, zone
        self.files = (location,) if isinstance(location, Path) else ()
        self._label = str(location) if self.files else name
        self._giving_up = threading.Event()
        with self._open() as container:
            stream = container.streams.video[0]
            self._own_fps = frame_rate(stream) or DEFAULT_FPS
            self.fps = fps or self._own_fps
            self._duration = _stated_duration(container, self._own_fps)
            self.length = stream.frames or round(self._duration * self._own_fps) or None
            first = next((frame for frame in self._decode(container) if frame is not None), None)
            if first is None:
                raise InputError(f"{self._label}: {self._why_no_frame(container)}")
            self._first_time = _time_of(first, container)
            convert = Converter(self._label)
            height, width = convert(first).shape[:2]
            self.size = (width, height)
            self.pixels = pixel_shape(self._label, stream, convert.orientation.swaps_axes)
            self._created = creation_time((stream.metadata | container.metadata).get("creation_time"))
            # Matroska states when it ends, and the others how long they last.
            self._lead = max(self._first_time or 0, 0) if container.format.name.startswith("matroska") else 0.0

    @cached_property
    def duration(self) -> float:
        """Seconds. A file that does not state them is decoded to its end."""
        if self._duration > self._lead:
            return round((self._duration - self._lead) * self._own_fps) / self.fps
        return max(frame.timestamp for frame in self.lazy_frames_after(Position())) + 1 / self.fps

    @property
    def stamp(self) -> Stamp:
        return Stamp(Path(self._label), self._created, self.duration)

    @cached_property
    def clock(self) -> Clock | None:  # type: ignore[override]
        clocks = clocks_of([Stamp(Path(self._label), self._created, 0.0)], self._zone)
        return clocks[0] if clocks else None

    def frames_after(self, position: Position) -> Frames:
        return converted(self.lazy_frames_after(position))

    def lazy_frames_after(self, position: Position) -> LazyFrames:
        convert = Converter(self._label, self.size)
        self._giving_up.clear()
        with ExitStack() as open_files:
            container = open_files.enter_context(self._open())
            clock = _Clock(self._label, self._own_fps)
            decoded = self._decode(container)
            if position.checksum is not None and not self._jump(container, decoded, clock, position):
                container = open_files.enter_context(self._open())
                decoded = self._decode(container)
            for frame in decoded:
                if frame is None or frame.is_corrupt:
                    clock.note_damage()
                if frame is not None:
                    clock.advance(_time_of(frame, container))
                    if clock.number > position.number:
                        pictures = partial(convert, frame), partial(convert.planes, frame)
                        yield LazySourceFrame(clock.number, self._timestamp(clock), *pictures)
        if clock.number != self.length:  # With a variable rate, the last frame may simply last long.
            clock.finish(self._duration - max(self._first_time or 0, 0))

    def interrupt(self) -> None:
        self._giving_up.set()

    def _decode(self, container: InputContainer) -> Decoded:
        stream = container.streams.video[0]
        if isinstance(self._location, Path):
            return _decode(stream, container.demux(stream))
        return _decode(stream, Download(self._label, self._open, self._giving_up).packets(container))

    def _why_no_frame(self, container: InputContainer) -> str:
        if isinstance(self._location, str) and container.format.name.startswith("mov"):
            return (
                "has no frame that can be reached: its index is at its end and the server takes no Range requests, "
                "or it is damaged; download it first"
            )
        return "has no frame that can be decoded; it is damaged or is not a video"

    def _jump(self, container: InputContainer, decoded: Decoded, clock: "_Clock", position: Position) -> bool:
        """Seek to just after `position`. False unless the very same picture is found there, with no damage nearby."""
        stream, origin = container.streams.video[0], self._first_time
        target = position.timestamp - 2 * _REORDER_DEPTH / self._own_fps
        if origin is None or stream.time_base is None or target <= 0 or not container.format.name.startswith(_INDEXED):
            return False
        try:
            container.seek(int((origin + target) / stream.time_base), stream=stream)
        except av.FFmpegError:
            return False
        for frame in decoded:
            if frame is None or frame.is_corrupt or (time := _time_of(frame, container)) is None:
                return False
            if time - origin >= position.timestamp - _CLOCK_ROUNDING:
                is_on_time = time - origin <= position.timestamp + _CLOCK_ROUNDING
                if not is_on_time or image_checksum(Converter(self._label, self.size)(frame)) != position.checksum:
                    return False
                clock.number, clock.time, clock.origin = position.number, time - origin, origin
                return True
        return False

    def _timestamp(self, clock: "_Clock") -> float:
        """The same footage gets the very same times in any container, and as a folder of images."""
        on_the_beat = abs(clock.time - (clock.number - 1) / self._own_fps) <= _CLOCK_ROUNDING
        return (clock.number - 1) / self.fps if on_the_beat or self.fps != self._own_fps else clock.time

    def _open(self) -> InputContainer:
        container = _open_file(self._location) if isinstance(self._location, Path) else open_stream(self._location)
        try:
            if not container.streams.video or container.format.name in _TEXT_FORMATS:
                raise InputError(f"{self._label}: is not a video")
            codec = container.streams.video[0].codec_context
            if codec is None:
                raise InputError(f"{self._label}: uses a video codec that FFmpeg cannot decode")
            check_size(self._label, codec.width, codec.height)
        except InputError:
            container.close()
            raise
        codec.thread_count = 1  # With threads, what is painted over damage differs from run to run.
        return container


class _Clock:
    """Numbers and times for decoded frames. Times only rise, and frames lost to damage keep their numbers."""

    def __init__(self, label: str, fps: float) -> None:
        self.number, self.time = 0, 0.0
        self._label, self._period = label, 1 / fps
        self.origin: float | None = None
        self._damaged_at: int | None = None
        self._has_paused = False

    def note_damage(self) -> None:
        if not self._near_damage():
            _log.warning(f"{self._label}: is damaged near frame {self.number + 1}; going on with what can be decoded")
        self._damaged_at = self.number

    def advance(self, stream_time: float | None) -> None:
        time = self.time + self._period if self.number else 0.0
        if stream_time is not None:
            if self.origin is None or stream_time - self.origin <= self.time - _LONG_GAP * self._period:
                self.origin = stream_time - time  # The start, or a clock that was set back.
            if stream_time - self.origin > self.time:
                time = stream_time - self.origin
        steps = max(1, round((time - self.time) / self._period))
        if steps > 1 and self._near_damage():
            _log.warning(f"{self._label}: frames {self.number + 1} to {self.number + steps - 1} are lost to damage")
            self._damaged_at = self.number = self.number + steps - 1
        elif steps > _LONG_GAP and not self._has_paused:
            self._has_paused = True
            _log.warning(
                f"{self._label}: no frames for {time - self.time:.1f} s after frame {self.number}, from a pause or "
                "from damage; times show the gap, and frame numbers do not"
            )
        self.number, self.time = self.number + 1, time

    def finish(self, stated_duration: float) -> None:
        if self.time + (1 + _END_TOLERANCE) * self._period < stated_duration:
            _log.warning(
                f"{self._label}: is truncated: it breaks off after frame {self.number}, "
                f"at {self.time:.1f} s of {stated_duration:.1f} s"
            )

    def _near_damage(self) -> bool:
        return self._damaged_at is not None and self.number - self._damaged_at <= _REORDER_DEPTH


def _open_file(path: Path) -> InputContainer:
    try:
        if not path.is_file():
            raise InputError(f"{path}: is not a regular file; give a camera by its index and a stream by its URL")
        if path.stat().st_size == 0:
            raise InputError(f"{path}: is empty; expected a video")
        # An AVI that is read by its index keeps its frame numbers across damage.
        options = {"fflags": "+sortdts"} if path.suffix.lower() == ".avi" else {}
        return av.open(f"file:{path}", container_options=options, metadata_errors="replace")
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from error
    except av.FFmpegError as error:
        cause = why_unreadable(path.name) or "is not a video, or was truncated before its index was written"
        raise InputError(f"{path}: {cause}") from error


def _decode(stream: av.VideoStream, packets: Iterator[av.Packet]) -> Decoded:
    """Decoded frames, with None in the place of damage."""
    try:
        for packet in packets:
            if packet.is_corrupt:
                yield None
            try:
                yield from stream.decode(packet)
            except av.FFmpegError:
                yield None
    except av.FFmpegError:
        yield None
        with suppress(av.FFmpegError):
            yield from stream.decode(None)


def _time_of(frame: av.VideoFrame, container: InputContainer) -> float | None:
    if is_raw(container.format):
        return None
    ticks = frame.dts if container.format.name == "avi" else frame.pts  # AVI stores only the order of decoding.
    time_base = container.streams.video[0].time_base
    return None if ticks is None or time_base is None else float(ticks * time_base)


def _stated_duration(container: InputContainer, fps: float) -> float:
    """Seconds, by the file's header; 0 if it does not say."""
    stream = container.streams.video[0]
    if container.format.name == "avi":  # FFmpeg shortens the duration of a truncated AVI to fit.
        return stream.frames / fps
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    if tag := _DURATION_TAG.fullmatch(stream.metadata.get("DURATION", "")):  # Matroska.
        return timedelta(hours=int(tag[1]), minutes=int(tag[2]), seconds=float(tag[3])).total_seconds()
    return (container.duration or 0) / av.time_base if len(container.streams) == 1 else 0.0
