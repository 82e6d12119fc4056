import pytest

from mot.evaluation.detections import average_precision, detection_figures, judge
from tests.evaluation.made_up import table

TRUTH = table([(1, 1, 0), (1, 2, 50), (2, 1, 0), (2, 2, 50)])


def test_precision_is_taken_from_its_envelope():
    # By confidence: right, wrong, right, right. The precisions 1, 2/3 and 3/4 become 1, 3/4 and 3/4.
    found = table([(1, -1, 0, 0.9), (1, -1, 200, 0.8), (2, -1, 1, 0.7), (1, -1, 50, 0.6)])
    assert average_precision(TRUTH, found) == pytest.approx((1 + 0.75 + 0.75) / 4)


def test_a_second_box_on_one_target_is_wrong():
    found = table([(1, -1, 0, 0.8), (1, -1, 1, 0.9), (1, -1, 50, 0.7)])
    assert average_precision(TRUTH, found) == pytest.approx((1 + 2 / 3) / 4)


@pytest.mark.parametrize(("x", "expected"), [(3.3, 0.25), (3.4, 0)])
def test_a_box_needs_an_overlap_of_one_half(x, expected):
    assert average_precision(TRUTH, table([(1, -1, x)])) == expected


def test_no_detections_score_zero():
    assert average_precision(TRUTH, table([])) == 0


@pytest.mark.parametrize(("style", "label", "expected"), [("mot15", 0, 1), ("mot17", 7, 1), ("mot17", 3, 0.5)])
def test_difficult_boxes_and_distractors_excuse_a_detection_but_cars_do_not(style, label, expected):
    truth = table([(1, 1, 0), (1, 2, 50, 0, label)], style)
    assert average_precision(truth, table([(1, -1, 50, 0.9), (1, -1, 0, 0.8)])) == expected


def test_sequences_are_pooled_by_confidence():
    right, wrong = judge(TRUTH, table([(1, -1, 0, 0.5)])), judge(TRUTH, table([(3, -1, 0, 0.9)]))
    pooled = detection_figures([right, wrong])
    assert (pooled["AP"], pooled["TP"], pooled["FP"], pooled["FN"]) == (0.5 / 8, 1, 1, 7)
