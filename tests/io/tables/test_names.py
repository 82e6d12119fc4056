"""A class number keeps its name from file to file, and a guess at one is announced."""

import json
import logging
from pathlib import Path

import pytest

import mot
from mot.detectors.classes import ANYTHING, COCO, COCO_BY_ID
from mot.io.sources.base import FramelessSource, SourceFrame
from mot.io.tables.names import names_path
from mot.io.tables.pictures import Pictures
from mot.io.tables.table import read_table, write_table
from mot.runs.detection_source import open_detection_source
from mot.runs.export import export_tracks
from mot.runs.settings import TrackSettings
from tests.io.tables.labels import writers
from tests.io.tables.labels.writers import SIZE, coco_results, cvat_job, motchallenge, walkers, write

MOT17 = "1,1,5,5,9,9,1,1,1.0\n1,2,25,5,9,9,0,3,1.0\n1,3,45,5,9,9,0,7,0.5\n"


def recorded(path, number=1, **settings):
    source = open_detection_source(TrackSettings(detections=path, **settings), FramelessSource("clip", 25, 9, SIZE))
    return source.find(SourceFrame(number, 0, None))


@pytest.fixture
def person_and_car(tmp_path):
    """As a model with COCO's 91 numbers gives them."""
    path = motchallenge(tmp_path, walkers(1, (1, 3)))
    write_table(path, read_table(path, "tracks"), class_names=COCO_BY_ID)
    return path


def test_people_of_a_model_with_91_numbers_stay_people(person_and_car, tmp_path, caplog):
    assert export_tracks(person_and_car, tmp_path / "a.xml") == ["person", "car"]
    assert recorded(person_and_car, classes="person").class_id.tolist() == [1]
    assert not caplog.text


@pytest.mark.parametrize("names", [COCO, (ANYTHING,)])
def test_a_later_file_does_not_inherit_the_names(person_and_car, names):
    write_table(person_and_car, read_table(person_and_car, "tracks"), class_names=names)
    assert not names_path(person_and_car).exists()


def test_names_of_version_1_are_read(tmp_path):
    path = motchallenge(tmp_path, walkers(1))
    names_path(path).write_bytes((Path(__file__).parents[2] / "stored" / "class_names_1.names").read_bytes())
    assert read_table(path, "tracks").class_names == {0: "cone", 1: "barrel"}


@pytest.mark.parametrize(("content", "cause"), [("cone", "expected JSON"), ('{"version": 2}', "upgrade mot")])
def test_a_bad_file_of_names_is_refused(person_and_car, content, cause):
    write(names_path(person_and_car), content)
    with pytest.raises(mot.InputError, match=cause):
        read_table(person_and_car, "tracks")


@pytest.mark.parametrize("suffix", [".xml", ".zip", ".csv", ".jsonl", ".txt"])
def test_mot17s_people_are_exported_as_people(tmp_path, suffix):
    export_tracks(write(tmp_path / "gt.txt", MOT17), tmp_path / f"a{suffix}")
    table = read_table(tmp_path / f"a{suffix}", "tracks")
    assert [table.class_names[number] for number in table.class_id] == ["person", "car", "static person"]


def test_cocos_results_have_cocos_own_numbers(tmp_path):
    assert export_tracks(coco_results(tmp_path, walkers(1, (1, 3))), tmp_path / "a.xml") == ["person", "car"]


def test_a_guess_at_names_is_announced_wherever_it_is_used(tmp_path, caplog):
    path = motchallenge(tmp_path, walkers(1, (1, 2)))
    uses = (
        lambda: export_tracks(path, tmp_path / "a.xml"),
        lambda: recorded(path, classes="car"),
        lambda: mot.evaluate(motchallenge(tmp_path / "truth", walkers(1)), path, classes="car"),
    )
    for use in uses:
        caplog.clear()
        use()
        assert "COCO's are assumed (1 as bicycle, 2 as car)" in caplog.text
    caplog.clear()
    with caplog.at_level(logging.INFO):
        assert len(recorded(path, classes="2")) == 1 and export_tracks(path, tmp_path / "a.csv") == []
    assert not caplog.text


def test_a_pedestrian_is_a_person(tmp_path):
    assert recorded(writers.kitti(tmp_path, walkers(1, (0, 2))), classes="person").class_id.tolist() == [0]


def test_a_frame_that_recorded_boxes_do_not_cover_was_not_looked_at(tmp_path):
    job = cvat_job(tmp_path, walkers(9), range(1, 10, 2))
    assert (len(recorded(job, 3)), recorded(job, 4)) == (2, None)


@pytest.mark.parametrize("name", ["traffic\xa0light", "traffic  light\xa0", "\u200btraffic\u202flight"])
def test_a_name_is_what_it_looks_like_in_every_format(tmp_path, monkeypatch, name):
    monkeypatch.setattr(writers, "NAMES", (name,))
    rows, box = walkers(1), {"id": 1, "xyxy": [0, 0, 5, 5], "confidence": 1, "class_id": 0, "class_name": name}
    write(tmp_path / "data.yaml", f'names: ["{name}"]')
    paths = [writer(tmp_path, rows) for writer in (writers.cvat_xml, writers.cvat_mot, writers.coco_set, writers.yolo)]
    paths.append(write(tmp_path / "a.csv", f"frame,id,x,y,w,h,label\n1,1,5,5,9,9,{name}\n"))
    paths.append(write(tmp_path / "a.jsonl", json.dumps({"version": 1, "frame": 1, "time": 0, "tracks": [box]})))
    for path in paths:
        assert read_table(path, "tracks", Pictures(SIZE)).class_names == {0: "traffic light"}, path


def test_two_spellings_of_a_label_are_one_class(tmp_path):
    path = writers.cvat_xml(tmp_path, walkers(1))
    text = path.read_text().replace("person", "tall person").replace('label="tall ', 'label="tall\xa0', 1)
    assert read_table(write(path, text), "truth").class_id.tolist() == [0, 0]
