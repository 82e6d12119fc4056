"""What the tracker makes of a fixed camera's pictures, given the boxes."""

import numpy as np
import pytest

from mot import Tracker
from mot.io.sources.opening import open_source
from mot.io.tables.table import read_table
from mot.vision import flow
from tests.fixed_camera import filmed, infrared, scenery, with_figures

FPS = 5
VIEW = scenery()
PERSON, CAR = [100, 80, 130, 160], [160, 120, 250, 170]


def ids(moments, fps=FPS):
    tracker = Tracker(fps)
    return [tracker.update(found, filmed(image, index)).id.tolist() for index, (image, found) in enumerate(moments)]


def scored(box, score, index=0):
    return [[*np.add(box, np.random.default_rng(index).normal(0, 0.5, 4)), score]]


def arrival(box, score):
    """An empty view, and then someone walks to `box`."""
    path = [np.add(box, [-6 * steps, 0] * 2) for steps in range(10, 0, -1)]
    return [(VIEW, [])] * 10 + [(with_figures(VIEW, place), scored(place, score)) for place in path]


@pytest.mark.parametrize("box, score", [(PERSON, 0.45), (CAR, 0.3)])
def test_a_weak_target_that_never_arrived_and_never_stirs_is_static_clutter(box, score):
    assert not any(ids((with_figures(VIEW, box), scored(box, score, index)) for index in range(40)))


def test_static_clutter_does_not_come_to_life_under_a_passing_shadow():
    lit, shaded = with_figures(VIEW, PERSON), with_figures(VIEW, PERSON)
    shaded[60:180, 70:160] = shaded[60:180, 70:160] * 0.7
    assert not any(ids((lit if index < 10 else shaded, scored(PERSON, 0.45, index)) for index in range(30)))


def test_the_same_score_is_a_person_who_arrives_and_then_waits():
    waiting = [(with_figures(VIEW, PERSON), scored(PERSON, 0.45, index)) for index in range(20 * FPS)]
    assert ids(arrival(PERSON, 0.45) + waiting)[20:] == [[1]] * len(waiting)


def test_a_clear_person_who_stands_from_the_first_frame_is_one():
    assert ids((with_figures(VIEW, PERSON), scored(PERSON, 0.8, index)) for index in range(60))[2:] == [[1]] * 58


@pytest.mark.parametrize(
    "unnoticed, score, is_tracked", [(0, 0.58, True), (3 * FPS, 0.58, False), (3 * FPS, 0.8, True)]
)
def test_a_still_figure_that_the_first_looks_passed_over_needs_a_clearer_score(unnoticed, score, is_tracked):
    there = with_figures(VIEW, PERSON)
    found = ids([(there, [])] * unnoticed + [(there, scored(PERSON, score, index)) for index in range(20)])
    assert any(found) == is_tracked


@pytest.mark.parametrize("score", [0.45, 0.9])
def test_a_parked_car_keeps_its_id_while_it_is_visibly_there_and_no_longer(score):
    there = with_figures(VIEW, CAR)
    seen = [(there, scored(CAR, score, index)) for index in range(4 * FPS)]
    found = ids(seen + [(there, [])] * 20 * FPS + seen + [(VIEW, [])] * 8 * FPS)
    assert found[2 * FPS : 28 * FPS] == [[1]] * 26 * FPS and found[-1] == []


@pytest.mark.parametrize("pan", [0, 3])
def test_dense_flow_is_spent_only_on_a_camera_that_moves(pan, monkeypatch):
    tracker, calls, dense_flow = Tracker(FPS), [], flow.dense_flow
    monkeypatch.setattr(flow, "dense_flow", lambda *greys: calls.append(index) or dense_flow(*greys))
    for index in range(20):
        car = np.add(CAR, [-5 * index, 0] * 2)
        image = filmed(with_figures(np.roll(VIEW, pan * index, axis=1), car), index)
        assert tracker.update(scored(car, 0.9, index), image).id.tolist() in ([], [1])
    assert [index for index in calls if index > FPS] == (list(range(FPS + 1, 20)) if pan else [])


def test_a_stationary_target_needs_no_detection():
    tracker, there = Tracker(FPS), with_figures(VIEW, CAR)
    for index in range(15):
        assert tracker.update(scored(CAR, 0.9, index), there).detection_index.tolist() in ([], [0])
    assert tracker.update([], there).detection_index.tolist() == [-1]


def test_a_cut_ends_every_track_though_a_stranger_stands_in_the_same_place():
    before, after = ([(with_figures(scenery(seed), PERSON), scored(PERSON, 0.9))] * 8 for seed in (0, 1))
    found = ids(before + after)
    assert found[7] == [1] and found[-1] == [2] and [1] not in found[8:]


def tud(data, name):
    table = read_table(data / "mot" / name / "det" / "yolox-nano.txt", "detections")
    return ((image, table.detections(number)) for number, _, image in open_source(data / "mot" / name))


def test_ids_survive_a_switch_to_infrared(data):
    day = list(tud(data, "TUD-Campus"))[:46]
    usual, switched = ids(day, 25), ids(day[:35] + [(infrared(image), found) for image, found in day[35:]], 25)
    kept = set(usual[34]) & set(usual[-1])
    assert len(kept) >= 3 and kept <= set(switched[-1])


def test_no_id_passes_from_one_street_to_another(data):
    moments = [
        moment
        for name, count in (("TUD-Campus", 40), ("TUD-Crossing", 8))
        for _, moment in zip(range(count), tud(data, name), strict=False)
    ]
    found = ids(moments, 25)
    assert found[-1] and min(min(each) for each in found[40:] if each) > max(max(each) for each in found[:40] if each)
