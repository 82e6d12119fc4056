"""Counting while tracking: for the files of `mot track`, and for `mot.events`."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from mot.analytics.answers.files import AnswerFiles
from mot.analytics.answers.survey import Survey, announce_clock
from mot.analytics.answers.tables import log_totals, read_back
from mot.analytics.counting import Counter, replay
from mot.analytics.recorded import watched
from mot.analytics.totals import Event, Record
from mot.errors import InputError
from mot.io.clock import Clock, checked_zone
from mot.io.scene.places import Scene
from mot.io.sources.base import Position
from mot.io.tables.table import BoxTable
from mot.progress import Progress
from mot.runs.settings import FilePath, Outputs, TrackSettings
from mot.runs.track.frames import TrackedFrame, TrackedSource
from mot.runs.track.steadying import Places, steadied

_ENDLESS = 1e12  # Seconds.


def events(source: str | Path | int, scene: FilePath, **settings: Any) -> Iterator[Event]:
    """Track a source, and yield each event in a scene as soon as it is certain. The keywords are `mot.track`'s."""
    if "refine" in settings:
        raise InputError(
            "refine: needs the whole video, so it cannot yield events as they come; use mot track --refine"
        )
    tracked = TrackedSource(source, TrackSettings(scene=scene, **settings))
    if tracked.scene is None or not (tracked.scene.lines or tracked.scene.zones):
        raise InputError(f"{scene}: has nothing to count; add a [[line]] or a [[zone]]")
    # Without totals to agree with, no event is ever redated.
    return _events(tracked, replace(tracked.scene, interval=_ENDLESS, align="start"))


def _events(tracked: TrackedSource, scene: Scene) -> Iterator[Event]:
    counter, places = None, Places()
    with closing(tracked.results(Position())) as results:
        for result in results:
            counter = counter or _counter(tracked, scene, result.timestamp, is_live=True)
            tracks = steadied(result.tracks, tracked.tracker, places)
            records = counter.update(result.number, result.timestamp, tracks, result.events)
            yield from (record for record in records if isinstance(record, Event))
    yield from (record for record in (counter.finish() if counter else ()) if isinstance(record, Event))


def _counter(tracked: TrackedSource, scene: Scene, timestamp: float, *, is_live: bool) -> Counter:
    """`timestamp` is that of a frame that has just come."""
    source, settings = tracked.source, tracked.settings
    clock = source.clock
    if clock is None and source.is_live:
        clock = Clock(
            round(source.began_at() or time.time() - timestamp, 3),
            checked_zone(settings.timezone),
            "this machine's clock",
        )
    announce_clock(clock, scene, settings.scene, settings.timezone)
    return Counter(scene, fps=source.fps, clock=clock, class_names=tracked.class_names, is_live=is_live)


class Answering:
    """The survey of one run, if it has a scene or is asked for visits or pictures. Until `start`, it is inactive."""

    def __init__(self, tracked: TrackedSource, outputs: Outputs) -> None:
        self._tracked, self._outputs, self._files = tracked, outputs, AnswerFiles.of(vars(outputs))
        self._survey: Survey | None = None
        self.pictures = [
            flag for flag, path in (("--snapshots", outputs.snapshots), ("--heat-map", outputs.heat_map)) if path
        ]
        self._places = Places()

    def start(self, timestamp: float) -> None:
        """Call with the time of the first frame, which sets a live source's clock."""
        tracked, source = self._tracked, self._tracked.source
        if self._survey is None and (tracked.scene or self._files.paths):
            scene = tracked.scene or Scene()
            counter = _counter(tracked, scene, timestamp, is_live=source.is_live)
            self._survey = Survey(counter, self._files, source.size or scene.size, source.pixels.aspect)

    def parts(self) -> dict[str, Any]:
        """For a checkpoint."""
        return {"survey": self._survey, "places": self._places}

    def ledger_parts(self) -> dict[str, Any]:
        """For a live run's ledger. The heat map is large, and can lose some minutes."""
        return {"latest_survey": self._survey and self._survey.with_heat(None)}

    def restore(self, parts: dict[str, Any]) -> None:
        self._survey, self._places = parts.get("survey"), parts.get("places", {})
        if self._survey is not None and "latest_survey" in parts:
            self._survey = parts["latest_survey"].with_heat(self._survey.heat)
        if (counter := parts.get("counter")) is not None:  # The first two releases stored a counter alone.
            counter.class_names, counter.clock = self._tracked.class_names, self._tracked.source.clock
            counter.is_live = self._tracked.source.is_live
            self._survey = Survey(counter, AnswerFiles(), None, 1.0)

    def update(self, result: TrackedFrame) -> list[Record]:
        if self._survey is None:
            return []
        frame = result.frame
        self._survey.look(result.tracks, None if frame is None else lambda: frame.image)
        tracks = steadied(result.tracks, self._tracked.tracker, self._places)
        records = self._survey.counter.update(result.number, result.timestamp, tracks, result.events)
        return self._with_pictures(records)

    def wait_until(self, timestamp: float) -> list[Record]:
        return self._with_pictures(self._survey.counter.wait_until(timestamp)) if self._survey else []

    def end_tracks(self) -> list[Record]:
        return self._with_pictures(self._survey.counter.end_tracks()) if self._survey else []

    def finish(self) -> list[Record]:
        return self._with_pictures(self._survey.counter.finish()) if self._survey else []

    def replay(self, table: BoxTable, times: list[tuple[int, float]], progress: Progress) -> list[Record]:
        """Count refined tracks in place of `update` and `finish`. Pictures take a second pass over the source."""
        survey, speedometer = self._survey, self._tracked.speedometer
        if survey is None:
            return []
        frames = iter(times)
        if survey.wants_pictures:
            seen = watched(survey, self._tracked.source, table, Path(self._outputs.tracks), progress)
            frames = (moment for moment, _ in zip(times, seen, strict=False))
        records = replay(survey.counter, table, frames, speedometer and speedometer.afresh())
        return list(survey.with_pictures(records, self._files))

    def conclude(self) -> None:
        """Write the workbook and the heat map, once the run's other files are closed, and say the totals."""
        if self._survey is None:
            return
        source, rows = self._tracked.source, self._outputs.workbook_rows
        made = {"Source": source.name, "Frames a second": f"{source.fps:.4g}", **_chosen(self._tracked.settings)}
        self._survey.conclude(self._files, source.name, lambda: read_back(rows) if rows else (), made)
        if rows and not self._outputs.resume:
            rows.unlink()
        log_totals(self._survey.counter.summary())

    def _with_pictures(self, records: list[Record]) -> list[Record]:
        assert self._survey is not None
        return list(self._survey.with_pictures(records, self._files))


def _chosen(settings: TrackSettings) -> dict[str, str]:
    """The flags that were given, with files by their names alone."""
    defaults, files = TrackSettings().as_dict(), settings.files()
    return {
        f"--{name.replace('_', '-')}": files[name].name if name in files else str(getattr(value, "__name__", value))
        for name, value in settings.one_by_one().items()
        if value != defaults.get(name)
    }
