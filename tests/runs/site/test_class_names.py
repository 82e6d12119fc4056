"""The names of classes, from a site's cameras to its tracks and its report."""

import json
import re

import pytest

from mot.analytics.report.site import write_site_report
from mot.io.tables.ground import read_ground
from mot.runs.site.recorder import SiteOutputs
from mot.runs.site.run import track_site
from tests.footage import write_detections, write_video
from tests.runs.site.test_site import GROUND

FRAMES = 60
NAME = '=cone, "tall"'


def write_site(folder, *names, places=""):
    """A camera for each name, which its detections give to class 0. None is a camera without names."""
    write_video(folder / "a.mp4", FRAMES)
    (folder / "scene.toml").write_text(GROUND)
    for index, name in enumerate(names):
        write_detections(folder / f"{index}.txt", FRAMES)
        if name:
            (folder / f"{index}.txt.names").write_text(json.dumps({"version": 1, "names": {"0": name}}))
    camera = '[[camera]]\nsource = "a.mp4"\nscene = "scene.toml"\ndetections = "{}.txt"\n'
    (folder / "site.toml").write_text("".join(map(camera.format, range(len(names)))) + places)
    return folder / "site.toml"


def report_of(site, ground):
    write_site_report(site, ground, page := site.with_name("site.html"))
    return json.loads(re.search(r'>(\{"name":.*?)</script>', page.read_text())[1])


@pytest.mark.parametrize("suffix", [".csv", ".jsonl"])
@pytest.mark.parametrize("names", [(NAME, NAME), (None, NAME), ("object", NAME)], ids=["both", "unnamed", "motion"])
def test_the_report_and_the_events_have_the_detectors_names(tmp_path, suffix, names, caplog):
    zone = f"[[zone]]\nname = 'all'\npoints = [[-9, -9], [19, -9], [19, 19], [-9, 19]]\nclasses = ['{NAME}']\n"
    site, ground = write_site(tmp_path, *names, places=zone), tmp_path / f"ground{suffix}"
    track_site(site, SiteOutputs(ground, events=tmp_path / "events.jsonl"), workers=1)
    events = [json.loads(line) for line in (tmp_path / "events.jsonl").read_text().splitlines()]
    assert {event["class_name"] for event in events} == {NAME}
    assert {track["class"] for track in report_of(site, ground)["tracks"]} == {NAME}
    assert "another camera" not in caplog.text


def test_cameras_that_disagree_on_a_class_get_one_warning(tmp_path, caplog):
    track_site(write_site(tmp_path, "cone", "barrel"), SiteOutputs(tmp_path / "ground.csv"), workers=1)
    assert caplog.text.count("its class 0 is 'barrel', but another camera's is 'cone'") == 1
    assert read_ground(tmp_path / "ground.csv").class_names == {0: "cone"}


def test_the_report_says_when_it_guesses_names(tmp_path, caplog):
    (ground := tmp_path / "ground.csv").write_text("frame,id,ground_x,ground_y,class_id\n1,1,2,2,2\n")
    assert report_of(write_site(tmp_path, None), ground)["tracks"][0]["class"] == "car"
    assert "COCO's are assumed" in caplog.text


def test_classes_that_have_names_alone_are_told_apart(tmp_path):
    (ground := tmp_path / "a.csv").write_text("frame,id,ground_x,ground_y,Class Name\n1,1,2,2,cone\n1,2,3,3,barrel\n")
    table = read_ground(ground)
    assert [table.class_names[number] for number in table.class_id] == ["cone", "barrel"]
