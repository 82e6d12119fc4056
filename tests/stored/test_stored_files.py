"""Files that a release wrote must open in every later one. Never rewrite these files: add those of a new version."""

import json
from pathlib import Path

import pytest

from mot import Tracker
from mot.models.state import flatten
from mot.single.registry import NAMES
from tests.tracking.scenes import BLUE, RED, box_at, draw, id_at, rows

HERE = Path(__file__).parent
SAVED_AFTER = 12


def advance(tracker, steps):
    for step in steps:
        red, blue = box_at(20 + 2 * step), box_at(240 - step)
        tracks = tracker.update(rows(red, blue, class_id=1), draw([(red, RED), (blue, BLUE)]))
    return id_at(tracks, red), id_at(tracks, blue)


def stored_fields(node, found):
    """The attribute names of each class in a checkpoint's tree."""
    if isinstance(node, dict) and node.get("type") == "object":
        found[node["class"]] = sorted({*found.get(node["class"], ()), *node["fields"]})
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        stored_fields(child, found)
    return found


def layout_with(per_target):
    tracker = Tracker(per_target=per_target)
    advance(tracker, range(3))
    return stored_fields(flatten(tracker)[0], {})


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_version_1_checkpoint_carries_on_with_its_ids(preset):
    tracker = Tracker.load(HERE / f"checkpoint_1_{preset}.npz")
    assert advance(tracker, range(SAVED_AFTER, SAVED_AFTER + 5)) == (3, 4)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_version_1_weights_still_track(preset):
    assert advance(Tracker(weights=HERE / f"weights_1_{preset}.json"), range(SAVED_AFTER)) == (1, 2)


@pytest.mark.parametrize("per_target", NAMES)
def test_stored_attributes_are_those_of_version_1(per_target):
    """If this fails, old checkpoints would load with missing attributes: raise the version and migrate them."""
    expected = json.loads((HERE / "checkpoint_1_layout.json").read_text())
    layout = layout_with(per_target)
    assert layout == {name: expected.get(name) for name in layout}
