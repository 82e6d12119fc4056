from functools import partial

import numpy as np
import pytest

from mot.detectors.base import AdaptiveDetector
from mot.detectors.registry import load_detector, part_model_path
from mot.errors import InputError

IMAGE = np.zeros((50, 50, 3), np.uint8)


def two_boxes(image):
    return [[0, 0, 10, 30, 0.9, 0], [0, 0, 40, 100, 0.8, 2]]


def test_the_default_has_parts_and_hog_has_none():
    assert len(load_detector().model.components[0].parts) > 0
    assert len(load_detector("hog").model.components[0].parts) == 0
    assert load_detector(classes="person").class_names == ("person",)


def test_a_callable_is_its_own_detector():
    assert load_detector(two_boxes) is two_boxes


@pytest.mark.parametrize(
    ("limits", "classes"),
    [({"min_height": 50}, [2]), ({"max_height": 50}, [0]), ({"classes": "2,5"}, [2]), ({"classes": [0]}, [0])],
)
def test_limits_filter_a_callable(limits, classes):
    assert load_detector(two_boxes, **limits)(IMAGE).class_id.tolist() == classes


def test_the_names_of_an_ultralytics_model_choose_its_classes():
    model = partial(two_boxes)
    model.names = {0: "person", 1: "bicycle", 2: "car"}
    assert load_detector(model, classes="car")(IMAGE).class_id.tolist() == [2]


def test_a_filtered_detector_keeps_its_state():
    inner = load_detector("hog")
    outer = load_detector(inner, max_height=300)
    outer(IMAGE)
    assert isinstance(outer, AdaptiveDetector)
    assert outer.state() == inner.state() != load_detector("hog").state()
    assert not isinstance(load_detector(two_boxes, max_height=300), AdaptiveDetector)


@pytest.mark.parametrize(
    ("detector", "options", "message"),
    [
        ("yolo", {}, "yolo: not a detector; give one of dpm, hog, yolox-nano"),
        ("missing.npz", {}, "missing.npz: no such model file"),
        (3, {}, "got int"),
        ("hog", {"classes": "car"}, "no class 'car'"),
        (two_boxes, {"classes": "car"}, "by number"),
        ("hog", {"min_height": 0}, "--min-height: is 0"),
        ("hog", {"max_height": float("nan")}, "--max-height: is nan"),
        ("hog", {"min_height": 200, "max_height": 100}, "more than --max-height"),
        ("hog", {"layout": "yolov8"}, "only an ONNX model"),
        (two_boxes, {"layout": "yolov8"}, "only an ONNX model"),
        ("hog", {"threads": 0}, "threads: is 0"),
    ],
)
def test_bad_choices_are_refused(detector, options, message):
    with pytest.raises(InputError, match=message):
        load_detector(detector, **options)


def test_a_neural_model_is_not_a_part_model():
    with pytest.raises(InputError, match="is a neural model"):
        part_model_path("network.onnx")


@pytest.mark.parametrize("classes", [None, "person", "0", "all", ["person"]])
def test_people_alone_need_no_download(classes, monkeypatch):
    monkeypatch.setattr("mot.detectors.neural.download.fetch_model", pytest.fail)
    assert load_detector(classes=classes).class_names == ("person",)


@pytest.mark.parametrize(("classes", "numbers"), [("vehicle", [2, 3, 5, 7]), ("person,vehicle", [0, 2, 3, 5, 7])])
def test_other_classes_pick_the_detector_that_knows_them(classes, numbers, data, monkeypatch):
    monkeypatch.setenv("MOT_CACHE", str(data / "models"))
    assert load_detector(classes=classes).classes.tolist() == numbers
