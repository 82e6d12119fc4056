"""The file of `mot site --resume`."""

from pathlib import Path
from typing import Any

from mot.io.line_file import Mark
from mot.io.sources.base import Position
from mot.runs.loop.checkpoint import Checkpoint, archive_of, refusing_damage, state_in
from mot.storage.archive import read_archive, write_archive

_KIND, _VERSION = "site checkpoint", 1


class SiteFormat:
    """The parts are the `fusion`, the `counter`, and what each camera's feed saved, which is None for a live one."""

    def save(self, path: Path, checkpoint: Checkpoint) -> None:
        state = checkpoint.parts | {
            "description": checkpoint.description,
            "number": checkpoint.position.number,
            "marks": {name: list(mark) for name, mark in checkpoint.marks.items()},
            "is_final": checkpoint.is_final,
            "saved_at": checkpoint.saved_at,
        }
        write_archive(path, archive_of(state, _KIND, _VERSION), compress=checkpoint.is_live)

    def load(self, path: Path) -> Checkpoint:
        with refusing_damage(path, _KIND):
            parts = state_in(read_archive(path, _KIND, _VERSION))
            marks = {name: Mark(*mark) for name, mark in parts.pop("marks").items()}
            return Checkpoint(
                *(parts.pop("description"), Position(parts.pop("number"), parts["fusion"].time), marks, parts),
                *(parts.pop("is_final"), None in parts["feeds"], parts.pop("saved_at")),
            )

    def difference(self, earlier: Checkpoint, description: dict[str, Any]) -> str | None:
        for name, now in description.items():
            if any(now.get(key, "") != value for key, value in earlier.description.get(name, {"": None}).items()):
                return f"was made with another {name}"
        return None
