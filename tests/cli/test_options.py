import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot.cli.options import parse_frames
from mot.errors import InputError


@given(st.integers(1, 10**6), st.integers(0, 10**6))
def test_a_range_includes_both_ends(first, more):
    assert parse_frames(f"{first}-{first + more}") == range(first, first + more + 1)


def test_a_range_may_be_one_frame_or_have_no_end():
    assert parse_frames("7") == range(7, 8)
    assert 10**8 in parse_frames("26-") and 25 not in parse_frames("26-")


@pytest.mark.parametrize("text", ["", "0-5", "9-3", "1-0", "-4", "1:25", "a-b", "1-2-3"])
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="--frames"):
        parse_frames(text)
