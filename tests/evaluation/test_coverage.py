"""Labels that cover only some frames."""

import json

import cv2
import numpy as np
import pytest

import mot
from mot.analytics.report.build import write_report
from mot.io.tables.table import read_table
from mot.runs.export import export_tracks
from tests.footage import picture, write_video
from tests.io.tables.labels import writers
from tests.io.tables.labels.writers import SIZE, cvat_box, cvat_document, cvat_job, motchallenge, walkers, write

ROWS = walkers(30)
PARTS = pytest.mark.parametrize("frames", [range(11, 21), range(1, 31, 5), range(8, 29, 3)], ids=str)


def cvat_images(folder, rows, frames):
    def shapes(frame):
        track_id = '<attribute name="track_id">{}</attribute>'.format
        return "".join(cvat_box(0, *row[2:6], track_id(row[1]), label="person") for row in rows if row[0] == frame)

    body = "".join(f'<image id="{n - 1}" name="frame_{n - 1:06}">{shapes(n)}</image>' for n in frames)
    return write(folder / "images.xml", cvat_document(body))


def coco(folder, rows, frames):
    content = json.loads(writers.coco_set(folder, rows).read_text())
    for key, field in (("images", "id"), ("annotations", "image_id")):
        content[key] = [entry for entry in content[key] if 900 - entry[field] in frames]
    return write(folder / "instances.json", json.dumps(content))


def yolo(folder, rows, frames):
    return writers.yolo(folder, [row for row in rows if row[0] in frames])


def roboflow(folder, rows, frames):
    labels = yolo(folder / "train", rows, frames)
    for frame in frames:
        (labels / f"clip_{frame}.txt").rename(labels / f"gate_mp4-{frame - 1}_jpg.rf.{hash(frame * 0.1):x}.txt")
    return labels


def roboflow_with_images(folder, rows, frames):
    labels = roboflow(folder, rows, frames)
    labels.with_name("images").mkdir()
    for file in labels.iterdir():
        cv2.imwrite(str(labels.with_name("images") / f"{file.stem}.jpg"), picture(0))
    return labels


FORMATS = pytest.mark.parametrize("writer", [cvat_job, cvat_images, coco, yolo, roboflow, roboflow_with_images])


@FORMATS
@PARTS
def test_a_perfect_result_of_the_whole_video_is_perfect(writer, frames, tmp_path):
    labels, result = writer(tmp_path, ROWS, frames), motchallenge(tmp_path, ROWS)
    size = None if writer is roboflow_with_images else SIZE
    found = mot.evaluate(labels, result, size=size)
    assert (found.mota, found.idf1, found["TP"]) == (100, 100, 2 * len(frames))
    assert mot.evaluate(labels, result, size=size, detections=True).ap == 1


@FORMATS
def test_so_is_one_of_just_the_labelled_images(writer, tmp_path):
    frames = range(8, 29, 3)
    own = [(frames.index(row[0]) + 1, *row[1:]) for row in ROWS if row[0] in frames]
    assert mot.evaluate(writer(tmp_path, ROWS, frames), motchallenge(tmp_path, own), size=SIZE).mota == 100


@pytest.mark.parametrize("writer", [cvat_images, coco])
@pytest.mark.parametrize("engine", ["trackeval", "motmetrics"])
def test_a_labelled_frame_with_no_box_still_counts(writer, engine, tmp_path):
    labels = writer(tmp_path, [row for row in ROWS if row[0] != 12], range(11, 14))
    assert mot.evaluate(labels, motchallenge(tmp_path, ROWS), engine=engine).fp == 2


def test_the_report_scores_only_the_labelled_frames(tmp_path):
    video, labels = write_video(tmp_path / "clip.mp4", 30), cvat_job(tmp_path, ROWS, range(1, 31, 5))
    write_report(video, motchallenge(tmp_path, ROWS), tmp_path / "report.html", truth_path=labels)
    assert '"MOTA":100.0' in (tmp_path / "report.html").read_text().replace(" ", "")


@pytest.mark.parametrize(
    ("frames", "words"), [(range(1, 31, 5), "one frame of every 5"), (range(11, 31), "--frames 11- leaves them out")]
)
def test_a_format_that_cannot_name_its_frames_gets_a_warning(frames, words, tmp_path, caplog):
    labels = writers.cvat_mot(tmp_path, [row for row in ROWS if row[0] in frames])
    assert mot.evaluate(labels, motchallenge(tmp_path, ROWS)).fp == 2 * (30 - len(frames))
    assert words in caplog.text


@PARTS
def test_an_export_keeps_the_labelled_frames_or_says_that_it_cannot(frames, tmp_path, caplog):
    rows = [row for row in ROWS if row[:2] != (frames[2], 1)]
    job = cvat_job(tmp_path, rows, frames)
    export_tracks(job, tmp_path / "again.xml")
    before, after = (read_table(path, "truth") for path in (job, tmp_path / "again.xml"))
    assert after.labelled == frames and np.array_equal(after.xyxy, before.xyxy) and not caplog.text
    export_tracks(job, tmp_path / "again.zip")
    assert "it would show the others as empty" in caplog.text
