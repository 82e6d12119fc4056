"""Our sparse counts against the dense tables of TrackEval and py-motmetrics."""

import tracemalloc

import motmetrics
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from trackeval.metrics import CLEAR, HOTA, Identity

import mot
from mot.evaluation.events import accumulate, accumulated_figures
from mot.evaluation.rules import RULES, compare_frames
from mot.evaluation.tracks import figures, tally
from tests.evaluation.made_up import table

# Few places, so that boxes coincide and matchings tie.
_PLACES = st.sampled_from([0, 1, 2, 10 / 3, 5, 9, 30])
TABLES = st.dictionaries(st.tuples(st.integers(1, 6), st.integers(1, 5)), _PLACES, max_size=25).map(
    lambda boxes: table([(*key, x) for key, x in boxes.items()])
)


def trackevals_own(truth, result):
    frames = list(compare_frames(truth, result, RULES["mot15"]))
    sequence = {"num_timesteps": len(frames), "similarity_scores": [frame.overlap for frame in frames]}
    for name, boxes in (("gt", truth), ("tracker", result)):
        distinct, ids = np.unique(boxes.id, return_inverse=True)
        sequence[f"{name}_ids"] = [ids[boxes.rows(frame.number)] for frame in frames]
        sequence |= {f"num_{name}_ids": len(distinct), f"num_{name}_dets": len(ids)}
    metrics = HOTA(), CLEAR({"PRINT_CONFIG": False}), Identity({"PRINT_CONFIG": False})
    return {type(metric).__name__: metric.eval_sequence(sequence) for metric in metrics}


def passers_by(count):
    """Each overlaps the next, so that no set of IDs stands apart. Every other one ends under a new ID."""
    rows = [(2 * n + step + 1, n + 1, 5 * step, 1, 20, 40, 1) for n in range(count) for step in range(3)]
    truth = np.array(rows, float)
    result = truth.copy()
    result[2::6, 1] += count
    return truth, result


@settings(max_examples=150)
@given(truth=TABLES, result=TABLES)
def test_every_field_equals_trackevals(truth, result):
    ours = tally(truth, result, "mot15")
    for metric, fields in trackevals_own(truth, result).items():
        for name, value in fields.items():
            assert ours[metric][name] == pytest.approx(value, abs=1e-12), name


@settings(max_examples=15)
@given(truth=TABLES.filter(len), result=TABLES.filter(len))
def test_the_second_engines_identity_figures_equal_its_librarys(truth, result):
    accumulator, names = accumulate(truth, result, "mot15"), ("IDF1", "IDP", "IDR")
    theirs = motmetrics.metrics.create().compute(accumulator, metrics=list(map(str.lower, names)))
    assert [accumulated_figures([accumulator])[name] for name in names] == pytest.approx(100 * theirs.values[0])


def test_memory_grows_with_the_boxes_and_not_with_the_square_of_the_ids():
    count = 1500
    truth, result = passers_by(count)
    mot.evaluate(truth[:9], result[:9])  # Loads the libraries.
    tracemalloc.start()
    found = mot.evaluate(truth, result)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.idsw, found.idf1) == (count / 2, pytest.approx(100 * 5 / 6))
    assert peak < count * count * np.dtype(float).itemsize / 2


@pytest.mark.parametrize(
    ("labelled", "tracked", "has_bystander", "fragments"),
    [((1, 2, 3), (1, 3), True, (1, 1)), ((1, 3), (1, 3), True, (1, 0)), ((1, 2, 3), (1, 3), False, (0, 1))],
    ids=["a miss", "the target is out of view", "the result's frame is empty"],
)
def test_the_engines_count_fragments_by_different_rules(labelled, tracked, has_bystander, fragments):
    bystander = [(frame, 9, 100) for frame in (1, 2, 3)] * has_bystander
    truth, result = (table([(frame, 1, 0) for frame in frames] + bystander) for frames in (labelled, tracked))
    engines = figures(tally(truth, result)), accumulated_figures([accumulate(truth, result)])
    assert tuple(found["Frag"] for found in engines) == fragments
