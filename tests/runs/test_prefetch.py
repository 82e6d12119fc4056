import time

import pytest

from mot.runs.prefetch import ahead
from tests.runs.processes import wait_until


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_an_error_comes_after_the_items_before_it(depth):
    def items():
        yield from range(5)
        raise ValueError("broken")

    seen = []
    with pytest.raises(ValueError, match="broken"):
        for item in ahead(items(), depth):
            seen.append(item)
    assert seen == [0, 1, 2, 3, 4]


def test_the_producer_stays_within_its_depth_and_is_closed():
    made = []

    def items():
        try:
            while True:
                made.append("item")
                yield
        finally:
            made.append("closed")

    stream = ahead(items(), 3)
    next(stream)
    wait_until(lambda: len(made) >= 4)
    time.sleep(0.05)
    stream.close()
    assert made == ["item"] * 4 + ["closed"]
