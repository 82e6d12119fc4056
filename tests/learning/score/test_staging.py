"""Whatever is made of footage, its labels must still lie on its figures."""

import numpy as np
import pytest

from mot import Frame, Tracks, boxes
from mot.io.tables.table import BoxTable
from mot.learning.score.clips import Clip, ClipFrame
from mot.learning.score.staging import nuisances, situations, views

PATH = {number: np.array([[6.0 * number, 40, 6 * number + 24, 100]]) for number in range(1, 26)}


def picture(number):
    image = np.zeros((140, 200, 3), np.uint8)
    for left, top, right, bottom in PATH.get(number, np.zeros((0, 4))).astype(int):
        image[top:bottom, left:right] = (255, 250, 245)
    return Frame(image)


ONE = np.ones(1, int)
TRUTH = BoxTable.from_tracks((number, Tracks(box, ONE, ONE * 1.0, 0 * ONE, ONE)) for number, box in PATH.items())
CLIP = Clip("walk", "", 10, (200, 140), [ClipFrame(n, n / 10, picture(n)) for n in range(1, 45)], TRUTH, TRUTH)


@pytest.mark.parametrize(
    "staging",
    [
        views.mirrored,
        views.panned,
        views.close_up,
        views.in_changing_light,
        situations.behind_an_occluder,
        situations.with_pauses,
        situations.in_turn,
    ],
)
def test_labels_and_detections_lie_on_the_figure(staging):
    clip = staging(CLIP, np.random.default_rng(1))
    assert len(clip.truth) >= 15 and np.array_equal(clip.truth.xyxy, clip.detections.xyxy)
    for moment in clip.moments:
        for left, top, right, bottom in clip.truth.xyxy[clip.truth.rows(moment.number)].round().astype(int):
            assert (moment.frame.image[top:bottom, left:right].max(axis=2) > 100).mean() > 0.6
    assert CLIP.moments[10].frame.image.tobytes() == picture(11).image.tobytes()


def test_an_occluder_cuts_boxes_down_to_what_is_seen():
    clip = situations.behind_an_occluder(CLIP, np.random.default_rng(1))
    assert 24 * 0.3 <= boxes.sizes(clip.truth.xyxy)[:, 0].min() < 20 and len(clip.ignored) == len(clip.moments)


def test_who_comes_back_in_turn_is_a_stranger_in_other_colours():
    clip = situations.in_turn(CLIP, np.random.default_rng(1))
    first, last = (clip.truth[[row]] for row in (0, -1))
    colours = [clip.moments[one.frame[0] - 1].frame.image[70, int(one.xyxy[0, 0]) + 5] for one in (first, last)]
    assert (first.id[0], last.id[0]) == (1, 2) and np.array_equal(first.xyxy, last.xyxy)
    assert not np.array_equal(*colours)


def test_some_recorded_boxes_become_torsos_of_their_targets():
    found = nuisances.with_torsos(CLIP, np.random.default_rng(3)).detections
    whole, is_torso = np.vstack([PATH[number] for number in found.frame]), boxes.heights(found.xyxy) < 40
    assert np.array_equal(found.xyxy[:, :3], whole[:, :3]) and np.array_equal(found.xyxy[~is_torso], whole[~is_torso])
    assert 0 < is_torso.sum() < len(PATH) < len(found)
