"""What `--resume` keeps of a run."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mot.errors import InputError
from mot.io.line_file import Mark
from mot.io.sources.base import Position
from mot.storage.archive import Archive
from mot.storage.state import NewerPartError, flatten, rebuild
from mot.tracking.tracker import Tracker
from mot.vision.background import Background


class CheckpointRefusedError(InputError):
    """The checkpoint is damaged, or is not this run's."""

    @classmethod
    def because(cls, cause: str) -> "CheckpointRefusedError":
        return cls(f"{cause}; to start again, delete the checkpoint or leave out --resume")


@dataclass(frozen=True)
class Checkpoint:
    """A run between two frames.

    `description` tells it from any other. `marks` has the length of each output, by its flag, and `parts` the state
    of its producer. `is_final` says that it ended in good order, and `saved_at` when, in seconds since 1970.
    No ID up to `highest_id` may be given again, even if the tracker among the `parts` has not heard of it.
    """

    description: dict[str, Any]
    position: Position
    marks: dict[str, Mark]
    parts: dict[str, Any]
    is_final: bool
    is_live: bool
    saved_at: float = field(default_factory=time.time)
    highest_id: int = 0


def archive_of(state: Any, kind: str, version: int) -> Archive:
    tree, arrays = flatten(state)
    return Archive(kind, version, {"state": tree}, arrays)


def lasting_part(tracker: Tracker) -> Tracker:
    """A copy of a live tracker without its targets and its background, which are large and soon out of date."""
    tree, arrays = flatten(tracker, {Background: Background()})
    copy: Tracker = rebuild(tree, {key: array.copy() for key, array in arrays.items()})
    copy.reset_targets()
    return copy


def state_in(archive: Archive) -> Any:
    return rebuild(archive.meta["state"], archive.arrays)


@contextmanager
def refusing_damage(path: Path, kind: str) -> Iterator[None]:
    """Around the reading of a file of this `kind`."""
    try:
        yield
    except InputError as error:
        raise CheckpointRefusedError.because(str(error)) from error
    except NewerPartError as error:
        raise CheckpointRefusedError(f"{path}: is from a newer release ({error}); upgrade mot") from error
    except (KeyError, ValueError, TypeError, AttributeError) as error:
        raise CheckpointRefusedError.because(f"{path}: is damaged, or is not a {kind}") from error
