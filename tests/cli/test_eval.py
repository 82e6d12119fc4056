import json

import pytest

from tests.evaluation.made_up import crowd, save, save_sequence


def test_the_table_has_a_row_for_each_sequence_and_names_the_rules(tmp_path, run_mot):
    save_sequence(tmp_path, "old", crowd())
    save_sequence(tmp_path, "new", crowd((1, 7)))
    output = run_mot("eval", tmp_path / "truth", tmp_path / "results").stdout
    assert [line.split()[0] for line in output.splitlines()[:4]] == ["sequence", "new", "old", "combined"]
    assert "MOT17 rules for new" in output and "MOT15 rules for old" in output


def test_a_malformed_row_gets_one_line_and_status_two(tmp_path, run_mot):
    truth, result = save_sequence(tmp_path, "hall", crowd())
    result.write_text("1,1,5,5,10,10,1\n2,1,5,5,-4,10,1\n")
    done = run_mot("eval", truth, result)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "hall.txt line 2" in done.stderr


def test_single_target_sequences_are_recognised_and_averaged(tmp_path, run_mot):
    for name, shift in ("near", 0), ("far", 100):
        save(tmp_path / "truth" / name / "groundtruth_rect.txt", [(10, 10, 20, 30)] * 5)
        save(tmp_path / "results" / f"{name}.txt", [(10 + shift, 10, 20, 30)] * 5)
    found = json.loads(run_mot("eval", tmp_path / "truth", tmp_path / "results", "--json").stdout)
    assert found["kind"] == "single"
    assert found["centre_error"] == pytest.approx(found["sequences"]["far"]["centre_error"] / 2)
    assert found["centre_error"] > 0
