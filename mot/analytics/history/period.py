"""`--from` and `--to`."""

import re
import time
from contextlib import suppress
from datetime import date, datetime, timedelta
from datetime import time as time_of_day

from mot.errors import InputError
from mot.io.clock import FIRST_YEAR, LAST_YEAR, Clock, moments_of

_AGO = re.compile(r"-?([0-9]{1,5}(?:\.[0-9]+)?) ?(s|m|min|h|d)(?: ago)?")
_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_TIME_OF_DAY = re.compile(r"[0-9]{1,2}:[0-9]{2}(:[0-9]{2})?")
_DAYS_BACK = {"today": 0, "yesterday": 1}


def moment_of(text: str, flag: str, zone: str | None) -> float:
    """In seconds since 1970. For `--to`, a day means its end, and a time that happens twice means the second."""
    written, now, is_end = text.strip().lower(), time.time(), flag == "--to"
    if written == "now":
        return now
    if ago := _AGO.fullmatch(written):
        return max(now - float(ago[1]) * _SECONDS[ago[2]], 0.0)
    try:
        local = _local_time(written.upper(), Clock(now, zone, "").at(0).date(), is_end)
        if FIRST_YEAR - 1 <= local.year <= LAST_YEAR:
            return moments_of(local, zone)[-1 if is_end else 0]
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{flag}: {text!r} is not a time; write it as 2026-05-04T07:00, 2026-05-04, 07:00, today or 2h")


def _local_time(written: str, today: date, is_end: bool) -> datetime:
    if _TIME_OF_DAY.fullmatch(written):
        return datetime.combine(today, time_of_day(*map(int, written.split(":"))))  # type: ignore[arg-type]
    with suppress(ValueError):
        back = _DAYS_BACK.get(written.lower())
        day = date.fromisoformat(written) if back is None else today - timedelta(days=back)
        return datetime.combine(day + timedelta(days=is_end), time_of_day())
    return datetime.fromisoformat(written)
