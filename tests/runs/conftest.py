import os

import pytest

from tests import rtsp_server
from tests.footage import write_detections, write_video

FRAMES = 130
SCENE = """
interval = 1
patience = 0.5

[[line]]
name = "middle"
points = [[80, 0], [80, 120]]

[[zone]]
name = "left"
points = [[0, 0], [60, 0], [60, 120], [0, 120]]
"""


@pytest.fixture(scope="session")
def clip(tmp_path_factory):
    """A video of two figures who cross the middle once each. `det.txt` and `scene.toml` lie beside it."""
    folder = tmp_path_factory.mktemp("clip")
    write_detections(folder / "det.txt", FRAMES)
    (folder / "scene.toml").write_text(SCENE)
    return write_video(folder / "clip.mp4", FRAMES)


@pytest.fixture(scope="session")
def camera_footage(tmp_path_factory):
    if not rtsp_server.is_available():
        reason = "no RTSP server; install python3-gi, gir1.2-gst-rtsp-server-1.0 and gstreamer1.0-plugins-good"
        (pytest.fail if os.environ.get("MOT_REQUIRE_SYSTEM_TESTS") == "1" else pytest.skip)(reason)
    return write_video(tmp_path_factory.mktemp("camera") / "camera.mp4", 750)


@pytest.fixture
def camera(camera_footage):
    with rtsp_server.RtspServer(camera_footage) as server:
        yield server
