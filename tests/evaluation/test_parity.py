"""`mot eval` against TrackEval's whole pipeline: its own reader, preprocessing and evaluator."""

import json

import numpy as np
import pytest
import trackeval

from mot.evaluation.summary import EvalOptions, evaluate_files
from tests.evaluation.made_up import crowd, save_sequence


def official(root, benchmark, lengths):
    dataset = trackeval.datasets.MotChallenge2DBox(
        {
            "GT_FOLDER": str(root / "truth"),
            "TRACKERS_FOLDER": str(root),
            "TRACKERS_TO_EVAL": ["results"],
            "TRACKER_SUB_FOLDER": "",
            "SKIP_SPLIT_FOL": True,
            "BENCHMARK": benchmark,
            "SEQ_INFO": lengths,
        }
    )
    unwanted = ("PRINT_RESULTS", "TIME_PROGRESS", "OUTPUT_SUMMARY", "OUTPUT_DETAILED", "PLOT_CURVES")
    evaluator = trackeval.Evaluator({**dict.fromkeys(unwanted, False), "LOG_ON_ERROR": None})
    metrics = [trackeval.metrics.HOTA(), trackeval.metrics.CLEAR(), trackeval.metrics.Identity()]
    results = evaluator.evaluate([dataset], metrics)[0]["MotChallenge2DBox"]["results"]
    return {name: headline(found["pedestrian"]) for name, found in results.items()}


def headline(found):
    hota, clear = found["HOTA"], found["CLEAR"]
    return {
        **{name: 100 * hota[name].mean() for name in ("HOTA", "DetA", "AssA", "LocA")},
        **{name: 100 * clear[name] for name in ("MOTA", "MOTP")},
        **{name: 100 * found["Identity"][name] for name in ("IDF1", "IDP", "IDR")},
        **{name: clear[name] for name in ("IDSW", "Frag", "MT", "ML")},
        **{name: clear[f"CLR_{name}"] for name in ("FP", "FN")},
    }


def assert_same(ours, theirs):
    assert min(theirs["IDSW"], theirs["FP"], theirs["FN"]) > 0
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, abs=0.01)


@pytest.mark.parametrize(("name", "benchmark"), [("TUD-Campus", "MOT15"), ("MOT17-09", "MOT17")])
def test_the_command_equals_trackeval_on_a_real_sequence(data, tmp_path, run_mot, name, benchmark):
    truth = np.loadtxt(data / "mot" / name / "gt" / "gt.txt", delimiter=",")
    _, result = save_sequence(tmp_path, name, truth)
    ours = json.loads(run_mot("eval", data / "mot" / name, result, "--json").stdout)
    assert ours["rules"] == benchmark
    assert_same(ours, official(tmp_path, benchmark, {name: int(truth[:, 0].max())})[name])


@pytest.mark.parametrize(
    ("benchmark", "classes"),
    [("MOT15", None), ("MOT17", (1, 7, 1, 3, 1, 2, 1, 8, 12, 9)), ("MOT20", (1, 6, 1, 7, 1, 13))],
)
def test_a_folder_of_sequences_equals_trackeval_for_each_and_combined(tmp_path, benchmark, classes):
    for seed, name in enumerate("ab"):
        save_sequence(tmp_path, name, crowd(classes, people=12 + 8 * seed, seed=seed), seed)
    ours = evaluate_files(tmp_path / "truth", tmp_path / "results", EvalOptions())
    theirs = official(tmp_path, benchmark, {"a": 40, "b": 40})
    assert ours["rules"] == benchmark
    assert_same(ours, theirs["COMBINED_SEQ"])
    for name in "ab":
        assert_same(ours["sequences"][name], theirs[name])
