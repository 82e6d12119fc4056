"""Headless Chromium, for the report's tests and its picture in the docs."""

import os
import shutil
from contextlib import contextmanager
from importlib.util import find_spec
from unittest.mock import patch

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--hide-scrollbars",
    # The report must work offline.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
)


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def what_is_missing():
    """The reason why no browser can be driven here, or None."""
    if not (find_chromium() and shutil.which("chromedriver")):
        return "needs chromium and chromedriver on PATH (apt-get install chromium chromium-driver)"
    return None if find_spec("selenium") else "needs selenium (pip install '.[test]')"


@contextmanager
def open_browser(width=1400, height=1400):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = find_chromium()
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses to run as root.
    for flag in (*FLAGS, *(["--no-sandbox"] if is_root else [])):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with patch.dict(os.environ, no_proxy="*"):  # The driver is on this machine.
        browser = webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
    with browser:
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        yield browser
