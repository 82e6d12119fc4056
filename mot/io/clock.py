"""Clock time: from `--start` and `--timezone`, and from the names that recorders give their files."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

from mot.errors import InputError
from mot.storage.state import Stateful

FIRST_YEAR, LAST_YEAR = 1971, 2999
"""A camera whose clock was never set says 1904 or 1970."""

_EXAMPLE = "2026-05-04T07:00:00+02:00"
_HAS_TIME_OF_DAY = re.compile(r"\d[Tt ]\d")
_TIME_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?:[-_T ]{0,3}| at )"
    r"(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)(?:\.?(\d{3}))?(?!\d)(Z(?![a-z])|\+\d\d:?\d\d(?!\d))?",
    re.ASCII,
)
_UNIX_TIME_IN_NAME = re.compile(r"(?<!\d)(1[4-9]\d{8})(\d{3})?(?!\d)", re.ASCII)


@dataclass(frozen=True)
class Clock(Stateful, tag="clock"):
    """The date and time of a source's seconds. `start` is its time 0, in seconds since 1970.

    `zone` is a time zone's name, a fixed offset from UTC in seconds, or None for this machine's zone.
    `origin` says where the start came from.
    """

    start: float
    zone: str | float | None
    origin: str

    def at(self, seconds: float) -> datetime:
        """The local time, with the offset that held at that moment."""
        return datetime.fromtimestamp(round(self.start + seconds, 3), UTC).astimezone(_rules(self.zone))

    def text(self, seconds: float) -> str:
        """ISO 8601, with milliseconds and an offset."""
        return self.at(seconds).isoformat(timespec="milliseconds")

    def seconds_of(self, local: datetime) -> float:
        """The source's seconds when the clock first shows a time that has no offset, or jumps past it."""
        return local.replace(tzinfo=_rules(self.zone)).timestamp() - self.start

    @property
    def zone_name(self) -> str:
        return self.zone if isinstance(self.zone, str) else str(self.at(0).tzname())

    def describe(self) -> str:
        zone = "this machine's time zone; --timezone sets another" if self.zone is None else self.zone_name
        return f"The clock starts at {self.at(0).isoformat(timespec='seconds')}, from {self.origin} ({zone})"


def checked_zone(name: str | None) -> str | None:
    """The usual spelling of a time zone's name."""
    if name is None:
        return None
    known = {zone.lower(): zone for zone in available_timezones()}
    wanted = str(name).strip().lower().replace(" ", "_")
    if wanted in known:
        return known[wanted]
    near = [zone for zone in sorted(known) if zone.endswith(f"/{wanted}")] or get_close_matches(wanted, known, n=1)
    advice = f"did you mean {known[near[0]]}?" if near else "give a name such as Europe/Berlin or UTC"
    raise InputError(f"--timezone: {name!r} is no time zone; {advice}")


def given_clock(start: str | datetime | None, zone: str | None) -> Clock | None:
    """The clock that `--start` sets. Without an offset, it is a time in `zone`."""
    if start is None:
        return None
    written = start if isinstance(start, datetime) else _parsed(str(start))
    if not FIRST_YEAR <= written.year <= LAST_YEAR:
        raise InputError(f"--start: the year is {written.year}; expected {FIRST_YEAR} to {LAST_YEAR}")
    moments = moments_of(written, zone)
    clock = clock_of(written, moments[0], zone, "--start")
    if len(moments) > 1:
        choices = " or ".join(clock.at(moment - clock.start).isoformat() for moment in moments)
        raise InputError(f"--start: {written} happens twice, as summer time ends; give {choices}")
    if written.tzinfo is None and clock.at(0).hour != written.hour:
        raise InputError(f"--start: {written} never happens, as the clocks go forward then; check it, or add an offset")
    return clock


def clock_of(written: datetime, moment: float, zone: str | None, origin: str) -> Clock:
    """The clock of a time as someone wrote it. Unless `zone` is given, it keeps the zone or offset of that time."""
    offset = written.utcoffset()
    own = getattr(written.tzinfo, "key", None) or (None if offset is None else offset.total_seconds())
    return Clock(moment, zone or own, origin)


def moments_of(written: datetime, zone: str | None) -> list[float]:
    """In seconds since 1970. There are two for a time without an offset in the hour that repeats in autumn."""
    if written.tzinfo is not None:
        return [written.timestamp()]
    first, second = (written.replace(tzinfo=_rules(zone), fold=fold).timestamp() for fold in (0, 1))
    return [first, second] if second > first else [first]


def time_in_name(name: str) -> datetime | None:
    """The first date and time in a file's name, such as `gate_20260504_070000`, or its seconds since 1970."""
    for found in _TIME_IN_NAME.finditer(name):
        year, month, day, hour, minute, second, milliseconds, offset = found.groups("")
        try:
            written = datetime.fromisoformat(f"{year}-{month}-{day}T{hour}:{minute}:{second}.{milliseconds}0{offset}")
        except ValueError:
            continue
        if written.year >= FIRST_YEAR:
            return written
    if unix := _UNIX_TIME_IN_NAME.search(name):
        return datetime.fromtimestamp(float(".".join(unix.groups("0"))), UTC)
    return None


def without_times(name: str) -> str:
    return _UNIX_TIME_IN_NAME.sub("", _TIME_IN_NAME.sub("", name))


def creation_time(tag: str | None) -> float | None:
    """A container's `creation_time` in seconds since 1970, if it is believable."""
    try:
        written = datetime.fromisoformat(tag or "")
    except ValueError:
        return None
    is_believable = FIRST_YEAR <= written.year <= LAST_YEAR
    return written.replace(tzinfo=written.tzinfo or UTC).timestamp() if is_believable else None


def _parsed(text: str) -> datetime:
    try:
        written = datetime.fromisoformat(text.strip())
    except ValueError as error:
        raise InputError(f"--start: {text!r} is not a date and time; write it as {_EXAMPLE}") from error
    if not _HAS_TIME_OF_DAY.search(text):
        raise InputError(f"--start: {text!r} has no time of day; write it as {_EXAMPLE}")
    return written


def _rules(zone: str | float | None) -> tzinfo | None:
    if zone is None:
        return None
    return ZoneInfo(zone) if isinstance(zone, str) else timezone(timedelta(seconds=zone))
