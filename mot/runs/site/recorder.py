"""The text outputs of a site, written moment by moment."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit

from mot.analytics.answers.tables import KINDS, CountFormat
from mot.analytics.totals import Record
from mot.boxes import Array
from mot.errors import InputError
from mot.io.line_file import LineFile, Mark
from mot.io.tables.formats import BoxFormat, ClassNames
from mot.io.tables.ground import GroundFormat
from mot.records import GroundTracks, Tracks
from mot.runs.settings import FilePath
from mot.site.records import View


@dataclass(frozen=True)
class SiteOutputs:
    """`ground` may be `-`, for standard output. `tracks` is a folder, for a file with `suffix` for each camera."""

    ground: FilePath
    tracks: Path | None = None
    events: FilePath | None = None
    counts: FilePath | None = None
    suffix: str = ".txt"
    resume: bool = False

    @property
    def checkpoint(self) -> Path:
        return Path(f"{self.ground}.checkpoint")


class SiteRecorder:
    """Nothing on disk is touched before `open`, so a run that cannot start leaves earlier results alone."""

    def __init__(self, outputs: SiteOutputs, cameras: Sequence[str]) -> None:
        self._ground, self._suffix, self._keys = GroundFormat.of(outputs.ground), outputs.suffix, []
        named = {"output": outputs.ground, "events": outputs.events, "counts": outputs.counts}
        self.paths: dict[str, FilePath] = {name: path for name, path in named.items() if path is not None}
        self._counts = {
            name: CountFormat(self.paths[name], KINDS[name], speeds=True) for name in KINDS if name in self.paths
        }
        self._headers = {"output": self._ground.header} | {name: form.header for name, form in self._counts.items()}
        if outputs.tracks is not None:
            if outputs.tracks.exists() and not outputs.tracks.is_dir():
                raise InputError(f"{outputs.tracks}: is a file; give --tracks a folder")
            self._keys = [f"tracks {camera}" for camera in cameras]
            for key, camera in zip(self._keys, cameras, strict=True):
                self.paths[key] = outputs.tracks / f"{camera}{outputs.suffix}"
                self._headers[key] = BoxFormat.of(self.paths[key]).header
        if folder := next((path for path in self.paths.values() if Path(path).is_dir()), None):
            raise InputError(f"{folder}: is a folder; give a file name for the output")
        self._files: dict[str, LineFile] = {}
        self._open_files = ExitStack()

    @property
    def wants_boxes(self) -> bool:
        return bool(self._keys)

    def open(self, marks: Mapping[str, Mark], *, keep_later_lines: bool = False) -> None:
        for name, path in self.paths.items():
            file = self._files[name] = LineFile(path, marks.get(name), keep_later_lines=keep_later_lines)
            self._open_files.callback(file.close)
            if file.mark.size == 0:
                file.write(self._headers[name])
            elif name in self._counts:
                self._counts[name].keep_columns_of_file()

    def write_ground(self, number: int, time: float, tracks: GroundTracks) -> None:
        self._files["output"].write(self._ground.lines(number, time, tracks))

    def write_boxes(self, view: View, ids: Array, class_names: ClassNames) -> None:
        """Those of the view's boxes that have an ID. Their confidence is the detector's, brought between 0 and 1."""
        rows = np.flatnonzero(ids)
        rows = rows[ids[rows].argsort()]
        scores = view.confidence[rows]
        confidence = np.where((scores > 0) & (scores <= 1), scores, expit(scores))
        tracks = Tracks(view.xyxy[rows], ids[rows], confidence, view.class_id[rows], rows)
        self._files[self._keys[view.camera]].write(
            BoxFormat(self._suffix, class_names).lines(view.number, view.time, tracks)
        )

    def write_counts(self, records: list[Record]) -> None:
        for name, form in self._counts.items() if records else ():
            self._files[name].write(form.text(records))

    def sync(self) -> dict[str, Mark]:
        return {name: file.sync() for name, file in self._files.items()}

    def close(self) -> None:
        self._open_files.close()
