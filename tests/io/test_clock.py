from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot.errors import InputError
from mot.io.clock import checked_zone, creation_time, given_clock, time_in_name

SEVEN = datetime(2026, 5, 4, 7, 0, 9)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gate_20260504_070009", SEVEN),
        ("ch01_20260504070009", SEVEN),
        ("NVR_ch1_main_20260504070009_20260504071509", SEVEN),
        ("Cam2_FR20_2026-05-04_07-00-09", SEVEN),
        ("Recording 2026-05-04 at 07.00.09", SEVEN),
        ("PXL_20260504_070009250", SEVEN + timedelta(seconds=0.25)),
        ("20260504T070009Z", SEVEN.replace(tzinfo=UTC)),
        ("20260504T090009+0200", SEVEN.replace(tzinfo=UTC)),
        ("front-1777878009", SEVEN.replace(tzinfo=UTC)),
        ("gate_00", None),
        ("gate_20261304_070009", None),
        ("19700101_000003", None),
        ("9920260504070009", None),
    ],
)
def test_times_in_recorders_names(name, expected):
    assert time_in_name(name) == expected


@given(st.text("0123456789-_.:TZ+ ", max_size=30) | st.text(max_size=30))
def test_any_text_is_a_time_or_is_refused(text):
    assert isinstance(time_in_name(text), datetime | None) and isinstance(creation_time(text), float | None)
    try:
        assert given_clock(text, "UTC").text(0)
    except InputError as error:
        assert str(error).startswith("--start: ")


@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2037, 1, 1), timezones=st.just(UTC)),
    st.sampled_from(["Europe/Berlin", "America/New_York", "Australia/Lord_Howe", None]),
    st.integers(0, 10**8),
)
def test_a_written_time_reads_back_as_the_same_moment(start, zone, seconds):
    written = datetime.fromisoformat(given_clock(start.isoformat(), zone).text(seconds))
    assert (written - start).total_seconds() == pytest.approx(seconds, abs=0.002)


@pytest.mark.parametrize(
    ("start", "zone", "expected"),
    [
        ("2026-03-29T01:59:30", "Europe/Berlin", "2026-03-29T03:00:30.000+02:00"),
        ("2026-10-25T02:59:30+02:00", "Europe/Berlin", "2026-10-25T02:00:30.000+01:00"),
        ("2026-10-25T02:59:30+02:00", None, "2026-10-25T03:00:30.000+02:00"),
        (datetime(2026, 3, 29, 1, 59, 30, tzinfo=ZoneInfo("Europe/Berlin")), None, "2026-03-29T03:00:30.000+02:00"),
    ],
)
def test_a_minute_later_across_a_change_of_the_clocks(start, zone, expected):
    assert given_clock(start, zone).text(60) == expected


@pytest.mark.parametrize(
    ("start", "zone", "message"),
    [
        ("yesterday", None, "'yesterday' is not a date and time"),
        ("2026-05-04", None, "has no time of day"),
        ("0001-01-01T00:00", None, "the year is 1"),
        ("2026-03-29T02:30", "Europe/Berlin", "never happens"),
        ("2026-10-25T02:30", "Europe/Berlin", r"twice.*02:30:00\+02:00 or .*02:30:00\+01:00"),
        ("2026-05-04T07:00", "Berlin", "'Berlin' is no time zone; did you mean Europe/Berlin"),
        ("2026-05-04T07:00", "Mars/Olympus", "'Mars/Olympus' is no time zone"),
    ],
)
def test_a_bad_time_or_zone_is_named(start, zone, message):
    with pytest.raises(InputError, match=message):
        given_clock(start, checked_zone(zone))
