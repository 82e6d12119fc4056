"""The files that a count is asked for, and the pictures that go with its records."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from mot.analytics.answers import heat_map
from mot.analytics.answers.heat_map import HeatMap
from mot.analytics.answers.snapshots import Snapshots
from mot.analytics.answers.tables import KINDS, CountFormat
from mot.analytics.answers.workbook import Records, period_of, write_workbook
from mot.analytics.counting import Counter
from mot.analytics.totals import Record, Visit
from mot.boxes import Array
from mot.errors import InputError
from mot.io.clock import Clock
from mot.io.scene.places import Scene
from mot.io.sources.base import Source
from mot.records import Tracks
from mot.storage.state import Stateful

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AnswerFiles:
    """Each field is the flag with the same name. `snapshots` is a folder."""

    events: Path | None = None
    counts: Path | None = None
    visits: Path | None = None
    snapshots: Path | None = None
    workbook: Path | None = None
    heat_map: Path | None = None

    @classmethod
    def of(cls, named: Mapping[str, Any]) -> Self:
        """From those of the values that have a field's name."""
        return cls(**{field.name: Path(named[field.name]) for field in fields(cls) if named.get(field.name)})

    @property
    def paths(self) -> dict[str, Path]:
        return {name: path for name, path in vars(self).items() if path is not None}

    def formats(self, *, speeds: bool) -> dict[str, CountFormat]:
        """Those of the tables that are asked for."""
        return {
            name: CountFormat(path, KINDS[name], speeds=speeds) for name, path in self.paths.items() if name in KINDS
        }

    def check(self, source: Source | None) -> None:
        """Raise for what could not be written at the end, so that no run is spent on it."""
        self.formats(speeds=False)
        if self.workbook and self.workbook.suffix.lower() != ".xlsx":
            raise InputError(f"{self.workbook}: a workbook's name ends with .xlsx")
        if self.heat_map and self.heat_map.suffix.lower() not in heat_map.SUFFIXES:
            raise InputError(f"{self.heat_map}: a heat map's name ends with .png or .jpg")
        for name, path in self.paths.items():
            _check_place(path, is_folder=name == "snapshots")
        if self.snapshots is None:
            return
        if source is None or not source.has_frames:
            raise InputError(f"--snapshots: needs frames; {f'{source.name} has none' if source else 'give --source'}")
        folders = {path.parent for path in source.files if path.suffix.lower() == ".jpg"}
        if self.snapshots.resolve() in {folder.resolve() for folder in folders}:
            raise InputError(f"{self.snapshots}: holds the source's images; give --snapshots a folder of its own")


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
            write_workbook(files.workbook, title, self.counter, records, made)
        if files.heat_map and self.heat is not None:
            self.heat.save(files.heat_map, f"{title}\n{period_of(self.counter)}")


def announce_clock(clock: Clock | None, scene: Scene, scene_path: str | Path | None, timezone: str | None) -> None:
    """Say which start is used, and raise if the scene needs one and there is none."""
    if clock is not None:
        _log.info(clock.describe())
    elif scene.align == "clock":
        raise InputError(f'{scene_path}: has align = "clock", but the source does not tell its time; give --start')
    elif timezone is not None:
        _log.warning("--timezone: has no effect, since the source does not tell its time; give --start")


def _check_place(path: Path, *, is_folder: bool) -> None:
    if path.exists() and path.is_dir() != is_folder:
        cause = "is a file; give --snapshots a folder" if is_folder else "is a folder; give a file name for the output"
        raise InputError(f"{path}: {cause}")
    if path.exists() and not is_folder:
        return
    nearest = next(folder for folder in (path.absolute(), *path.absolute().parents) if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{path}: cannot write, since {nearest} is {'read-only' if nearest.is_dir() else 'a file'}")
