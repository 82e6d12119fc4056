"""The people of a model with COCO's 91 numbers stay people from one command to the next."""

import pytest

import mot
from mot.detectors.classes import COCO_BY_ID
from mot.io.tables.table import read_table
from mot.runs.batch.jobs import Job, run_job
from mot.runs.detect import detect_to_file
from mot.runs.export import export_tracks
from mot.runs.settings import Outputs, TrackSettings
from mot.runs.track.run import track_to_files
from tests.footage import find_figures, write_video
from tests.io.tables.labels.writers import motchallenge, walkers


class Detector:
    class_names = COCO_BY_ID

    def __call__(self, image):
        return [[*box, COCO_BY_ID.index("person")] for box in find_figures(image)]


@pytest.fixture
def video(tmp_path):
    return write_video(tmp_path / "clip.mp4", 8)


@pytest.mark.parametrize("refine", [False, True])
def test_names_pass_from_detections_to_tracks_to_an_export(video, tmp_path, refine, caplog):
    detections, tracks = tmp_path / "det.txt", tmp_path / "tracks.txt"
    detect_to_file(video, detections, TrackSettings(detector=Detector()))
    track_to_files(video, Outputs(tracks), TrackSettings(detections=detections, classes="person", refine=refine))
    assert len(read_table(tracks, "tracks")) > 8
    assert export_tracks(tracks, tmp_path / "draft.xml") == ["person"] and not caplog.text


def test_a_batch_publishes_the_names_with_the_tracks(video, tmp_path, monkeypatch):
    monkeypatch.setattr("mot.runs.batch.jobs.use_one_thread", lambda: None)
    run_job(Job(video, "clip.mp4", "clip", tmp_path / "out", ".txt", TrackSettings(detector=Detector())))
    assert export_tracks(tmp_path / "out" / "clip.txt", tmp_path / "draft.xml") == ["person"]


def test_counting_says_when_it_guesses_the_names(clip, tmp_path, caplog):
    mot.count(motchallenge(tmp_path, walkers(4, (1, 2))), clip.with_name("scene.toml"), fps=25)
    assert "COCO's are assumed (1 as bicycle, 2 as car); if wrong, give --names" in caplog.text
