"""What today's checkpoints hold. `layout/` has the version and the fields of each part, a file for each area.

When a test here fails because a class stores something else, add a migration, and then the part's new line.
"""

import json
import zipfile
from pathlib import Path

import pytest

from mot import InputError, Tracker
from mot.runs.settings import Outputs, TrackSettings
from mot.runs.track.run import track_to_files
from mot.single.registry import NAMES
from mot.storage.migrations.untagged import TAG_OF_CLASS
from mot.storage.state import flatten, stored_classes
from tests.footage import write_detections, write_video
from tests.runs.conftest import SCENE
from tests.stored.test_stored_files import advance
from tests.tracking.scenes import RED, box_at, draw

LAYOUT = {
    tag: entry
    for path in Path(__file__).parent.glob("layout/*.json")
    for tag, entry in json.loads(path.read_text()).items()
}


def parts_in(node):
    """Each part of a checkpoint's tree: its tag, and its version followed by its field names."""
    if isinstance(node, dict) and node.get("type") == "part":
        yield node["tag"], [node["version"], *sorted(node["fields"])]
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from parts_in(child)


def header_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("header.json"))


def assert_as_recorded(tree):
    parts = list(parts_in(tree))
    assert parts
    for tag, entry in parts:
        assert {tag: entry} == {tag: LAYOUT.get(tag)}


@pytest.mark.parametrize("options", [{"preset": "paper"}, *({"per_target": name} for name in NAMES)], ids=str)
def test_a_tracker_stores_the_recorded_fields(options):
    tracker = Tracker(**options)
    advance(tracker, range(5))
    assert_as_recorded(flatten(tracker)[0])


def test_drift_correctors_store_the_recorded_fields():
    tracker = Tracker()
    advance(tracker, range(5))
    tracker.update([], draw([(box_at(30), RED)]))
    assert "escort" in dict(parts_in(flatten(tracker)[0]))
    assert_as_recorded(flatten(tracker)[0])


@pytest.mark.parametrize("refine", [False, True])
def test_a_run_stores_the_recorded_fields_and_no_python_name(refine, tmp_path):
    (tmp_path / "scene.toml").write_text(SCENE)
    found, outputs = write_detections(tmp_path / "det.txt", 20), Outputs(tmp_path / "tracks.txt", resume=True)
    settings = TrackSettings(detections=found, scene=tmp_path / "scene.toml", refine=refine)
    track_to_files(write_video(tmp_path / "clip.mp4", 20), outputs, settings)
    header = header_of(outputs.checkpoint)
    assert_as_recorded(header)
    assert "mot." not in json.dumps(header)


def test_every_tag_is_recorded_and_no_released_tag_is_forgotten():
    assert set(stored_classes()) <= set(LAYOUT)
    assert set(TAG_OF_CLASS.values()) <= set(LAYOUT)


@pytest.mark.parametrize("change", ["file", "version", "tag"])
def test_a_checkpoint_of_a_newer_release_is_refused(change, tmp_path):
    Tracker().save(tmp_path / "now.npz")
    header = header_of(tmp_path / "now.npz")
    part = header["meta"]["state"]["fields"]["_pipeline"]
    if change == "tag":
        part["tag"] = "hologram"
    else:
        (header if change == "file" else part)["version"] += 1
    with zipfile.ZipFile(tmp_path / "now.npz") as now, zipfile.ZipFile(tmp_path / "new.npz", "w") as new:
        for name in now.namelist():
            new.writestr(name, json.dumps(header) if name == "header.json" else now.read(name))
    with pytest.raises(InputError, match="upgrade mot"):
        Tracker.load(tmp_path / "new.npz")
