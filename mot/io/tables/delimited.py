"""Rows of numbers in a text file, whatever separates them and whatever stands above them."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mot.boxes import Array
from mot.errors import InputError

MAX_HEADING_LINES = 20

_SEPARATORS = (",", ";", "\t", None)  # None is any run of white space.
_FILLER = ' \t,;"'
_NUMBERS_IN_A_ROW = 4
_MAX_ROW_LENGTH = 100_000
_SHOWN_CHARACTERS = 40
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_DECIMAL_COMMA = re.compile(r"\d,\d")
_DECIMAL_POINT = re.compile(r"\d\.\d")
# A quote opens a cell only at the cell's start. Anywhere else it is a plain character, as in 5" pipe.
_OPEN_CELL = r'(?:^|(?<=[,;\t])) *+"(?:[^"]++|"")*+'
_CELL_AND_ITS_END = re.compile(rf'{_OPEN_CELL}("?)')
_COMMENT_OR_CELL = re.compile(rf'^#.*|{_OPEN_CELL}"(?= *(?:[,;\t]|$))', re.MULTILINE)
_BREAK_IN_CELL = "\r"  # Decoded text has none of its own.


@dataclass(frozen=True, eq=False)
class Rows:
    """The data `lines` of a file, the 1-based `line_numbers` where they stand, and the `headings` above them."""

    path: str | Path
    lines: list[str]
    line_numbers: list[int]
    separator: str | None
    headings: list[str]

    def error(self, row: int, cause: str) -> InputError:
        """An error that names the line of data row `row`."""
        return InputError(f"{self.path} {self.place(row)}: {cause}")

    def place(self, row: int) -> str:
        return f"line {self.line_numbers[row]}"

    def fields(self, row: int) -> list[str]:
        return split(self.lines[row], self.separator)

    def is_number(self, row: int, column: int) -> bool:
        """Whether the row has this column, and a number in it."""
        return any(_NUMBER.fullmatch(field) for field in self.fields(row)[column : column + 1])

    def numbers(self, columns: Sequence[int] | None = None) -> Array:
        """The chosen columns (by default all, which must be as many in each row) as an N x C array."""
        self.refuse_open_quotes()
        lines = self._with_decimal_points()
        if columns is not None:
            self._refuse_split_numbers()
        try:
            return np.loadtxt(lines, delimiter=self.separator, usecols=columns, ndmin=2, quotechar='"', comments=None)
        except ValueError:
            return np.array([self._parse(row, line, columns) for row, line in enumerate(lines)])

    def refuse_open_quotes(self) -> None:
        """A quote that is never closed would swallow the cells and rows after it unseen."""
        for row, line in enumerate(self.lines):
            if line.count('"') % 2 and "" in _CELL_AND_ITS_END.findall(line):
                raise self.error(row, f"has a quote that opens a cell and is never closed: {_shorten(line)}")

    def _refuse_split_numbers(self) -> None:
        """A decimal comma between commas adds a field to its row, and would shift the columns unseen."""
        if self.separator == ",":
            counts = {row: line.count(",") + 1 for row, line in enumerate(self.lines) if '"' not in line}
            fewest = min(counts.values(), default=0)
            header = len(split_heading(self.headings[-1])) if self.headings else 0
            for row, count in counts.items():
                if count > max(fewest, header):
                    raise self.error(row, f"has {count} columns where others have {fewest}; is there a decimal comma?")

    def _with_decimal_points(self) -> list[str]:
        text = "\n".join(self.lines)
        comma = _DECIMAL_COMMA.search(text) if self.separator != "," and "," in text else None
        if comma is None:
            return self.lines
        if _DECIMAL_POINT.search(text):
            row = text.count("\n", 0, comma.start())
            raise self.error(row, "the file has both commas and points inside numbers; use one decimal mark only")
        return text.replace(",", ".").split("\n")

    def _parse(self, row: int, line: str, columns: Sequence[int] | None) -> list[float]:
        """The slow way, which knows where a fault is."""
        if len(line) > _MAX_ROW_LENGTH:
            raise self.error(row, f"is longer than {_MAX_ROW_LENGTH:,} characters")
        fields = split(line, self.separator)
        expected = len(self.fields(0)) if columns is None else max(columns) + 1
        if len(fields) < expected or (columns is None and len(fields) > expected):
            raise self.error(row, f"has {len(fields)} columns where {expected} are expected: {_shorten(line)}")
        chosen = range(expected) if columns is None else columns
        for column in chosen:
            if not _NUMBER.fullmatch(fields[column]) or "," in fields[column]:
                raise self.error(row, f"column {column + 1} is {_shorten(fields[column])}; expected a number")
        return [float(fields[column]) for column in chosen]


def find_rows(path: str | Path, text: str) -> Rows:
    """Tell the data of `text` from its blank lines, comments, titles and header, and find its separator."""
    all_lines = _lines_of(text.replace("\u2212", "-").replace("\xa0", " "))
    numbers = [number for number, line in enumerate(all_lines, 1) if line.strip(_FILLER)]
    lines = [all_lines[number - 1].rstrip(" \t,;") for number in numbers]
    start = next((row for row, line in enumerate(lines[: MAX_HEADING_LINES + 1]) if not _is_heading(line)), None)
    if start is None:
        if len(lines) > MAX_HEADING_LINES:
            raise InputError(f"{path} line {numbers[0]}: no row of numbers in the first {MAX_HEADING_LINES} lines")
        return Rows(path, [], [], None, lines)
    data = [row for row in range(start, len(lines)) if not lines[row].startswith("#")]
    separator = max(_SEPARATORS, key=lambda candidate: _count_numbers(lines[start], candidate))
    return Rows(path, [lines[row] for row in data], [numbers[row] for row in data], separator, lines[:start])


def _lines_of(text: str) -> list[str]:
    """A line break inside a quoted cell becomes a space. Empty lines follow its row, to keep the line numbers."""
    lines = text.split("\n")
    if '"' not in text or not any(line.count('"') % 2 for line in lines):
        return lines
    rows = _COMMENT_OR_CELL.sub(lambda found: found[0].replace("\n", _BREAK_IN_CELL), text).split("\n")
    return [line for row in rows for line in (row.replace(_BREAK_IN_CELL, " "), *[""] * row.count(_BREAK_IN_CELL))]


def split(line: str, separator: str | None) -> list[str]:
    """The trimmed fields of one line."""
    line = line[:_MAX_ROW_LENGTH]
    if separator is None:
        return [field.strip('"') for field in line.split()]
    return [field.strip() for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def split_heading(line: str) -> list[str]:
    """The fields of a header, whose separator need not be that of the data."""
    return split(line.lstrip("#% "), next((mark for mark in _SEPARATORS if mark and mark in line), None))


def _count_numbers(line: str, separator: str | None) -> int:
    return sum(_NUMBER.fullmatch(field) is not None for field in split(line, separator))


def _is_heading(line: str) -> bool:
    """A title or header has words and few numbers. A damaged first row is neither, so it gets reported."""
    if line.startswith("#"):
        return True
    if not any(character.isalpha() for character in line):
        return False
    starts_as_data = any(all(map(_NUMBER.fullmatch, split(line, mark)[:2])) for mark in _SEPARATORS)
    return not starts_as_data and max(_count_numbers(line, mark) for mark in _SEPARATORS) < _NUMBERS_IN_A_ROW


def _shorten(text: str) -> str:
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")
