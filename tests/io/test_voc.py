import numpy as np
import pytest

from mot.errors import InputError
from mot.io.voc import read_voc
from tests.evaluation.made_up import save_voc

IMAGE = np.zeros((40, 40, 3), np.uint8)


def test_people_are_read_zero_based_with_difficult_ones_ignored(tmp_path):
    objects = [("person", 1, 2, 10, 20, 0), ("dog", 5, 5, 9, 9, 0), ("Person", 11, 1, 20, 20, 1)]
    images, truth = read_voc(save_voc(tmp_path, {"10": (IMAGE, objects), "2": (IMAGE, [])}))
    assert [image.name for image in images] == ["2.jpg", "10.jpg"]
    assert truth.frame.tolist() == [2, 2]
    assert truth.xyxy.tolist() == [[0, 1, 10, 20], [10, 0, 20, 20]]
    assert truth.confidence.tolist() == [1, 0]


def test_without_people_every_object_is_read(tmp_path):
    assert len(read_voc(save_voc(tmp_path, {"a": (IMAGE, [("car", 1, 1, 9, 9, 0)])}))[1]) == 1


def test_an_image_with_no_annotation_keeps_its_number_and_is_reported(tmp_path, caplog):
    save_voc(tmp_path, {"1": (IMAGE, []), "2": (IMAGE, [("person", 1, 1, 9, 9, 0)])})
    (tmp_path / "Annotations" / "1.xml").unlink()
    assert read_voc(tmp_path)[1].frame.tolist() == [2]
    assert "1.jpg: has no annotation" in caplog.text


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        (("x", 1, 9, 9), "a.xml object 1: bndbox needs a number"),
        ((9, 1, 2, 9), "a.xml object 1: 9, 1, 2, 9 is not a box"),
        (("nan", 1, 9, 9), "is not a box"),
        (("<", 1, 9, 9), "a.xml: is not valid XML.*line 1"),
    ],
)
def test_a_bad_annotation_is_named(tmp_path, corners, cause):
    with pytest.raises(InputError, match=cause):
        read_voc(save_voc(tmp_path, {"a": (IMAGE, [("person", *corners, 0)])}))
