"""What a run is asked to do, where its results go, and what it did."""

from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from mot.errors import InputError

FilePath = str | Path

_SCANS = ("auto", "full")
_FILE_SETTINGS = ("detector", "detections", "weights", "reid", "classifier", "scene")


@dataclass(frozen=True)
class TrackSettings:
    """Everything that decides the tracks. Each field is the flag of `mot track` with the same name."""

    detector: Any = None
    detections: FilePath | None = None
    layout: str | None = None
    classes: Any = None
    min_height: float | None = None
    max_height: float | None = None
    detect_every: int = 1
    per_target: str | None = None
    weights: FilePath | None = None
    preset: str | None = None
    candidates: Any = "both"
    reid: FilePath | None = None
    classifier: FilePath | None = None
    scene: FilePath | None = None
    refine: bool = False
    fps: float | None = None
    seed: int = 0
    scan: str = "auto"
    rotate: int = 0
    start: str | datetime | None = None
    timezone: str | None = None
    verify_tls: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.detector, list | tuple) and len(self.detector) == 1:
            object.__setattr__(self, "detector", self.detector[0])
        if self.detector is not None and self.detections is not None:
            raise InputError("--detector and --detections: give one or the other")
        if self.layout is not None and self.detections is not None:
            raise InputError("--layout: describes an ONNX model, so it does not go with --detections")
        if not isinstance(self.detect_every, int) or self.detect_every < 1:
            raise InputError(f"--detect-every: is {self.detect_every}; give a whole number from 1")
        if self.scan not in _SCANS:
            raise InputError(f"--scan: is {self.scan!r}; give {' or '.join(_SCANS)}")
        if self.seed < 0:
            raise InputError(f"--seed: is {self.seed}; give a whole number from 0")

    def as_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def of_source(self) -> dict[str, Any]:
        """The keywords of `open_source`."""
        return {name: getattr(self, name) for name in ("fps", "rotate", "start", "timezone", "verify_tls")}

    def one_by_one(self) -> dict[str, Any]:
        """`as_dict`, with several detectors as `detector`, `detector 2` and so on."""
        named = self.as_dict()
        if isinstance(self.detector, list | tuple):
            named |= {f"detector {n}" if n > 1 else "detector": each for n, each in enumerate(self.detector, 1)}
        return named

    def with_absolute_paths(self) -> Self:
        """The same settings for a process in another folder."""
        named: dict[str, Any] = self.one_by_one() | {name: path.resolve() for name, path in self.files().items()}
        detectors = [named.pop(name) for name in list(named) if name.split()[0] == "detector"]
        return type(self)(detector=detectors, **named)

    def files(self) -> dict[str, Path]:
        """The settings that name a file which exists."""
        named = {name: value for name, value in self.one_by_one().items() if name.split()[0] in _FILE_SETTINGS}
        return {name: Path(path) for name, path in named.items() if isinstance(path, FilePath) and Path(path).is_file()}


@dataclass(frozen=True)
class Outputs:
    """`tracks` may be `-`, for standard output. With `resume`, a checkpoint is kept beside it."""

    tracks: FilePath
    video: FilePath | None = None
    explain: FilePath | None = None
    events: FilePath | None = None
    counts: FilePath | None = None
    show: bool = False
    resume: bool = False
    visits: FilePath | None = None
    snapshots: FilePath | None = None
    workbook: FilePath | None = None
    heat_map: FilePath | None = None

    @property
    def checkpoint(self) -> Path:
        return Path(f"{self.tracks}.checkpoint")

    @property
    def unrefined(self) -> Path:
        """Where the tracker's sightings wait until `--refine` has seen them all."""
        return Path(f"{self.tracks}.unrefined.jsonl")

    @property
    def workbook_rows(self) -> Path | None:
        """Where totals and visits wait until the workbook is written."""
        return None if self.workbook is None else Path(f"{self.workbook}.rows.jsonl")


@dataclass(frozen=True)
class Summary:
    """`frames` were handled by this run. `is_complete` is False if a recording was stopped before its end."""

    frames: int
    last_frame: int
    seconds: float
    is_complete: bool
