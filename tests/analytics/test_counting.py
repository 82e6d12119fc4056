import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot.analytics.counting import Counter
from mot.analytics.totals import Event, Total
from mot.io.scene.places import Line, Scene, Zone
from mot.records import Tracks
from mot.storage.state import flatten, rebuild

FPS = 10
# Drawn upwards, so its right is the screen's right. Targets are 100 tall: the margin is 20 pixels.
GATE = Line("gate", np.array([[100.0, 300], [100, 100]]), ("east", "west"))
TILL = Zone("till", np.array([[200.0, 100], [300, 100], [300, 300], [200, 300]]))
SCENE = Scene(lines=[GATE], zones=[TILL], interval=2, patience=1)


def standing_at(feet, height=100, class_id=0):
    """Tracks from {ID: x or (x, y)}."""
    points = np.array([np.append(place, 200)[:2] for place in feet.values()], float).reshape(-1, 2)
    boxes = np.tile(points, 2) + np.array([-0.2, -1, 0.2, 0]) * height
    ones = np.ones(len(feet), int)
    return Tracks(boxes, np.array(list(feet), int), ones, ones * class_id, -ones)


def count(*paths, scene=SCENE, **looks):
    """Events and totals of targets that follow the paths; None is a frame out of sight."""
    counter, records = Counter(scene, fps=FPS), []
    for index, places in enumerate(zip(*paths, strict=True)):
        feet = {identity: place for identity, place in enumerate(places, 1) if place is not None}
        records += counter.update(index + 1, index / FPS, standing_at(feet, **looks))
    records += counter.finish()
    return [r for r in records if isinstance(r, Event)], [r for r in records if isinstance(r, Total)]


def deeds(path, **options):
    return [event.direction or event.event for event in count(path, **options)[0]]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ([50, 90, 110, 150], ["east"]),
        ([150, 100, 50], ["west"]),
        ([50, 150, 50], ["east", "west"]),
        ([50, *[85, 115] * 50, 150], ["east"]),
        ([50, *[85, 115] * 50, 50], []),
        ([50, *[85, 115] * 50], ["east"]),
        ([85, 115] * 50, []),
        ([95, 105, 150], ["east"]),
        ([50, *[None] * 8, 150], ["east"]),
        ([50, *[None] * 20, 150], []),
        ([(50, 350), (150, 350)], []),
        ([(50, 350), (150, 350), (150, 200), (50, 200)], ["west"]),
    ],
    ids=[
        "walks over",
        "steps exactly on it",
        "there and back",
        "lingers and goes on",
        "lingers and turns back",
        "lingers until the track ends",
        "only ever stands on it",
        "appears just before it",
        "crosses out of sight",
        "is gone too long",
        "passes its end",
        "goes round and comes back through",
    ],
)
def test_crossings(path, expected):
    assert deeds(path) == expected


def test_the_margin_is_in_target_heights():
    assert deeds([85, 115] * 2, height=30) == ["east", "west", "east"]


def test_a_crossing_is_dated_when_it_happened_and_counted_in_that_interval():
    events, totals = count([50] * 18 + [105] * 7 + [150] * 5)
    assert events == [Event(19, 1.8, "cross", "gate", 1, 0, "east", class_name="class 0")]
    assert [(t.start, t.end, t.crossings) for t in totals if t.direction == "east"] == [(0, 2, 1), (2, 2.9, 0)]


def test_occupancy_and_dwell():
    events, totals = count([150] * 4 + [250] * 11 + [350] * 5, [None] * 11 + [250] * 9)
    assert [(e.id, e.event, e.frame, e.dwell) for e in events] == [
        (1, "enter", 5, None),
        (2, "enter", 12, None),
        (1, "exit", 15, 1.0),
        (2, "lost", 20, 0.8),
    ]
    assert totals[-1] == Total(
        0, 1.9, "till", None, None, 2, 1, 1, 1.0, 2, 0.9, 1.0, {0: 2}, 1.0, by_class_name={"class 0": 2}
    )


def test_lingering_on_the_edge_of_a_zone_is_one_visit():
    assert deeds([150, *[205, 190] * 30, 150]) == ["enter", "exit"]


def test_places_count_only_their_classes():
    scene = Scene(lines=[replace(GATE, classes=(2,))], zones=[replace(TILL, classes=(0,))])
    assert deeds([50, 250], scene=scene, class_id=2) == ["east"]
    assert deeds([50, 250], scene=scene, class_id=0) == ["enter", "lost"]


def test_the_anchor_chooses_the_point_that_counts():
    assert deeds([(50, 330), (150, 330)], scene=replace(SCENE, anchor="centre")) == ["east"]


def test_tracks_in_an_ignored_area_do_not_count():
    assert deeds([150, 250], scene=replace(SCENE, ignored=[TILL.points])) == []


def test_the_intervals_of_an_outage_of_many_days_are_left_out():
    counter = Counter(SCENE)
    records = counter.update(1, 0, standing_at({1: 250})) + counter.update(2, 1e6, Tracks.empty()) + counter.finish()
    assert [(r.start, r.lost) for r in records if isinstance(r, Total) and r.name == "till"] == [(0, 1), (1e6, 0)]


STAYS = st.tuples(st.sampled_from([None, 50, 95, 105, 150, 195, 250]), st.integers(1, 40))


@given(st.lists(STAYS, min_size=1, max_size=8))
def test_each_total_is_the_number_of_events_dated_in_its_interval(stays):
    events, totals = count([place for place, frames in stays for _ in range(frames)])
    for total in totals:
        dated = [e.direction or e.event for e in events if total.start <= e.time < total.start + SCENE.interval]
        if total.direction:
            assert total.crossings == dated.count(total.direction)
        else:
            assert [total.entries, total.exits, total.lost] == [dated.count(e) for e in ("enter", "exit", "lost")]


def crowd(number):
    """A new walker every 10 frames, and one who never leaves the line."""
    walkers = {identity + 10: 8 * (number - 10 * identity) for identity in range(number // 10 - 4, number // 10 + 1)}
    return standing_at({1: 50 if number == 0 else 95 + 10 * (number % 2), **walkers})


def test_a_rebuilt_counter_goes_on_as_the_original():
    original = Counter(SCENE)
    for number in range(55):
        original.update(number + 1, number / FPS, crowd(number))
    tree, arrays = flatten(original)
    outputs = [
        [counter.update(number + 1, number / FPS, crowd(number)) for number in range(55, 110)]
        + [counter.finish(), counter.summary()]
        for counter in (rebuild(json.loads(json.dumps(tree)), arrays), original)
    ]
    assert outputs[0] == outputs[1]
    assert original.summary()[0].crossings >= 10


def test_state_does_not_grow_with_the_length_of_the_run():
    counter, sizes = Counter(SCENE), []
    for number in range(2001):
        counter.update(number + 1, number / FPS, crowd(number))
        if number in (200, 2000):
            sizes.append(len(json.dumps(flatten(counter)[0])))
    assert sizes[1] < 1.05 * sizes[0]
