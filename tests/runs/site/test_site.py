"""`mot site` on recordings."""

import json
import multiprocessing
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest

from mot import evaluate
from mot.errors import InputError
from mot.io.tables.ground import read_ground
from mot.io.tables.table import read_table
from mot.runs.site.checkpoint import SiteFormat
from mot.runs.site.recorder import SiteOutputs
from mot.runs.site.run import track_site
from scripts.sites.camera import Detector
from scripts.sites.simulation import Plan, Simulation
from tests.footage import write_detections, write_video
from tests.runs.batch.test_batch import start_dask
from tests.runs.processes import ROOT
from tests.site.square import circling, view
from tests.stored.test_layout import assert_as_recorded, header_of

PLAN = Plan(4, 8, 12, 3, (12, 10), (4, 6), mixed_rates=True, detector=Detector(junk=1, fixtures=0))
PLACES = '[[line]]\nname = "middle"\npoints = [[6, -9], [6, 19]]\n'
GROUND = "[ground]\npixels = [[0, 0], [160, 0], [160, 120], [0, 120]]\nmetres = [[0, 0], [8, 0], [8, 6], [0, 6]]\n"
_DYING_COMMAND = """
import os, signal
from mot.cli.app import main
from mot.runs.loop import recorder, resuming

write = recorder.Recorder.write

def write_and_die(self, step):
    write(self, step)
    if step.number == 75:
        os.kill(os.getpid(), signal.SIGKILL)

recorder.Recorder.write, resuming.CHECKPOINT_SECONDS = write_and_die, 0.05
main()
"""


def outputs_in(folder, **options):
    return SiteOutputs(folder / "ground.csv", folder / "boxes", folder / "events.csv", folder / "counts.csv", **options)


def contents(folder):
    files = (path for path in folder.rglob("*.*") if path.suffix != ".checkpoint")
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    path = Simulation(PLAN, 3).write(tmp_path_factory.mktemp("site"))
    path.write_text(path.read_text() + PLACES)
    return path


@pytest.fixture(scope="module")
def done(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("done")
    assert track_site(site, outputs_in(folder, resume=True), workers=1).frames == 96
    return folder


@pytest.fixture
def copy(site, tmp_path):
    return shutil.copytree(site.parent, tmp_path / "site") / site.name


def test_cameras_of_several_rates_give_good_tracks_shared_ids_and_single_counts(site, done):
    found = evaluate(site.with_name("truth.csv"), done / "ground.csv")
    assert min(found.mota, found.idf1) > 85
    assert (done / "ground.csv").read_text().startswith("frame,time,id,ground_x,ground_y,speed,")
    ground, truth = read_ground(done / "ground.csv"), read_ground(site.with_name("truth.csv"))
    for camera in ("view1", "view2", "view3"):
        assert set() < set(read_table(done / "boxes" / f"{camera}.txt", "tracks").id) <= set(ground.id)
    sides = [truth.ground[truth.id == person, 0] > 6 for person in np.unique(truth.id)]
    events = (done / "events.csv").read_text().splitlines()
    assert len(events) - 1 == sum(np.diff(side).sum() for side in sides) > 0
    assert 0.5 < float(events[1].split(",")[events[0].split(",").index("speed")]) < 4


def test_a_checkpoint_holds_the_recorded_fields(done):
    assert_as_recorded(header_of(done / "ground.csv.checkpoint"))


def test_after_kill_9_a_resumed_run_gives_the_same_bytes(site, done, tmp_path, caplog):
    outputs = outputs_in(tmp_path, resume=True)
    flags = ["-o", outputs.ground, "--tracks", outputs.tracks, "--events", outputs.events, "--counts", outputs.counts]
    command = [sys.executable, "-c", _DYING_COMMAND, "site", site, *flags, "--resume", "--workers", "2"]
    # The output's pipe ends only once the workers, which share it, have ended too.
    killed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert killed.returncode == -9, killed.stderr
    assert 20 < track_site(site, outputs, workers=1).frames < 90
    assert contents(tmp_path) == contents(done)
    assert track_site(site, outputs, workers=1).frames == 0
    assert contents(tmp_path) == contents(done)


def test_videos_that_are_stopped_and_resumed_give_the_same_bytes(tmp_path):
    write_video(tmp_path / "a.mp4", 80)
    write_detections(tmp_path / "det.txt", 80)
    (tmp_path / "scene.toml").write_text(GROUND)
    camera = '[[camera]]\nsource = "a.mp4"\nscene = "scene.toml"\ndetections = "det.txt"\n'
    (site := tmp_path / "site.toml").write_text(2 * camera)
    track_site(site, SiteOutputs(tmp_path / "whole.jsonl"), workers=1)
    outputs = SiteOutputs(tmp_path / "parts.jsonl", resume=True)
    stop = lambda _, number, __: number == 30 and signal.raise_signal(signal.SIGINT)  # noqa: E731
    assert not track_site(site, outputs, workers=1, progress=stop).is_complete
    track_site(site, outputs, workers=1)
    assert outputs.ground.read_text() == (tmp_path / "whole.jsonl").read_text()
    assert [target["cameras"] for target in json.loads(outputs.ground.read_text().splitlines()[-1])["targets"]] == [
        2,
        2,
    ]


def test_a_checkpoint_of_other_input_is_refused(copy, done, tmp_path):
    folder = shutil.copytree(done, tmp_path / "out")
    with (copy.parent / "view2" / "det.txt").open("a") as file:
        file.write("1,-1,5,5,20,40,0.9\n")
    with pytest.raises(InputError, match="another camera view2"):
        track_site(copy, outputs_in(folder, resume=True), workers=1)
    assert contents(folder) == contents(done)


def test_a_killed_worker_changes_nothing(site, done, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("mot.runs.site.feeds._READ_AHEAD", 60)
    kill = lambda _, number, __: number == 1 and [child.kill() for child in multiprocessing.active_children()]  # noqa: E731
    track_site(site, outputs_in(tmp_path), workers=2, progress=kill)
    assert contents(tmp_path) == contents(done)
    assert not multiprocessing.active_children()


def test_a_dask_cluster_gives_the_same_bytes(site, done, tmp_path):
    pytest.importorskip("distributed")
    worker = ("worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path))
    with ExitStack() as stack:
        for role in (("scheduler", "--port", "0"), worker):
            _, address = start_dask(stack, tmp_path / "scheduler.json", *role)
        track_site(site, outputs_in(tmp_path / "out"), scheduler=address)
    assert contents(tmp_path / "out") == contents(done)


def test_the_first_camera_failing_does_not_stop_the_others(copy, tmp_path):
    (copy.parent / "view1" / "det.txt").write_text("1,-1,5,5,-20,40,0.9\n")
    summary = track_site(copy, SiteOutputs(tmp_path / "ground.csv"), workers=1)
    assert [failure.partition(":")[0] for failure in summary.failures] == ["view1"]
    assert evaluate(copy.with_name("truth.csv"), tmp_path / "ground.csv").idf1 > 60


def test_an_offset_puts_a_recording_that_starts_late_in_step(copy, done, tmp_path):
    path = copy.parent / "view1"
    late = shutil.copytree(path, copy.parent / "late")
    rows = np.loadtxt(path / "det.txt", delimiter=",")
    np.savetxt(late / "det.txt", rows[rows[:, 0] > 16] - [16, 0, 0, 0, 0, 0, 0], "%g", ",")
    camera = '[[camera]]\nsource = "{0}"\nscene = "{0}/scene.toml"\ndetections = "{0}/det.txt"\noffset = {1}\n'
    copy.write_text(camera.format("view1", 0) + camera.format("late", 2))
    track_site(copy, SiteOutputs(tmp_path / "ground.csv"), workers=1)
    rows = np.genfromtxt(tmp_path / "ground.csv", delimiter=",", names=True)
    assert rows["cameras"][rows["frame"] <= 16].max() == 1
    assert np.median(rows["cameras"][(rows["frame"] > 16) & (rows["frame"] <= 96)]) == 2


def twice_the_same(folder, offsets):
    """A site and its outputs. At each offset, two cameras have the same 4 s, in which two figures cross a line."""
    folder.mkdir()
    write_detections(folder / "det.txt", 100)
    (folder / "seqinfo.ini").write_text("[Sequence]\nframeRate=25\nseqLength=100\nimWidth=160\nimHeight=120\n")
    (folder / "scene.toml").write_text(GROUND)
    camera = '[[camera]]\nsource = "."\nscene = "scene.toml"\ndetections = "det.txt"\noffset = {}\n'
    places = "[[line]]\npoints = [[4, -9], [4, 19]]\n"
    (folder / "site.toml").write_text("".join(camera.format(one) for one in offsets for _ in range(2)) + places)
    return folder / "site.toml", SiteOutputs(folder / "ground.csv", events=folder / "events.csv", resume=True)


@pytest.mark.parametrize("offsets", [(-14, 0), (0, 3600)])
def test_cameras_with_offsets_give_the_same_in_any_order_and_a_gap_costs_nothing(offsets, tmp_path):
    tables = []
    for name, order in (("early first", offsets), ("late first", offsets[::-1])):
        site, outputs = twice_the_same(tmp_path / name, order)
        stop = lambda _, number, __: number == 50 and signal.raise_signal(signal.SIGINT)  # noqa: E731
        frames = (
            track_site(site, outputs, workers=1, progress=stop).frames + track_site(site, outputs, workers=1).frames
        )
        assert frames < 500
        tables.append(np.genfromtxt(outputs.events, delimiter=",", names=True)[["frame", "time", "id"]].tolist())
    assert tables[0] == tables[1]
    assert [round(time - offset) for (_, time, _), offset in zip(tables[0], np.repeat(offsets, 2), strict=True)] == [
        2
    ] * 4


def test_what_cannot_work_is_refused_before_an_output_is_touched(copy, tmp_path):
    (output := tmp_path / "ground.csv").write_text("earlier")
    with pytest.raises(InputError, match="also an input"):
        (copy.parent / "view1.txt").symlink_to(copy.parent / "view1" / "det.txt")
        track_site(copy, SiteOutputs(output, copy.parent), workers=1)
    with pytest.raises(InputError, match="cannot write"):
        track_site(copy, SiteOutputs(output, events=output / "events.csv"), workers=1)
    for path in copy.parent.glob("view*/det.txt"):
        path.write_text("1,2")
    with pytest.raises(InputError, match="no camera works"):
        track_site(copy, SiteOutputs(output), workers=1)
    (copy.parent / "view3" / "scene.toml").write_text("interval = 5")
    with pytest.raises(InputError, match=r"view3.scene.toml: has no \[ground\]"):
        track_site(copy, SiteOutputs(output), workers=1)
    assert output.read_text() == "earlier"


def test_a_checkpoint_of_version_1_carries_on():
    fusion = SiteFormat().load(ROOT / "tests" / "stored" / "site_checkpoint_1.npz").parts["fusion"]
    tracks, _ = fusion.update([view(camera, 3, circling(3)) for camera in range(3)], 3)
    assert tracks.id.tolist() == [1, 2, 3, 4]
