import numpy as np
import pytest

from mot import Frame, Tracker, boxes
from mot.tracking import drift as drift_module
from mot.tracking.default.estimates.classes import CRUISING
from mot.tracking.default.motion.axis import VELOCITY
from mot.tracking.default.motion.shifts import undo_drift
from mot.tracking.drift import DriftCorrector
from tests.tracking.scenes import BLUE, RED, box_at, draw, rows


def error_left(drift, colour=RED):
    corrector = DriftCorrector(Frame(draw([(box_at(100), RED)])), box_at(100), 0.0)
    astray = box_at(140) + np.tile(drift, 2)
    return drift + corrector.correction(Frame(draw([(box_at(140), colour)])), astray)


def test_the_filter_undoes_most_of_a_drift_in_any_direction():
    assert np.abs(error_left(np.array([6, -8]))).max() < 4


def test_colour_finds_a_target_that_is_beyond_the_filters_reach():
    assert abs(error_left(np.array([28, 0]))[0]) < 9


def test_a_stranger_in_its_place_draws_no_correction():
    assert error_left(np.array([8, 0]), BLUE).tolist() == [8, 0]


def test_nothing_is_spent_while_the_detector_confirms_a_target(monkeypatch):
    monkeypatch.setattr(drift_module, "DriftCorrector", lambda *_: pytest.fail("a corrector was made"))
    tracker = Tracker()
    for step in range(20):
        tracks = tracker.update(rows(box_at(20 + step)), draw([(box_at(20 + step), RED)]))
    assert tracks.id.tolist() == [1]


def test_a_target_that_jumps_between_scans_is_caught_up_with_where_flow_alone_loses_it():
    def overlap(per_target):
        tracker = Tracker(per_target=per_target)
        for step in range(45):
            box = box_at(100 + 24 * (step >= 33))
            tracks = tracker.update(None if step % 15 else rows(box), draw([(box, RED)]))
        return boxes.iou(tracks.xyxy, box).max(initial=0)

    assert overlap("auto") > 0.75 > 0.5 > overlap("flow")


def test_a_correction_changes_the_velocity_too():
    tracker = Tracker()
    for step in range(11):
        tracker.update(None if step > 6 else rows(box_at(100)), draw([(box_at(100), RED)]))
    motion = tracker._pipeline.targets.motion
    before = motion.models[0, CRUISING, 0, VELOCITY]
    undo_drift(motion.rows, np.array([[8.0, 0.0]]))
    assert motion.models[0, CRUISING, 0, VELOCITY] > before + 1


def test_a_missed_target_is_corrected_only_while_it_can_be_seen(monkeypatch):
    def corrections(cover):
        asked, tracker = [], Tracker()
        monkeypatch.setattr(DriftCorrector, "correction", lambda *_: asked.append(1) or np.zeros(2))
        for step in range(32):
            box = box_at(20 + 2 * step)
            tracker.update(rows(box) if step < 20 else [], draw([(box, cover if step > 20 else RED)]))
        return len(asked)

    assert corrections(RED) > corrections(BLUE) == 0


def test_a_saved_tracker_goes_on_exactly_between_scans(tmp_path):
    def run(tracker, steps):
        walk = [(step, box_at(20 + 2 * step)) for step in steps]
        return [np.asarray(tracker.update(None if step % 15 else rows(box), draw([(box, RED)]))) for step, box in walk]

    tracker = Tracker()
    run(tracker, range(21))
    tracker.save(tmp_path / "state.npz")
    assert np.array_equal(run(Tracker.load(tmp_path / "state.npz"), range(21, 40)), run(tracker, range(21, 40)))
