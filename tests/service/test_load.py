"""Sharing models and cores, and keeping a camera's times on this machine's clock."""

import logging
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from mot.detectors.search import SearchRegions
from mot.io.sources.base import LazySourceFrame, Position
from mot.io.sources.live.source import Live
from mot.records import Detections
from mot.runs.settings import TrackSettings
from mot.service.cameras.detectors import Models, ThinnedDetector
from mot.service.cameras.load import Load, LoadSettings
from mot.service.cameras.source import WatchedSource
from tests.runs.processes import wait_until

FPS = 15


def simulate(cameras, seconds, load, clock):
    """One core, on which a scan takes 30 ms and any other frame 2. Returns the longest wait, and the scans."""
    waited, longest, scans, start = [0.0], 0.0, [0] * cameras, clock[0]
    detectors = [ThinnedDetector(len, load, lambda: waited[0]) for _ in range(cameras)]
    for came in start + np.arange(seconds * FPS) / FPS:
        for camera, detector in enumerate(detectors):
            clock[0] = max(clock[0], came)
            waited[0] = clock[0] - came
            load.note(str(camera), waited[0])
            is_scanned = detector.is_due(came)
            clock[0] += 0.03 if is_scanned else 0.002
            longest, scans[camera] = max(longest, waited[0]), scans[camera] + is_scanned
    return longest, scans


def test_under_overload_all_scan_less_often_before_any_frame_is_stale_and_it_is_said(caplog):
    caplog.set_level(logging.INFO)
    clock = [0.0]
    load = Load(1, now=lambda: clock[0])
    assert simulate(2, 10, load, clock)[1] == [10 * FPS] * 2 and not caplog.text
    longest, scans = simulate(8, 60, load, clock)
    assert longest < 0.5 and 2 * 60 < min(scans) <= max(scans) < 1.2 * min(scans)
    assert caplog.text.count("overloaded: every camera now scans less often") == 1
    simulate(1, 100, load, clock)
    assert load.scan_interval == 0 and "no longer overloaded" in caplog.text


def test_a_camera_with_frames_waiting_does_not_take_its_core_straight_back():
    def track(name):
        with load.turn():
            turns.append(name)

    load, turns = Load(1, LoadSettings(longest_wait=600)), []
    with load.turn():
        (other := threading.Thread(target=track, args=("other",))).start()
        wait_until(lambda: load._cores._queue)
    track("busy")
    other.join()
    assert turns == ["other", "busy"]


def test_an_idle_cameras_sweep_slows_down_and_still_visits_every_part():
    class Noting:
        def scan(self, frame, search):
            swept.append(search.sweep)
            return Detections.empty()

    swept, load, idle = [], Load(1), SearchRegions(None, np.zeros((0, 4)), np.zeros(0), None)
    load.scan_interval, detector = 0.25, ThinnedDetector(Noting(), load, lambda: 0.0)
    for sweep in range(12):
        detector.scan(None, replace(idle, sweep=sweep))
    assert swept == [0, 1, 2, 3]


def test_cameras_share_a_network_but_not_what_learns(data):
    models, settings = Models(), TrackSettings(data / "models" / "yolox_nano.onnx", classes="person,car")
    assert models.detector_for(settings) is models.detector_for(replace(settings, classes="car,person"))
    assert models.detector_for(TrackSettings("motion")) is not models.detector_for(TrackSettings("motion"))


class Drifting(Live):
    """A second's backlog, and then an hour of frames whose clock runs at `rate` times ours."""

    name, fps = "camera", 5.0

    def __init__(self, rate):
        self._rate, self._start = rate, time.monotonic()

    def lazy_frames_after(self, position):
        for index in range(3600 * 5):
            self.due_at = self._start + max(index / 5 - 1, 0) + 0.05 * (index % 3 == 1 and index > 5)
            yield LazySourceFrame(index + 1, self._rate * index / 5, lambda: None)


@pytest.mark.parametrize(("rate", "error"), [(1.001, 0.1), (0.999, 0.1), (0.6, 1.1), (1.5, 1.1)])
def test_times_keep_to_this_machines_clock_whatever_the_cameras_does(rate, error):
    source = WatchedSource(Drifting(rate), time.time() - 100, Load(1))
    times = np.array([frame.timestamp for frame in source.lazy_frames_after(Position(7, 50.0))])
    assert times[0] == pytest.approx(100.2, abs=0.2) and times[-1] == pytest.approx(100 + 3598.8, abs=error + 0.1)
    assert np.diff(times).min() > 0
