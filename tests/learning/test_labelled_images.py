import cv2
import numpy as np
import pytest

from mot.errors import InputError
from mot.learning.labelled_images import hold_out, read_labelled_images, truth_table
from tests.evaluation.made_up import save


@pytest.fixture
def sequence(tmp_path):
    """Ten frames, each as bright as ten times its number, with a person in view, a hidden one, a statue and a car."""
    (tmp_path / "img1").mkdir()
    rows = []
    for frame in range(1, 11):
        cv2.imwrite(str(tmp_path / "img1" / f"{frame}.png"), np.full((40, 100, 3), 10 * frame, np.uint8))
        kinds = [(1, 1, 1), (1, 1, 0.2), (0, 7, 1), (0, 3, 1)]
        rows += [(frame, index, 1 + 20 * index, 1, 10, 30, *kind) for index, kind in enumerate(kinds)]
    save(tmp_path / "gt" / "gt.txt", rows)
    return tmp_path


def test_hidden_people_and_distractors_are_ignored_while_cars_are_background(sequence):
    images = read_labelled_images([sequence])
    assert (images[0].xyxy[:, 0].tolist(), images[0].ignored[:, 0].tolist()) == ([0], [20, 40])
    assert truth_table(images).detections(10).confidence.tolist() == [1, 0, 0]


def test_frames_are_spread_over_the_chosen_range(sequence):
    images = read_labelled_images([sequence], range(3, 8), frames_per_sequence=3)
    assert [round(image.load().mean() / 10) for image in images] == [3, 5, 7]


def test_a_plain_folder_is_background_and_the_end_of_each_group_is_held_out(sequence):
    images = read_labelled_images([sequence, sequence / "img1"])
    assert [len(image.xyxy) for image in images] == [1] * 10 + [0] * 10
    training, held_out = hold_out(images, 0.2)
    assert (training, held_out) == (images[:8] + images[10:18], images[8:10] + images[18:])


def test_a_range_with_no_boxes_is_refused(sequence):
    with pytest.raises(InputError, match="no boxes in the chosen frames"):
        read_labelled_images([sequence], range(50, 60))


def test_a_sequence_without_ground_truth_is_not_taken_for_background(sequence):
    (sequence / "gt" / "gt.txt").unlink()
    with pytest.raises(InputError, match="has no ground truth"):
        read_labelled_images([sequence])


def test_labels_that_do_not_say_who_is_hidden_are_judged_by_their_boxes(sequence):
    save(sequence / "gt" / "gt.txt", [(1, 1, 1, 1, 10, 30, 1), (1, 2, 3, 4, 10, 30, 1), (1, 3, 51, 1, 10, 30, 1)])
    (image,) = read_labelled_images([sequence])
    assert (image.xyxy[:, 0].tolist(), image.ignored[:, 0].tolist()) == ([2, 50], [0])
