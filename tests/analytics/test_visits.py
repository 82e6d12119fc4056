"""Flows, visits, the clock's intervals, and counting by what the tracker tells."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot.analytics.counting import Counter, replay
from mot.analytics.totals import Event, Pass, Total, Visit
from mot.io.clock import given_clock
from mot.io.scene.places import Flow, Line
from mot.io.tables.table import BoxTable
from mot.records import TrackEvent, Tracks
from mot.storage.state import flatten, rebuild
from tests.analytics.test_counting import FPS, GATE, SCENE, TILL, standing_at

BACK = Line("back", GATE.points + np.array([300, 0]), ("out", "in"))
SHOP = replace(SCENE, lines=[GATE, BACK], flows=[Flow("through", "gate", "back"), Flow("to pay", "gate", "till")])
RECOGNISED = [TrackEvent("change", 3, 7), TrackEvent("change", 7, 3), TrackEvent("end", 7)]


def told(frames, events=None, scene=SHOP, **options):
    """The records of {ID: x} in each frame, with the tracker's events by the frame's index."""
    counter, records = Counter(scene, fps=FPS, **options), []
    for index, feet in enumerate(frames):
        records += counter.update(index + 1, index / FPS, standing_at(feet), (events or {}).get(index, []))
    return records + counter.finish()


def from_file(frames, scene=SHOP):
    table = BoxTable.from_tracks((index + 1, standing_at(feet)) for index, feet in enumerate(frames))
    return list(replay(Counter(scene, fps=FPS), table, ((index + 1, index / FPS) for index in range(len(frames)))))


def only(kind, records):
    return [record for record in records if isinstance(record, kind)]


def deeds(records):
    return [(event.event, event.name, event.id) for event in only(Event, records)]


def walk(*places, identity=1):
    return [{identity: place} for place in places]


@pytest.mark.parametrize(
    ("places", "expected"),
    [
        ([50, 150, 350, 450], [("through", 0.2)]),
        ([50, 150, 250, 450], [("to pay", 0.1), ("through", 0.2)]),
        ([450, 350, 150, 50], []),
        ([50, 450], [("through", 0.0)]),
        ([450, 50], []),
        ([50, 150, 50, 150, 350, 450, 350, 450], [("through", 0.2)]),
    ],
    ids=["line to line", "line to zone", "backwards", "in one step", "backwards in one step", "once for each track"],
)
def test_flows(places, expected):
    records = told(walk(*places))
    assert [(event.name, event.travel_time) for event in only(Event, records) if event.event == "flow"] == expected
    trips = {total.name: total.mean_travel_time for total in only(Total, records) if total.trips}
    assert trips == dict(expected) and only(Visit, records)[0].flows == [name for name, _ in expected]


def test_a_visit_has_the_times_and_places_of_its_track():
    (visit,) = only(Visit, told([{}, *walk(50, 150, 250, 250, 250, 350)], clock=given_clock("2026-05-04T07:00Z", None)))
    assert (visit.first_frame, visit.last_frame, visit.duration) == (2, 7, 0.5)
    assert (visit.first_at, visit.last_at) == ("2026-05-04T07:00:00.100+00:00", "2026-05-04T07:00:00.600+00:00")
    assert visit.places == [Pass("gate", 0.2, "east"), Pass("till", 0.3, dwell=0.2)]


def test_a_short_stay_is_no_visit_and_a_long_one_is_dated_from_its_start():
    scene = replace(SHOP, zones=[replace(TILL, min_dwell=4)])
    events = only(Event, told(walk(150, *[250] * 40, 150, *[250] * 41, 150), scene=scene))
    assert [(event.event, event.frame, event.dwell) for event in events] == [("enter", 43, None), ("exit", 83, 4.0)]


def test_loitering_is_reported_once_while_the_target_is_still_there():
    counter = Counter(replace(SCENE, zones=[replace(TILL, loiter=2)]), is_live=True)
    reported = {
        index: only(Event, counter.update(index + 1, index / FPS, standing_at({1: 250}), [])) for index in range(60)
    }
    assert [(index, e.event, e.dwell) for index in reported for e in reported[index]] == [
        (0, "enter", None),
        (20, "loiter", 2),
    ]


@pytest.mark.parametrize("is_live", [False, True])
def test_a_newcomer_that_turns_out_to_be_a_hidden_target_is_not_counted_again(is_live):
    frames = [*walk(50, 150, 250, identity=3), *[{}] * 50, *walk(250, 250, identity=7), *walk(250, 450, identity=3)]
    records = told(frames, {55: RECOGNISED}, is_live=is_live)
    assert sorted(deeds(records)) == [
        *(("cross", name, 3) for name in ("back", "gate")),
        *((kind, "till", 3) for kind in ("enter", "exit")),
        *(("flow", name, 3) for name in ("through", "to pay")),
    ]
    assert [(visit.id, visit.former_ids, visit.duration) for visit in only(Visit, records)] == [(3, [7], 5.6)]
    assert is_live or records == from_file(frames)


def test_a_live_newcomer_that_is_recognised_late_is_not_counted_again():
    frames = [*walk(150, 250, identity=3), *[{}] * 8, *walk(*[250] * 80, identity=7), *walk(250, 150, identity=3)]
    assert deeds(told(frames, {90: RECOGNISED}, scene=replace(SCENE, lines=[], patience=10), is_live=True)) == [
        (kind, "till", 3) for kind in ("enter", "exit")
    ]


@pytest.mark.parametrize(("ended_at", "reported_at"), [(15, 16), (999, 110)])
def test_a_live_entry_waits_only_while_someone_is_hidden_in_the_zone_and_not_for_ever(ended_at, reported_at):
    counter, reported = Counter(replace(SCENE, patience=10), fps=FPS, is_live=True), []
    for index, feet in enumerate([{3: 250}, *[{}] * 9, *[{7: 250}] * 150]):
        records = counter.update(
            index + 1, index / FPS, standing_at(feet), [TrackEvent("end", 3)] * (index == ended_at)
        )
        reported += [(index, event.frame) for event in only(Event, records) if event.id == 7]
    assert reported == [(reported_at, 11)]


def test_a_target_that_is_recognised_before_its_new_id_is_shown_keeps_its_stay():
    frames = [*walk(250, identity=3), {}, *walk(250, identity=3)]
    assert deeds(told(frames, {2: RECOGNISED})) == [("enter", "till", 3), ("lost", "till", 3)]


@pytest.mark.parametrize(("changed_at", "is_live", "expected"), [(8, False, 2), (30, False, 7), (8, True, 7)])
def test_a_recordings_event_takes_the_class_that_the_tracker_soon_settles_on(changed_at, is_live, expected):
    counter, records = Counter(SCENE, is_live=is_live), []
    for index, place in enumerate([50, *[150] * 40]):
        records += counter.update(
            index + 1, index / FPS, standing_at({1: place}, class_id=7 if index < changed_at else 2), []
        )
    records += counter.finish()
    assert [record.class_id for record in only(Event | Visit, records)] == [expected, 2]
    assert counter.summary()[0].by_class == {expected: 1}


def test_a_flow_is_found_across_a_repaired_id():
    frames = [*walk(50, 150, identity=3), {}, *walk(350, 450, identity=7), *walk(450, identity=3)]
    assert deeds(told(frames, {5: RECOGNISED})) == [("cross", "gate", 3), ("cross", "back", 3), ("flow", "through", 3)]
    assert from_file(frames) == told(frames, {5: RECOGNISED})


def test_two_targets_that_exchange_their_ids_cross_nothing():
    frames = [{1: 50, 2: 150}] * 3 + [{2: 50, 1: 150}] * 3
    records = told(frames, {3: [TrackEvent("change", 1, 2), TrackEvent("change", 2, 1)]})
    assert deeds(records) == [] and len(only(Visit, records)) == 2 and records == from_file(frames)


STEPS = st.lists(
    st.tuples(st.sampled_from([None, 50, 95, 105, 195, 250, 450]), st.integers(1, 25)), min_size=1, max_size=6
)


@given(st.lists(st.tuples(STEPS, st.integers(1, 70)), min_size=1, max_size=3), st.integers(0, 60))
def test_a_file_gives_the_records_of_tracking_however_late_the_ends_are_told(tracks, saved_at):
    frames, ends = [{} for _ in range(160)], {}
    for identity, (steps, delay) in enumerate(tracks, 1):
        path = [place for place, count in steps for _ in range(count)]
        seen = [index for index, place in enumerate(path) if place is not None]
        for index in seen:
            frames[index][identity] = (path[index], 60 + 70 * identity)
        ends.setdefault(max(seen, default=0) + delay, []).append(TrackEvent("end", identity))
    scene = replace(SHOP, zones=[replace(TILL, min_dwell=0.5, loiter=2)])
    counter, records = Counter(scene, fps=FPS), []
    for index, feet in enumerate(frames):
        records += counter.update(index + 1, index / FPS, standing_at(feet), ends.get(index, []))
        if index == saved_at:
            tree, arrays = flatten(counter)
            counter = rebuild(json.loads(json.dumps(tree)), arrays)
    assert records + counter.finish() == from_file(frames, scene)


def intervals(counter, times):
    records = [
        record for number, time in enumerate(times, 1) for record in counter.update(number, time, Tracks.empty(), [])
    ]
    return [total for total in only(Total, records + counter.finish()) if total.name == "till"]


def test_every_interval_says_how_much_of_it_was_seen():
    counter = Counter(SCENE, fps=FPS)
    totals = intervals(counter, [index / FPS for index in (*range(30), *range(75, 85))])
    assert [(total.start, total.seen) for total in totals] == [(0, 1), (2, 0.5), (4, 0), (6, 0.25), (8, 0.25)]
    assert counter.summary()[0].seen == pytest.approx(4 / 8.5, abs=0.001)


def test_intervals_fall_due_during_an_outage_of_twenty_seconds():
    counter, due = Counter(replace(SCENE, interval=5), fps=FPS, is_live=True), {}
    for index in range(70):
        counter.update(index + 1, index / FPS, standing_at({1: 250}), [])
    for second in range(9, 28):
        due |= {total.start: (second, total.seen, total.lost) for total in only(Total, counter.wait_until(second))}
    assert due == {5: (11, 0.4, 1), 10: (16, 0, 0), 15: (21, 0, 0), 20: (26, 0, 0)}
    counter.update(271, 27.0, Tracks.empty(), [TrackEvent("end", 1)])
    assert {(total.start, total.seen) for total in counter.finish()} == {(25, 0.02)}


@pytest.mark.parametrize(
    ("start", "interval", "expected"),
    [
        ("2026-03-29T01:36", 900, [("01:30+01:00", 0.6), ("01:45+01:00", 1), ("03:00+02:00", 1)]),
        ("2026-10-25T02:45+02:00", 900, [("02:45+02:00", 1), ("02:00+01:00", 1), ("02:15+01:00", 1)]),
        ("2026-03-28T18:00", 86400, [("00:00+01:00", 0.25), ("00:00+01:00", 1), ("00:00+02:00", 1)]),
    ],
)
def test_intervals_keep_to_the_clock_when_it_changes(start, interval, expected):
    scene, step = replace(SCENE, interval=interval, align="clock"), interval / 30
    counter = Counter(scene, fps=1 / step, clock=given_clock(start, "Europe/Berlin"))
    totals = intervals(counter, [index * step for index in range(100)])[:3]
    assert [(total.start_at[11:16] + total.start_at[-6:], total.seen) for total in totals] == expected
