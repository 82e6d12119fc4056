import numpy as np
import pytest

from mot.errors import InputError
from mot.evaluation.restarts import Stretch, accuracy, expected_overlap, perturbed, run_with_restarts
from mot.evaluation.single import evaluate_single


def save(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return path


def test_figures_by_hand_with_an_absent_target_and_a_missing_box(tmp_path):
    truth = save(tmp_path / "truth.txt", *["1,1,30,40"] * 4, "0,0,0,0")
    result = save(tmp_path / "result.txt", "1,1,30,40", "16,1,30,40", "31,41,30,40", "NaN,NaN,NaN,NaN", "5,5,5,5")
    # Overlaps of 1 and 1/3 pass 20 and 7 of the 21 thresholds.
    expected = {"auc": 27 / 84, "precision_20": 0.5, "centre_error": (0 + 15 + 50) / 3, "frames": 4}
    assert evaluate_single(truth, result) == pytest.approx(expected)


def test_polygons_count_as_their_bounding_boxes(tmp_path):
    truth = save(tmp_path / "groundtruth.txt", "20,10,30,20,20,30,10,20")
    assert evaluate_single(truth, save(tmp_path / "result.txt", "10,10,20,20"))["auc"] == pytest.approx(20 / 21)


def test_a_short_result_fails_the_rest_with_a_warning(tmp_path, caplog):
    found = evaluate_single(save(tmp_path / "truth.txt", *["1,1,9,9"] * 4), save(tmp_path / "result.txt", "1,1,9,9"))
    assert found["precision_20"] == 0.25
    assert "has 1 frames, and the ground truth 4" in caplog.text


def test_a_result_with_no_box_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no box"):
        evaluate_single(save(tmp_path / "truth.txt", "1,1,9,9"), save(tmp_path / "result.txt", "0,0,0,0"))


@pytest.mark.parametrize(("plots", "files"), [("plots", ["precision.png", "success.png"]), ("plots/a.png", ["a.png"])])
def test_sequences_count_equally_and_are_plotted(tmp_path, plots, files):
    for name, length, box in (("hit", 1, "1,1,9,9"), ("miss", 9, "101,1,9,9")):
        save(tmp_path / "truth" / name / "groundtruth_rect.txt", *["1,1,9,9"] * length)
        save(tmp_path / "results" / f"{name}.txt", *[box] * length)
    found = evaluate_single(tmp_path / "truth", tmp_path / "results", tmp_path / plots)
    assert (found["precision_20"], found["centre_error"], found["sequences"]["miss"]["auc"]) == (0.5, 50, 0)
    written = sorted((tmp_path / "plots").iterdir())
    assert [path.name for path in written] == files
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in written)


class Still:
    def start(self, frame, box):
        self.box = box

    def track(self, frame):
        return self.box


def test_a_lost_tracker_is_started_again_five_frames_later():
    truth = np.array([0.0, 0, 12, 10]) + np.arange(25)[:, None] * [1, 0, 1, 0]
    first, second = run_with_restarts(Still, [None] * 25, truth)
    assert (len(first.overlaps), first.failed, len(second.overlaps), second.failed) == (12, True, 7, False)
    assert accuracy([first, second]) == pytest.approx((2 / 22 + 1 / 23) / 2)


def test_expected_overlap_pads_failures_but_not_unfinished_stretches():
    stretches = [Stretch(np.array([0.8, 0.0]), True), Stretch(np.array([0.6, 0.6]), False)]
    assert expected_overlap(stretches, range(2, 5)) == pytest.approx(np.mean([(0.4 + 0.6) / 2, 0.8 / 3, 0.8 / 4]))


def test_noisy_starts_are_off_by_up_to_a_tenth():
    generator, box = np.random.default_rng(0), np.array([0.0, 0, 100, 10])
    sizes = np.array([np.diff(perturbed(box, generator).reshape(2, 2), axis=0)[0] for _ in range(200)])
    np.testing.assert_allclose([sizes.min(axis=0), sizes.max(axis=0)], [[90, 9], [110, 11]], rtol=0.01)
