"""One video of a batch: finding it, tracking it on a worker, and knowing that it is done."""

import json
import logging
import os
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from mot.atomic import refuse_overwrite, write_text
from mot.errors import InputError, MotError
from mot.io.sources.opening import open_source
from mot.io.sources.video import VIDEO_SUFFIXES
from mot.io.tables.names import names_path, store_names, stored_names
from mot.runs.settings import Outputs, TrackSettings
from mot.runs.threads import use_one_thread
from mot.runs.track.fingerprint import describe, differences

WORK_FOLDER = ".mot-batch"
RECORD_VERSION = 1

_MAX_WARNINGS = 20


@dataclass(frozen=True)
class Job:
    """`label` is the source's path within the batch, and `name` that of its results, without an extension."""

    source: Path
    label: str
    name: str
    folder: Path
    suffix: str
    settings: TrackSettings

    def outputs(self, folder: Path) -> Outputs:
        counts = {kind: folder / f"{self.name}.{kind}.csv" for kind in ("events", "counts") if self.settings.scene}
        tracks = folder / f"{self.name}{self.suffix}"
        return Outputs(tracks, events=counts.get("events"), counts=counts.get("counts"), resume=True)

    @property
    def record(self) -> Path:
        return self.folder / WORK_FOLDER / f"{self.name}{self.suffix}.json"


@dataclass(frozen=True)
class Result:
    source: str
    status: Literal["done", "skipped", "failed"]
    output: str | None = None
    frames: int = 0
    warnings: tuple[str, ...] = ()
    error: str | None = None


def find_jobs(folder: Path, output: Path, suffix: str, settings: TrackSettings) -> list[Job]:
    """A job for each video or sequence folder at any depth. The largest come first, so workers finish together."""
    sources = sorted(_find_sources(folder, output), key=lambda path: (-_size(path), path))
    labels = [path.relative_to(folder).as_posix() if path != folder else path.name for path in sources]
    stems = [label if path.is_dir() else label.rpartition(".")[0] for path, label in zip(sources, labels, strict=True)]
    uses = Counter(stem.casefold() for stem in stems)
    return [
        Job(path, label, stem if uses[stem.casefold()] == 1 else label, output, suffix, settings)
        for path, label, stem in zip(sources, labels, stems, strict=True)
    ]


def run_job(job: Job) -> Result:
    """Track on one thread, resuming if possible. Results appear under their own names only when they are whole."""
    use_one_thread()
    with _collect_warnings() as warnings:
        try:
            return _track(job, warnings)
        except (MotError, InputError, OSError) as error:
            return Result(job.label, "failed", error=str(error))
        except Exception as error:
            return Result(job.label, "failed", error=f"{job.source}: {type(error).__name__}: {error}")


def _track(job: Job, warnings: list[str]) -> Result:
    source = open_source(job.source, **job.settings.of_source())
    description = describe(source, job.settings)
    working, final = job.outputs(job.folder / WORK_FOLDER), job.outputs(job.folder)
    earlier = _read_record(job.record)
    is_same = earlier is not None and not differences(earlier["description"], description)
    if earlier is not None and is_same and all(path.exists() for path in _files(final)):
        return Result(job.label, "skipped", job.name + job.suffix, earlier["frames"], tuple(earlier["warnings"]))

    from mot.runs.loop.checkpoint import CheckpointRefusedError
    from mot.runs.track.run import track_to_files

    refuse_overwrite(_files(final), [*source.files, *job.settings.files().values()])
    try:
        summary = track_to_files(source, working, job.settings, threads=1)
    except CheckpointRefusedError:
        working.checkpoint.unlink()
        summary = track_to_files(source, working, job.settings, threads=1)
    if not summary.is_complete:
        raise MotError(f"{job.source}: stopped after frame {summary.last_frame}")
    job.record.unlink(missing_ok=True)
    _publish(working, final)
    record = {"version": RECORD_VERSION, "description": description, "frames": summary.last_frame, "warnings": warnings}
    write_text(job.record, json.dumps(record))
    return Result(job.label, "done", job.name + job.suffix, summary.last_frame, tuple(warnings))


def _publish(working: Outputs, final: Outputs) -> None:
    working.checkpoint.unlink(missing_ok=True)
    working.unrefined.unlink(missing_ok=True)
    for finished, published in zip(_files(working), _files(final), strict=True):
        published.parent.mkdir(parents=True, exist_ok=True)
        finished.replace(published)
    store_names(final.tracks, stored_names(Path(working.tracks)))
    names_path(working.tracks).unlink(missing_ok=True)


def _files(outputs: Outputs) -> list[Path]:
    return [Path(path) for path in (outputs.events, outputs.counts, outputs.tracks) if path is not None]


def _read_record(path: Path) -> dict[str, Any] | None:
    """None if there is none that can be trusted, so that the video is tracked again."""
    try:
        record = json.loads(path.read_bytes())
        is_whole = isinstance(record["description"], dict) and {"frames", "warnings"} <= record.keys()
        return record if is_whole and record["version"] <= RECORD_VERSION else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _find_sources(folder: Path, output: Path) -> Iterator[Path]:
    def report(error: OSError) -> None:
        logging.getLogger(__name__).warning(f"{error.filename}: cannot read: {error.strerror}; left out")

    for parent, folders, files in os.walk(folder, onerror=report):
        folders[:] = [name for name in folders if not name.startswith(".") and Path(parent, name) != output]
        if "seqinfo.ini" in files:
            folders.clear()
            yield Path(parent)
        else:
            yield from (
                Path(parent, name) for name in files if name.lower().endswith(VIDEO_SUFFIXES) and name[0] != "."
            )


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


@contextmanager
def _collect_warnings() -> Iterator[list[str]]:
    """The warnings of this thread only: a Dask worker may run several jobs at once."""
    warnings: list[str] = []
    thread = threading.get_ident()

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread and len(warnings) < _MAX_WARNINGS:
                warnings.append(record.getMessage())

    logger, collector = logging.getLogger("mot"), Collector(logging.WARNING)
    logger.addHandler(collector)
    try:
        yield warnings
    finally:
        logger.removeHandler(collector)
