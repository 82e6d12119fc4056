import numpy as np
import pytest

from mot import Frame, Tracks
from mot.io.tables.table import BoxTable
from mot.tracking.offline.joining import TrackColours
from mot.tracking.offline.refine import refine
from tests.tracking.scenes import BLUE, RED, box_at, draw


def one(identity, box, class_id=0):
    return Tracks(box[None], np.array([identity]), np.full(1, 0.9), np.array([class_id]), np.zeros(1, int))


def walker(identity, frames, start=20, jitter=0.0, class_id=0):
    noise = np.random.default_rng(identity).normal(0, jitter, (1000, 4))
    return [(n, one(identity, box_at(start + 2 * n) + noise[n], class_id)) for n in frames]


def test_broken_track_is_joined_and_its_gap_filled():
    refined = refine(BoxTable.from_tracks(walker(1, range(1, 30)) + walker(2, range(45, 90))), 25)
    assert set(refined.id) == {1}
    assert refined.frame.tolist() == list(range(1, 90))
    assert refined.xyxy[40] == pytest.approx(box_at(20 + 2 * 41), abs=0.1)


def test_pieces_that_overlap_in_time_leave_one_box_a_frame():
    refined = refine(BoxTable.from_tracks(walker(1, range(1, 34)) + walker(2, range(30, 70))), 25)
    assert refined.frame.tolist() == list(range(1, 70))


@pytest.mark.parametrize("second", [{"start": 200}, {"class_id": 2}])
def test_someone_else_is_not_joined(second):
    refined = refine(BoxTable.from_tracks(walker(1, range(1, 30)) + walker(2, range(45, 90), **second)), 25)
    assert set(refined.id) == {1, 2}


@pytest.mark.parametrize(("colour", "identities"), [(RED, {1}), (BLUE, {1, 2})])
def test_colours_veto_a_join(colour, identities):
    frames, colours = walker(1, range(1, 30)) + walker(2, range(45, 90)), TrackColours()
    for _, tracks in frames[::6]:
        colours.add(Frame(draw([(tracks.xyxy[0], RED if tracks.id[0] == 1 else colour)])), tracks)
    assert set(refine(BoxTable.from_tracks(frames), 25, colours).id) == identities


def test_stub_is_dropped_and_jitter_smoothed():
    table = BoxTable.from_tracks(walker(1, range(1, 90), jitter=2.0) + walker(2, range(40, 43), start=150))
    refined, wanted = refine(table, 25), np.array([box_at(20 + 2 * n) for n in range(1, 90)])
    assert set(refined.id) == {1}
    assert np.abs(refined.xyxy - wanted).mean() < 0.5 * np.abs(table.xyxy[table.id == 1] - wanted).mean()


def test_unreported_start_of_a_good_track_is_restored_and_a_doubtful_track_dropped():
    table = BoxTable.from_tracks(walker(1, range(1, 90)) + walker(2, range(1, 90), start=150))
    table.confidence[(table.frame < 6) | (table.id == 2)] = 0.3
    refined = refine(table, 25)
    assert (set(refined.id), len(refined)) == ({1}, 89)


def test_a_jolt_of_the_camera_is_not_smoothed_away():
    table = BoxTable.from_tracks([pair for n in range(1, 5) for pair in walker(n, range(1, 60), start=90 * n)])
    table.xyxy[:] += np.random.default_rng(0).normal(0, 4, (60, 1))[table.frame]
    assert refine(table, 25).xyxy == pytest.approx(table.xyxy, abs=2)


def test_no_tracks_and_a_single_box_are_ordinary_input():
    assert len(refine(BoxTable.from_tracks([]), 25)) == 0
    assert refine(BoxTable.from_tracks(walker(1, [1])), 25).xyxy[0] == pytest.approx(box_at(22))


def test_a_precise_detector_on_agile_targets_is_not_smoothed_nor_are_long_gaps_filled():
    table = BoxTable.from_tracks(walker(1, [*range(1, 30), *range(60, 90)], jitter=2.0))
    refined = refine(table, 25, measured=[{"class_id": 0, "box_noise": 0.005, "unpredictability": 0.2, "miss_rate": 0}])
    assert refined.xyxy == pytest.approx(table.xyxy, abs=0.01)
    assert len(refine(table, 25)) == 89


def test_a_target_that_left_the_view_is_not_drawn_in_while_it_is_away():
    there = [(number, one(1, box_at(0))) for number in (*range(1, 30), *range(60, 90))]
    assert len(refine(BoxTable.from_tracks(there), 25)) == len(there)


@pytest.mark.parametrize("is_marked", [False, True], ids=["told", "marked by an earlier release"])
def test_a_repair_is_moved_back_to_where_the_ids_bounced(is_marked):
    table = BoxTable.from_tracks(
        (number, one(identity if not 40 < number < 55 else 3 - identity, box_at(200 + way * 3 * (number - 40))))
        for number in range(1, 80)
        for identity, way in ((1, 1), (2, -1))
    )
    table.confidence[table.frame == 55] = 1 if is_marked else 0.9
    refined = refine(table, 25, repairs=[] if is_marked else [(55, 1, 2)])
    assert refined.xyxy[refined.id == 1, 0] == pytest.approx(200 + 3 * (np.arange(1, 80) - 40), abs=0.1)
