"""What the store says of each camera in a period."""

import json
import math
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from mot.analytics.history.period import moment_of
from mot.analytics.history.rows import CameraTotal
from mot.analytics.totals import DECIMALS
from mot.database.reading import Reader, Span
from mot.database.schema import Row
from mot.errors import InputError
from mot.io.clock import Clock, checked_zone
from mot.io.scene.places import Scene
from mot.io.scene.reader import scene_of

_COUNTED = ("cross", "enter", "flow")
_BIN_LENGTHS = (1, 5, 15, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, 86400, 7 * 86400, 30 * 86400)
_MOST_BINS = 72
_UNREPORTED = 240.0  # Seconds for which a camera that runs may have said nothing to the store.

Place = tuple[str, str | None]
"""The name of a line, a zone or a flow, and a line's direction."""


class Gap(NamedTuple):
    start: float
    end: float
    reason: str


@dataclass(frozen=True)
class Request:
    """The flags `--from`, `--to`, `--camera` and `--timezone`."""

    start: str | None = None
    end: str | None = None
    cameras: Sequence[str] = ()
    timezone: str | None = None


class CameraHistory:
    """`row` is the camera's in the store. Times are seconds since 1970, which `clock` shows."""

    def __init__(self, reader: Reader, row: Row, start: float, end: float, clock: Clock) -> None:
        self.reader, self.name, self.span, self.clock = reader, row["camera"], Span(row["camera"], start, end), clock
        self.scene: Scene = scene_of(json.loads(row["scene"]), "pixels", f"the stored scene of {self.name}")
        self.size = (row["width"], row["height"]) if row["width"] else None
        self._first, self._last = row["first_unix"], row["last_unix"]
        self.bin_length = next((one for one in _BIN_LENGTHS if one * _MOST_BINS >= end - start), _BIN_LENGTHS[-1])

    @cached_property
    def gaps(self) -> list[Gap]:
        """The stretches without frames."""
        _, start, end = self.span
        gaps = [Gap(start, self._first, "it was not watched yet")]
        gaps += [
            Gap(row["start_unix"], row["end_unix"] or end, row["reason"]) for row in self.reader.outages(self.span)
        ]
        if end > self._last + _UNREPORTED and gaps[-1].end < end:
            gaps.append(Gap(self._last, end, "the service was not running"))
        within = (Gap(max(gap.start, start), min(gap.end, end), gap.reason) for gap in gaps)
        return [gap for gap in within if gap.end > gap.start]

    @property
    def seen(self) -> float:
        """The share of the period that has frames."""
        return max(1 - sum(gap.end - gap.start for gap in self.gaps) / (self.span.end - self.span.start), 0.0)

    @cached_property
    def totals(self) -> list[CameraTotal]:
        """Of the period's events, for each place of the scene and any that the scene had earlier."""
        return [self._total(place, kind, self._sums.get(place, [])) for place, kind in self._places.items()]

    def course(self, total: CameraTotal) -> list[int]:
        """Its count in each stretch of `bin_length` seconds."""
        counts = [0] * math.ceil((self.span.end - self.span.start) / self.bin_length)
        for row in self._sums.get((total.name, total.direction), ()):
            counts[row["bin"]] += row["count"] * (row["event"] in _COUNTED)
        return counts

    @cached_property
    def _sums(self) -> dict[Place, list[Row]]:
        sums = defaultdict(list)
        for row in self.reader.event_totals(self.span, self.bin_length):
            sums[row["name"], row["direction"]].append(row)
        return dict(sums)

    @property
    def _places(self) -> dict[Place, str]:
        """Each with the kind of event that it counts."""
        scene = self.scene
        places: dict[Place, str] = {(line.name, way): "cross" for line in scene.lines for way in line.directions}
        places |= {(zone.name, None): "enter" for zone in scene.zones} | {
            (one.name, None): "flow" for one in scene.flows
        }
        return places | {
            at: rows[0]["event"] if rows[0]["event"] in _COUNTED else "enter" for at, rows in self._sums.items()
        }

    def _total(self, place: Place, kind: str, rows: list[Row]) -> CameraTotal:
        counts, by_class, by_name = Counter[str](), Counter[int](), Counter[str]()
        for row in rows:
            counts[row["event"]] += row["count"]
            by_class[row["class_id"]] += row["count"] * (row["event"] == kind)
            by_name[row["class_name"]] += row["count"] * (row["event"] == kind)
        timed = [row for row in rows if row["event"] in ("exit", "lost", "flow")]
        mean = (
            round(sum(row["seconds"] for row in timed) / sum(row["count"] for row in timed), DECIMALS)
            if timed
            else None
        )
        of_kind: dict[str, Row] = {
            "cross": {"crossings": counts["cross"]},
            "enter": {"entries": counts["enter"], "exits": counts["exit"], "lost": counts["lost"], "mean_dwell": mean},
            "flow": {"trips": counts["flow"], "mean_travel_time": mean},
        }
        shared: Row = {"by_class": dict(+by_class), "by_class_name": dict(+by_name), "seen": round(self.seen, DECIMALS)}
        (name, direction), length = place, self.span.end - self.span.start
        return CameraTotal(0.0, length, name, direction, camera=self.name, **of_kind[kind], **shared)


def histories(path: Path, reader: Reader, request: Request) -> list[CameraHistory]:
    """Without `--from` and `--to`, the period is all that the store holds."""
    rows = reader.cameras()
    if not rows:
        raise InputError(f"{path}: holds no camera yet; let mot watch run first")
    names = [row["camera"] for row in rows]
    if unknown := [name for name in request.cameras if name not in names]:
        raise InputError(f"--camera: {path} has no camera {unknown[0]!r}; it has {', '.join(names)}")
    rows = [row for row in rows if not request.cameras or row["camera"] in request.cameras]
    zone = checked_zone(request.timezone) or max(rows, key=lambda row: row["last_unix"])["timezone"]
    first = max(min(row["first_unix"] for row in rows), math.floor(reader.oldest_time() or 0))
    last, now = math.floor(max(row["last_unix"] for row in rows)) + 1, math.floor(time.time()) + 1
    start = first if request.start is None else moment_of(request.start, "--from", zone)
    latest = max(last, now) if now < last + _UNREPORTED or start >= last else last
    end = latest if request.end is None else moment_of(request.end, "--to", zone)
    clock = Clock(0.0, zone, "the service's clock")
    if start >= end:
        held = " to ".join(clock.at(one).isoformat(timespec="seconds") for one in (first, last))
        cause = "--from: is not before --to" if request.start and request.end else f"{path}: has nothing in that period"
        raise InputError(f"{cause}; the store holds {held}")
    return [CameraHistory(reader, row, start, end, clock) for row in rows]
