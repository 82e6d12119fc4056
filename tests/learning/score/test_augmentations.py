import numpy as np

from mot.io.tables.table import BoxTable
from mot.learning.score.augmentations import Augmentation
from mot.learning.score.clips import Clip, ClipFrame
from mot.records import Detections

PERSON, BUSH = [10, 10, 30, 60], [100, 10, 120, 60]
NUMBERS = range(1, 12)
CLIP = Clip(
    "walk",
    "made-up",
    10,
    (200, 100),
    [ClipFrame(number, number / 10, None) for number in NUMBERS],
    BoxTable.from_tracks((number, Detections.of([PERSON])) for number in NUMBERS),
    BoxTable.from_tracks((number, Detections.of([[*PERSON, 0.9], [*BUSH, number / 50]])) for number in NUMBERS),
)


def frames_with(table, box):
    return table.frame[(table.xyxy == box).all(axis=1)].tolist()


def test_a_scene_that_fills_has_only_its_false_alarms_at_first():
    played = Augmentation(empty=0.5).staged(CLIP, np.random.default_rng(0))
    assert played.truth.frame.tolist() == frames_with(played.detections, PERSON) == [7, 8, 9, 10, 11]
    assert frames_with(played.detections, BUSH) == list(NUMBERS)


def test_an_empty_scene_loses_its_best_false_alarms_which_may_be_unlabelled_targets():
    played = Augmentation(empty=1.0).staged(CLIP, np.random.default_rng(0))
    assert len(played.truth) == 0 and np.array_equal(played.detections.xyxy, [BUSH] * 8)
