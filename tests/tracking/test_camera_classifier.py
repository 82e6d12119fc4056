"""The classifier that a camera trains on its own tracks."""

import cv2
import numpy as np
import pytest

from mot import Frame, Tracker
from mot.tracking.camera.classifier import CameraClassifier
from mot.tracking.tracker import camera_of
from mot.vision.sketch import sketches
from tests.fixed_camera import filmed, scenery, with_figures

VIEW, PROBE = scenery(), np.array([[200.0, 30, 230, 110]])


def plain_sketch(grey, box):
    """For a box of 40 x 40 pixels with its context, in a picture whose pixels are 2 x 2 samples."""
    left, top = box
    patch = grey[top - 2 : top + 50 : 2, left - 2 : left + 50 : 2].astype(float)
    across, down = patch[1:-1, 2:] - patch[1:-1, :-2], patch[2:, 1:-1] - patch[:-2, 1:-1]
    edges = np.abs(np.stack([across, down, 0.7 * (across + down), 0.7 * (across - down)], axis=2))
    parts = np.sqrt(edges.reshape(6, 4, 6, 4, 4).mean((1, 3))), patch[1:-1, 1:-1].reshape(6, 4, 6, 4).mean((1, 3))
    edges, light = (part.ravel() - part.mean() for part in parts)
    return np.concatenate([edges / (np.linalg.norm(edges) + 1), 0.7 * light / (np.linalg.norm(light) + 30)])


def test_a_sketch_is_that_of_a_plain_reference():
    grey = cv2.cvtColor(VIEW, cv2.COLOR_BGR2GRAY).repeat(2, axis=0).repeat(2, axis=1)
    box = np.array([[100.0, 60, 100, 60]]) + 48 / 1.4 * np.array([0.2, 0.2, 1.2, 1.2])
    assert sketches(grey, box)[0] == pytest.approx(plain_sketch(grey, (100, 60)), abs=1e-4)


def watched(is_walking, frames=60):
    """A figure among stray boxes."""
    tracker, generator = Tracker(10), np.random.default_rng(0)
    for index in range(frames):
        box = np.add([10, 140, 40, 220], [4 * index * is_walking, 0] * 2)
        strays = np.tile(generator.uniform(0, (280, 50), (3, 2)), 2) + np.array([0, 0, 30, 80])
        found = np.column_stack([[box, *strays], [0.9, 0.11, 0.11, 0.11]])
        tracker.update(found, filmed(with_figures(VIEW, box), index))
    return tracker


def margins(tracker):
    """Of a place with such a figure, and without."""
    frames = Frame(with_figures(VIEW, PROBE)), Frame(VIEW)
    return [camera_of(tracker).classifier.margins(CameraClassifier.features(frame, PROBE))[0] for frame in frames]


def test_a_camera_learns_what_its_targets_look_like_and_keeps_that_in_a_checkpoint(tmp_path):
    tracker = watched(is_walking=True)
    tracker.save(tmp_path / "state.npz")
    figure, bare = margins(tracker)
    assert figure > 0.3 > -0.3 > bare and margins(Tracker.load(tmp_path / "state.npz")) == [figure, bare]


def test_what_never_moves_teaches_it_nothing():
    assert margins(watched(is_walking=False)) == [0, 0]


def test_a_cut_makes_it_forget():
    tracker = watched(is_walking=True)
    tracker.update([], scenery(1))
    assert margins(tracker) == [0, 0]
