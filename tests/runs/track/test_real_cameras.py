"""From video alone on real cameras, and on nuisances painted over them."""

from itertools import islice

import cv2
import numpy as np
import pytest

import mot
from mot.io.sources.opening import open_source
from scripts.common.footage import Film, scored, tracks_of, truth_of


@pytest.fixture
def yolox(data):
    return data / "models" / "yolox_nano.onnx"


def images(data, camera, start=0, stop=None):
    return (frame.image for frame in islice(open_source(data / "cameras" / camera), start, stop))


def crossings(table, axis, level):
    """How many tracks have their feet on one side at first, and on the other at last."""
    ends = (table.xyxy[rows][[0, -1]] for rows in table.rows_by_id().values())
    feet = [each[:, 3] if axis else each[:, [0, 2]].mean(axis=1) for each in ends]
    return sum((first < level) != (last < level) for first, last in feet)


def true_crossings(data, camera, start, stop, axis, level):
    truth = truth_of(data / "cameras" / camera)
    return crossings(truth[(truth.frame > start) & (truth.frame <= stop)], axis, level)


def test_three_visitors_are_three_tracks_with_no_stub(data, yolox):
    tracks = tracks_of(data / "footage" / "three-visitors.mp4", detector=yolox)
    spans = [tracks.frame[rows] for rows in tracks.rows_by_id().values()]
    assert len(spans) == 3
    for frames, (first, last) in zip(spans, [(64, 196), (233, 446), (510, 696)], strict=True):
        assert first - 20 < frames.min() and frames.max() < last + 20 and len(frames) > 0.6 * (last - first)


def test_with_no_flags_three_visitors_have_three_ids_while_they_stand(data):
    tracks = tracks_of(data / "footage" / "three-visitors.mp4")
    stays = [(90, 180), (260, 430), (540, 680)]
    ids = [set(tracks.id[(tracks.frame > first) & (tracks.frame < last)]) for first, last in stays]
    assert [len(each) for each in ids] == [1, 1, 1] and len(set.union(*ids)) == 3


def test_a_man_who_stands_and_reads_has_one_id(data, yolox):
    tracks = tracks_of(data / "cameras" / "office", detector=yolox)
    assert len(set(tracks.id)) == 1 and len(tracks) > 1300


def test_cars_under_a_gantry_are_counted(data, yolox):
    barred = (cv2.rectangle(image, (0, 105), (320, 134), (72,) * 3, -1) for image in images(data, "highway", 225, 525))
    found = crossings(tracks_of(Film(barred, 25), detector=yolox, classes="vehicle"), 1, 140)
    assert abs(found - true_crossings(data, "highway", 225, 525, 1, 140)) <= 1


@pytest.mark.parametrize("detector", ["yolox", "motion"])
def test_cars_are_counted_from_a_shaking_mast(detector, data, yolox):
    settings = {"detector": yolox, "classes": "vehicle"} if detector == "yolox" else {"detector": "motion"}
    found = crossings(tracks_of(Film(images(data, "shaking-road", 0, 330), 25), **settings), 0, 160)
    assert abs(found - true_crossings(data, "shaking-road", 0, 330, 0, 160)) <= 1


@pytest.mark.parametrize(("camera", "classes"), [("highway", "person"), ("hall", "vehicle")])
def test_what_moves_is_not_taken_for_a_class_that_it_is_not(camera, classes, data, yolox):
    assert len(tracks_of(Film(images(data, camera, 0, 400), 25), detector=yolox, classes=classes)) == 0


def rain(layer, index, generator):
    for x, y in generator.integers(0, (640, 480), (25, 2)).tolist():
        cv2.line(layer, (x, y), (x + 5, y + 44), (125,) * 3, 3)


def moth(layer, index, generator):
    if index % 40 > 15:
        centre = (320 + int(210 * np.sin(0.7 * index)), 240 + int(140 * np.cos(0.5 * index)))
        cv2.ellipse(layer, centre, (21, 9), 37 * index, 0, 360, (200,) * 3, -1)


def clock(layer, index, generator):
    cv2.putText(layer, f"2026-01-09 23:41:{index // 10 + 7:02d}", (14, 460), 0, 0.9, (255,) * 3, 2)


@pytest.mark.parametrize("nuisance", [rain, moth, clock])
def test_a_nuisance_on_an_empty_road_at_night_is_no_target(nuisance, data):
    road = np.median(list(images(data, "highway", 0, 400))[::16], axis=0).mean(axis=2, keepdims=True) / 2
    dark, generator = cv2.resize(road.repeat(3, axis=2).astype(np.uint8), (640, 480)), np.random.default_rng(0)

    def filmed(index):
        nuisance(layer := np.zeros_like(dark), index, generator)
        return cv2.add(
            cv2.add(dark, cv2.GaussianBlur(layer, (5, 5), 0)), generator.integers(0, 4, dark.shape, np.uint8)
        )

    assert len(tracks_of(Film(map(filmed, range(100)), 10), detector="motion")) == 0


@pytest.mark.parametrize("detector", ["yolox", "dpm", "motion"])
def test_water_is_no_target(detector, data, yolox):
    source = open_source(data / "footage" / "water.mp4")
    tracks = tracks_of(source, detector=yolox if detector == "yolox" else detector)
    assert len(tracks) <= source.fps * (detector == "motion")


@pytest.mark.parametrize(("turns", "warnings"), [(0, 0), (1, 1), (3, 1)])
def test_missed_motion_is_named_once_with_the_flags_that_would_help(turns, warnings, data, caplog):
    list(mot.track(Film((np.rot90(image, turns) for image in images(data, "hall")), 25)))
    said = [record.message for record in caplog.records if "not tracked" in record.message]
    assert len(said) == warnings and all("--rotate" in line and "--classes" in line for line in said)


@pytest.mark.parametrize(("camera", "reached"), [("corridor", 62.5), ("lobby-fall", 78.4), ("motorway-wet", 60.4)])
def test_hota_from_video_has_not_dropped(camera, reached, data, yolox):
    folder, classes = data / "cameras" / camera, "vehicle" if "motorway" in camera else "person"
    assert scored(folder, tracks_of(folder, detector=yolox, classes=classes))["HOTA"] > reached - 2


@pytest.mark.parametrize("reach", [0, 90])
def test_a_pan_that_sweeps_a_line_over_a_still_car_counts_nothing_and_is_named(reach, data, yolox, tmp_path, caplog):
    still, generator = next(images(data, "motorway-wet", 50)), np.random.default_rng(0)
    lefts = np.interp(range(90), [20, 35, 55, 70], [0, reach, reach, 0]).astype(int)
    views = (
        cv2.add(still[120:, left : left + 480], generator.integers(0, 4, (360, 480, 3), np.uint8)) for left in lefts
    )
    (tmp_path / "scene.toml").write_text('[[line]]\nname = "kerb"\npoints = [[170, 360], [170, 0]]\n')
    assert list(mot.events(Film(views, 10), tmp_path / "scene.toml", detector=yolox, classes="vehicle")) == []
    assert sum("camera has moved" in record.message for record in caplog.records) == (reach > 0)
