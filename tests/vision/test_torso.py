import numpy as np
import pytest

from mot import Frame
from mot.vision.flow import Flow
from tests.tracking.scenes import BLUE, RED, box_at, draw


def steps(before, after, in_front, **options):
    """How far `follow` moves each of the figures, across."""
    flow = Flow.between(Frame(draw(before)).grey, Frame(draw(after)), **options)
    xyxy = np.array([box for box, _ in before])
    return (flow.follow(xyxy, np.array(in_front))[0] - xyxy)[:, 0]


def test_a_small_walker_is_not_held_back_by_the_floor():
    found = steps([(box_at(100, height=40), RED)], [(box_at(102, height=40), RED)], [True])
    assert found == pytest.approx([2], abs=0.1)


def test_a_target_is_not_carried_off_by_one_who_hides_most_of_it():
    before, after = ([(box_at(100, 10, 160), RED), (box_at(120 + step, 13, 160), BLUE)] for step in (0, 1))
    assert steps(before, after, [True, True]) == pytest.approx([0, 1], abs=0.3)
    assert steps(before, after, [False, False])[0] > 0.7


def test_a_small_step_is_found_without_dense_flow():
    assert steps([(box_at(100), RED)], [(box_at(101), RED)], [True], moving=np.zeros((0, 4))) == pytest.approx(
        [1], abs=0.2
    )


@pytest.mark.parametrize("left, top", [(-28, -70), (-17, -20), (305, 170), (400, 60)])
def test_a_box_at_or_beyond_the_edge_gets_a_finite_step(left, top):
    flow = Flow.between(Frame(draw([])).grey, Frame(draw([], pan=9)))
    assert np.isfinite(flow.follow(box_at(left, top)[None], np.ones(1, bool))[0]).all()
