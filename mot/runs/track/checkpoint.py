"""The file of `mot track --resume`: a saved `Tracker` that carries the rest of the run's state."""

from pathlib import Path
from typing import Any

from mot.io.line_file import Mark
from mot.io.sources.base import Position, Source
from mot.runs.loop.checkpoint import Checkpoint, archive_of, lasting_part, refusing_damage
from mot.runs.track.fingerprint import differences, extent, has_only_grown
from mot.storage.archive import check_format, write_archive
from mot.tracking.tracker import Tracker

_FORMAT, _VERSION = "run checkpoint", 1
_CONTAINER = ("tracker checkpoint", 2)


class TrackFormat:
    """`pictures` are those of `--snapshots` and `--heat-map` that are asked for. Both need every frame."""

    def __init__(self, source: Source, pictures: list[str]) -> None:
        self._source, self._pictures, self._is_live, self._extent = source, pictures, source.is_live, extent(source)

    def save(self, path: Path, checkpoint: Checkpoint) -> None:
        parts: dict[str, Any] = checkpoint.parts | {"pictures": self._pictures, "extent": self._extent}
        tracker = lasting_part(parts.pop("tracker")) if self._is_live else parts.pop("tracker")
        tracker.extra = {
            "format": _FORMAT,
            "version": _VERSION,
            "description": checkpoint.description,
            "position": dict(vars(checkpoint.position)),
            "marks": {name: list(mark) for name, mark in checkpoint.marks.items()},
            "parts": parts,
            "is_final": checkpoint.is_final,
            "saved_at": checkpoint.saved_at,
        }
        write_archive(path, archive_of(tracker, *_CONTAINER), compress=self._is_live)

    def load(self, path: Path) -> Checkpoint:
        with refusing_damage(path, _FORMAT):
            tracker = Tracker.load(path)
            extra = tracker.extra
            check_format(path, extra, _FORMAT, _VERSION)
            marks, parts = {name: Mark(*mark) for name, mark in extra["marks"].items()}, extra["parts"]
            return Checkpoint(
                *(extra["description"], Position(**extra["position"]), marks, parts | {"tracker": tracker}),
                *(extra["is_final"], self._is_live, extra["saved_at"]),
            )

    def difference(self, earlier: Checkpoint, description: dict[str, Any]) -> str | None:
        changed = differences(earlier.description, description)
        if "source" in changed and not has_only_grown(self._source, earlier.parts.get("extent")):
            return "is from another source"
        if changed := [name for name in changed if name != "source"]:
            return f"was made with other settings ({', '.join(changed)})"
        unshared = sorted(set(earlier.parts.get("pictures", ())) ^ set(self._pictures))
        return f"was made with other outputs ({', '.join(unshared)})" if unshared else None
