"""Tables in a workbook, with real numbers and dates, and text that stays text."""

import logging
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

MOST_ROWS = 1_048_576

_FORMATS = {
    "text": "@",
    "whole": "#,##0",
    "id": "0",
    "decimal": "#,##0.0",
    "share": "0%",
    "date": "yyyy-mm-dd hh:mm:ss",
    "elapsed": "[h]:mm:ss",
}
_LEAST_WIDTHS = {"date": 20, "text": 12}
_LEAST_WIDTH, _MOST_WIDTH = 9, 80
_ACCENT = "#1F4E79"


class Column(NamedTuple):
    """`kind` is "text", "whole", "id", "decimal", "share", "date" or "elapsed"."""

    heading: str
    kind: str


class Sheet:
    """Written from the top down. `row` is the next free one, from 0."""

    def __init__(self, book: Any, name: str) -> None:
        self.name, self.row, self.page = name, 0, book.add_worksheet(name)
        self._formats = {kind: book.add_format({"num_format": code}) for kind, code in _FORMATS.items()}
        self._formats["text"].set_indent(1)  # Clear of the number to its left.
        heading = {"bold": True, "font_color": "white", "bg_color": _ACCENT, "text_wrap": True, "valign": "vcenter"}
        heading |= {"left": 1, "left_color": "white"}
        self._headings = {
            side: book.add_format(heading | {"align": side, "indent": int(side == "left")})
            for side in ("left", "right")
        }
        self._title = book.add_format({"bold": True, "font_size": 14, "font_color": _ACCENT})
        self._widths: dict[int, int] = {}
        self.page.set_landscape()
        self.page.fit_to_pages(1, 0)

    def write_title(self, text: str) -> None:
        self.page.write_string(self.row, 0, text, self._title)
        self.row += 1

    def write_note(self, text: str) -> None:
        self.page.write_string(self.row, 0, text)
        self.row += 1

    def write_table(
        self, columns: Sequence[Column], rows: Iterable[Sequence[Any]], *, is_whole_sheet: bool = False
    ) -> range:
        """Returns the rows that hold the data. None is an empty cell."""
        top = self.row
        self.page.set_row(top, 32)
        for index, (heading, kind) in enumerate(columns):
            self.page.write_string(top, index, heading, self._headings["left" if kind == "text" else "right"])
            longest_word = max(map(len, heading.split()), default=0)
            self._widen(index, max(_LEAST_WIDTHS.get(kind, _LEAST_WIDTH), longest_word + 4, len(heading) // 2 + 5))
        self.row += 1
        for cells in rows:
            if self.row == MOST_ROWS:
                logging.getLogger(__name__).warning(
                    f"the workbook's sheet {self.name} is full; later rows are left out"
                )
                break
            for index, (value, column) in enumerate(zip(cells, columns, strict=True)):
                self._write(index, value, column.kind)
            self.row += 1
        if is_whole_sheet:
            self.page.freeze_panes(top + 1, 0)
            self.page.autofilter(top, 0, max(self.row - 1, top), len(columns) - 1)
            self.page.repeat_rows(top)
        self.row += 1
        return range(top + 1, self.row - 1)

    def _write(self, column: int, value: Any, kind: str) -> None:
        if isinstance(value, str):
            if value:
                self.page.write_string(self.row, column, value, self._formats["text"])
                self._widen(column, len(value) + 3)
        elif isinstance(value, datetime | timedelta):
            self.page.write_datetime(self.row, column, value, self._formats[kind])
        elif value is not None:
            self.page.write_number(self.row, column, value, self._formats[kind])

    def _widen(self, column: int, width: int) -> None:
        if min(width, _MOST_WIDTH) > self._widths.get(column, 0):
            self._widths[column] = min(width, _MOST_WIDTH)
            self.page.set_column(column, column, self._widths[column])
