"""A survey as a workbook: a summary with charts, counts, flows, visits, and how it was made."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from typing import Any

from mot.analytics.answers.charts import CHART_ROWS, MOST_SERIES, Cells, add_stacked_bars, add_time_chart
from mot.analytics.answers.sheets import Column, Sheet
from mot.analytics.answers.tables import listed
from mot.analytics.classes import name_of
from mot.analytics.totals import Record, Total, Visit
from mot.atomic import atomic_path
from mot.errors import MotError
from mot.io.clock import Clock
from mot.io.scene.places import Classes, Scene

WORKBOOK_VERSION = 1

_DAY = 86400
_KILOMETRES_AN_HOUR = 3.6  # In one metre a second.
_NO_DATE = datetime(2000, 1, 1, tzinfo=UTC)  # In place of today's, so that the same run gives the same bytes.

Records = Callable[[], Iterable[Record]]


@dataclass(frozen=True)
class Coverage:
    """What a count covers: the seconds up to `end`, but for the `gaps`, and its totals over all of them.

    A gap has a start, an end and, if the count `has_cameras` with names, the name of its camera. So has each visit.
    """

    scene: Scene
    clock: Clock | None
    summary: list[Total]
    class_names: Mapping[int, str]
    end: float
    gaps: list[tuple[float, float, str]]
    has_cameras: bool = False

    def in_words(self) -> str:
        clock, missing = self.clock, 0 if self.has_cameras else sum(stop - start for start, stop, _ in self.gaps)
        gaps = f", without footage for {timedelta(seconds=round(missing))}" if missing else ""
        if clock is None:
            return f"{timedelta(seconds=round(self.end))} from the start{gaps}"
        first, last = clock.at(0), clock.at(self.end)
        until = f"{last:%H:%M:%S}" if last.date() == first.date() else f"{last:%Y-%m-%d %H:%M:%S}"
        return f"{first:%Y-%m-%d %H:%M:%S} to {until} ({clock.zone_name}){gaps}"


def write_workbook(path: Path, title: str, coverage: Coverage, records: Records, made: Mapping[str, str]) -> None:
    """`records` gives the totals of the intervals and the visits, afresh at each call."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    with atomic_path(path) as temporary:
        book = xlsxwriter.Workbook(temporary, {"constant_memory": True, "use_zip64": True})
        book.set_properties({"title": title, "created": _NO_DATE})
        book.set_custom_property("mot workbook version", WORKBOOK_VERSION)
        _Survey(book, coverage, records).write(title, made)
        try:
            book.close()
        except FileCreateError as error:
            raise MotError(f"{path}: cannot write: {error}") from error


class _Survey:
    def __init__(self, book: Any, coverage: Coverage, records: Records) -> None:
        self._book, self._coverage, self._records = book, coverage, records
        self._scene, self._clock, self._summary = coverage.scene, coverage.clock, coverage.summary
        self._tracks: dict[str, int] = {}
        for visit in self._visits():
            self._tracks[visit.class_name] = self._tracks.get(visit.class_name, 0) + 1
        counted = [name for total in self._summary for name in total.by_class_name or ()]
        self._classes = sorted({*self._tracks, *counted}, key=lambda name: (-self._tracks.get(name, 0), name))
        self._by_class = [*(Column(name, "whole") for name in self._classes), Column("Total", "whole")]
        self._time_kind = "date" if self._clock else "elapsed"
        self._offset = [Column("UTC offset", "text")] if self._clock else []
        self._camera = [Column("Camera", "text")] if coverage.has_cameras else []
        self._ends = {flow.name: (flow.origin, flow.destination) for flow in self._scene.flows}

    def write(self, title: str, made: Mapping[str, str]) -> None:
        names = ("Summary", "Counts", "Flows", "Visits", "About")
        summary, counts, flows, visits, about = (Sheet(self._book, name) for name in names)
        self._write_summary(summary, title)
        self._write_counts(counts)
        self._write_flows(flows)
        self._write_visits(visits)
        self._write_about(about, made)

    def _write_summary(self, sheet: Sheet, title: str) -> None:
        sheet.page.hide_gridlines(2)
        sheet.write_title(title)
        sheet.write_note(self._coverage.in_words())
        sheet.row += 1
        rows: list[list[Any]] = [[self._label(total), *self._counts(total)] for total in self._summary]
        everyone = [self._tracks.get(name, 0) for name in self._classes]
        rows.append(["All tracks", *everyone, sum(everyone)])
        table = sheet.write_table([Column("Counted", "text"), *self._by_class], rows)
        if self._classes:
            cells = Cells(table.start - 1, table[:-1] or table, range(1, 1 + len(self._classes)))
            add_stacked_bars(self._book, sheet, "Totals by class", cells)
        if self._summary:
            self._write_course(sheet)

    def _write_course(self, sheet: Sheet) -> None:
        """A chart of the busiest places over time, with its figures below it."""
        busiest = sorted(sorted(range(len(self._summary)), key=lambda row: -self._summary[row].count)[:MOST_SERIES])
        columns = [Column(self._label(self._summary[row]), "whole") for row in busiest]
        intervals = (list(group) for _, group in groupby(self._totals(), key=lambda total: total.start))
        rows = (self._course_row(group, [self._summary[row] for row in busiest]) for group in intervals)
        top, sheet.row = sheet.row, sheet.row + CHART_ROWS
        table = sheet.write_table([Column("From", self._time_kind), *columns, Column("Seen", "share")], rows)
        if table:
            times = "mm-dd hh:mm" if self._coverage.end > _DAY + 1 else "hh:mm"
            times = (times if self._clock else "[h]:mm") + (":ss" if self._scene.interval % 60 else "")
            sheet.row, cells = top, Cells(table.start - 1, table, range(1, 1 + len(busiest)))
            add_time_chart(self._book, sheet, f"Counts in each {_length(self._scene.interval)}", cells, times)

    def _course_row(self, interval: list[Total], places: list[Total]) -> list[Any]:
        """A store's interval may lack a place, or have it twice if the scene was changed in it."""
        counts: dict[str, int | None] = {}
        for total in interval:
            label, count = self._label(total), self._counts(total)[-1]
            counts[label] = counts.get(label) if count is None else count + (counts.get(label) or 0)
        seen = min(total.seen or 0.0 for total in interval)
        return [self._time(interval[0].start), *(counts.get(self._label(place)) for place in places), seen]

    def _write_counts(self, sheet: Sheet) -> None:
        columns = [*self._interval_columns(), Column("Place", "text"), Column("Direction", "text"), *self._by_class]
        columns += [Column("Seen", "share"), Column("Mean occupancy", "decimal"), Column("Most at once", "whole")]
        columns += [Column("Mean dwell (s)", "decimal"), Column("Longest dwell (s)", "decimal")]

        def row(total: Total) -> list[Any]:
            zone = [total.mean_occupancy, total.max_occupancy, total.mean_dwell, total.max_dwell]
            start = [*self._interval(total), total.name, self._what(total), *self._counts(total), total.seen]
            return [*start, *(zone if total.seen else [None] * len(zone))]

        sheet.write_table(columns, (row(total) for total in self._totals() if total.trips is None), is_whole_sheet=True)

    def _write_flows(self, sheet: Sheet) -> None:
        columns = [*self._interval_columns(), *(Column(name, "text") for name in ("Flow", "Origin", "Destination"))]
        columns += [*self._by_class, Column("Seen", "share"), Column("Mean travel time (s)", "decimal")]
        rows = (
            [
                *self._interval(total),
                total.name,
                *self._ends.get(total.name, ("", "")),
                *self._counts(total),
                total.seen,
                total.mean_travel_time,
            ]
            for total in self._totals()
            if total.trips is not None
        )
        sheet.write_table(columns, rows, is_whole_sheet=True)
        if not self._ends:
            sheet.write_note("The scene has no [[flow]].")

    def _write_visits(self, sheet: Sheet) -> None:
        zones = [zone.name for zone in self._scene.zones]
        speeds = ["Mean speed (km/h)", "Top speed (km/h)"] if self._scene.ground is not None else []
        columns = [*self._camera, Column("Track", "id"), Column("Class", "text")]
        columns += [Column("First seen", self._time_kind), Column("Last seen", self._time_kind), *self._offset]
        columns += [Column("Duration (s)", "decimal"), Column("Places", "text"), Column("Flows", "text")]
        columns += [Column(name, "decimal") for name in (*(f"In {zone} (s)" for zone in zones), *speeds)]

        def row(visit: Visit) -> list[Any]:
            stays = ([one.dwell or 0.0 for one in visit.places if one.name == zone] for zone in zones)
            pace = [
                None if speed is None else _KILOMETRES_AN_HOUR * speed for speed in (visit.mean_speed, visit.max_speed)
            ]
            return [
                *(getattr(visit, "camera", "") for _ in self._camera),
                *(visit.id, visit.class_name, *self._span(visit.first_time, visit.last_time), visit.duration),
                *(listed(visit.places), listed(visit.flows), *(sum(each) if each else None for each in stays)),
                *(*pace[: len(speeds)], visit.picture),
            ]

        visits = sorted(self._visits(), key=lambda visit: (visit.first_time, visit.id))
        sheet.write_table([*columns, Column("Picture", "text")], map(row, visits), is_whole_sheet=True)

    def _write_about(self, sheet: Sheet, made: Mapping[str, str]) -> None:
        scene, clock = self._scene, self._clock
        facts = {
            "Made with": f"mot {version('mot-ensemble')}",
            **made,
            "Period": self._coverage.in_words(),
            "Clock": f"From {clock.origin}, in {clock.zone_name}" if clock else "Unknown; times count from the start",
            "Intervals": _length(scene.interval) + (", by the clock" if scene.align == "clock" else " from the start"),
            "A target's point": "Its feet" if scene.anchor == "feet" else "Its centre",
            "Margin": f"{scene.margin:g} of a target's height past a line, or outside a zone",
            "Seen": "The share of an interval that has footage. Counts are not scaled up",
            "Accuracy": "These are counts of tracks. Check a sample against the video",
        }
        sheet.write_title("How this was made")
        sheet.write_table([Column("What", "text"), Column("Value", "text")], facts.items())
        sheet.write_table([Column(name, "text") for name in ("Place", "Definition", "Classes")], self._places())
        if gaps := self._coverage.gaps:
            columns = [Column("No footage from", self._time_kind), Column("To", self._time_kind), *self._offset]
            rows = ([*self._span(start, end), *(name for _ in self._camera)] for start, end, name in gaps)
            sheet.write_table([*columns, *self._camera], rows)

    def _places(self) -> Iterator[tuple[str, str, str]]:
        def names(classes: Classes) -> str:
            known = self._coverage.class_names
            return (
                ", ".join(n if isinstance(n, str) else name_of(n, known) if n >= 0 else "none" for n in classes)
                or "all"
            )

        def corners(points: Any) -> str:
            return " ".join(f"({x:g}, {y:g})" for x, y in points.tolist())

        for line in self._scene.lines:
            yield line.name, f"Line {corners(line.points)}", names(line.classes)
        for zone in self._scene.zones:
            least = f", for stays of {zone.min_dwell:g} s or more" if zone.min_dwell else ""
            yield zone.name, f"Zone {corners(zone.points)}{least}", names(zone.classes)
        for flow in self._scene.flows:
            yield flow.name, f"Flow from {flow.origin} to {flow.destination}", names(flow.classes)
        for index, area in enumerate(self._scene.ignored):
            yield "Ignored", f"Area {corners(area)}", names(self._scene.ignored_classes.get(index, ()))

    def _totals(self) -> Iterator[Total]:
        return (record for record in self._records() if isinstance(record, Total))

    def _visits(self) -> Iterator[Visit]:
        return (record for record in self._records() if isinstance(record, Visit))

    def _label(self, total: Total) -> str:
        return f"{total.name}: {self._what(total)}"

    def _what(self, total: Total) -> str:
        return total.direction or (
            "entries" if total.trips is None else " to ".join(self._ends.get(total.name, ["trips"]))
        )

    def _counts(self, total: Total) -> list[int | None]:
        """An interval without footage has no count, which is not a count of 0."""
        counts = [*((total.by_class_name or {}).get(name, 0) for name in self._classes), total.count]
        return [count if total.seen or total.count else None for count in counts]

    def _interval_columns(self) -> list[Column]:
        return [Column("From", self._time_kind), Column("To", self._time_kind), *self._offset]

    def _interval(self, total: Total) -> list[Any]:
        return self._span(total.start, total.end)

    def _span(self, start: float, end: float) -> list[Any]:
        """Spreadsheets know no time zones, so the offset at the start has a cell of its own."""
        return [self._time(start), self._time(end), *([f"{self._clock.at(start):%z}"] if self._clock else [])]

    def _time(self, seconds: float) -> datetime | timedelta:
        return self._clock.at(seconds).replace(tzinfo=None) if self._clock else timedelta(seconds=seconds)


def _length(seconds: float) -> str:
    unit, size = next(((unit, size) for unit, size in (("h", 3600), ("min", 60)) if seconds % size == 0), ("s", 1))
    return f"{seconds / size:g} {unit}"
