"""The tracker's kernels against plain NumPy."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot import boxes
from mot.tracking.default.cues.gate import _ordered_by_x
from mot.tracking.default.cues.odds import against_rivals, lead_over_rivals
from mot.tracking.default.estimates.classes import NOISE, PERSISTENCE, ClassStatistics
from mot.tracking.default.estimates.perspective import note_height, perspective_gaps
from mot.tracking.default.motion import axis, dynamics
from mot.tracking.default.settings import MotionSettings
from mot.tracking.overlaps import cover_by_stronger, crowding, overlap_of_states
from mot.tracking.score import Score, ScoreSet
from mot.tracking.step import states_of
from mot.tracking.targets import DYNAMICS, Motion


def one_class():
    classes = ClassStatistics()
    classes.rows_of(np.zeros(1, np.int64), MotionSettings())
    return classes


def random_boxes(count, seed=0, extent=200):
    generator = np.random.default_rng(seed)
    return boxes.from_centres(generator.uniform(0, extent, (count, 2)), generator.uniform(30, 90, (count, 2)))


def test_an_axis_is_a_kalman_filter():
    one, state, covariance = np.array([20.0, 0, 4, 0, 900]), np.array([20.0, 0]), np.diag([4.0, 900])
    for step in range(1, 20):
        found = 20 + 3 * step + np.sin(step)
        axis.advance(one, 0.04, 0.9, 5.0, 30.0, 0.5)
        axis.update(one, found - one[0], one[2], one[3], one[2] + 4)
        slowing, moving = np.diag([1, 0.9]), np.array([[1, 0.04], [0, 1]])
        state = moving @ (slowing @ state + [0, 5])
        covariance = moving @ (slowing @ covariance @ slowing + np.diag([0, 30])) @ moving.T + np.diag([0.5, 0])
        gain = covariance[0] / (covariance[0, 0] + 4)
        state, covariance = state + gain * (found - state[0]), covariance - np.outer(gain, covariance[0])
    assert one == pytest.approx([*state, *covariance[0], covariance[1, 1]])


@pytest.mark.parametrize("which", range(DYNAMICS))
def test_the_probe_carries_the_derivatives_of_its_filter(which):
    def probe_after(nudge):
        classes, motion = one_class(), Motion(1)
        values = classes.dynamics[0, 0]
        values[which] = values[which] + nudge if which == PERSISTENCE else values[which] * np.exp(nudge)
        motion.state, motion.course[0, 0], motion.probe[0, :, 0] = (0, 0, 40, 100), 30, (0, 0, 4, 0, 100)
        for step in range(10):
            dynamics.advance_probe(motion.array[0], classes.array[0], 0.1)
            found = np.array([0.05 * np.sin(step) + reference[step], 0, 0, 0])
            path.append(motion.probe[0, 0, 0, 0])
            variances = np.full(4, (100 * values[NOISE]) ** 2)
            dynamics.correct_probe(motion.array[0], found, variances, 1.0, dynamics.blank_lessons(1)[0])
        return motion.probe[0, 0]

    # Detections near the filter's own path keep the robust weights, which the derivatives leave out, at 1.
    reference = np.zeros(10)
    for _ in range(12):
        path = []
        probe_after(0)
        reference = np.array(path)
    expected = (probe_after(1e-4)[0] - probe_after(-1e-4)[0]) / 2e-4
    assert probe_after(0)[1 + which] == pytest.approx(expected, rel=0.02, abs=0.01)


def test_small_systems_are_solved_as_by_lapack():
    root = np.random.default_rng(0).normal(size=(5, 6))
    system = np.column_stack([root @ root.T, root[:, 0]])
    expected = np.linalg.solve(system[:, :5], system[:, 5])
    dynamics.solve(system)
    assert system[:, 5] == pytest.approx(expected)


@given(st.lists(st.floats(-1e6, 1e6), max_size=40))
def test_detections_are_ordered_by_x(across):
    states = np.repeat(across, 4).reshape(-1, 4)
    assert states[_ordered_by_x(states), 0].tolist() == sorted(across)


@given(st.lists(st.floats(0.01, 50), min_size=4, max_size=4))
def test_joint_odds_are_those_of_all_assignments(odds):
    """Belief propagation is exact where the pairs form no loop."""
    target, detection, odds = np.array([0, 1, 1, 2]), np.array([0, 0, 1, 1]), np.array(odds)
    choices = np.array([*itertools.product([False, True], repeat=4)])
    choices = choices[[len({*target[one]}) == len({*detection[one]}) == one.sum() for one in choices]]
    weights = np.where(choices, odds, 1).prod(axis=1)
    assert against_rivals(odds, target, detection) == pytest.approx(np.log((weights @ choices) / (weights @ ~choices)))


def test_overlap_measures_match_numpy():
    xyxy, strength = random_boxes(20), np.random.default_rng(1).random(20)
    others = 1 - np.eye(20)
    overlap = boxes.iou_matrix(xyxy, xyxy) * others
    share = boxes.intersection(xyxy[:, None], xyxy) / boxes.areas(xyxy)[:, None] * others
    hidden = 1 - np.prod(1 - share * (xyxy[:, 3] > xyxy[:, 3:]), axis=1)
    assert [overlap_of_states(states_of(xyxy)[0], other) for other in states_of(xyxy)[1:]] == pytest.approx(
        overlap[0, 1:]
    )
    assert cover_by_stronger(xyxy, strength) == pytest.approx((overlap * (strength > strength[:, None])).max(axis=1))
    assert crowding(xyxy, np.ones(20, bool)) == pytest.approx(
        np.array([hidden, overlap.max(axis=1), share.max(axis=1)])
    )


def test_leads_match_numpy():
    generator = np.random.default_rng(0)
    values, group, is_rival = generator.random(30), generator.integers(0, 9, 30), generator.random(30) < 0.7
    rivals = (group[:, None] == group) & is_rival & ~np.eye(30, dtype=bool)
    expected = values - np.where(rivals, values, -np.inf).max(axis=1)
    assert lead_over_rivals(values, group, is_rival) == pytest.approx(expected)


def test_score_is_the_dot_product_that_training_sees():
    class Source(dict):
        cue = dict.__getitem__

        def __len__(self):
            return 6

    score = Score.from_curves(0.5, {"a": ((0, 1, 3), (1, 2, -1)), "b": ((-1, 1), (0, 4))})
    source = Source(a=np.array([-5, 0.5, 2, 9, np.inf, np.nan]), b=np.array([0, 0, 1, -1, 0.5, -np.inf]))
    assert score(source) == pytest.approx([3.5, 4, 5, -0.5, 2.5, 2.5])
    assert score.ramps(np.array([source["a"], source["b"]])) @ score.weights == pytest.approx(score(source))
    weighed = Score.from_curves(0, {"a when b": ((0, 2), (0, 6))})
    source = Source(a=np.arange(6.0), b=np.array([1, 0.5, 0, 1, 0.5, 0.25]))
    both = ScoreSet({"weighed": weighed, "plain": score})(source)
    assert both["weighed"] == pytest.approx([0, 1.5, 0, 6, 3, 1.5])
    assert both["plain"] == pytest.approx(score(source))
    assert weighed.ramps(np.array([source["a"], source["b"]])) @ weighed.weights == pytest.approx(both["weighed"])


def test_perspective_flags_a_giant_among_distant_people():
    feet, classes = np.linspace(100, 400, 200), one_class()
    for box in np.column_stack([0 * feet, feet / 2, feet / 5, feet]):
        note_height(classes.rows[0], box, 1.0)
    normal, giant = perspective_gaps(
        classes.rows, np.zeros(2, np.int64), np.array([[0, 60, 24, 120.0], [0, 0, 48, 120.0]])
    )
    assert abs(normal) < 0.3 and giant > 6
