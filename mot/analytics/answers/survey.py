"""A counter, with the pictures that go with its records."""

import copy
import logging
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Self

from mot.analytics.answers.files import AnswerFiles
from mot.analytics.answers.heat_map import HeatMap
from mot.analytics.answers.snapshots import Snapshots
from mot.analytics.answers.workbook import Coverage, Records, write_workbook
from mot.analytics.counting import Counter
from mot.analytics.totals import Record, Visit
from mot.boxes import Array
from mot.errors import InputError
from mot.io.clock import Clock
from mot.io.scene.places import Scene
from mot.records import Tracks
from mot.storage.state import Stateful

_log = logging.getLogger(__name__)


class Survey(Stateful, tag="answers.survey"):
    """A counter, with the snapshots and the heat map if they are asked for. `size` is that of the frames."""

    def __init__(self, counter: Counter, files: AnswerFiles, size: tuple[int, int] | None, pixel_aspect: float) -> None:
        if files.heat_map and size is None:
            raise InputError("--heat-map: needs the size of the frames; give the scene size = [width, height]")
        self.counter = counter
        self._snapshots = Snapshots(size, pixel_aspect) if files.snapshots and size else None
        self.heat = HeatMap(size, pixel_aspect) if files.heat_map and size else None

    @property
    def wants_pictures(self) -> bool:
        return self._snapshots is not None or self.heat is not None

    def with_heat(self, heat: HeatMap | None) -> Self:
        """The same survey with another heat map."""
        survey = copy.copy(self)
        survey.heat = heat
        return survey

    def look(self, tracks: Tracks, image: Callable[[], Array] | None) -> None:
        """Take one frame's pictures, before the counter gets its tracks."""
        if not self.wants_pictures:
            return
        scene = self.counter.scene
        rows = ~scene.ignores(tracks.xyxy, tracks.class_id)
        shown = Tracks(*(column[rows] for column in (tracks.xyxy, tracks.id, tracks.confidence, tracks.class_id, rows)))
        if self.heat is not None:
            self.heat.add(scene.positions(shown.xyxy), self.counter.intervals.period)
        if self.heat is not None and image is not None:
            self.heat.background.add(image)
        if self._snapshots is not None and image is not None and len(shown):
            self._snapshots.add(shown, image)

    def with_pictures(self, records: Iterable[Record], files: AnswerFiles) -> Iterable[Record]:
        """The same records. Each visit's snapshot is written as it passes."""
        snapshots, folder = self._snapshots, files.snapshots
        if snapshots is None or folder is None:
            return records
        return (snapshots.save(record, folder) if isinstance(record, Visit) else record for record in records)

    def conclude(self, files: AnswerFiles, title: str, records: Records, made: Mapping[str, str]) -> None:
        """Write what needs the whole run. `made` says how it was made."""
        title = title.encode(errors="replace").decode()
        if files.snapshots:
            files.snapshots.mkdir(parents=True, exist_ok=True)
        if files.workbook:
            made = {key: text.encode(errors="replace").decode() for key, text in made.items()}
            write_workbook(files.workbook, title, coverage_of(self.counter), records, made)
        if files.heat_map and self.heat is not None:
            self.heat.save(files.heat_map, f"{title}\n{coverage_of(self.counter).in_words()}")


def coverage_of(counter: Counter) -> Coverage:
    """Of one that has finished."""
    intervals, gaps = counter.intervals, [(*gap, "") for gap in counter.intervals.gaps]
    end = intervals.time + intervals.period
    return Coverage(counter.scene, counter.clock, counter.summary(), counter.class_names, end, gaps)


def announce_clock(clock: Clock | None, scene: Scene, scene_path: str | Path | None, timezone: str | None) -> None:
    """Say which start is used, and raise if the scene needs one and there is none."""
    if clock is not None:
        _log.info(clock.describe())
    elif scene.align == "clock":
        raise InputError(f'{scene_path}: has align = "clock", but the source does not tell its time; give --start')
    elif timezone is not None:
        _log.warning("--timezone: has no effect, since the source does not tell its time; give --start")
