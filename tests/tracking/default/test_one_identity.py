"""One ID for each target and a new one for the next, where boxes are partial and where targets stand still."""

import numpy as np
import pytest

from mot import Tracker, boxes
from tests.fixed_camera import filmed, scenery, with_figures
from tests.tracking.scenes import rows

PILLAR = (500, 610)
VIEW, BAY = scenery(), np.array([120.0, 110, 210, 160])


def ids_of(path, fps, size=(1200, 600), seed=0):
    tracker, generator = Tracker(fps, frame_size=size), np.random.default_rng(seed)
    noisy = (np.reshape(found, (-1, 4)) + generator.normal(0, 1.2, (len(found), 4)) for found in path)
    return [tracker.update(rows(*found, score=0.85, class_id=2)).id.tolist() for found in noisy]


def seen_of_car(left):
    """What shows of it beside the pillar, if that is enough for a detector."""
    parts = [(left, min(left + 110, PILLAR[0])), (max(left, PILLAR[1]), left + 110)]
    start, stop = max(parts, key=lambda part: part[1] - part[0])
    return [[start, 300, stop, 350]] if stop - start > 33 and 0 <= left < 1090 else []


@pytest.mark.parametrize(("fps", "pace"), [(10, 12), (25, 4), (5, 22)])
def test_five_cars_that_pass_a_pillar_are_five(fps, pace):
    path = [[box for car in range(5) for box in seen_of_car(pace * step - 470 * car)] for step in range(3000 // pace)]
    assert {one for found in ids_of(path, fps) for one in found} == {1, 2, 3, 4, 5}


def test_a_car_that_comes_the_other_way_from_behind_the_pillar_is_another():
    there = [seen_of_car(left) for left in range(0, 500, 12)]
    taller = [[np.add(box, [0, -45, 0, 0]) for box in found] for found in there[::-1]]
    found = ids_of(there + [[]] * 15 + taller, 10)
    assert (found[20], found[-5]) == ([1], [2])


def test_three_who_stand_at_one_spot_in_turn_and_walk_out_are_three():
    lefts = [*np.linspace(-90, 260, 20), *[260] * 100, *np.linspace(260, -90, 20)]
    visit = [[boxes.clip(np.array([left, 60, left + 130, 420]), 768, 432)] for left in lefts]
    found = ids_of((visit + [[]] * 35) * 3, 10, (768, 432))
    assert [found[70 + 175 * turn] for turn in range(3)] == [[1], [2], [3]]
    assert {one for each in found for one in each} == {1, 2, 3}


def after_parking(*moments):
    """A car drives into the bay and stands for 8 s. Then come `moments` of an image and its boxes, at 5 a second."""
    way = [BAY - 12 * steps * np.array([1, 0, 1, 0]) for steps in range(9, 0, -1)] + [BAY] * 40
    tracker = Tracker(5)
    played = [(VIEW, [])] * 10 + [(with_figures(VIEW, box), [box]) for box in way] + list(moments)
    found = [
        tracker.update(rows(*xyxy, class_id=2), filmed(image, index)) for index, (image, xyxy) in enumerate(played)
    ]
    assert found[50].id.tolist() == [1]
    return found[-1].id.tolist()


def test_a_parked_car_that_is_hidden_for_eight_seconds_is_awaited():
    hidden = VIEW.copy()
    hidden[90:180, 100:230] = (40, 90, 30)
    assert after_parking(*[(hidden, [])] * 40, *[(with_figures(VIEW, BAY), [BAY])] * 5) == [1]


def test_the_next_car_in_a_bay_that_was_empty_does_not_get_its_id():
    assert after_parking(*[(VIEW, [])] * 10, *[(with_figures(VIEW, BAY), [BAY])] * 8) == [2]


def test_misses_are_measured_truly_beside_parked_cars():
    tracker, generator = Tracker(10), np.random.default_rng(0)
    parked = [[10 + 62 * place, 20, 60 + 62 * place, 50] for place in range(5)]
    for index in range(250):
        left = 130 + 120 * np.sin(index / 25)
        cars = np.array([*parked, [left, 150, left + 50, 180]])
        found = rows(*cars[generator.random(6) > 0.3], score=generator.uniform(0.8, 0.95), class_id=2)
        tracker.update(found, with_figures(VIEW, *cars))
    assert tracker.measured()[0]["miss_rate"] == pytest.approx(0.3, abs=0.08)
