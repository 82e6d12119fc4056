"""Scanning only where something moves, from the source to the tracks."""

import signal
from itertools import islice

import cv2
import numpy as np
import pytest

import mot
from mot.boxes import iou_matrix
from mot.io.sources.base import Position, Source, SourceFrame
from mot.io.sources.decoding import Converter
from mot.io.sources.opening import open_source
from mot.records import Detections
from mot.runs.settings import Outputs, TrackSettings
from mot.runs.track.frames import TrackedSource
from mot.runs.track.run import track_to_files
from tests.fixed_camera import filmed, scenery, with_figures
from tests.footage import write_video

VIEW = scenery()


class Film(Source):
    name = "film"

    def __init__(self, images, fps=25):
        self.images, self.fps = images, fps

    def frames_after(self, position):
        for index, image in islice(enumerate(self.images), position.number, None):
            yield SourceFrame(index + 1, index / self.fps, image)


class Spotter:
    """Finds `with_figures`' one figure, but only where it is told to look."""

    can_scan = True

    def __init__(self):
        self.asked, self.whole_frames = [], 0

    def __call__(self, image):
        self.whole_frames += 1
        return []

    def scan(self, frame, search):
        self.asked.append(search)
        if not (search.is_all_new or search.motion is not None or len(search.targets)):
            return Detections.empty()
        x, y, width, height = cv2.boundingRect((frame.image[..., 1] > 222).view(np.uint8))
        return Detections.of([[x, y, x + width, y + height + 9, 0.9]] if width else [])


def visit(index):
    """Nobody for 2 s; then someone walks for 1 s, and stands."""
    left = 20 + 2 * min(index - 50, 25)
    return filmed(with_figures(VIEW, [left, 80, left + 30, 160]) if index >= 50 else VIEW, index)


def results(source, **settings):
    return list(TrackedSource(source, TrackSettings(**settings)).results(Position()))


def test_only_what_moves_is_looked_at_and_a_newcomer_is_reported_within_half_a_second():
    spotter = Spotter()
    ids = [result.tracks.id.tolist() for result in results(Film(map(visit, range(200))), detector=spotter)]
    assert not any(ids[:50]) and ids[62:] == [[1]] * 138
    first, sweep, *_ = spotter.asked
    assert first.is_all_new and sweep.sweep == 0 and spotter.whole_frames == 0
    assert len(spotter.asked) < 35 and not len(spotter.asked[-1].targets)


@pytest.mark.parametrize(("pace", "scans"), [(2, 5), (9, 10)])
def test_only_a_target_that_is_fast_for_its_size_is_scanned_in_every_frame(pace, scans):
    images = [VIEW] * 15 + [with_figures(VIEW, [pace * step, 80, 30 + pace * step, 160]) for step in range(30)]
    last = results(Film(map(filmed, images, range(45))), detector=Spotter())[-10:]
    assert [result.tracks.id.tolist() for result in last] == [[1]] * 10
    assert sum(result.detections is not None for result in last) == scans


def test_scans_learn_the_sizes_at_each_place_and_search_all_others_in_every_second():
    def walker_and_leaf(step):
        image = with_figures(VIEW, [20 + 2 * step, 80, 50 + 2 * step, 160])
        return cv2.circle(image, (290 - 4 * step, 215), 9, (0, 0, 0), -1)

    spotter = Spotter()
    results(Film(map(walker_and_leaf, range(60))), detector=spotter)
    usual = [search.usual for search in spotter.asked[-12:]]
    assert [each is None for each in usual].count(True) == 6
    learned = next(each for each in usual if each is not None)
    assert (learned[..., 0] <= learned[..., 1]).any() and not learned[0, :, 1].any()


def test_a_target_at_rest_still_has_a_detection_for_those_who_need_one():
    tracked = TrackedSource(Film(map(visit, range(40, 130))), TrackSettings(Spotter()))
    looks = (result for result in tracked.results(Position()) if result.detections is not None)
    *_, (result, (found, tracks)) = ((result, tracked.with_standing(result)) for result in looks)
    assert len(result.detections) == 0 and tracks.detection_index.tolist() == [0]
    assert iou_matrix(found.xyxy, tracks.xyxy) > 0.8


@pytest.mark.parametrize("settings", [{"scan": "full"}, {"preset": "paper"}, {"candidates": "detector"}], ids=str)
def test_some_settings_give_the_detector_every_whole_frame(settings):
    spotter = Spotter()
    results(Film([VIEW] * 8), detector=spotter, **settings)
    assert (spotter.whole_frames, spotter.asked) == (8, [])


def test_detect_every_names_the_frames_of_the_scans():
    looked = [
        result.number
        for result in results(Film([VIEW] * 12), detector=Spotter(), detect_every=5)
        if result.detections is not None
    ]
    assert looked == [1, 6, 11]


def test_an_unknown_scan_is_refused():
    with pytest.raises(mot.InputError, match="--scan: is 'fast'; give auto or full"):
        TrackSettings(scan="fast")


def test_frames_that_nobody_needs_are_not_converted(tmp_path, monkeypatch):
    source, calls, convert = open_source(write_video(tmp_path / "empty.mp4", [VIEW] * 40)), [], Converter.__call__
    monkeypatch.setattr(Converter, "__call__", lambda self, frame: calls.append(1) or convert(self, frame))
    assert len(results(source, detector=Spotter())) == 40 and len(calls) == 1


def test_a_resumed_run_on_one_thread_gives_the_same_bytes(tmp_path):
    video = write_video(tmp_path / "visit.mp4", [visit(index) for index in range(40, 130)])
    track_to_files(video, Outputs(tmp_path / "whole.txt"), TrackSettings(Spotter()))
    outputs = Outputs(tmp_path / "parts.txt", resume=True)

    def stop_at(last):
        def progress(stage, done, total):
            if done == last:
                signal.raise_signal(signal.SIGINT)

        return progress

    for last in (14, 27, 75, None):
        summary = track_to_files(video, outputs, TrackSettings(Spotter()), threads=1, progress=stop_at(last))
        assert summary.last_frame == (last or 90)
    assert (tmp_path / "whole.txt").read_text() == (tmp_path / "parts.txt").read_text() != ""


@pytest.fixture(scope="module")
def pets(data):
    """Every 25th frame."""
    return [frame.image for frame in islice(open_source(data / "mot" / "PETS09-S2L1"), 0, None, 25)]


@pytest.mark.parametrize("model", [None, "models/yolox_nano.onnx"])
def test_an_empty_scene_has_no_track_as_the_light_drifts(data, pets, model):
    empty = cv2.resize(np.median(pets, axis=0).astype(np.uint8), (1920, 1080))
    images = (filmed(empty, index, 1 - index / 60) for index in range(16))
    found = results(Film(images, fps=2), detector=model and data / model)
    assert len(found) == 16 and not any(len(result.tracks) for result in found)


def test_people_in_a_4k_frame_are_found_as_in_a_small_one(data):
    pets = [frame.image for frame in islice(open_source(data / "mot" / "PETS09-S2L1"), 6)]
    padded = (cv2.copyMakeBorder(image, 700, 884, 1500, 1572, cv2.BORDER_CONSTANT) for image in pets)
    small, large = (
        results(Film(images, fps=7), detector=data / "models/yolox_nano.onnx")[-1].tracks.xyxy
        for images in (pets, padded)
    )
    assert len(small) == len(large) >= 3 and (iou_matrix(small, large - [1500, 700] * 2).max(axis=1) > 0.7).all()
