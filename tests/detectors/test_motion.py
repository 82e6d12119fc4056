import numpy as np

from mot import load_detector
from mot.boxes import iou_matrix
from mot.storage.state import flatten, rebuild
from tests.fixed_camera import filmed, infrared, scenery, with_figures

VIEW = scenery()


def walker(index, start=20):
    return np.array([[start + 4 * index, 80, start + 24 + 4 * index, 150]], float)


def test_a_walker_is_found_and_the_place_that_it_left_is_not():
    detector = load_detector("motion", fps=10)
    found = [detector(filmed(with_figures(VIEW, walker(index)), index)) for index in range(30)]
    for index in range(15, 30):
        assert len(found[index]) == 1 and found[index].confidence[0] > 0.8
        assert iou_matrix(found[index].xyxy, walker(index)) > 0.85


def test_a_shadow_is_left_out_and_two_who_touch_are_two():
    detector, pair = load_detector("motion"), np.vstack([walker(0), walker(0, start=52)])
    detector(VIEW)
    shaded = VIEW.copy()
    shaded[140:170, 10:150] = shaded[140:170, 10:150] * 0.76
    shaded[100:112, 40:56] = 255
    found = detector(with_figures(shaded, pair))
    assert len(found) == 2 and (iou_matrix(pair, found.xyxy).max(axis=1) > 0.7).all()


def test_nothing_is_found_at_a_switch_to_infrared_or_while_the_camera_turns():
    detector = load_detector("motion")
    assert [len(detector(image)) for image in (VIEW, VIEW, infrared(VIEW), infrared(VIEW))] == [0] * 4
    assert len(detector(np.roll(infrared(VIEW), 8, axis=1))) == 0
    assert [detector(np.roll(infrared(VIEW), shift, axis=1)) for shift in (50, 100)] == [None, None]


def test_a_restored_detector_goes_on_exactly():
    first, second = load_detector("motion"), load_detector("motion")
    images = [filmed(with_figures(VIEW, walker(index)), index) for index in range(12)]
    for image in images[:8]:
        first(image)
    second.restore(rebuild(*flatten(first.state())))
    for image in images[8:]:
        found = first(image)
        assert len(found) and np.array_equal(found, second(image))
