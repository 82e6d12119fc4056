import csv
from collections import Counter

import numpy as np
import pytest

from mot.errors import InputError
from mot.evaluation.summary import EvalOptions, evaluate_files
from mot.evaluation.table import format_summary
from tests.evaluation.made_up import crowd, save, save_sequence, save_voc


@pytest.fixture
def pair(tmp_path):
    return save_sequence(tmp_path, "hall", crowd())


def test_a_file_its_sequence_and_the_folder_of_sequences_agree(pair):
    truth, result = pair
    expected = evaluate_files(truth, result, EvalOptions())
    assert list(expected["sequences"]) == ["hall"]
    for folder in truth.parents[1], truth.parents[2]:
        assert evaluate_files(folder, result.parent, EvalOptions()) == expected


def test_a_range_of_frames_equals_files_cut_to_it(pair, tmp_path):
    rows = [np.loadtxt(path, delimiter=",") for path in pair]
    cut = [save(tmp_path / f"{n}.txt", each[(each[:, 0] >= 12) & (each[:, 0] <= 30)]) for n, each in enumerate(rows)]
    part, expected = evaluate_files(*pair, EvalOptions(frames=range(12, 31))), evaluate_files(*cut, EvalOptions())
    assert part["sequences"]["hall"] == expected["sequences"]["0"]


def test_a_sequence_with_no_result_is_reported(pair, tmp_path, caplog):
    save(tmp_path / "truth" / "yard" / "gt" / "gt.txt", crowd())
    assert evaluate_files(tmp_path / "truth", tmp_path / "results", EvalOptions())["missing"] == ["yard"]
    assert "no result for yard" in caplog.text


def test_boxes_past_the_end_are_reported_and_counted(pair, caplog):
    truth, result = pair
    (truth.parents[1] / "seqinfo.ini").write_text("[Sequence]\nseqLength=50\n")
    before = evaluate_files(truth, result, EvalOptions())["FP"]
    result.write_text(result.read_text() + "50,1,1,1,9,9,1,-1,-1,-1\n51,1,1,1,9,9,1,-1,-1,-1\n")
    assert evaluate_files(truth, result, EvalOptions())["FP"] == before + 2
    assert "past the last frame, 50 (1 in all)" in caplog.text


def test_motmetrics_agrees_with_trackeval_and_its_log_explains_its_counts(tmp_path):
    for seed, name in enumerate(("=yard", "empty")):
        save_sequence(tmp_path, name, crowd((1, 1, 7), people=4, seed=seed))
    (tmp_path / "results" / "empty.txt").write_text("")
    folders, log = (tmp_path / "truth", tmp_path / "results"), tmp_path / "events.csv"
    found, reference = evaluate_files(*folders, EvalOptions(events=log)), evaluate_files(*folders, EvalOptions())
    assert (found["engine"], found["HOTA"]) == ("motmetrics", None)
    for name in ("MOTA", "MOTP", "IDF1"):
        assert found[name] == pytest.approx(reference[name], abs=1)
    rows = list(csv.DictReader(log.read_text().splitlines()))
    kinds = Counter(row["event"] for row in rows)
    assert [kinds["SWITCH"], kinds["FP"], kinds["MISS"]] == [found["IDSW"], found["FP"], found["FN"]]
    assert kinds["MATCH"] + kinds["SWITCH"] == found["TP"]
    assert {row["sequence"] for row in rows} == {"'=yard", "empty"}


def test_detections_are_scored_against_a_voc_folder_in_natural_order(tmp_path):
    image = np.zeros((60, 60, 3), np.uint8)
    boxes = {"10": (image, [("person", 31, 1, 40, 20, 0)]), "2": (image, [("person", 1, 1, 10, 20, 0)])}
    folder = save_voc(tmp_path / "voc", boxes)
    found = save(tmp_path / "det.txt", [(1, -1, 1, 1, 10, 20, 0.9), (2, -1, 31, 1, 10, 20, 0.8)])
    summary = evaluate_files(folder, found, EvalOptions(detections=True))
    assert format_summary(summary).splitlines()[1].split()[:2] == ["voc", "1.000"]
    with pytest.raises(InputError, match="add --detections"):
        evaluate_files(folder, found, EvalOptions())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"engine": "other"}, "--engine: 'other' is unknown"),
        ({"engine": "trackeval", "events": "log.csv"}, "--events: needs --engine motmetrics"),
        ({"engine": "motmetrics", "detections": True}, "--engine: is for tracks"),
        ({"plots": "plots"}, "--plots: is for single-target"),
        ({"frames": range(100, 200)}, "no boxes that count in the chosen frames"),
    ],
)
def test_options_that_do_not_fit_are_refused(pair, options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate_files(*pair, EvalOptions(**options))


def test_the_log_never_replaces_an_input(pair):
    with pytest.raises(InputError, match="also an input"):
        evaluate_files(*pair, EvalOptions(events=pair[1]))
