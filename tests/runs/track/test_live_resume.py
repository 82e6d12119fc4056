"""`--resume` of a live run. A recording that says that it is live stands in for the camera, so that nothing waits."""

import signal
from contextlib import suppress

import cv2
import numpy as np
import pytest

from mot.io.sources.base import Source, SourceFrame
from mot.io.tables.table import read_table
from mot.runs.loop import resuming
from mot.runs.loop.ledger import Ledger
from mot.runs.settings import Outputs, TrackSettings
from mot.runs.track.run import track_to_files
from tests.footage import FPS, HEIGHT, WIDTH, find_figures, picture


class Killed(BaseException):
    """Nothing is saved on the way out."""


class Camera(Source):
    """It shows the figures at a `scale`. They leave for good every 40 frames."""

    name, fps, is_live, ends_tracks_at_gaps = "camera", FPS, True, True

    def __init__(self, scale=1.0):
        self.size = self._own_size = (round(WIDTH * scale), round(HEIGHT * scale))

    def frames_after(self, position):
        for index in range(10**6):
            time = position.timestamp + (index + 1) / FPS + 3 * (index // 40)
            yield SourceFrame(position.number + index + 1, time, cv2.resize(picture(index), self._own_size))


@pytest.fixture
def run(clip, tmp_path):
    settings = TrackSettings(find_figures, scene=clip.with_name("scene.toml"))
    named = {name: tmp_path / f"{name}.csv" for name in ("tracks", "events", "counts", "visits")}
    outputs = Outputs(**named, heat_map=tmp_path / "heat.png", resume=True)

    def run(frames, camera=None, *, is_killed=False):
        left = iter(range(frames, -1, -1))

        def progress(*_):
            if next(left, None) == 0:
                if is_killed:
                    raise Killed
                signal.raise_signal(signal.SIGINT)

        with suppress(Killed):
            track_to_files(camera or Camera(), outputs, settings, threads=1, progress=progress)
        return outputs

    return run


def rows(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8", ndmin=1)


def test_after_a_kill_the_ledger_keeps_ids_and_counts_from_repeating(run, monkeypatch):
    saves, save = [], resuming.Checkpoints.save
    monkeypatch.setattr(resuming.Checkpoints, "save", lambda *given, **more: saves.append(save(*given, **more)))
    outputs = run(100, is_killed=True)
    before = read_table(outputs.tracks, "tracks")
    assert len(saves) == 1 and before.id.max() == 6
    ledger = Ledger(outputs.checkpoint).path
    assert ledger.stat().st_size < 20_000 and outputs.checkpoint.stat().st_size < 400_000
    ledger.write_bytes(ledger.read_bytes() + ledger.read_bytes()[:100])  # The kill cut an entry short.
    run(30)
    after = read_table(outputs.tracks, "tracks")[len(before) :]
    assert after.id.min() == 7 and after.frame.min() > before.frame.max() and after.time.min() > before.time.max()
    assert rows(outputs.visits)["id"].tolist() == list(range(1, 9))
    counts, events = rows(outputs.counts), rows(outputs.events)
    left = counts[counts["name"] == "left"]
    assert np.diff(left["start"]).tolist() == [1] * (len(left) - 1)
    assert left["entries"].sum() == (events["event"] == "enter").sum() > 0


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_live_run_goes_on_after_its_outputs_were_rotated(run, is_killed):
    outputs = run(30, is_killed=is_killed)
    rotated = outputs.tracks.rename(outputs.tracks.with_name("tracks.1.csv"))
    outputs.events.write_text("")
    run(30)
    assert read_table(outputs.tracks, "tracks").id.min() > read_table(rotated, "tracks").id.max()
    assert rows(outputs.visits)["id"].tolist() == [1, 2, 3, 4]
    assert 3 in rows(outputs.events)["id"]


def test_a_camera_that_comes_back_at_half_its_size_keeps_its_coordinates(run, caplog):
    outputs = run(20, is_killed=True)
    before = read_table(outputs.tracks, "tracks")
    run(20, Camera(scale=0.5))
    after = read_table(outputs.tracks, "tracks")[len(before) :]
    assert after.xyxy[-2:] == pytest.approx(before.xyxy[-2:], abs=3)
    assert "has another size; scaling to fit" in caplog.text
