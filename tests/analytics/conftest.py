import os

import pytest

from tests.browser import open_browser, what_is_missing


@pytest.fixture(scope="package")
def browser():
    if reason := what_is_missing():
        (pytest.fail if os.environ.get("MOT_REQUIRE_SYSTEM_TESTS") else pytest.skip)(reason)
    with open_browser(1000, 1400) as browser:
        yield browser
