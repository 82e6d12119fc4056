import os
import threading
from contextlib import contextmanager

import pytest

from mot.runs.stopping import Stop
from mot.service.cameras.detectors import Models
from mot.service.reading import read_service
from mot.service.run import watch
from tests.footage import find_figures
from tests.runs.conftest import camera, camera_footage, clip  # noqa: F401
from tests.service.receivers import Mosquitto, WebhookServer, find_mosquitto


@pytest.fixture
def broker(tmp_path_factory):
    if not find_mosquitto():
        is_required = os.environ.get("MOT_REQUIRE_SYSTEM_TESTS") == "1"
        (pytest.fail if is_required else pytest.skip)("no broker; install mosquitto and openssl")
    with Mosquitto(tmp_path_factory.mktemp("broker")) as running:
        yield running


@pytest.fixture
def webhook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with WebhookServer() as running:
        yield running


@pytest.fixture
def watching(monkeypatch):
    """Runs a service's file in this process, with a detector for the pictures of `tests/footage.py`."""
    monkeypatch.setattr(Models, "detector_for", lambda *_: find_figures)
    monkeypatch.setattr("mot.service.run.warm_up", lambda *_: None)

    @contextmanager
    def run(path):
        stop = Stop()
        thread = threading.Thread(target=watch, args=(read_service(path), stop))
        thread.start()
        try:
            yield
        finally:
            stop.is_requested = True
            thread.join()

    return run
