"""Targets, frame rates and detectors unlike a pavement's, with the shipped weights and no options."""

import numpy as np
import pytest

from mot import Tracker
from mot.tracking.default.motion.axis import nearing
from tests.tracking.scenes import box_at, id_at, rows, texture

both_inputs = pytest.mark.parametrize("with_frames", [True, False], ids=["frames", "boxes"])
ROAD = np.dstack([70 + 110 * texture(0, 240, 1280)] * 3).astype(np.uint8)


def on_the_road(*xyxy):
    image = ROAD.copy()
    for left, top, right, bottom in np.round(xyxy).astype(int):
        image[top:bottom, left:right] = (0.5 + 0.5 * texture(1, bottom - top, right - left))[..., None] * (40, 40, 220)
    return image


def shifted(box, x, y=0):
    return np.add(box, [x, y, x, y], dtype=float)


def run(path, fps=25, with_frames=False):
    """`path` has each frame's detections. Return the tracker and each frame's tracks."""
    tracker = Tracker(fps)
    return tracker, [tracker.update(found, on_the_road(*found[:, :4]) if with_frames else None) for found in path]


def identities(tracks):
    return {identity for one in tracks for identity in one.id.tolist()}


@pytest.mark.parametrize(
    ("size", "step", "fps", "with_frames"),
    [
        ((45, 18), 28, 5, False),
        ((45, 18), 25, 10, False),
        ((45, 18), 28, 5, True),
        ((45, 18), 69, 2, True),
        ((45, 18), 69, 2, False),
        ((12, 12), 6, 25, False),
        ((12, 12), 18, 25, True),
        ((12, 12), 18, 25, False),
    ],
)
def test_a_lone_fast_target_has_one_id(size, step, fps, with_frames):
    path = [rows(shifted([0, 0, *size], 20 + step * index, 100)) for index in range(16)]
    _, tracks = run(path, fps, with_frames)
    assert identities(tracks) == {1}
    assert all(len(one) == 1 for one in tracks[2:])


def test_a_newcomer_moves_as_others_did_at_that_place():
    """In the platoon, each car is nearer to where the next one will be than to its own next place."""
    starts = (0, 13, 26, 39, 40.3, 41.6, 42.9)
    places = [[70 * (index - start) for start in starts if 0 <= index - start < 12] for index in range(52)]
    _, tracks = run([rows(*(shifted([0, 100, 45, 118], x) for x in frame)) for frame in places], fps=3)
    assert len(identities(tracks)) == len(starts)


@both_inputs
@pytest.mark.parametrize("doubled", [False, True])
def test_a_car_that_is_called_a_truck_for_a_while_has_one_id_and_one_box(doubled, with_frames):
    path = []
    for index in range(100):
        box, is_truck = shifted([0, 80, 120, 140], 20 + 4 * index), 30 <= index < 40 or 60 <= index < 70
        path.append(
            np.vstack([rows(box, class_id=7 if is_truck else 2), rows(*[box + 1] * doubled, score=0.7, class_id=5)])
        )
    _, tracks = run(path, with_frames=with_frames)
    assert identities(tracks) == {1}
    assert [one.class_id.tolist() for one in tracks[2:]] == [[2]] * 98


@both_inputs
def test_a_parked_car_with_a_low_score_is_tracked_beside_a_sure_person(with_frames):
    car = np.array([300.0, 100, 420, 160])
    path = [np.vstack([rows(box_at(20 + index)), rows(car, score=0.45, class_id=2)]) for index in range(60)]
    assert sum(id_at(one, car) is not None for one in run(path, with_frames=with_frames)[1]) >= 50


def test_timestamps_in_milliseconds_are_named_once(caplog):
    for unit, warnings in ((0.001, 0), (1, 1)):
        tracker = Tracker(25)
        for index in range(10):
            tracker.update(rows(box_at(20 + index)), timestamp=40 * index * unit + 60 * (index > 6))
        assert sum("seconds" in record.message for record in caplog.records) == warnings


def walkers(noise, speed, count=100, missed=0.0, class_id=0, seed=0):
    generator = np.random.default_rng(seed)
    for index in range(count):
        exact = [box_at(1200 + (-1) ** lane * speed * 80 * index / 25, 100 * lane) for lane in range(5)]
        found = rows(*(exact + generator.normal(0, 80 * noise, (5, 4))), class_id=class_id)
        yield np.array(exact), found[generator.random(5) >= missed]


def test_each_class_is_measured_apart_within_seconds():
    calm, brisk = walkers(0.04, 0.5, missed=0.2), walkers(0.0, 3.0, class_id=2)
    people, cars = run([np.vstack([one, other]) for (_, one), (_, other) in zip(calm, brisk, strict=True)])[
        0
    ].measured()
    assert (people["class_id"], cars["class_id"]) == (0, 2)
    assert people["speed"] < 1 and 2.5 < cars["speed"] < 5
    assert 0.025 < people["box_noise"] < 0.06 and cars["box_noise"] < 0.006
    assert 0.12 < people["miss_rate"] < 0.3 and cars["miss_rate"] < 0.02


def test_a_precise_box_is_reported_as_it_is_and_a_noisy_one_is_smoothed():
    def errors(noise):
        exact, found = zip(*walkers(noise, 1.0), strict=True)
        shown = [one.xyxy[one.detection_index.argsort()] for one in run(found)[1][50:]]
        return [np.abs(np.array(side)[..., :4] - exact[50:]).mean() for side in (shown, found[50:])]

    assert errors(0)[0] < 0.1
    assert errors(0.03)[0] < 0.7 * errors(0.03)[1]


def test_a_target_that_a_reliable_detector_misses_is_not_invented():
    def shown_after_a_miss(noise, missed):
        exact, found = zip(*walkers(noise, 1.0, count=200, missed=missed), strict=True)
        tracker = Tracker(frame_size=(2400, 600))
        return [len(tracker.update(boxes)) for boxes in (*found[:-3], *(rows(*one) for one in exact[-3:]), rows())][-1]

    assert (shown_after_a_miss(0, 0), shown_after_a_miss(0.02, 0.25)) == (0, 5)


@pytest.mark.parametrize("scores", [(0.02, 0.15), (-0.9, -0.6)], ids=["probabilities", "margins"])
def test_junk_on_a_known_scale_is_not_stretched_into_targets(scores):
    generator = np.random.default_rng(0)
    path = [
        np.vstack([rows(box_at(60 * place), score=generator.uniform(*scores)) for place in range(4)])
        for _ in range(300)
    ]
    assert not identities(run(path)[1])


def test_one_good_box_in_ten_is_found_among_junk():
    generator = np.random.default_rng(0)
    path = [
        np.vstack([rows(box_at(20 + index), score=0.55), *(rows(box_at(*generator.uniform(0, 900, 2)), score=score)
                   for score in generator.uniform(0.02, 0.2, 9))])
        for index in range(100)
    ]  # fmt: skip
    _, tracks = run(path)
    assert identities(tracks) == {1} and tracks[-1].detection_index.tolist() == [0]


def test_a_shaking_camera_does_not_break_tracks_without_frames():
    generator, crowd = (
        np.random.default_rng(0),
        [box_at(45 * place, 130 * (place % 3), 60 + 3 * place) for place in range(12)],
    )
    _, tracks = run([rows(*shifted(crowd, *generator.normal(100, 18, 2))) for _ in range(60)])
    assert all(one.detection_index.tolist() == list(range(12)) for one in tracks[10:])


def test_a_parked_car_keeps_its_id_while_the_detector_misses_it_for_eight_seconds():
    car = np.array([300.0, 100, 420, 160])
    _, tracks = run([rows(*[car] * (not 30 <= index < 110), class_id=2) for index in range(120)], fps=10)
    assert identities(tracks) == {1} and id_at(tracks[-1], car) == 1


@pytest.mark.parametrize("bounced", [False, True])
def test_ids_that_bounced_are_exchanged_once_the_two_have_parted(bounced):
    tracker = Tracker()
    for index in range(70):
        near, far = box_at(60 + 4 * index, 56, 92), box_at(340 - 4 * index, 60, 76)
        tracks = tracker.update(rows(near, *[far] * (abs(index - 35) > 1)))
        if bounced and index == 35:
            identity = tracker._pipeline.targets.identity
            identity.id = identity.id[::-1].copy()
    assert (id_at(tracks, near), id_at(tracks, far)) == (1, 2)


def test_explanations_say_what_was_measured():
    tracker = Tracker(explain=True)
    for _, found in walkers(0.01, 1.0, count=20, class_id=3):
        tracker.update(found)
    assert [entry["measured"] for entry in tracker.explanation] == tracker.measured() * 5
    assert tracker.measured()[0]["scores"] == "all equal"


def test_a_target_that_vanishes_as_it_comes_nearer_does_not_grow_without_bound():
    tracker = Tracker(10, frame_size=(2400, 1600))
    for index in range(15):
        tracker.update(rows(box_at(600, 300, 80 / (1 - 0.05 * index))))
    heights = []
    for _ in range(40):
        tracker.update(None)
        heights += tracker._pipeline.targets.motion.state[:, 3].tolist()
    assert len(heights) == 40 and max(heights) < 100 * 80


def test_growth_does_not_run_away_while_detections_keep_setting_the_height_back():
    growth = 40.0
    for _ in range(200):
        growth *= nearing(growth, 78.0, 78.0, 0.2) ** 2
    assert 40 < growth < 10 * 78
