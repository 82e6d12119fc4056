from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mot.detectors.dpm.model import DEPTH, Component, mirror
from mot.detectors.dpm.pyramid import Level, Pyramid, Workspace
from mot.learning.detector.calibration import strongest_parts_first, with_box_prediction, with_cascade
from mot.learning.detector.initial import add_parts, face_one_way
from mot.learning.detector.negatives import Cache, views_of
from mot.learning.detector.positives import Positive
from mot.learning.detector.settings import TrainingSettings
from mot.learning.detector.vectors import Vectors
from mot.learning.labelled_images import LabelledImage
from tests.detectors.dpm.reference import random_model, texture


@pytest.mark.parametrize("index", [0, 1])
def test_weights_times_features_is_the_score_of_a_window_or_its_mirror(index):
    model, vectors = random_model(), Vectors(np.linspace(0, 0.2, DEPTH, dtype=np.float32))
    level, weights = Level(model, Pyramid(texture(60, 50)), 0, Workspace()), vectors.weights(model.components[0])
    windows = level.search(model.components[index], -np.inf, cascade=False)
    rows = [
        vectors.of_window(level, model.components, index, *where)
        for where in zip(windows.places, windows.shifts, strict=True)
    ]
    np.testing.assert_allclose(np.array(rows) @ weights + model.level_bias(0), windows.scores, atol=0.03)
    assert vectors.with_weights(model.components[0], weights).bias == pytest.approx(model.components[0].bias)


def test_a_full_cache_drops_its_easiest_negatives_and_holds_none_twice():
    cache, weights = Cache(1, capacity=8, most_positives=1), np.ones(1)
    for score in [*np.random.default_rng(0).permutation(50), 49]:
        cache.add((score,), np.array([score]), weights)
        assert len(cache.origins) <= 8
    features, labels = cache.with_positives([np.array([100.0])])
    assert sorted(features[:-1, 0])[-6:] == list(range(44, 50))
    assert features[:-1, 0].tolist() == [origin[0] for origin in cache.origins]
    assert labels.tolist() == [-1] * len(cache.origins) + [1]


@pytest.mark.parametrize(
    ("complete", "expected"), [(False, [False, False, True, False]), (True, [False, True, True, False])]
)
def test_a_window_far_from_any_box_is_background_only_where_labels_are_complete(complete, expected):
    person, crowd = np.array([[100, 100, 140, 200.0]]), np.array([[500, 0, 900, 400.0]])
    upright, _ = views_of([LabelledImage("a", "a", person, crowd, Path("a.jpg"))], complete)
    on_person, elsewhere, around_person, in_crowd = (
        [102, 98, 142, 198],
        [300, 100, 340, 200],
        [70, 0, 170, 250],
        [600, 50, 640, 150],
    )
    boxes = np.array([on_person, elsewhere, around_person, in_crowd], float)
    assert upright.is_background(boxes, person, crowd, 0.3).tolist() == expected


def test_examples_that_face_both_ways_are_turned_to_face_one():
    generator = np.random.default_rng(0)
    shape = generator.random((5, 3, DEPTH))
    cells = np.array([shape, mirror(shape)] * 10) + generator.normal(0, 0.05, (20, 5, 3, DEPTH))
    assert face_one_way(cells, 0).std(axis=0).max() < 0.1


def test_parts_start_over_the_strongest_weights():
    root = np.zeros((10, 6, DEPTH))
    root[:3, :3], root[7:, 3:] = 1, 1
    component = add_parts(Component.rigid(root, 0, [0, 0, 1, 1]), TrainingSettings(parts=2))
    assert sorted(component.anchors.tolist()) == [[0, 0], [6, 14]]


def test_box_prediction_recovers_how_boxes_follow_parts():
    component = random_model().components[0]
    shifts = np.random.default_rng(0).integers(-4, 5, (3000, 3, 2))
    positives = [Positive(0, None, own, None, np.append(own, 1) @ component.box) for own in shifts]
    np.testing.assert_allclose(with_box_prediction(component.mirrored(), positives).box, component.box, atol=1e-3)


def test_reordered_parts_take_their_box_prediction_with_them():
    component = random_model().components[0]
    component = replace(component, parts=component.parts * np.array([1, 4, 2])[:, None, None, None])
    reordered, shifts, order = strongest_parts_first(component), np.array([[1, -2], [3, 0], [-4, 2]]), [1, 2, 0]
    np.testing.assert_array_equal(reordered.parts, component.parts[order])
    np.testing.assert_allclose(np.append(shifts[order], 1) @ reordered.box, np.append(shifts, 1) @ component.box)


def test_cascade_gains_are_what_the_parts_add_to_the_weak_positives():
    weak, strong = np.array([-3, -2, -1.5, -0.5]), np.array([-3, 0, 2, 4])
    positives = [Positive(0, None, None, totals, None) for totals in [weak] * 4 + [strong] * 6]
    np.testing.assert_allclose(with_cascade(random_model().components[0], positives).gains, [2.5, 1.5, 1])
