"""The tracker tells when a track starts, ends or changes its ID."""

from mot import Tracker, TrackEvent
from tests.tracking.scenes import box_at, rows


def told(tracker, path):
    return [
        (index, event) for index, found in enumerate(path) for _ in [tracker.update(found)] for event in tracker.events
    ]


def test_a_track_starts_when_it_is_first_reported_and_ends_once():
    tracker, first_reported = Tracker(frame_size=(320, 200)), None
    path = [rows(box_at(100 + 4 * step)) for step in range(50)] + [rows()] * 200
    events = []
    for index, found in enumerate(path):
        if len(tracker.update(found)) and first_reported is None:
            first_reported = index
        events += [(index, event) for event in tracker.events]
    assert [event for _, event in events] == [TrackEvent("start", 1), TrackEvent("end", 1)]
    assert events[0][0] == first_reported and events[1][0] >= 50


def test_a_hidden_target_has_not_ended():
    path = [rows(*[box_at(20 + 2 * step)] * (not 40 <= step < 60)) for step in range(90)]
    assert [event.kind for _, event in told(Tracker(), path)] == ["start"]


def test_the_ends_of_a_reset_come_with_the_next_update():
    tracker = Tracker()
    told(tracker, [rows(box_at(20), box_at(200))] * 10)
    tracker.reset_targets()
    assert told(tracker, [rows()] * 2) == [(0, TrackEvent("end", 1)), (0, TrackEvent("end", 2))]


def test_an_exchange_is_two_changes():
    tracker = Tracker()
    path = [
        rows(box_at(60 + 4 * step, 56, 92), *[box_at(340 - 4 * step, 60, 76)] * (abs(step - 35) > 1))
        for step in range(70)
    ]
    told(tracker, path[:36])
    identity = tracker._pipeline.targets.identity
    identity.id = identity.id[::-1].copy()
    assert {event for _, event in told(tracker, path[36:])} == {TrackEvent("change", 1, 2), TrackEvent("change", 2, 1)}
