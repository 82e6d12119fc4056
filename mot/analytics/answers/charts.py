"""A workbook's charts. Each is drawn from a table on its own sheet, at the sheet's next free row."""

from math import ceil
from typing import Any, NamedTuple

from mot.analytics.answers.sheets import Sheet

CHART_ROWS = 18
COLOURS = (
    *("#1F77B4", "#FF7F0E", "#2CA02C", "#D62728", "#9467BD", "#8C564B"),
    *("#E377C2", "#7F7F7F", "#BCBD22", "#17BECF", "#AEC7E8", "#FFBB78"),
)
MOST_SERIES = len(COLOURS)

_WIDTH, _ROW_HEIGHT = 900, 20  # Pixels.
_ROWS_FOR_A_BAR, _ROWS_AROUND_BARS = 1.3, 6
_BAR_AREA = {"x": 0.3, "y": 0.2, "width": 0.55, "height": 0.75}  # LibreOffice would leave long names no room.
_MOST_COLUMNS = 48  # With more, a chart over time has lines.
_VALUE_AXIS = {"min": 0, "num_format": "General", "major_gridlines": {"visible": True, "line": {"color": "#E0E0E0"}}}


class Cells(NamedTuple):
    """Each of the `columns` is a series, named in the row `heading`. The sheet's first column labels the `rows`."""

    heading: int
    rows: range
    columns: range


def add_stacked_bars(book: Any, sheet: Sheet, title: str, cells: Cells) -> None:
    chart = _chart(book, sheet, cells, {"type": "bar", "subtype": "stacked"})
    chart.set_x_axis(_VALUE_AXIS)
    chart.set_y_axis({"reverse": True, "interval_unit": 1})
    chart.set_plotarea({"layout": _BAR_AREA})
    _place(chart, sheet, title, ceil(_ROWS_FOR_A_BAR * len(cells.rows)) + _ROWS_AROUND_BARS)


def add_time_chart(book: Any, sheet: Sheet, title: str, cells: Cells, time_format: str) -> None:
    has_room = len(cells.rows) * len(cells.columns) <= _MOST_COLUMNS
    chart = _chart(book, sheet, cells, {"type": "column" if has_room else "line"})
    chart.set_x_axis({"text_axis": True, "num_format": time_format})
    chart.set_y_axis(_VALUE_AXIS)
    _place(chart, sheet, title, CHART_ROWS)


def _chart(book: Any, sheet: Sheet, cells: Cells, kind: dict[str, str]) -> Any:
    chart, first, last = book.add_chart(kind), cells.rows[0], cells.rows[-1]
    for column, colour in zip(cells.columns, COLOURS, strict=False):
        series = {
            "name": [sheet.name, cells.heading, column],
            "categories": [sheet.name, first, 0, last, 0],
            "values": [sheet.name, first, column, last, column],
        }
        line, fill = {"line": {"color": colour, "width": 1.75}}, {"fill": {"color": colour}, "gap": 60}
        chart.add_series(series | (line if kind["type"] == "line" else fill))
    return chart


def _place(chart: Any, sheet: Sheet, title: str, rows: int) -> None:
    chart.set_title({"name": title, "name_font": {"size": 12}})
    chart.set_size({"width": _WIDTH, "height": (rows - 1) * _ROW_HEIGHT})
    sheet.page.insert_chart(sheet.row, 0, chart)
    sheet.row += rows
