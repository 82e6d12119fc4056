import json
import re
from types import SimpleNamespace

import numpy as np
import pytest

from mot import InputError, Tracker
from mot.single.trackers.particle import ParticleTracker
from mot.storage.archive import shipped
from mot.tracking.weights import read_weights, write_weights
from tests.tracking.scenes import BLUE, RED, box_at, draw, rows

SETUPS = [{}, {"preset": "paper"}, {"per_target": "particle"}]


def run(tracker, walk, steps=slice(None)):
    frames, _, found = walk
    return [np.asarray(tracker.update(found.detections(n + 1), frames[n])).tobytes() for n in range(len(frames))[steps]]


def test_tracks_are_rows_in_boxmot_order():
    tracker = Tracker()
    for _ in range(5):
        tracks = tracker.update(np.vstack([rows([5, 5, 5, 50]), rows(box_at(100), class_id=3)]))
    *box, identity, confidence, class_id, index = np.asarray(tracks)[0]
    assert box == pytest.approx(box_at(100), abs=3)
    assert (identity, class_id, index) == (1, 3, 1)
    assert 0.5 < confidence <= 1
    assert np.asarray(Tracker().update([])).shape == (0, 8)


def test_every_form_of_detections_gives_the_same_tracks():
    found = rows(box_at(20), box_at(200), score=1)
    named = SimpleNamespace(xyxy=found[:, :4], confidence=None, class_id=None)
    results = [np.asarray(Tracker().update(form)) for form in (found, found[:, :5], found[:, :4].tolist(), named)]
    assert len(results[0]) == 2
    assert all(np.array_equal(result, results[0]) for result in results)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((2, 3)),), "shape is (2, 3)"),
        (([1, 2, 3, 4],), "shape is (4,)"),
        (([[0, 0, 5, 5], [0, 0, np.nan, 5]],), "row 1"),
        (([[50, 50, 20, 40]],), "is this x, y, w, h?"),
        (([], np.zeros((8, 8, 3))), "dtype is float64"),
        (([], np.zeros((8, 8, 2), np.uint8)), "shape is (8, 8, 2)"),
        (([], None, float("nan")), "timestamp is nan"),
        (([], None, -1.0), "before the previous frame"),
    ],
)
def test_bad_input_is_named_and_leaves_the_tracker_usable(arguments, message):
    tracker = Tracker()
    tracker.update(rows(box_at(20)))
    with pytest.raises(InputError, match=re.escape(message)):
        tracker.update(*arguments)
    assert tracker.update(rows(box_at(20))).id.tolist() == [1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fps": 0}, "fps is 0"),
        ({"preset": "best"}, "preset 'best'"),
        ({"per_target": "sort"}, "tracker 'sort'"),
        ({"per_target": ParticleTracker()}, "a function that makes"),
        ({"candidates": "none"}, "candidates 'none'"),
        ({"weights": "absent.json"}, "absent.json"),
        ({"weights": shipped("score_paper.json"), "preset": "default"}, "for the paper preset"),
        ({"exit_regions": [[[0, 0], [1, 1]]]}, "exit_regions"),
    ],
)
def test_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        Tracker(**options)


@pytest.mark.parametrize("options", SETUPS)
@pytest.mark.parametrize("shape", [(1, 1), (33, 47), (201, 319, 3), (40, 900, 1)])
def test_odd_frames_and_stray_boxes_are_ordinary_input(options, shape):
    tracker, generator = Tracker(**options), np.random.default_rng(0)
    found = rows([-20, -20, 20, 60], [5000, 5000, 5040, 5100], [3, 3, 3, 3], [0, 0, 0.1, 0.1], [-1e6, -1e6, 1e6, 1e6])
    for step in range(8):
        size = shape if step < 6 else (64, 64)
        tracks = tracker.update(found if step % 4 < 3 else [], generator.integers(0, 256, size, np.uint8))
        assert np.isfinite(np.asarray(tracks)).all()
        assert not {1, 2} & set(tracks.detection_index)


def test_frames_may_come_and_go():
    tracker = Tracker(per_target="particle")
    for step in range(20):
        box = box_at(20 + 2 * step)
        tracks = tracker.update(rows(box), draw([(box, RED)]) if step // 4 % 2 else None)
    assert tracks.id.tolist() == [1]


@pytest.mark.parametrize("options", SETUPS)
def test_same_seed_gives_same_bytes_beside_another_tracker(options, walk):
    alone = run(Tracker(seed=1, **options), walk, slice(15))
    tracker, neighbour, together = Tracker(seed=1, **options), Tracker(seed=2, **options), []
    for step in range(15):
        run(neighbour, walk, slice(step, step + 1))
        together += run(tracker, walk, slice(step, step + 1))
    assert together == alone
    assert alone[-1]


def test_caller_may_reuse_its_frame_buffer(walk):
    frames, _, found = walk
    tracker, buffer, results = Tracker(), np.empty_like(frames[0]), []
    for number, frame in enumerate(frames[:10], 1):
        buffer[:] = frame
        results.append(np.asarray(tracker.update(found.detections(number), buffer)).tobytes())
    assert results == run(Tracker(), walk, slice(10))


@pytest.mark.parametrize("options", SETUPS)
def test_loaded_tracker_carries_on_as_the_saved_one(options, walk, tmp_path):
    tracker = Tracker(**options)
    run(tracker, walk, slice(12))
    tracker.save(tmp_path / "state.npz", {"frame": 12})
    loaded = Tracker.load(tmp_path / "state.npz")
    assert loaded.extra == {"frame": 12}
    assert run(loaded, walk, slice(12, 24)) == run(tracker, walk, slice(12, 24))


def test_damaged_checkpoint_is_refused(tmp_path):
    path = tmp_path / "state.npz"
    Tracker().save(path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged"):
        Tracker.load(path)


def test_users_own_tracker_is_started_once_for_each_target():
    started = []

    class Mine(ParticleTracker):
        def start(self, frame, box):
            started.append(box)
            super().start(frame, box)

    tracker = Tracker(per_target=Mine)
    for step in range(6):
        one, other = box_at(20 + step), box_at(200)
        tracker.update(rows(one, other), draw([(one, RED), (other, BLUE)]))
    assert len(started) == 2


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_explanation_names_the_winner_and_its_shares_add_up(preset, walk):
    frames, _, found = walk
    tracker, winners = Tracker(preset=preset, explain=True), set()
    for number, frame in enumerate(frames[:12], 1):
        tracks = tracker.update(None if number == 10 else found.detections(number), frame)
        entries = json.loads(json.dumps(tracker.explanation, allow_nan=False))
        assert [entry["id"] for entry in entries if entry["reported"]] == tracks.id.tolist()
        for entry in entries:
            winners.add(entry["winner"])
            if entry["shares"]:
                assert sum(entry["shares"].values()) == pytest.approx(entry["score"], abs=0.01)
            if entry["reported"]:
                assert (entry["winner"] == "detection") == (entry["detection_index"] >= 0)
    assert winners == {"detection", "tracker"}


@pytest.mark.parametrize("name", ["score_default.json", "score_paper.json"])
def test_weights_are_written_back_unchanged(name, tmp_path):
    write_weights(tmp_path / name, read_weights(shipped(name)))
    assert (tmp_path / name).read_text() == shipped(name).read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 3', '"version": 99', "upgrade mot"),
        ('"overlap"', '"charm"', "cannot use the cue charm"),
        ('"birth"', '"berth"', "no 'birth'"),
        ("{", "[", "not a usable file"),
    ],
)
def test_foreign_weights_are_refused(old, new, message, tmp_path):
    (tmp_path / "w.json").write_text(shipped("score_default.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        Tracker(weights=tmp_path / "w.json")


def test_boxes_as_shares_of_the_frame_are_refused_but_a_later_speck_is_not():
    tracker, speck = Tracker(), [[0.1, 0.2, 0.3, 0.9]]
    with pytest.raises(InputError, match="shares of the frame"):
        tracker.update(speck)
    tracker.update(rows(box_at(20)))
    tracker.update(speck)
    assert 1 in tracker.update(rows(box_at(20))).id
