"""`mot site` against two real RTSP servers."""

import logging
import signal
import time

import cv2
import numpy as np
import pytest

from mot.runs.settings import TrackSettings
from mot.runs.site.recorder import SiteOutputs
from mot.runs.site.run import track_site
from tests.footage import find_figures, picture, write_video
from tests.rtsp_server import PASSWORD, RtspServer
from tests.runs.site.test_site import GROUND


def rows_of(path):
    """Frame, ID and the number of cameras."""
    return (
        np.array([line.split(",") for line in path.read_text().splitlines()[1:]])
        .reshape(-1, 10)[:, [0, 2, 7]]
        .astype(int)
    )


def when(path, steps):
    """A `Progress` that takes each step's action once so many cameras have seen both targets for a second."""
    steps, deadline = list(steps), time.monotonic() + 300

    def progress(*_):
        assert time.monotonic() < deadline, f"{len(steps)} steps were never reached"
        if steps and rows_of(path)[-10:, 2].tolist() == [steps[0][0]] * 10:
            steps.pop(0)[1]()

    return progress


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.usefixtures("camera_footage")
def test_one_of_two_cameras_restarts_and_comes_back_smaller_as_the_run_is_resumed(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    footage = write_video(tmp_path / "standing.mp4", [picture(20)] * 600, fps=5)
    (tmp_path / "scene.toml").write_text(GROUND)
    site, outputs = tmp_path / "site.toml", SiteOutputs(tmp_path / "ground.csv", resume=True)
    settings = TrackSettings(detector=find_figures)
    with RtspServer(footage) as first, RtspServer(footage) as second:
        site.write_text("".join(f'[[camera]]\nsource = "{one.url}"\nscene = "scene.toml"\n' for one in (first, second)))
        at_stop = []
        steps = [
            (2, lambda: (at_stop.extend(rows_of(outputs.ground)[-2:]), first.stop())),
            (1, first.start),
            (2, ctrl_c),
        ]
        assert track_site(site, outputs, settings, progress=when(outputs.ground, steps)).is_complete
        before = rows_of(outputs.ground)
        first.stop()
        first.video = write_video(tmp_path / "half.mp4", [cv2.resize(picture(20), None, fx=0.5, fy=0.5)] * 600, fps=5)
        first.start()
        is_resumed = lambda: len(rows_of(outputs.ground)) > len(before) + 10  # noqa: E731
        until_both_agree = when(outputs.ground, [(2, ctrl_c)])
        track_site(site, outputs, settings, progress=lambda *_: is_resumed() and until_both_agree())
    assert set(before[before[:, 0] >= at_stop[0][0], 1]) == {at_stop[0][1], at_stop[1][1]}
    both = rows_of(outputs.ground)
    assert (both[: len(before)] == before).all() and both[len(before), 0] > before[-1, 0]
    assert PASSWORD not in caplog.text + outputs.checkpoint.read_bytes().decode("latin-1")
