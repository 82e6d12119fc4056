"""Files that a release wrote must open in every later one. Never rewrite these files: add those of a new version.

`checkpoints_1.tar.xz` was written by commit 92d779b. Its `trackers/` followed the upper figure of `tests/footage.py`
as ID 3 for 12 frames (`best` and `dcf` on blank frames, which keeps their filters small). Its `run/` has two runs over
70 frames of the demo scene, each stopped after frame 35 and also run whole. Its `training/` stopped in round 4.

`checkpoints_2.tar.xz` was written by commit 9630592. It has the runs of `VERSION_2_RUNS` and a site of one camera over
the same 70 frames, that release's weights, and a tracker whose car had stood for 8 s, unseen for the last two.

`checkpoints_3.tar.xz` has a tracker whose fixed camera has watched a figure walk for 5 s, with weights of version 3.
"""

import csv
import tarfile
from pathlib import Path

import numpy as np
import pytest

from mot import Frame, Tracker
from mot.evaluation.tracks import evaluate_tracks
from mot.io.tables.table import read_table
from mot.learning.detector import checkpoint
from mot.learning.detector.training import train_model
from mot.learning.labelled_images import read_labelled_images
from mot.runs.settings import Outputs, TrackSettings
from mot.runs.site.recorder import SiteOutputs
from mot.runs.site.run import track_site
from mot.runs.track.run import track_to_files
from mot.storage.archive import read_archive
from mot.tracking.tracker import camera_of
from tests.fixed_camera import scenery, with_figures
from tests.footage import boxes_at, picture
from tests.learning.detector.test_training import QUICK, best_overlaps
from tests.tracking.scenes import BLUE, RED, box_at, draw, id_at, rows

HERE = Path(__file__).parent
SAVED_AFTER = 12
VERSION_1_TRACKERS = (
    *("particle", "flow", "kcf", "csk", "asms", "cbt", "cbt-scale", "subspace", "avidan", "etepf", "kfebt"),
    *("kfebt-ak", "kfebt-ack", "kfebt-aks", "ebt", "sc-ebt", "mean", "vts", "dcf", "best"),
)


VERSION_2_RUNS = {
    "online": {},
    "refined": {"refine": True},
    "seldom": {"detect_every": 5, "scan": "full"},
    "motion": {"detector": "motion"},
    "combined": {"detector": ["dpm", "motion"]},
}


def unpacked(name, folder):
    with tarfile.open(HERE / name) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


@pytest.fixture(scope="module")
def version_1(tmp_path_factory):
    return unpacked("checkpoints_1.tar.xz", tmp_path_factory.mktemp("version_1"))


@pytest.fixture(scope="module")
def version_2(tmp_path_factory):
    return unpacked("checkpoints_2.tar.xz", tmp_path_factory.mktemp("version_2"))


def advance(tracker, steps):
    for step in steps:
        red, blue = box_at(20 + 2 * step), box_at(240 - step)
        tracks = tracker.update(rows(red, blue, class_id=1), draw([(red, RED), (blue, BLUE)]))
    return id_at(tracks, red), id_at(tracks, blue)


@pytest.mark.parametrize("path", sorted(HERE.glob("checkpoint_*.npz")), ids=lambda path: path.stem)
def test_checkpoint_carries_on_with_its_ids(path):
    assert advance(Tracker.load(path), range(SAVED_AFTER, SAVED_AFTER + 5)) == (3, 4)


@pytest.mark.parametrize("path", sorted(HERE.glob("weights_*.json")), ids=lambda path: path.stem)
def test_weights_still_track(path):
    assert advance(Tracker(weights=path), range(SAVED_AFTER)) == (1, 2)


@pytest.mark.parametrize("name", VERSION_1_TRACKERS)
def test_version_1_own_tracker_carries_on_and_no_id_is_used_twice(name, version_1, tmp_path):
    Tracker.load(version_1 / "trackers" / f"{name}.npz").save(tmp_path / "again.npz")
    tracker = Tracker.load(tmp_path / "again.npz")
    for index in range(SAVED_AFTER, SAVED_AFTER + 12):
        tracks = tracker.update(rows(*boxes_at(index)), picture(index))
    assert (tracks.id.tolist(), tracker.extra) == ([3, 4], {"note": name})
    assert tracks.detection_index.tolist() == [0, 1]


@pytest.mark.parametrize("run", ["online", "refined"])
def test_version_1_run_continues_its_tracks_and_counts(run, version_1):
    def events(name):
        with (folder / f"{name}-events.csv").open() as lines:
            return [(row["event"], row["name"], row["id"], row["direction"]) for row in csv.DictReader(lines)]

    folder = version_1 / "run"
    tracks, before = folder / f"{run}.csv", (folder / f"{run}.csv").read_text()
    outputs = Outputs(tracks, events=folder / f"{run}-events.csv", counts=folder / f"{run}-counts.csv", resume=True)
    settings = TrackSettings(scene=folder / "scene.toml", refine=run == "refined")
    assert track_to_files(folder / "clip.mp4", outputs, settings).frames == 35
    assert run == "refined" or tracks.read_text().startswith(before)
    assert events(run) == events(f"{run}-whole")
    whole = read_table(folder / f"{run}-whole.csv", "tracks")
    agreement = evaluate_tracks(whole, read_table(tracks, "tracks"))
    assert agreement["IDSW"] == 0 and agreement["IDF1"] > 95


def test_version_1_detector_training_goes_on_from_its_last_round(version_1):
    path, stages = version_1 / "training" / "model.npz.checkpoint", []
    assert read_archive(path, checkpoint.FORMAT, 1).meta["rounds_done"] == 3
    images = read_labelled_images([version_1 / "training" / "images"])
    model = train_model(images, QUICK, checkpoint_path=path, threads=1, progress=lambda name, *_: stages.append(name))
    assert {name.split()[1] for name in stages if name.startswith("Round")} == {"4"}
    assert np.mean(best_overlaps(model)) > 0.6


@pytest.mark.parametrize("run", VERSION_2_RUNS)
def test_version_2_run_continues_its_tracks_and_crossings(run, version_2):
    def crossings(name):
        with (version_2 / f"{name}-events.csv").open() as lines:
            return [(row["name"], row["id"]) for row in csv.DictReader(lines) if row["event"] == "cross"]

    tracks, events, counts = (version_2 / f"{run}{part}.csv" for part in ("", "-events", "-counts"))
    before, settings = tracks.read_text(), TrackSettings(scene=version_2 / "scene.toml", **VERSION_2_RUNS[run])
    outputs = Outputs(tracks, events=events, counts=counts, resume=True)
    assert track_to_files(version_2 / "clip.mp4", outputs, settings).frames == 35
    assert run == "refined" or tracks.read_text().startswith(before)
    assert crossings(run) == crossings(f"{run}-whole")
    agreement = evaluate_tracks(read_table(version_2 / f"{run}-whole.csv", "tracks"), read_table(tracks, "tracks"))
    assert agreement["IDSW"] == 0 and agreement["IDF1"] > 85


def test_version_2_site_continues_with_its_ids(version_2):
    output, before = version_2 / "ground.csv", (version_2 / "ground.csv").read_text()
    assert track_site(version_2 / "site.toml", SiteOutputs(output, resume=True), workers=1).frames == 35
    now, whole = (np.genfromtxt(path, delimiter=",", names=True) for path in (output, version_2 / "ground-whole.csv"))
    assert output.read_text().startswith(before)
    assert len({line.count(",") for line in output.read_text().splitlines()}) == 1
    assert now["id"][now["frame"] == 70].tolist() == whole["id"][whole["frame"] == 70].tolist()


def test_version_2_parked_car_is_still_reported_while_it_is_visibly_there(version_2):
    tracker, there = Tracker.load(version_2 / "parked.npz"), with_figures(scenery(), [160, 120, 250, 170])
    assert [tracker.update([], there).id.tolist() for _ in range(50)] == [[1]] * 50


def test_the_weights_that_version_2_shipped_still_track(version_2):
    assert advance(Tracker(weights=version_2 / "weights.json"), range(SAVED_AFTER)) == (1, 2)


def test_a_fixed_cameras_checkpoint_keeps_its_target_and_its_classifier(tmp_path):
    tracker, figure = Tracker.load(unpacked("checkpoints_3.tar.xz", tmp_path) / "camera.npz"), [130, 30, 145, 70]
    frames = Frame(with_figures(view := scenery(size=(160, 120)), figure)), Frame(view)
    classifier, box = camera_of(tracker).classifier, np.array([figure], float)
    there, bare = (classifier.margins(classifier.features(frame, box))[0] for frame in frames)
    assert there > 0 > bare
    assert tracker.update([[105, 70, 120, 110, 0.9]], with_figures(view, [105, 70, 120, 110])).id.tolist() == [1]
