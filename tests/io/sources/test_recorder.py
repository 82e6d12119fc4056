"""A recorder's folder, the clock of a recording, and turned frames."""

import numpy as np
import pytest

from mot.errors import InputError
from mot.io.sources.base import Position
from mot.io.sources.opening import open_source
from mot.io.sources.recorder import videos_below
from tests.footage import copy_video, picture, write_video

FPS = 5


def record(path, first, count, **options):
    """Frames with as many white columns as their index."""
    return write_video(
        path,
        [np.full((32, 64, 3), 255 * (np.arange(64) < n)[:, None], np.uint8) for n in range(first, first + count)],
        fps=FPS,
        **options,
    )


def created_at(path, time, first=0, count=10):
    return copy_video(record(path.with_name(f".{path.name}"), first, count), path, creation_time=time)


def shown(frames):
    return [(frame.number, frame.timestamp, (frame.image[0, :, 1] > 128).sum()) for frame in frames]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_numbered_files_are_the_frames_and_times_of_the_whole(tmp_path, suffix):
    for number, first in ((9, 0), (10, 7), (11, 14)):
        record(tmp_path / f"gate_{number}{suffix}", first, 7)
    source = open_source(tmp_path)
    assert shown(source) == [(n + 1, n / FPS, n) for n in range(21)]
    assert (source.length, source.clock) == (21, None)


def test_a_gap_shows_in_the_times_and_an_overlap_comes_once(tmp_path, caplog):
    for second, first, count in ((0, 0, 15), (2, 10, 12), (4, 22, 8), (10, 50, 5)):
        record(tmp_path / f"gate_20260504_0700{second:02d}.mp4", first, count)
    (tmp_path / "gate_20260504_070011.mp4").write_bytes(b"unfinished")
    source = open_source(tmp_path, timezone="Europe/Berlin")
    whole = shown(source)
    assert whole == [(number, n / FPS, n) for number, n in enumerate([*range(30), *range(50, 55)], 1)]
    assert source.clock.text(0) == "2026-05-04T07:00:00.000+02:00"
    assert (
        "4 s are missing before gate_20260504_070010.mp4" in caplog.text and "070011.mp4: is not a video" in caplog.text
    )
    for number, time, _ in whole:
        assert shown(source.frames_after(Position(number, time))) == whole[number:]


@pytest.mark.parametrize(
    ("day", "times"),
    [("20260329", ["015958", "030000", "030002"]), ("20261025", ["025956", "025958", "020000", "020002"])],
)
def test_files_follow_each_other_across_a_change_of_the_clocks(tmp_path, day, times):
    for index, time in enumerate(times):
        record(tmp_path / f"{day}_{time}.mp4", 10 * index, 10)
    assert shown(open_source(tmp_path, timezone="Europe/Berlin")) == [
        (n + 1, n / FPS, n) for n in range(10 * len(times))
    ]


def test_the_flag_comes_before_the_name_and_the_name_before_the_container(tmp_path):
    named, plain = (created_at(tmp_path / name, "2025-03-04T08:00:00Z") for name in ("a_20260504_070000.mp4", "b.mp4"))
    clocks = [open_source(named, start="2027-01-01T10:00", timezone="UTC").clock]
    clocks += [open_source(path, timezone="Asia/Tokyo").clock for path in (named, plain)]
    assert [(clock.text(0), clock.origin) for clock in clocks] == [
        ("2027-01-01T10:00:00.000+00:00", "--start"),
        ("2026-05-04T07:00:00.000+09:00", "the name of a_20260504_070000.mp4"),
        ("2025-03-04T17:00:00.000+09:00", "the creation time of b.mp4"),
    ]


@pytest.mark.parametrize(("second", "start"), [("30", 30), ("00", 2)], ids=["recorded", "converted together"])
def test_creation_times_place_files_only_if_they_can_be_true(tmp_path, second, start):
    created_at(tmp_path / "1.mp4", "2025-03-04T08:00:00Z")
    created_at(tmp_path / "2.mp4", f"2025-03-04T08:00:{second}Z", 10)
    assert shown(open_source(tmp_path))[10] == (11, start, 10)


def test_two_cameras_in_one_folder_are_refused(tmp_path):
    for camera in ("cam1", "cam2"):
        record(tmp_path / f"{camera}_20260504_070000.mp4", 0, 10)
    with pytest.raises(InputError, match="show the same time, as two cameras would"):
        open_source(tmp_path)


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_frames_are_turned_clockwise(tmp_path, degrees):
    plain = open_source(write_video(tmp_path / "a.mp4", [picture(0)], aspect=2))
    turned = open_source(tmp_path / "a.mp4", rotate=degrees)
    (before,), (after,), (frame,) = plain.lazy_frames_after(Position()), turned.lazy_frames_after(Position()), turned
    expected = np.rot90(before.convert(), -degrees // 90)
    assert np.array_equal(frame.image, expected) and np.array_equal(after.convert(), expected)
    assert np.array_equal(after.planes()[0], np.rot90(before.planes()[0], -degrees // 90))
    assert (turned.size, turned.pixels.aspect) == (expected.shape[1::-1], 2 if degrees == 180 else 0.5)
    assert turned.checksum(frame.image) == plain.checksum(before.convert())


@pytest.mark.parametrize(
    "names",
    [
        ("2026/05/04/gate_20260504235958.mp4", "2026/05/05/gate_20260505000000.mp4"),
        ("20260504/235958.mp4", "20260505/000000.mp4"),
        ("2026-05-04/23/gate/59.58.mp4", "2026-05-05/00/gate/00.00.mp4"),
    ],
)
def test_the_folders_of_days_and_hours_are_joined_unless_they_hold_two_cameras(tmp_path, names):
    def opened():
        return open_source(tmp_path, timezone="UTC")

    for name, first in zip(names, (0, 10), strict=True):
        (tmp_path / name).parent.mkdir(parents=True)
        record(tmp_path / name, first, 10)
    assert shown(opened()) == [(n + 1, n / FPS, n) for n in range(20)]
    assert opened().clock.text(0) == "2026-05-04T23:59:58.000+00:00"
    (tmp_path / "yard" / names[0]).parent.mkdir(parents=True)
    record(tmp_path / "yard" / names[0], 0, 10)
    with pytest.raises(InputError, match="as two cameras would"):
        opened()
    record(tmp_path / "holiday.mp4", 0, 10)
    assert videos_below(tmp_path) == []
