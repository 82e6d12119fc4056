"""Outputs that cannot be written, and pipes that nobody reads."""

import os
import select
import subprocess
import sys
from contextlib import suppress

import pytest

from mot import count, create_tracker
from mot.errors import InputError, MotError
from mot.io.line_file import LineFile
from mot.runs.settings import Outputs, TrackSettings
from mot.runs.single.follow import follow_to_file
from mot.runs.track.run import track_to_files
from tests.footage import boxes_at
from tests.runs.processes import ROOT, wait_until

TOO_LONG = 300 * "x"


@pytest.fixture
def earlier(tmp_path):
    (path := tmp_path / "tracks.csv").write_text("earlier\n")
    yield path
    assert path.read_text() == "earlier\n"


def settings_of(clip):
    return TrackSettings(detections=clip.with_name("det.txt"), scene=clip.with_name("scene.toml"))


@pytest.mark.parametrize(
    ("flag", "name"),
    [
        ("events", "dangling.csv"),
        ("explain", f"{TOO_LONG}.jsonl"),
        ("explain", "tracks.csv/why.jsonl"),
        ("video", "tracks.csv/video.mp4"),
        ("video", f"{TOO_LONG}.mp4"),
        ("workbook", f"new/{TOO_LONG}.xlsx"),
        ("snapshots", f"new/{TOO_LONG}"),
    ],
    ids=lambda value: value[:24],
)
def test_no_output_is_touched_unless_all_can_be_written(clip, earlier, tmp_path, flag, name):
    (tmp_path / "dangling.csv").symlink_to(tmp_path / "gone" / "events.csv")
    with pytest.raises(InputError, match="cannot write"):
        track_to_files(
            clip, Outputs(earlier, counts=tmp_path / "counts.csv", **{flag: tmp_path / name}), settings_of(clip)
        )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dangling.csv", "tracks.csv"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_an_output_that_is_busy_or_full_leaves_the_others_alone(clip, earlier, tmp_path):
    (tmp_path / "full.csv").symlink_to("/dev/full")
    busy = LineFile(tmp_path / "busy.csv")
    for name, cause in (("busy.csv", "another run"), ("full.csv", "No space")):
        with pytest.raises(MotError, match=cause):
            track_to_files(clip, Outputs(earlier, events=tmp_path / name), settings_of(clip))
    busy.close()


def test_follow_and_count_check_their_outputs_first_too(clip, earlier, tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        follow_to_file(clip, earlier, create_tracker("kcf"), boxes_at(0)[0], video=earlier / "video.mp4")
    with pytest.raises(InputError, match="cannot write"):
        count([[1, 1, 5, 5, 20, 40]], clip.with_name("scene.toml"), events=earlier, visits=tmp_path / f"{TOO_LONG}.csv")


@pytest.mark.parametrize("stuck", ["output and messages", "named pipe"])
def test_sigterm_ends_a_run_whose_reader_has_stopped_reading(clip, tmp_path, stuck):
    os.mkfifo(pipe := tmp_path / "pipe.jsonl")
    reader, writer = (os.open(pipe, mode | os.O_NONBLOCK) for mode in (os.O_RDONLY, os.O_WRONLY))
    with suppress(BlockingIOError):
        while os.write(writer, bytes(select.PIPE_BUF)):
            pass
    os.set_blocking(writer, True)
    output, streams = (pipe, {}) if stuck == "named pipe" else ("-", {"stdout": writer, "stderr": writer})
    flags = ["--detections", clip.with_name("det.txt"), "-o", output, "--visits", visits := tmp_path / "visits.csv"]
    with subprocess.Popen([sys.executable, "-m", "mot", "track", clip, *flags], cwd=ROOT, **streams) as run:
        try:
            wait_until(lambda: visits.exists() and visits.read_text())
            run.terminate()
            assert run.wait(120) == 130
        finally:
            run.kill()
    os.close(reader)
    os.close(writer)
