"""Counting from recorded tracks, and the times of their frames."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mot.analytics.answers.files import AnswerFiles
from mot.analytics.answers.survey import Survey, announce_clock
from mot.analytics.classes import given_names, known_names, with_class_numbers
from mot.analytics.counting import Counter, replay
from mot.analytics.intervals import least_gap
from mot.analytics.totals import Event, Record, Total, Visit
from mot.atomic import refuse_overwrite, refuse_unwritable, write_text
from mot.boxes import Array
from mot.detectors.classes import names_in
from mot.errors import InputError
from mot.io.clock import checked_zone, given_clock
from mot.io.scene.places import Scene
from mot.io.scene.reader import read_scene
from mot.io.sources.base import MAX_FPS, LazySourceFrame, Position, Source, SourceFrame
from mot.io.sources.opening import open_source
from mot.io.sources.pixels import fitted
from mot.io.tables.formats import ClassNames
from mot.io.tables.given import Boxes, as_path, as_table
from mot.io.tables.pictures import Pictures
from mot.io.tables.table import DEFAULT_FPS, BoxTable
from mot.progress import Progress, silent
from mot.records import Tracks
from mot.site.speedometer import Speedometer

MAX_FRAMES = 100_000_000

_FRAMES_BETWEEN_REPORTS = 2000
_ROWS_AT_ONCE = 1 << 16

Times = Iterator[tuple[int, float]]
AnyFrame = TypeVar("AnyFrame", SourceFrame, LazySourceFrame)


@dataclass(frozen=True)
class Counts:
    """`totals` are over the whole run, and `intervals` over each interval: a row for each direction, zone and flow."""

    totals: list[Total]
    intervals: list[Total]
    events: list[Event]
    class_names: Mapping[int, str]
    visits: list[Visit] = field(default_factory=list)


def count(
    tracks: Boxes,
    scene: str | Path | None = None,
    *,
    events: str | Path | None = None,
    counts: str | Path | None = None,
    visits: str | Path | None = None,
    snapshots: str | Path | None = None,
    workbook: str | Path | None = None,
    heat_map: str | Path | None = None,
    source: str | Path | None = None,
    fps: float | None = None,
    start: str | datetime | None = None,
    timezone: str | None = None,
    rotate: int = 0,
    names: str | ClassNames | None = None,
    progress: Progress = silent,
) -> Counts:
    """Count at the lines, zones and flows of a scene file, and list the visits. The keywords are `mot count`'s flags.

    `tracks` is a path, an array of MOTChallenge's rows, or each frame's tracks in turn, as `mot.track` yields them.
    """
    files, name = AnswerFiles.of(locals()), as_path(tracks) or Path("tracks")
    if rotate and not source:
        raise InputError("--rotate: turns the frames of --source, which is not given")
    recording = open_recording(source, fps, rotate=rotate, start=start, timezone=timezone) if source else None
    clock = recording.clock if recording else given_clock(start, checked_zone(timezone))
    files.check(recording)
    refuse_overwrite(files.paths.values(), [as_path(tracks), scene, *(recording.files if recording else ())])
    refuse_unwritable(files.replaced)
    places, own_names = _places(scene, files), given_names(names)
    announce_clock(clock, places, scene, timezone)
    size = recording.size if recording else None
    places.check_size(size)
    speedometer = Speedometer.of(places, scene, size)
    table = as_table(
        tracks, "tracks", "tracks", Pictures.of(size, recording.files) if recording else Pictures(places.size)
    )
    rate, times = (recording.fps, None) if recording else _times_of(table, name, fps, progress)
    known = known_names(own_names or names_in(table, name, "give --names"))
    counter = Counter(with_class_numbers(places, known, scene), fps=rate, clock=clock, class_names=known)
    survey = Survey(
        counter, files, size or places.size or extent_of(table), recording.pixels.aspect if recording else 1.0
    )
    if recording:
        times = watched(survey, recording, table, name, progress)
    else:
        _add_heat(survey, table)
    records = list(survey.with_pictures(replay(counter, table, times or (), speedometer), files))
    for key, form in files.formats(speeds=places.ground is not None).items():
        write_text(files.paths[key], form.header + form.text(records))
    made = {
        "Tracks": name.name,
        "Source": recording.name if recording else "Not given",
        "Frames a second": f"{rate:.4g}",
    }
    made |= {"Scene": Path(scene).name if scene else "None"}
    made |= {
        "Class names": "Given"
        if own_names
        else "The tracks' own"
        if table.class_names
        else "COCO's, since the tracks have none"
    }
    survey.conclude(files, recording.name if recording else name.stem, lambda: records, made)
    return counts_of(counter, records, own_names or table.class_names)


def counts_of(counter: Counter, records: list[Record], class_names: ClassNames = ()) -> Counts:
    intervals = [record for record in records if isinstance(record, Total)]
    events = [record for record in records if isinstance(record, Event)]
    visits = sorted((record for record in records if isinstance(record, Visit)), key=lambda v: (v.first_frame, v.id))
    return Counts(counter.summary(), intervals, events, known_names(class_names) if class_names else {}, visits)


def open_recording(source: str | Path, fps: float | None = None, **options: Any) -> Source:
    """Open a source that has an end. The `options` are those of `open_source`."""
    recording = open_source(source, fps, **options)
    if recording.is_live:
        raise InputError(f"{recording.name}: is live; give the recording that the tracks were made from")
    return recording


def watched(survey: Survey, source: Source, table: BoxTable, tracks_path: Path, progress: Progress) -> Times:
    """The number and time of each of the source's frames, once the survey has taken its pictures there."""
    with closing(source.lazy_frames_after(Position())) as frames:
        for number, timestamp, convert, _ in checked(frames, source, table, tracks_path, progress):
            if survey.wants_pictures:
                image = cache(lambda convert=convert: fitted(convert(), source.size))
                survey.look(table.tracks(number), image if source.has_frames else None)
            yield number, timestamp


def extent_of(table: BoxTable) -> tuple[int, int]:
    """The smallest frame that holds the boxes, for a source that does not state its own."""
    width, height = np.ceil(table.xyxy[:, 2:].max(axis=0, initial=1)).astype(int).tolist()
    return width, height


def checked(
    frames: Iterable[AnyFrame], source: Source, table: BoxTable, tracks_path: Path, progress: Progress
) -> Iterator[AnyFrame]:
    """The frames that `table` was made from. At their end, raises if it has rows beyond them."""
    last = 0
    for frame in frames:
        last = frame.number
        progress("Reading frames", last, source.length)
        yield frame
    if table.last_frame > last:
        cause = f"has rows up to frame {table.last_frame:,}, but {source.name} ends at frame {last:,}"
        raise InputError(f"{tracks_path}: {cause}; are these the tracks of another video?")


def _places(scene: str | Path | None, files: AnswerFiles) -> Scene:
    """Visits and pictures need no line or zone."""
    places = read_scene(scene) if scene else Scene()
    if places.lines or places.zones or not (files.events or files.counts or (scene and not files.paths)):
        return places
    if scene is None:
        raise InputError("--events and --counts: need --scene FILE, which names the lines and zones to count at")
    raise InputError(f"{scene}: has nothing to count; add a [[line]] or a [[zone]]")


def _add_heat(survey: Survey, table: BoxTable) -> None:
    """Without frames, the heat map takes many rows at once."""
    for start in range(0, len(table) if survey.wants_pictures else 0, _ROWS_AT_ONCE):
        part = table[start : start + _ROWS_AT_ONCE]
        survey.look(Tracks(part.xyxy, part.id, part.confidence, part.class_id, part.id), None)


def _times_of(table: BoxTable, path: Path, fps: float | None, progress: Progress) -> tuple[float, Times]:
    """The rate, and every frame up to the table's last. Those without rows get times between their neighbours'."""
    if table.last_frame > MAX_FRAMES:
        raise InputError(f"{path}: goes up to frame {table.last_frame:,}; the limit for counting is {MAX_FRAMES:,}")
    numbers, times = _known_times(table, path, fps)
    steps = np.diff(times)[np.diff(numbers) > 0] / np.diff(numbers)[np.diff(numbers) > 0]
    period = (float(np.median(steps)) if len(steps) else 0) or 1 / (fps or DEFAULT_FPS)
    numbers, times = _with_gaps(numbers, times, period)

    def every_frame() -> Times:
        for start in range(1, table.last_frame + 1, _FRAMES_BETWEEN_REPORTS):
            progress("Counting", start, table.last_frame)
            batch = range(start, min(start + _FRAMES_BETWEEN_REPORTS, table.last_frame + 1))
            yield from zip(batch, np.interp(batch, numbers, times).tolist(), strict=True)

    return 1 / period, every_frame()


def _with_gaps(numbers: Array, times: Array, period: float) -> tuple[Array, Array]:
    """Where far more time has passed between two rows than their frames take, footage is missing, taken as midway."""
    frames, seconds = np.diff(numbers), np.diff(times)
    rows = np.flatnonzero((frames > 1) & (seconds - 2 * frames * period > least_gap(period)))
    before = frames[rows] // 2
    added_numbers = np.column_stack([numbers[rows] + before, numbers[rows] + before + 1])
    added_times = np.column_stack(
        [times[rows] + before * period, times[rows + 1] - (frames[rows] - before - 1) * period]
    )
    places = np.repeat(rows + 1, 2)
    return np.insert(numbers, places, added_numbers.ravel()), np.insert(times, places, added_times.ravel())


def times_between(frames: Array, times: Array, path: Path) -> tuple[Array, Array]:
    """From each row's frame and time, the numbers and times between which those of all frames lie."""
    numbers, first_rows = np.unique(frames, return_index=True)
    times = times[first_rows]
    if (backwards := np.flatnonzero(np.diff(times) < 0)).size:
        raise InputError(f"{path}: time runs backwards at frame {numbers[backwards[0] + 1]}; give --fps instead")
    period = (times[-1] - times[0]) / max(numbers[-1] - numbers[0], 1)
    start = max(min(times[0], 0.0), times[0] - (numbers[0] - 1) * period)
    return np.append(1.0, numbers), np.append(start, times)


def _known_times(table: BoxTable, path: Path, fps: float | None) -> tuple[Array, Array]:
    if fps is not None and not 0 < fps <= MAX_FPS:
        raise InputError(f"fps is {fps:g}; expected a number above 0 and up to {MAX_FPS:g}")
    if fps is None and table.time is not None and len(table):
        return times_between(table.frame, table.time, path)
    if fps is None:
        message = "%s: has no times, so %g frames a second are assumed; give --fps or --source"
        logging.getLogger(__name__).warning(message, path, DEFAULT_FPS)
    ends = np.array([1.0, table.last_frame + 1])
    return ends, (ends - 1) / (fps or DEFAULT_FPS)
