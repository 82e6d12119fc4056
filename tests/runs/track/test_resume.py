import resource
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from mot.errors import InputError, MotError
from mot.io.line_file import LineFile
from mot.io.sources.opening import open_source
from mot.io.tables.table import read_table
from mot.runs import detection_source
from mot.runs.settings import Outputs, TrackSettings
from mot.runs.track.run import track_to_files
from tests.footage import copy_video, write_video
from tests.runs.conftest import FRAMES
from tests.runs.processes import Drifting, track_until_killed

TEXT_FILES = {"tracks": "tracks.csv", "explain": "why.jsonl", "events": "events.csv", "counts": "counts.jsonl"}


@pytest.fixture(autouse=True)
def drifting_detector(monkeypatch):
    monkeypatch.setattr(detection_source, "detector_for", lambda *_: Drifting())


def outputs_in(folder, **more):
    return Outputs(**{flag: folder / name for flag, name in TEXT_FILES.items()}, **more)


def contents(folder):
    return {name: (folder / name).read_bytes() for name in TEXT_FILES.values()}


def stop_at(frame):
    def progress(stage, done, total):
        if (stage, done) == ("Tracking", frame):
            signal.raise_signal(signal.SIGINT)

    return progress


def test_after_kill_9_every_output_is_that_of_an_unbroken_run(clip, tmp_path):
    settings = TrackSettings(scene=clip.with_name("scene.toml"), detect_every=2)
    track_to_files(clip, outputs_in(tmp_path / "whole", video=tmp_path / "whole.mp4"), settings)
    broken = outputs_in(tmp_path / "broken", video=tmp_path / "broken.mp4", resume=True)
    flags = ("-o", broken.tracks, "--explain", broken.explain, "--events", broken.events, "--counts", broken.counts)
    for frame in (45, 100):
        track_until_killed(frame, clip, *flags, "--scene", settings.scene, "--detect-every", 2, "--resume")
        assert read_table(broken.tracks, "tracks").last_frame == frame
    assert track_to_files(clip, broken, settings).frames < FRAMES - 45
    assert contents(tmp_path / "broken") == contents(tmp_path / "whole")
    assert contents(tmp_path / "whole")["events.csv"].count(b"cross") == 2
    assert open_source(broken.video).length == FRAMES


@pytest.mark.parametrize("more", [{"refine": True}, {"preset": "paper", "seed": 3}], ids=["refine", "paper"])
def test_after_ctrl_c_and_after_the_end_a_rerun_gives_the_same_bytes(clip, tmp_path, more):
    settings = TrackSettings(scene=clip.with_name("scene.toml"), **more)
    track_to_files(clip, outputs_in(tmp_path / "whole"), settings)
    broken = outputs_in(tmp_path / "broken", resume=True)
    track_to_files(clip, broken, settings, progress=stop_at(70))
    for frames_left in (FRAMES - 70, 0):
        assert track_to_files(clip, broken, settings).frames == frames_left
        assert contents(tmp_path / "broken") == contents(tmp_path / "whole")


def test_only_the_same_run_may_continue(clip, tmp_path):
    outputs, settings = Outputs(tmp_path / "a.txt", resume=True), TrackSettings()
    track_to_files(clip, outputs, settings, progress=stop_at(10))
    written = outputs.tracks.read_bytes()
    for request, message in (
        ((write_video(tmp_path / "clip.mp4", FRAMES - 1), outputs, settings), "is from another source"),
        ((clip, outputs, replace(settings, seed=1, detect_every=2)), r"other settings \(--detect-every, --seed\)"),
        ((clip, replace(outputs, explain=tmp_path / "why.jsonl"), settings), r"other outputs \(--explain\)"),
    ):
        with pytest.raises(InputError, match=message):
            track_to_files(*request)
        assert outputs.tracks.read_bytes() == written
    outputs.tracks.write_bytes(written.replace(b"1", b"7"))
    with pytest.raises(InputError, match=r"a\.txt: has changed since"):
        track_to_files(clip, outputs, settings)
    outputs.tracks.write_bytes(written)
    moved = shutil.copy(clip, tmp_path / "moved.mp4")
    assert track_to_files(moved, outputs, settings, progress=stop_at(15)).frames == 5
    outputs.checkpoint.write_bytes(outputs.checkpoint.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"is damaged.*delete the checkpoint"):
        track_to_files(clip, outputs, settings)


def test_a_recorders_folder_may_grow_between_runs_but_not_change(clip, tmp_path):
    def record(part, first, last):
        copy_video(footage, folder / f"gate_{part}.ts", slice(first, last))

    footage, settings = write_video(tmp_path / "all.mp4", 80), TrackSettings(scene=clip.with_name("scene.toml"))
    (folder := tmp_path / "recorder").mkdir()
    growing = outputs_in(tmp_path / "growing", resume=True)
    for parts, new_frames in (([(1, 0, 20)], 20), ([(2, 20, 40)], 20), ([(2, 20, 60), (3, 60, 80)], 40)):
        for part in parts:
            record(*part)
        assert track_to_files(folder, growing, settings).frames == new_frames
    track_to_files(folder, outputs_in(tmp_path / "whole"), settings)
    assert contents(tmp_path / "growing") == contents(tmp_path / "whole")
    record(1, 0, 10)
    record(4, 0, 10)
    with pytest.raises(InputError, match="is from another source"):
        track_to_files(folder, growing, settings)


def test_two_runs_cannot_write_one_file(tmp_path):
    first = LineFile(tmp_path / "a.txt")
    first.write("line\n")
    with pytest.raises(InputError, match="another run is writing"):
        LineFile(tmp_path / "a.txt")
    first.close()
    assert (tmp_path / "a.txt").read_text() == "line\n"


def track_with_room_for(size, *arguments):
    """The kernel then cuts a write short and fails the next, as it does on a full disk."""
    return subprocess.run(
        [sys.executable, "-B", "-m", "mot", "track", *map(str, arguments)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        capture_output=True,
        text=True,
    )


def test_running_out_of_room_leaves_whole_frames_and_no_half_written_file(clip, tmp_path):
    detections, tracks = clip.with_name("det.txt"), tmp_path / "full" / "a.txt"
    track_to_files(clip, Outputs(tmp_path / "whole.txt"), TrackSettings(detections=detections))
    whole = (tmp_path / "whole.txt").read_text()
    for more, culprit in ((), "a.txt"), (("--resume",), "a.txt.checkpoint"):
        done = track_with_room_for(4000, clip, "--detections", detections, "-o", tracks, *more)
        assert done.returncode == 1 and done.stderr.count("\n") == 1
        assert f"{culprit}: cannot write" in done.stderr
        assert whole.startswith(tracks.read_text()) and [path.name for path in tracks.parent.iterdir()] == ["a.txt"]
        if not more:
            assert 3800 < tracks.stat().st_size <= 4000 and tracks.read_text().endswith("\n")
            assert len(read_table(tracks, "tracks")) % 2 == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_named(clip, tmp_path):
    (tmp_path / "a.txt").symlink_to("/dev/full")
    with pytest.raises(MotError, match=r"a\.txt: cannot write: No space left on device"):
        track_to_files(clip, Outputs(tmp_path / "a.txt"))
