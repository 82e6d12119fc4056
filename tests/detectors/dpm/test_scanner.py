from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mot.boxes import iou_matrix
from mot.detectors.dpm.files import read_model
from mot.detectors.dpm.model import Reporting, mirror
from mot.detectors.dpm.pyramid import Level, Pyramid, Workspace, last_level, octave_chains, walk_chain
from mot.detectors.dpm.scanner import Workers, scan
from mot.detectors.dpm.suppression import suppress
from mot.detectors.registry import part_model_path
from tests.detectors.dpm.reference import exhaustive_scores, greedy_survivors, random_model, texture

ROUNDING = 0.03


def every_window(level, component):
    return level.search(component, -np.inf, cascade=False)


@settings(max_examples=15)
@given(st.integers(17, 150), st.integers(17, 150), st.sampled_from([4, 6, 8]), st.sampled_from([0, 3]))
def test_scores_equal_the_exhaustive_reference_on_every_level(height, width, cell, part_count):
    model, image, workspace = (
        random_model(height, part_count=part_count, cell=cell),
        texture(height, width),
        Workspace(),
    )
    for chain in octave_chains(model, range(-1, min(7, last_level(model, width, height) + 1))):
        for level in walk_chain(model, Pyramid(image), chain, workspace):
            for component in model.components:
                expected = exhaustive_scores(model, component, image, level.number)
                np.testing.assert_allclose(every_window(level, component).scores, expected.ravel(), atol=ROUNDING)


def test_the_reported_shifts_earn_the_reported_score():
    model = random_model()
    component, level = model.components[1], Level(model, Pyramid(texture(70, 90)), 0, Workspace())
    windows = every_window(level, component)
    assert windows.shifts.min() < 0 < windows.shifts.max()
    for place, shifts, score in zip(windows.places, windows.shifts, windows.scores, strict=True):
        filters = (level.root_cells(component, place) * component.root).sum()
        filters += (np.array(level.part_cells(component, place, shifts)) * component.parts).sum()
        cost = (component.deformation[:, ::2] * shifts**2 + component.deformation[:, 1::2] * shifts).sum()
        assert filters - cost + component.bias + model.level_bias(0) == pytest.approx(score, abs=ROUNDING)


def test_the_cascade_keeps_exactly_the_windows_that_pass_every_floor():
    model = random_model()
    level = Level(model, Pyramid(texture(160, 200)), 0, Workspace())
    everything = every_window(level, model.components[0])
    floors = np.quantile(everything.totals, [0.3, 0.4, 0.5, 0.6], axis=0).diagonal() + 1e-6
    found = level.search(replace(model.components[0], gains=floors[-1] - floors[:-1]), floors[-1])
    expected = everything[(everything.totals >= floors).all(axis=1)]
    assert 0 < len(found) < (everything.scores >= floors[-1]).sum()
    np.testing.assert_array_equal(found.places, expected.places)
    np.testing.assert_array_equal(found.totals, expected.totals)


def test_a_mirrored_component_scores_and_boxes_the_mirror_image():
    component = random_model().components[0]
    other, features = component.mirrored(), np.random.default_rng(0).random(component.root.shape)
    assert (mirror(features) * other.root).sum() == pytest.approx((features * component.root).sum())
    shifts = np.array([[1, -2], [3, 0], [-4, 2]])
    x1, y1, x2, y2 = np.append(shifts, 1) @ component.box
    np.testing.assert_allclose(np.append(shifts * [-1, 1], 1) @ other.box, [1 - x2, y1, 1 - x1, y2], atol=1e-6)
    np.testing.assert_array_equal(other.mirrored().anchors, component.anchors)


def test_results_do_not_depend_on_the_thread_count():
    model, image = replace(random_model(), reporting=Reporting(-1.0, vote_overlap=0.5)), texture(150, 210)
    one, three = (np.asarray(scan(model, image, range(-2, 6), Workers(threads))[0]) for threads in (1, 3))
    assert len(one) > 10
    assert one.tobytes() == three.tobytes()


def test_a_level_is_the_same_whichever_others_are_scanned():
    model, image = random_model(), texture(150, 210)
    alone = every_window(Level(model, Pyramid(image), 4, Workspace()), model.components[0])
    chained = [
        every_window(level, model.components[0]) for level in walk_chain(model, Pyramid(image), [1, 4], Workspace())
    ]
    np.testing.assert_array_equal(alone.totals, chained[1].totals)


@pytest.mark.parametrize("by_cover", [False, True])
@given(st.integers(0, 1000))
def test_suppression_equals_the_plain_greedy_one(by_cover, seed):
    generator = np.random.default_rng(seed)
    corners, scores = generator.uniform(0, 50, (40, 2)), generator.random(40)
    boxes = np.hstack([corners, corners + generator.uniform(5, 40, (40, 2))])
    reporting = Reporting(max_overlap=1.0, max_cover=0.4) if by_cover else Reporting(max_overlap=0.4, max_cover=1.0)
    kept, voted = suppress(boxes, scores, reporting)
    np.testing.assert_array_equal(kept, greedy_survivors(boxes, scores, 0.4, by_cover))
    np.testing.assert_array_equal(voted, boxes[kept])


def test_near_windows_vote_on_the_box_and_far_ones_do_not():
    boxes = np.array([[0, 0, 40, 100], [4, 0, 44, 100], [16, 0, 56, 100.0]])
    kept, voted = suppress(boxes, np.ones(3), Reporting(max_overlap=0.3, vote_overlap=0.6))
    assert kept.tolist() == [0]
    np.testing.assert_allclose(voted, [[2, 0, 42, 100]])


@pytest.mark.parametrize("name", ["dpm", "inriaperson.xml"])
def test_the_cascade_loses_no_confident_person(data, name):
    model = read_model(part_model_path(name if name == "dpm" else data / "models" / name))
    exhaustive = replace(model, components=tuple(replace(own, gains=own.gains + 1000) for own in model.components))
    for number in (1, 30, 60):
        image = cv2.imread(str(data / "mot" / "TUD-Campus" / "img1" / f"{number:06d}.jpg"))
        fast, slow = (scan(one, image, range(11), Workers(1))[0] for one in (model, exhaustive))
        confident = slow[slow.confidence > 0]
        assert len(confident) > 0
        assert (iou_matrix(confident.xyxy, fast.xyxy).max(axis=1) > 0.9).all()
