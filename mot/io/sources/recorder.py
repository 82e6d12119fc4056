"""A recorder's folder of video files as one source."""

import logging
import math
import os
import re
from collections.abc import Sequence
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from mot.errors import InputError
from mot.io.clock import Clock, time_in_name, without_times
from mot.io.folders import list_files, natural_key
from mot.io.sources.base import Frames, LazyFrames, Position, Source, converted
from mot.io.sources.timeline import clocks_of
from mot.io.sources.video import VIDEO_SUFFIXES, VideoFile

_NAME_ROUNDING = 0.99  # Seconds. Names have whole seconds, so files that miss each other by less follow directly.
_ON_THE_BEAT = 1e-3  # Frames.
_MOST_OVERLAP = 0.5  # Of a file. With more, the times are those of a conversion, or the files are of two cameras.
_MOST_GAPS_NAMED = 5
_DIGITS = re.compile("[0-9]+")
_DATE_PART = re.compile("[0-9][-_.0-9]*")
_log = logging.getLogger(__name__)


class _Part(NamedTuple):
    """A file, the source's seconds at its first frame, and those at which the files before it have ended."""

    video: VideoFile
    start: float
    covered: float


class RecorderFolder(Source):
    """The files in order of time. Frame numbers run on, times show each gap, and what two files hold comes once.

    Files that do not tell their times follow each other directly, in the given order.
    """

    ends_tracks_at_gaps = True

    def __init__(self, folder: Path, name: str, paths: list[Path], fps: float | None, zone: str | None) -> None:
        _refuse_unrelated(folder, paths)
        videos = _readable(paths, fps, zone)
        clocks = _believable_clocks(folder, videos, zone)
        if clocks is not None:
            order = [row for _, row in sorted((clock.start, row) for row, clock in enumerate(clocks))]
            videos, clocks = [videos[row] for row in order], [clocks[row] for row in order]
        first = videos[0]
        self.name, self.files, self.fps, self.size, self.pixels = (
            name,
            tuple(paths),
            first.fps,
            first.size,
            first.pixels,
        )
        self.clock = clocks[0] if clocks else first.clock
        self._parts = _laid_out(videos, clocks, self.fps)
        self.length = sum(self._frames_in(part) for part in self._parts)
        self._report(folder, is_timed=clocks is not None)

    def frames_after(self, position: Position) -> Frames:
        return converted(self.lazy_frames_after(position))

    def lazy_frames_after(self, position: Position) -> LazyFrames:
        number, latest = position.number, position.timestamp if position.number else -math.inf
        for part, following in zip(self._parts, [*self._parts[1:], None], strict=True):
            if following is not None and following.covered <= latest:
                continue
            own_number = 0
            with closing(part.video.lazy_frames_after(Position())) as frames:
                for frame in frames:
                    step, own_number = frame.number - own_number, frame.number
                    time = self._on_the_beat(part.start + frame.timestamp)
                    # Half a frame keeps the two copies of one picture apart from its neighbours.
                    if time > latest + (0.5 / self.fps if part.start + frame.timestamp < part.covered else 0):
                        number, latest = number + step, time
                        yield frame._replace(number=number, timestamp=time)

    def _on_the_beat(self, time: float) -> float:
        """The very times that the same footage has as one file."""
        beats = time * self.fps
        return round(beats) / self.fps if abs(beats - round(beats)) < _ON_THE_BEAT else time

    def _frames_in(self, part: _Part) -> int:
        return max(round((part.start + part.video.duration - max(part.start, part.covered)) * part.video.fps), 0)

    def _report(self, folder: Path, *, is_timed: bool) -> None:
        order = "by their times" if is_timed else "in the order of their names, since they do not all tell their times"
        _log.info(f"{folder}: {len(self._parts)} files are joined {order}")
        gaps = [part for part in self._parts if part.start > part.covered]
        for video, start, covered in gaps[:_MOST_GAPS_NAMED]:
            _log.warning(f"{folder}: {start - covered:.0f} s are missing before {video.files[0].name}")
        if len(gaps) > _MOST_GAPS_NAMED:
            _log.warning(f"{folder}: there are {len(gaps) - _MOST_GAPS_NAMED} more gaps")
        if overlaps := sum(part.start < part.covered for part in self._parts):
            _log.info(f"{folder}: {overlaps} file(s) begin before the last has ended; what they repeat is left out")


def videos_below(folder: Path) -> list[Path]:
    """The videos of a recorder that keeps a folder for each day or hour; none unless each one's path tells its time."""
    found = []
    for parent, folders, _ in os.walk(folder):
        folders[:] = sorted(
            (name for name in folders if not name.startswith(".")), key=lambda name: natural_key(Path(name))
        )
        found += list_files(Path(parent), VIDEO_SUFFIXES)
    return found if all(time_in_name(_label(folder, path)) for path in found) else []


def _label(folder: Path, path: Path) -> str:
    """A file's name, after its folders' numbers if it needs those to tell its time, and then their other names."""
    inner = path.parent.relative_to(folder).parts
    numbers = [name for name in inner if _DATE_PART.fullmatch(name)]
    dated = path.stem if time_in_name(path.stem) else "_".join([*numbers, path.stem])
    return " ".join([dated, *(name for name in inner if name not in numbers)])


def _refuse_unrelated(folder: Path, paths: Sequence[Path]) -> None:
    series = {_DIGITS.sub("0", path.stem.casefold()) for path in paths}
    if len(series) > 1 and not all(time_in_name(_label(folder, path)) for path in paths):
        cause = f"holds {len(paths)} videos whose names are not one series"
        raise InputError(f"{folder}: {cause}; name one of them, or use mot batch")


def _readable(paths: Sequence[Path], fps: float | None, zone: str | None) -> list[VideoFile]:
    """A recorder's newest file is often unfinished."""
    videos, faults = [], []
    for path in paths:
        try:
            videos.append(VideoFile(path.stem, path, fps, zone))
        except InputError as error:
            faults.append(error)
    if not videos:
        raise faults[0]
    for fault in faults:
        _log.warning(f"{fault}; it is left out")
    return videos


def _believable_clocks(folder: Path, videos: Sequence[VideoFile], zone: str | None) -> list[Clock] | None:
    labels = [_label(folder, video.files[0]) for video in videos]
    paths = [video.files[0].with_stem(label) for video, label in zip(videos, labels, strict=True)]
    clocks = clocks_of([video.stamp._replace(path=path) for video, path in zip(videos, paths, strict=True)], zone)
    timed = sorted(zip(clocks or (), videos, labels, strict=False), key=lambda entry: entry[0].start)
    for (clock, video, label), (next_clock, next_video, next_label) in pairwise(timed):
        if next_clock.start - clock.start < (1 - _MOST_OVERLAP) * video.duration:
            if not all(map(time_in_name, labels)):
                return None
            if without_times(label) != without_times(next_label):
                one, other = (each.files[0].relative_to(folder) for each in (video, next_video))
                cause = f"{one} and {other} show the same time, as two cameras would"
                raise InputError(f"{folder}: {cause}; give each camera its own folder, or use mot batch")
    return clocks


def _laid_out(videos: Sequence[VideoFile], clocks: Sequence[Clock] | None, fps: float) -> list[_Part]:
    parts, covered = [], 0.0
    for row, video in enumerate(videos):
        start = round((clocks[row].start - clocks[0].start) * fps) / fps if clocks else covered
        parts.append(_Part(video, covered if abs(start - covered) < _NAME_ROUNDING else start, covered))
        covered = max(covered, parts[-1].start + video.duration)
    return parts
