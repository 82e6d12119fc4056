"""Reading a long table a block of lines at a time, so that its text is never in memory at once."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.io.tables.columns import Columns, delimited_columns, json_lines_columns
from mot.io.tables.delimited import find_rows
from mot.io.text import MAX_LINE_LENGTH, MAX_TEXT_BYTES, decode

BLOCK_BYTES = 1 << 21

_SHORTEST_ROW = len("1,1,1,1,1,1")


class _IrregularError(Exception):
    """The blocks are not those of one plain table."""


def long_file_columns(path: Path, at_once: Callable[[], Columns]) -> Columns | None:
    """The columns of a long file of JSON lines, or with commas. None if it is short, or is in any way irregular.

    `at_once` reads the whole file. It is needed only to name the line of a fault.
    """
    try:
        if not (path.is_file() and BLOCK_BYTES < path.stat().st_size <= MAX_TEXT_BYTES):
            return None
        values, class_names = _joined(_blocks(path), path.stat().st_size // _SHORTEST_ROW)
    except (InputError, OSError, _IrregularError):
        return None
    return Columns(path, lambda row: at_once().place(row), values, class_names)


def _blocks(path: Path) -> Iterator[Columns]:
    headings: list[str] | None = None
    with path.open("rb") as file:
        while content := file.read(BLOCK_BYTES) + file.readline(MAX_LINE_LENGTH):
            if b"\0" in content or not (content.endswith(b"\n") or file.peek(1) == b""):
                raise _IrregularError
            text = decode(path, content, lenient=True)
            if text.startswith("{"):
                yield json_lines_columns(path, text)
                continue
            rows = find_rows(path, text)
            if rows.separator != "," or (rows.headings and headings is not None):
                raise _IrregularError
            headings = rows.headings if headings is None else headings
            yield delimited_columns(replace(rows, headings=headings))


def _joined(blocks: Iterator[Columns], most_rows: int) -> tuple[dict[str, Array], dict[int, str]]:
    """A column that is constant, as MOTChallenge's last three are, takes no memory."""
    values: dict[str, Array] = {}
    class_names: dict[int, str] = {}
    count = 0
    for block in filter(lambda block: len(block.values["frame"]), blocks):
        # Classes that have names alone are numbered as they appear, and so differently in each block.
        names_agree = all(class_names.setdefault(number, name) == name for number, name in block.class_names.items())
        start, count = count, count + len(block.values["frame"])
        if (values and values.keys() != block.values.keys()) or not names_agree or count > most_rows:
            raise _IrregularError
        for name, part in block.values.items():
            column = values.setdefault(name, np.broadcast_to(float(part[0]), most_rows))
            if not column.flags.writeable and (part != column[0]).any():
                values[name] = np.empty(most_rows)  # Only the rows that are filled take memory.
                values[name][:start] = column[0]
            if values[name].flags.writeable:
                values[name][start:count] = part
    if not values:
        raise _IrregularError
    return {name: column[:count] for name, column in values.items()}, class_names
