"""What a fixed camera learns from its own tracks."""

import numpy as np
import pytest

from mot import Tracker
from mot.tracking.camera.places import PLACE_CUES
from tests.fixed_camera import filmed, scenery, with_figures
from tests.tracking.scenes import rows

VIEW = scenery()


def taught():
    """Four cars, one after another, from left to right."""
    tracker = Tracker(10)
    for index in range(300):
        left = 10 * (index % 60)
        cars = [[left, 150, left + 40, 180]] * (left <= 280 and index >= 60)
        tracker.update(rows(*cars, class_id=2), filmed(with_figures(VIEW, *cars), index))
    return tracker


def cues_at(tracker, x, y, size=(40, 30), velocity=(100, 0)):
    states, size_of_view = np.array([[x, y, *size]], float), (320.0, 240.0)
    found = tracker._pipeline.camera.places.cues(states, np.array([velocity], float), np.array([0.9]), size_of_view)
    return dict(zip(PLACE_CUES, found[0], strict=True))


def test_a_place_knows_its_traffic_their_size_and_heading_and_where_they_end(tmp_path):
    taught().save(tmp_path / "camera.npz")
    tracker = Tracker.load(tmp_path / "camera.npz")
    lane, against, verge = (
        cues_at(tracker, 160, 165),
        cues_at(tracker, 160, 165, (120, 90), (-100, 0)),
        cues_at(tracker, 160, 40),
    )
    assert lane["traffic"] == pytest.approx(3, abs=1.2) and verge["traffic"] == 0 and np.isnan(verge["size_gap"])
    assert abs(lane["size_gap"]) < 1 < 4 < against["size_gap"] and against["heading"] < -0.5 < 0.5 < lane["heading"]
    assert cues_at(tracker, 300, 165)["usual_end"] > 0.2 > lane["usual_end"]
    assert cues_at(tracker, 20, 165)["usual_start"] > 0.2 > lane["usual_start"]


def test_it_is_forgotten_when_the_view_changes():
    tracker = taught()
    tracker.update([], scenery(1))
    assert cues_at(tracker, 160, 165)["traffic"] == 0
