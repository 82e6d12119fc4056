import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot import Frame, load_detector
from mot.boxes import areas, intersection, iou_matrix
from mot.detectors.dpm.regions import plan_regions
from mot.detectors.search import SearchRegions, merge_regions
from mot.detectors.usual_sizes import having_met, nothing_met, usual_heights
from mot.vision.background import Background

NOBODY = Background(), np.zeros((0, 4)), np.zeros(0)
LEVELS = range(-4, 12)


@pytest.fixture(scope="module")
def detector():
    return load_detector("dpm", threads=1)


@pytest.fixture(scope="module")
def street(data, detector):
    frame = Frame(cv2.imread(str(sorted((data / "mot/TUD-Campus/img1").iterdir())[40])))
    found = load_detector("dpm", threads=1)(frame.image)
    return frame, found[found.confidence > 0.3]


def test_targets_are_found_in_their_own_regions_as_in_the_whole_frame(detector, street):
    frame, people = street
    search = SearchRegions(Background(), people.xyxy + 6, np.full(len(people), 16.0), None)
    found = detector.scan(frame, search)
    assert len(people) >= 2 and (iou_matrix(people.xyxy, found[found.confidence > 0].xyxy).max(axis=1) > 0.75).all()
    assert np.array_equal(found, load_detector("dpm", threads=3).scan(frame, search))


def test_a_newcomer_is_found_within_three_turns(detector, street):
    frame, people = street
    motion = np.zeros_like(frame.thumbnail)
    x1, y1, x2, y2 = (people.xyxy[0] * frame.thumbnail_scale).clip(0).astype(int)
    motion[y1:y2, x1:x2] = 1
    turns = [detector.scan(frame, SearchRegions(*NOBODY, motion, turn=turn)) for turn in range(3)]
    assert max(iou_matrix(people.xyxy[:1], each[each.confidence > 0].xyxy).max(initial=0) for each in turns) > 0.75


def test_the_sweep_comes_to_every_level_once_and_a_target_costs_little(detector):
    frame = Frame(np.zeros((480, 640), np.uint8))

    def plan(search):
        return plan_regions(detector.model, LEVELS, frame, search)

    def cost(plan):
        return sum(areas(region) * detector.model.scale(level) ** 2 for level, region in plan)

    swept = [task for step in range(10) for task in plan(SearchRegions(*NOBODY, None, sweep=step))]
    assert sorted(level for level, _ in swept) == list(LEVELS)
    assert (
        0
        < cost(plan(SearchRegions(Background(), np.array([[300.0, 100, 360, 260]]), np.array([20.0]), None)))
        < cost(swept) / 40
    )
    assert plan(SearchRegions(*NOBODY, None)) == []


def test_motion_is_searched_at_the_sizes_that_occur_at_its_place(detector):
    frame = Frame(np.zeros((480, 640), np.uint8))
    far, near = [300.0, 20, 325, 85], [260.0, 220, 360, 470]
    usual = usual_heights(having_met(nothing_met(), np.array([far, near]), (640, 480)))

    def levels(box, usual):
        motion = np.zeros_like(frame.thumbnail)
        x1, y1, x2, y2 = (np.array(box) * frame.thumbnail_scale).astype(int)
        motion[y1:y2, x1:x2] = 1
        turns = (SearchRegions(*NOBODY, motion, turn=turn, usual=usual) for turn in range(3))
        return {level for each in turns for level, _ in plan_regions(detector.model, LEVELS, frame, each)}

    assert levels(near, None) > {-4, 0, 7, 9}
    assert levels(near, usual) == {6, 7, 8} and levels(far, usual) == {-4, -3, -2}


@given(st.lists(st.tuples(*[st.integers(1, 50)] * 4), max_size=8), st.integers(0, 500))
def test_merged_regions_hold_their_members_and_cost_no_more(rows, overhead):
    xyxy = np.reshape([[x, y, x + w, y + h] for x, y, w, h in rows], (-1, 4)).astype(float)
    merged, owner = merge_regions(xyxy, overhead)
    assert np.array_equal(intersection(xyxy, merged[owner]), areas(xyxy))
    assert (areas(merged) + overhead).sum() <= (areas(xyxy) + overhead).sum()
