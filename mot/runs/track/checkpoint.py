"""The checkpoint of `--resume`: a saved `Tracker` that carries the rest of the run's state."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mot.errors import InputError
from mot.io.line_file import Mark, starts_with
from mot.io.sources.base import Position
from mot.runs.settings import FilePath
from mot.runs.track.fingerprint import differences
from mot.storage.archive import check_format
from mot.tracking.tracker import Tracker

FORMAT = "run checkpoint"
VERSION = 1


class CheckpointRefusedError(InputError):
    """The checkpoint is damaged, or is not this run's."""


@dataclass(frozen=True)
class Checkpoint:
    """A run between two frames.

    `marks` has the length of each output, by its flag. `parts` has the state of the detector, the survey and the
    refiner, and the aspect by which the tracker's pixels were made square. `is_final` says that the run ended in good
    order, and `saved_at` when, in seconds since 1970.
    """

    description: dict[str, Any]
    position: Position
    marks: dict[str, Mark]
    parts: dict[str, Any]
    is_final: bool
    saved_at: float = field(default_factory=time.time)


def save_checkpoint(path: Path, tracker: Tracker, checkpoint: Checkpoint) -> None:
    plain = {
        "position": dict(vars(checkpoint.position)),
        "marks": {name: list(mark) for name, mark in checkpoint.marks.items()},
    }
    tracker.save(path, {"format": FORMAT, "version": VERSION, **vars(checkpoint), **plain})


def load_checkpoint(path: Path) -> tuple[Tracker, Checkpoint]:
    try:
        tracker = Tracker.load(path)
        extra = tracker.extra or {}
        check_format(path, extra, FORMAT, VERSION)
        position, marks = Position(**extra["position"]), {name: Mark(*mark) for name, mark in extra["marks"].items()}
        checkpoint = Checkpoint(
            extra["description"], position, marks, extra["parts"], extra["is_final"], extra["saved_at"]
        )
    except InputError as error:
        raise _refusal(str(error)) from error
    except (KeyError, TypeError, AttributeError) as error:
        raise _refusal(f"{path}: is not a {FORMAT}") from error
    return tracker, checkpoint


def check_fits(path: Path, checkpoint: Checkpoint, description: dict[str, Any], files: Mapping[str, FilePath]) -> None:
    """Raise unless this is the same run, and its outputs still hold what it had written."""
    changed = differences(checkpoint.description, description)
    if "source" in changed:
        raise _refusal(f"{path}: is from another source")
    if changed:
        raise _refusal(f"{path}: was made with other settings ({', '.join(changed)})")
    if unshared := sorted(checkpoint.marks.keys() ^ files.keys()):
        raise _refusal(f"{path}: was made with other outputs (--{', --'.join(unshared)})")
    for name, mark in checkpoint.marks.items():
        if not starts_with(files[name], mark):
            raise _refusal(f"{files[name]}: has changed since {path} was written")


def check_pictures(path: Path, checkpoint: Checkpoint, flags: list[str]) -> None:
    """Raise unless the run began with the same of `--snapshots` and `--heat-map`, which need every frame."""
    if unshared := sorted(set(checkpoint.parts.get("pictures", ())) ^ set(flags)):
        raise _refusal(f"{path}: was made with other outputs ({', '.join(unshared)})")


def _refusal(cause: str) -> CheckpointRefusedError:
    return CheckpointRefusedError(f"{cause}; to start again, delete the checkpoint or leave out --resume")
