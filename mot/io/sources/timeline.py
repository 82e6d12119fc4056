"""When each of a recorder's files began, by its name or its container."""

import logging
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from mot.io.clock import Clock, clock_of, moments_of, time_in_name

_SAME_HOUR = 1800.0  # Seconds. A creation time this near tells which of two equal clock times is meant.
_log = logging.getLogger(__name__)


class Stamp(NamedTuple):
    """What a file says of its time. `created` is in seconds since 1970, and `duration` in seconds."""

    path: Path
    created: float | None
    duration: float


def clocks_of(stamps: Sequence[Stamp], zone: str | None) -> list[Clock] | None:
    """A clock for each file, if all their names have a time, or else all their containers."""
    named = [written for stamp in stamps if (written := time_in_name(stamp.path.stem))]
    if len(named) == len(stamps):
        choices = [_choices(stamp, written, zone) for stamp, written in zip(stamps, named, strict=True)]
        starts = _without_doubt(stamps, choices)
        return [_named_clock(*each, zone) for each in zip(stamps, named, starts, strict=True)]
    created = [stamp.created for stamp in stamps if stamp.created is not None]
    if len(created) < len(stamps):
        return None
    origins = (f"the creation time of {stamp.path.name}" for stamp in stamps)
    return [Clock(moment, zone, origin) for moment, origin in zip(created, origins, strict=True)]


def _named_clock(stamp: Stamp, written: datetime, start: float, zone: str | None) -> Clock:
    origin = f"the name of {stamp.path.name}"
    # A name in UTC says when the file began, and not where the camera stands.
    return Clock(start, zone, origin) if written.tzinfo is UTC else clock_of(written, start, zone, origin)


def _choices(stamp: Stamp, written: datetime, zone: str | None) -> list[float]:
    moments = moments_of(written, zone)
    near = [moment for moment in moments if stamp.created and abs(moment - stamp.created) < _SAME_HOUR]
    return near or moments


def _without_doubt(stamps: Sequence[Stamp], choices: list[list[float]]) -> list[float]:
    """As summer time ends, a name can mean two moments. The files then take those that join them best."""
    starts = [moments[0] for moments in choices]
    doubtful = sorted((row for row, moments in enumerate(choices) if len(moments) > 1), key=starts.__getitem__)
    if not doubtful:
        return starts
    if len(stamps) == 1:
        _log.warning(f"{stamps[0].path}: its time happens twice that night; taking the first, unless --start is given")
    holes = [(starts[after] - starts[row] - stamps[row].duration, after) for row, after in pairwise(doubtful)]
    firsts = [
        (row, moment) for row in (doubtful[0], max(holes)[1] if holes else doubtful[0]) for moment in choices[row]
    ]
    chains = [_chain(stamps, choices, doubtful, *first) for first in firsts]
    return min(chains, key=lambda chain: round(_misfit(stamps, chain)))


def _chain(stamps: Sequence[Stamp], choices: list[list[float]], rows: list[int], row: int, start: float) -> list[float]:
    """From one file on, always the file that can begin nearest to where the last one ended."""
    starts, left = [moments[0] for moments in choices], set(rows)
    while True:
        starts[row], end = start, start + stamps[row].duration
        left.remove(row)
        if not left:
            return starts
        _, row, start = min((abs(moment - end), other, moment) for other in left for moment in choices[other])


def _misfit(stamps: Sequence[Stamp], starts: list[float]) -> float:
    """The seconds of all gaps and overlaps."""
    spans = sorted((start, start + stamp.duration) for start, stamp in zip(starts, stamps, strict=True))
    return sum(abs(start - end) for (_, end), (start, _) in pairwise(spans))
