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

BLOCK_BYTES = 1 << 22


class _IrregularError(Exception):
    """The blocks are not those of one plain table."""


def long_file_columns(path: Path, at_once: Callable[[], Columns]) -> Columns | None:
    """The columns of a long file of JSON lines, or with commas. None if it is short, or is in any way irregular.

    `at_once` reads the whole file. It is needed only to name the line of a fault.
    """
    try:
        if not (path.is_file() and BLOCK_BYTES < path.stat().st_size <= MAX_TEXT_BYTES):
            return None
        values, class_names = _joined(_blocks(path))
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


def _joined(blocks: Iterator[Columns]) -> tuple[dict[str, Array], dict[int, str]]:
    parts: dict[str, list[Array]] = {}
    class_names: dict[int, str] = {}
    for block in blocks:
        # Classes that have names alone are numbered as they appear, and so differently in each block.
        names_agree = all(class_names.setdefault(number, name) == name for number, name in block.class_names.items())
        if (parts and parts.keys() != block.values.keys()) or not names_agree:
            raise _IrregularError
        for name, column in block.values.items():
            parts.setdefault(name, []).append(_compact(column))
    return {name: _concatenated(parts.pop(name)) for name in list(parts)}, class_names


def _compact(column: Array) -> Array:
    """A copy that does not keep its block alive. A constant column, as MOTChallenge's last three, takes no memory."""
    is_constant = len(column) > 0 and (column == column[0]).all()
    return np.broadcast_to(column[0], len(column)) if is_constant else column.copy()


def _concatenated(parts: list[Array]) -> Array:
    if all(len(part) and part.strides == (0,) and part[0] == parts[0][0] for part in parts):
        return np.broadcast_to(parts[0][0], sum(map(len, parts)))
    return np.concatenate(parts)
