"""How far a live run has got since its checkpoint, in a file that costs little to keep up to date.

It is a row of entries, of which the last whole one counts. Each is its length in four bytes, and then an archive that
zlib has compressed with the one before it as the dictionary.
"""

import os
import time
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mot.errors import MotError
from mot.runs.loop.checkpoint import archive_of, refusing_damage, state_in
from mot.storage.archive import MAX_UNPACKED_BYTES, packed, read_archive

_KIND, _VERSION = "run ledger", 1
_LENGTH_BYTES = 4


@dataclass(frozen=True)
class Entry:
    """It `follows` the checkpoint that was saved at that time, and its `parts` replace that one's."""

    follows: float
    number: int
    timestamp: float
    highest_id: int
    parts: dict[str, Any]
    saved_at: float = field(default_factory=time.time)


class Ledger:
    """The one beside a `checkpoint`. Call `clear` before the first `add`."""

    def __init__(self, checkpoint: Path) -> None:
        self.path, self._previous = Path(f"{checkpoint}.ledger"), b""

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)
        self._previous = b""

    def add(self, entry: Entry, *, sync: bool) -> None:
        """It survives a crash at once, and with `sync` a power cut too."""
        content = packed(archive_of(vars(entry), _KIND, _VERSION), compress=False)
        compressor = zlib.compressobj(zdict=self._previous)
        change, self._previous = compressor.compress(content) + compressor.flush(), content
        try:
            with self.path.open("ab") as file:
                file.write(len(change).to_bytes(_LENGTH_BYTES) + change)
                file.flush()
                if sync:
                    os.fsync(file.fileno())
        except OSError as error:
            raise MotError(f"{self.path}: cannot write: {error.strerror or error}") from error

    def latest(self) -> Entry | None:
        if not self.path.exists():
            return None
        content = b""
        with self.path.open("rb") as file:
            while whole := _expanded(
                file.read(min(int.from_bytes(file.read(_LENGTH_BYTES)), MAX_UNPACKED_BYTES)), content
            ):
                content = whole
        with refusing_damage(self.path, _KIND):
            return Entry(**state_in(read_archive(self.path, _KIND, _VERSION, content))) if content else None


def _expanded(change: bytes, previous: bytes) -> bytes | None:
    """None at the end, and for an entry that was cut short."""
    expander = zlib.decompressobj(zdict=previous)
    try:
        content = expander.decompress(change, MAX_UNPACKED_BYTES)
    except zlib.error:
        return None
    return content if expander.eof else None
