"""When a run saves, and where a resumed one goes on.

A recording is tracked again from its checkpoint. Live frames cannot be, so whatever must never be repeated (an ID, a
count or a frame's number) is saved before it is written. The small ledger does for that.
"""

import logging
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from mot.io.line_file import starts_with
from mot.io.sources.base import Position
from mot.runs.loop.checkpoint import Checkpoint, CheckpointRefusedError
from mot.runs.loop.ledger import Entry, Ledger
from mot.runs.loop.recorder import Recorder
from mot.runs.loop.step import Step

CHECKPOINT_SECONDS = 2.0
LIVE_CHECKPOINT_SECONDS = 600.0
LIVE_RESERVE = 4.0
"""Seconds. A live run writes no frame this far past its ledger, so a resumed one knows which numbers are free."""

_SLOW_SAVE = 0.2  # Seconds. Where saving takes longer, it is done that much less often.
_log = logging.getLogger(__name__)


class Resumable(Protocol):
    """A producer whose state can be saved between two steps."""

    @property
    def is_live(self) -> bool: ...

    @property
    def fps(self) -> float: ...

    def description(self) -> dict[str, Any]:
        """JSON that is equal for two runs only if they would give the same tracks. It holds no password."""

    def position(self) -> Position: ...

    def parts(self) -> dict[str, Any]:
        """Its whole state."""

    def ledger_parts(self) -> dict[str, Any]:
        """The little that changes with each count."""


class CheckpointFormat(Protocol):
    def save(self, path: Path, checkpoint: Checkpoint) -> None: ...

    def load(self, path: Path) -> Checkpoint: ...

    def difference(self, earlier: Checkpoint, description: dict[str, Any]) -> str | None:
        """In words, why the checkpoint is not this run's."""


def after_pause(position: Position, seconds: float, fps: float) -> Position:
    """A live source's numbers and times run on while nobody watches it."""
    return Position(position.number + round(seconds * fps), position.timestamp + seconds)


def pause_since(checkpoint: Checkpoint) -> float:
    """The seconds by which a live run goes on later than its checkpoint."""
    return max(time.time() - checkpoint.saved_at, 0.0 if checkpoint.is_final else LIVE_RESERVE)


class Checkpoints:
    """Those of one run with `--resume`, at `path`."""

    def __init__(self, path: Path, form: CheckpointFormat, producer: Resumable, recorder: Recorder) -> None:
        self._path, self._form, self._producer, self._recorder = path, form, producer, recorder
        self._description, self._ledger = producer.description(), Ledger(path)
        self._saved_at, self._due = 0.0, 0.0
        self._free_from, self._highest_id = Position(), 0

    def restore(self) -> Checkpoint | None:
        """The earlier run, whose outputs the recorder will now continue. None if there is none."""
        if not self._path.exists():
            return None
        checkpoint, output = self._form.load(self._path), self._recorder.paths["output"]
        if not checkpoint.is_live and not Path(output).exists():
            _log.info(f"{output} is gone; starting again from the first frame")
            self._path.unlink()
            return None
        if cause := self._misfit(checkpoint):
            raise CheckpointRefusedError.because(cause)
        checkpoint = self._with_ledger(checkpoint)
        self._recorder.continue_from(checkpoint.marks, keep_later_lines=checkpoint.is_live and not checkpoint.is_final)
        _log.info(f"Resuming after frame {checkpoint.position.number}")
        return checkpoint

    def before(self, step: Step[Any]) -> None:
        if not self._producer.is_live:
            return
        is_new_id, self._highest_id = step.highest_id > self._highest_id, max(step.highest_id, self._highest_id)
        is_past_reserve = step.number >= self._free_from.number or step.timestamp >= self._free_from.timestamp
        if time.monotonic() >= self._due:
            self.save()
        elif (must_last := is_new_id or is_past_reserve) or step.records:
            at, parts = self._reserve() if must_last else self._producer.position(), self._producer.ledger_parts()
            self._ledger.add(Entry(self._saved_at, at.number, at.timestamp, self._highest_id, parts), sync=must_last)

    def after(self, step: Step[Any]) -> None:
        if not self._producer.is_live and time.monotonic() >= self._due:
            self.save()

    def save(self, *, is_final: bool = False) -> None:
        started, is_live, marks = time.monotonic(), self._producer.is_live, self._recorder.sync()
        checkpoint = Checkpoint(self._description, self._reserve(), marks, self._producer.parts(), is_final, is_live)
        self._form.save(self._path, checkpoint)
        self._ledger.clear()
        interval = LIVE_CHECKPOINT_SECONDS if is_live else CHECKPOINT_SECONDS
        self._saved_at = checkpoint.saved_at
        self._due = started + interval * (1 if is_live else max(1, (time.monotonic() - started) / _SLOW_SAVE))

    def _reserve(self) -> Position:
        position = self._producer.position()
        self._free_from = after_pause(position, LIVE_RESERVE, self._producer.fps)
        return position

    def _misfit(self, checkpoint: Checkpoint) -> str | None:
        paths = self._recorder.paths
        if difference := self._form.difference(checkpoint, self._description):
            return f"{self._path}: {difference}"
        if unshared := sorted({name.split()[0] for name in checkpoint.marks.keys() ^ paths.keys()}):
            return f"{self._path}: was made with other outputs (--{', --'.join(unshared)})"
        for name, mark in () if checkpoint.is_live else checkpoint.marks.items():
            if not starts_with(paths[name], mark):
                return f"{paths[name]}: has changed since {self._path} was written"
        return None

    def _with_ledger(self, checkpoint: Checkpoint) -> Checkpoint:
        if (entry := self._ledger.latest()) is None or entry.follows != checkpoint.saved_at:
            return checkpoint
        position, parts = Position(entry.number, entry.timestamp), checkpoint.parts | entry.parts
        return replace(checkpoint, position=position, parts=parts, saved_at=entry.saved_at, highest_id=entry.highest_id)


class StaleCheckpoint:
    """The sink of a run without `--resume`: once its outputs are emptied, an earlier checkpoint no longer fits them."""

    def __init__(self, path: Path) -> None:
        self._paths = (path, Ledger(path).path)

    def open(self) -> None:
        for path in self._paths:
            path.unlink(missing_ok=True)

    def write(self, step: Step[Any]) -> None:
        """It keeps nothing."""

    def close(self) -> None:
        """It holds nothing."""
