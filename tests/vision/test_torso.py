import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot import Frame
from mot.vision.block_matching import match_block
from mot.vision.flow import Flow
from tests.tracking.scenes import BLUE, RED, box_at, draw


def steps(before, after, in_front, expected=0, reach=12):
    """How far `follow` moves each of the figures, across."""
    flow, xyxy = Flow.between(Frame(draw(before)).grey, Frame(draw(after))), np.array([box for box, _ in before])
    windows = np.tile([float(expected), 0], (len(xyxy), 1)), np.full(len(xyxy), float(reach))
    return (flow.follow(xyxy, np.array(in_front), *windows)[0] - xyxy)[:, 0]


def test_a_small_walker_is_not_held_back_by_the_floor():
    found = steps([(box_at(100, height=40), RED)], [(box_at(102, height=40), RED)], [True])
    assert found == pytest.approx([2], abs=0.1)


def test_a_target_is_not_carried_off_by_one_who_hides_most_of_it():
    before, after = ([(box_at(100, 10, 160), RED), (box_at(120 + step, 13, 160), BLUE)] for step in (0, 1))
    assert steps(before, after, [True, True]) == pytest.approx([0, 1], abs=0.3)
    assert steps(before, after, [False, False])[0] > 0.7


@pytest.mark.parametrize("expected, reach, is_found", [(0, 60, True), (40, 12, True), (0, 12, False)])
def test_a_step_longer_than_the_target_is_wide_is_found_within_reach_of_where_it_is_expected(expected, reach, is_found):
    found = steps([(box_at(100), RED)], [(box_at(145), RED)], [True], expected, reach)
    assert (abs(found[0] - 45) < 0.5) == is_found


@given(st.integers(-20, 20), st.integers(-20, 20), st.integers(10, 90), st.integers(0, 99))
def test_block_matching_finds_the_shift_of_a_textured_picture(across, down, side, seed):
    noise = np.random.default_rng(seed).normal(0, 1, (200, 200))
    before = cv2.normalize(cv2.GaussianBlur(noise, (0, 0), 3), None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)
    after, block = np.roll(before, (down, across), (0, 1)), np.array([50.0, 50, 60 + side, 60 + side])
    assert match_block(before, after, block, np.zeros((0, 4)), np.zeros(2), 22.0) == pytest.approx(
        (across, down), abs=1
    )


@pytest.mark.parametrize("left, top", [(-28, -70), (-17, -20), (305, 170), (400, 60)])
def test_a_box_at_or_beyond_the_edge_gets_a_finite_step(left, top):
    flow = Flow.between(Frame(draw([])).grey, Frame(draw([], pan=9)))
    assert np.isfinite(
        flow.follow(box_at(left, top)[None], np.ones(1, bool), np.zeros((1, 2)), np.full(1, 30.0))[0]
    ).all()
