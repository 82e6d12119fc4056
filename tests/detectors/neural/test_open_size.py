"""Scanning on a canvas that is smaller than the model states, without its padding."""

import numpy as np
from onnx import helper

from mot import Frame, load_detector
from mot.boxes import iou_matrix
from mot.detectors.neural.detector import OnnxDetector
from mot.detectors.neural.session import ImageModel
from mot.detectors.search import SearchRegions
from mot.io.sources.opening import open_source
from tests.detectors.neural import tiny_onnx
from tests.detectors.neural.test_mosaic import STEADY


def scanned(detector, image, box, monkeypatch):
    """The boxes, and the size of each canvas."""
    sizes, predictions = [], OnnxDetector.predictions
    monkeypatch.setattr(
        OnnxDetector, "predictions", lambda self, canvas: sizes.append(canvas.shape[1::-1]) or predictions(self, canvas)
    )
    return detector.scan(Frame(image), SearchRegions(STEADY, box, np.full(1, 5.0), None)), sizes


def test_a_convolutional_model_takes_any_size_once_it_is_opened(tmp_path):
    path = tiny_onnx.save(
        tmp_path / "relu.onnx", [helper.make_node("Relu", ["images"], ["output"])], {}, (1, 3, 64, 64)
    )
    model = ImageModel(path).with_open_size()
    assert (model.height, model.width) == (None, None)
    assert model.run(np.ones((1, 32, 96, 3)))["output"].shape == (1, 3, 32, 96)


def test_a_model_whose_answers_do_not_follow_the_canvas_keeps_its_own_size(tmp_path, monkeypatch):
    path = tiny_onnx.detector(tmp_path / "fixed.onnx", np.zeros((1, 84, 8400)), (1, 3, 640, 640))
    detector, image = OnnxDetector(path, layout="yolov8"), np.zeros((480, 640, 3), np.uint8)
    assert scanned(detector, image, np.array([[50.0, 50, 70, 100]]), monkeypatch)[1] == [(640, 640)]


def test_yolox_finds_without_padding_the_box_that_it_finds_with_it(data, monkeypatch):
    detector = load_detector(data / "models" / "yolox_nano.onnx", classes="vehicle")
    image = next(frame.image for frame in open_source(data / "cameras" / "highway") if frame.number == 260)
    box = detector(image).xyxy[:1]
    found, sizes = scanned(detector, image, box, monkeypatch)
    assert iou_matrix(box, found.xyxy).max() > 0.95 and sizes == [(416, 320)]
