"""The files that a count is asked for."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from mot.analytics.answers.tables import KINDS, CountFormat
from mot.errors import InputError
from mot.io.sources.base import Source

_HEAT_MAP_SUFFIXES = (".png", ".jpg", ".jpeg")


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

    @property
    def replaced(self) -> list[Path]:
        """The files, with one snapshot standing for all."""
        return [path / "1.jpg" if name == "snapshots" else path for name, path in self.paths.items()]

    def check_names(self) -> None:
        self.formats(speeds=False)
        if self.workbook and self.workbook.suffix.lower() != ".xlsx":
            raise InputError(f"{self.workbook}: a workbook's name ends with .xlsx")
        if self.heat_map and self.heat_map.suffix.lower() not in _HEAT_MAP_SUFFIXES:
            raise InputError(f"{self.heat_map}: a heat map's name ends with .png or .jpg")
        for name, path in self.paths.items():
            _check_place(path, is_folder=name == "snapshots")

    def check(self, source: Source | None) -> None:
        """Raise for what could not be written at the end, so that no run is spent on it."""
        self.check_names()
        if self.snapshots is None:
            return
        if source is None or not source.has_frames:
            raise InputError(f"--snapshots: needs frames; {f'{source.name} has none' if source else 'give --source'}")
        folders = {path.parent for path in source.files if path.suffix.lower() == ".jpg"}
        if self.snapshots.resolve() in {folder.resolve() for folder in folders}:
            raise InputError(f"{self.snapshots}: holds the source's images; give --snapshots a folder of its own")


def check_page_path(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"{path}: the report is a web page; give a file name that ends with .html")


def _check_place(path: Path, *, is_folder: bool) -> None:
    if os.path.exists(path) and path.is_dir() != is_folder:
        cause = "is a file; give --snapshots a folder" if is_folder else "is a folder; give a file name for the output"
        raise InputError(f"{path}: {cause}")
    if os.path.exists(path) and not is_folder:
        return
    nearest = next(folder for folder in (path.absolute(), *path.absolute().parents) if os.path.exists(folder))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{path}: cannot write, since {nearest} is {'read-only' if nearest.is_dir() else 'a file'}")
