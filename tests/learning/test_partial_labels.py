"""No trainer takes an unlabelled frame for an empty one, or learns from nothing."""

import cv2
import pytest

import mot
from mot.learning.footage import open_labelled
from mot.learning.labelled_images import read_labelled_images
from mot.learning.score.clips import read_clips
from tests.evaluation.test_coverage import coco
from tests.footage import picture, write_detections, write_video
from tests.io.tables.labels.writers import cvat_job, motchallenge, walkers, write

ROWS = [(*row[:6], 1, 0) for row in walkers(24)]


@pytest.fixture
def video(tmp_path):
    return write_video(tmp_path / "clip.mp4", 24)


def clip_of(video, labels):
    with open_labelled(video, labels) as source:
        return read_clips(source, detections=[write_detections(video.with_name("det.txt"), 24)])[0]


def test_a_job_of_part_of_a_video_trains_as_those_frames_of_whole_labels_do(video, tmp_path):
    options = {"output": tmp_path / "weights.json", "detections": write_detections(tmp_path / "det.txt", 24)}
    part = mot.train_score(video, labels=cvat_job(tmp_path, ROWS, range(9, 17)), **options).weights.read_text()
    whole = mot.train_score(video, labels=motchallenge(tmp_path, ROWS), frames=range(9, 17), **options)
    assert part == whole.weights.read_text()


@pytest.mark.parametrize("is_stated", [True, False])
def test_the_score_learns_from_every_nth_frame_at_that_rate(video, tmp_path, is_stated, caplog):
    frames = range(2, 25, 5)
    rows = [row for row in ROWS if row[0] in frames]
    clip = clip_of(video, cvat_job(tmp_path, rows, frames) if is_stated else motchallenge(tmp_path, rows))
    assert ([moment.number for moment in clip.moments], clip.fps) == (list(frames), 5)
    assert set(clip.detections.frame) == set(frames) and "one frame of every 5" in caplog.text


def test_labels_that_may_be_of_a_part_get_a_warning(video, tmp_path, caplog):
    assert len(clip_of(video, motchallenge(tmp_path, ROWS[8:24])).moments) == 24
    assert "unless you give --frames 5-12" in caplog.text


def test_detectors_and_classifiers_learn_from_the_labelled_frames_alone(video, tmp_path):
    cvat_job(tmp_path, ROWS, range(2, 25, 10))
    assert [image.name.split()[-1] for image in read_labelled_images([tmp_path])] == ["2", "12", "22"]


def test_images_that_a_data_set_does_not_list_are_no_backgrounds(tmp_path):
    labels = coco(tmp_path, ROWS[:8], (1, 3))
    for frame in range(1, 5):
        cv2.imwrite(str(tmp_path / f"{frame:06}.jpg"), picture(frame - 1))
    assert [len(image.xyxy) for image in read_labelled_images([labels])] == [2, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no detections"),
        ("frame,id,x,y,w,h,confidence\n", "has no detections"),
        ("20,-1,30,9,18,46,0.9\n", "no detection matches"),
        ("1,-1,100,5,9,9,0.9\n", "no detection matches"),
    ],
)
def test_detections_that_teach_nothing_are_refused(video, tmp_path, text, cause):
    labels, output = motchallenge(tmp_path, ROWS), tmp_path / "weights.json"
    with pytest.raises(mot.InputError, match=rf"det\.txt: {cause}"):
        mot.train_score(video, output, labels=labels, detections=write(tmp_path / "det.txt", text), frames=range(1, 9))
    assert not output.exists()


def test_so_is_a_detector_that_finds_nothing(video, tmp_path):
    with pytest.raises(mot.InputError, match="has no detections"):
        mot.train_score(video, tmp_path / "weights.json", labels=motchallenge(tmp_path, ROWS), detector=lambda _: [])


def test_so_is_one_that_scans_and_finds_nothing(tmp_path):
    video, output = write_video(tmp_path / "still.mp4", [picture(0)] * 4), tmp_path / "weights.json"
    with pytest.raises(mot.InputError, match="finds nothing"):
        mot.train_score(video, output, labels=motchallenge(tmp_path, ROWS[:8]), detector="motion")
    assert not output.exists()
