"""Events, totals and visits as text: CSV and JSON lines for files, and sentences for the terminal."""

import csv
import io
import json
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from mot.analytics.totals import Event, Pass, Record, Total, Visit
from mot.errors import InputError
from mot.io.tables.spreadsheet import text_cell

FORMAT_VERSION = 1
KINDS: dict[str, type[Record]] = {"events": Event, "counts": Total, "visits": Visit}

# Columns that are newer than the format's version follow it, so that the others keep their places.
_AFTER_VERSION = {Event: "speed", Total: "by_class"}


class CountFormat:
    """The text of one file of a kind of record. It holds no state, so a run can stream it and resume it.

    Only with `speeds` do events have that column. `more` columns follow those of the record.
    """

    def __init__(self, path: str | Path, kind: type[Record], *, speeds: bool = False, more: Sequence[str] = ()) -> None:
        suffix = Path(path).suffix.lower()
        if suffix not in (".csv", ".jsonl"):
            raise InputError(f"{path}: events, counts and visits are written as .csv or .jsonl; use one of those")
        self._path, self._is_csv, self._kind = Path(path), suffix == ".csv", kind
        names = [column.name for column in fields(kind)]
        names.insert(names.index(_AFTER_VERSION[kind]) if kind in _AFTER_VERSION else len(names), "version")
        self._columns = [name for name in (*names, *more) if speeds or name != "speed"]

    @property
    def header(self) -> str:
        return _csv_line(self._columns) if self._is_csv else ""

    def keep_columns_of_file(self) -> None:
        """A CSV file that an earlier release began goes on with the columns that it has."""
        if self._is_csv:
            with self._path.open(encoding="utf-8") as file:
                self._columns = file.readline().strip().split(",")

    def text(self, records: Iterable[Record]) -> str:
        """Whole lines for those records that are of this file's kind."""
        return "".join(self.line(vars(record)) for record in records if isinstance(record, self._kind))

    def line(self, values: Mapping[str, Any]) -> str:
        row = {name: FORMAT_VERSION if name == "version" else values[name] for name in self._columns}
        return _csv_line(row.values()) if self._is_csv else _json_line(row)


def read_back(path: Path) -> Iterator[Total | Visit]:
    """The records of JSON lines that hold totals and visits."""
    with path.open(encoding="utf-8") as lines:
        for row in map(json.loads, lines):
            del row["version"]
            if "start" in row:
                yield Total(**row | {"by_class": {int(number): n for number, n in row.get("by_class", {}).items()}})
            else:
                yield Visit(
                    **{"first_at": None, "last_at": None} | row | {"places": [Pass(**p) for p in row["places"]]}
                )


def sentences(totals: Sequence[Total]) -> list[str]:
    """One sentence for each line, zone and flow. It tells classes apart if several were counted."""
    has_several = len({name for total in totals for name in total.by_class_name or ()}) > 1
    phrases: dict[str, list[str]] = {}
    for total in totals:
        phrases.setdefault(total.name, []).append(_phrase(total, (has_several and total.by_class_name) or {}))
    return [f"{name}: {', '.join(parts)}" for name, parts in phrases.items()]


def log_totals(totals: Sequence[Total]) -> None:
    for line in sentences(totals):
        logging.getLogger(__name__).info(line)


def listed(items: Iterable[Any]) -> str:
    """Places, flows or IDs in one cell."""
    return "; ".join(
        f"{one.name} ({one.direction or f'{one.dwell:g} s'})" if isinstance(one, Pass) else str(one) for one in items
    )


def _phrase(total: Total, by_name: Mapping[str, int]) -> str:
    split = f" ({', '.join(f'{name}: {count}' for name, count in by_name.items())})" if by_name else ""
    if total.direction is not None:
        return f"{total.crossings} {total.direction}{split}"
    if total.trips is not None:
        travel = "" if total.mean_travel_time is None else f", in {total.mean_travel_time:.1f} s on average"
        return f"{total.trips} went this way{split}{travel}"
    dwell = "" if total.mean_dwell is None else f", dwell {total.mean_dwell:.1f} s on average"
    most = "" if total.max_occupancy is None else f", at most {total.max_occupancy} at once"
    return f"{total.entries} entered{split}{most}{dwell}"


def _cell(value: Any) -> Any:
    if isinstance(value, dict):
        separator = "; " if any(isinstance(key, str) for key in value) else " "  # A name may hold a space.
        value = separator.join(f"{key}={count}" for key, count in value.items())
    elif isinstance(value, list):
        value = listed(value)
    return text_cell(value) if isinstance(value, str) else value


def _csv_line(cells: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_cell, cells))
    return line.getvalue()


def _json_line(row: dict[str, Any]) -> str:
    return json.dumps(_stated(row), ensure_ascii=False, default=lambda passing: _stated(vars(passing))) + "\n"


def _stated(row: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in row.items() if value is not None}
