"""The kernels that compare a scan's boxes with each other, against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot import boxes
from mot.detectors.neural.decoding import _rival_leads, voted


def swarm(seed, count=40):
    generator = np.random.default_rng(seed)
    corners = generator.integers(0, 60, (count, 2))
    return np.hstack([corners, corners + generator.integers(5, 60, (count, 2))]) * 1.0, generator.random((2, count))


@given(st.integers(0, 1000))
def test_a_voted_box_is_the_weighted_mean_of_those_that_overlap_it(seed):
    xyxy, (scores, _) = swarm(seed)
    votes = (boxes.iou_matrix(xyxy[:5], xyxy) > 0.437) * scores
    assert voted(xyxy[:5], xyxy, scores, 0.437) == pytest.approx(votes @ xyxy / votes.sum(axis=1, keepdims=True))


def test_a_box_with_no_area_stays_as_it_is():
    flat = np.array([[5.0, 5, 5, 9]])
    assert voted(flat, flat, np.ones(1), 0.6).tolist() == flat.tolist()


@given(st.integers(0, 1000))
def test_a_rivals_lead_is_taken_over_all_boxes_on_the_same_object(seed):
    xyxy, (wanted, rival) = swarm(seed)
    areas = boxes.areas(xyxy)
    is_same = (boxes.intersection(xyxy[:, None], xyxy) >= areas[:, None] / 2) & (areas <= 6 * areas[:, None])
    expected = np.log(((is_same * rival).max(axis=1) + 0.001) / ((is_same * wanted).max(axis=1) + 0.001))
    given_values = (np.ascontiguousarray(values, np.float32) for values in (xyxy.T, wanted, rival))
    assert _rival_leads(*given_values) == pytest.approx(expected, abs=1e-4)
