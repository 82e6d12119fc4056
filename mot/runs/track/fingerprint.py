"""Recognising the same source and settings again, by content, so that files may be moved or renamed."""

import hashlib
from pathlib import Path
from typing import Any

from mot.errors import InputError
from mot.io.sources.base import Source
from mot.runs.settings import TrackSettings

_UNSET_BEFORE = ("rotate", "start", "timezone")
_SAMPLES = 16
_SAMPLE_BYTES = 1 << 16


def describe(source: Source, settings: TrackSettings) -> dict[str, Any]:
    """JSON that is equal for two runs only if they would give the same tracks. It holds no password."""
    described = {name: _plain(value) for name, value in settings.one_by_one().items() if name != "verify_tls"}
    try:
        for name, path in settings.files().items():
            with path.open("rb") as file:
                described[name] = hashlib.file_digest(file, "sha256").hexdigest()
        return {"source": _source_digest(source), **described}
    except OSError as error:
        raise InputError(f"{error.filename}: cannot read: {error.strerror or error}") from error


def differences(earlier: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """The names, as on the command line, of what has changed. Most settings that are newer than `earlier` have not."""
    changed = [name for name, value in earlier.items() if now.get(name) != value]
    changed += [name for name in now if name.startswith("detector ") and name not in earlier]
    changed += [name for name in _UNSET_BEFORE if now.get(name) and name not in earlier]
    return [name if name == "source" else "--" + name.replace("_", "-") for name in changed]


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return getattr(value, "__qualname__", type(value).__qualname__) if callable(value) else str(value)


def extent(source: Source) -> dict[str, Any] | None:
    """What tells later whether a folder has only grown. Its last file may still be being written."""
    return _extent_of(files) if (files := _footage_of(source)) else None


def _extent_of(files: list[Path]) -> dict[str, Any]:
    name = hashlib.sha256(files[-1].name.encode(errors="replace")).hexdigest()
    last = {"name": name, "size": files[-1].stat().st_size, "digest": _files_digest(files[-1:])}
    return {"files": len(files), "settled": _files_digest(files[:-1]), "last": last}


def has_only_grown(source: Source, earlier: dict[str, Any] | None) -> bool:
    """Whether a folder begins with the files that it had at its `earlier` extent."""
    files = _footage_of(source)
    if earlier is None or len(files) < max(earlier["files"], 2):
        return False
    now, last = _extent_of(files[: earlier["files"]]), earlier["last"]
    is_longer = earlier["files"] > 1 and now["last"]["name"] == last["name"] and now["last"]["size"] > last["size"]
    return now["settled"] == earlier["settled"] and (is_longer or now["last"]["digest"] == last["digest"])


def _footage_of(source: Source) -> list[Path]:
    return [path for path in source.files if path != source.truth_path]


def _source_digest(source: Source) -> str:
    if files := _footage_of(source):
        return _files_digest(files)
    return hashlib.sha256((source.identity or source.name).encode(errors="replace")).hexdigest()


def _files_digest(files: list[Path]) -> str:
    """A recording can be many gigabytes, so only its length and samples of it are read."""
    digest = hashlib.sha256(repr([path.stat().st_size for path in files]).encode())
    for path in files[:: max(1, len(files) // _SAMPLES)]:
        digest.update(_samples_of(path))
    return digest.hexdigest()


def _samples_of(path: Path) -> bytes:
    samples = []
    with path.open("rb") as file:
        size = path.stat().st_size
        for offset in range(0, size, max(_SAMPLE_BYTES, size // _SAMPLES)):
            file.seek(offset)
            samples.append(file.read(_SAMPLE_BYTES))
    return b"".join(samples)
