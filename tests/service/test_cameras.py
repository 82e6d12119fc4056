"""A service's cameras, played from recordings in this process."""

import json
import sqlite3

import cv2
import numpy as np

from mot.service.cameras.detectors import Models
from mot.service.cameras.memory import unpacked
from tests.footage import find_figures, picture, write_video
from tests.runs.processes import wait_until
from tests.service.running import faults_of, rows_of
from tests.web_server import self_signed, serving

LINE = '[[line]]\nname = "{}"\npoints = [[80, 0], [80, 120]]\n'


def write_settings(folder, **sources):
    (folder / "scene.toml").write_text(LINE.format("middle"))
    tables = (
        f'[[camera]]\nname = "{name}"\nsource = "{path}"\nscene = "scene.toml"\n' for name, path in sources.items()
    )
    (folder / "cameras.toml").write_text("listen = false\n" + "".join(tables))
    return folder / "cameras.toml"


def await_rows(folder, query, least=1):
    def enough():
        try:
            found = rows_of(folder / "mot.db", query)
        except sqlite3.OperationalError:
            return None
        return found if len(found) >= least else None

    return wait_until(enough)


def test_what_is_learned_and_the_ids_survive_a_restart_with_another_scene(watching, clip, tmp_path):
    def scans():
        (row,) = rows_of(tmp_path / "mot.db", "SELECT state FROM learned")
        return unpacked(row["state"], "a")["tracker"]._pipeline.stream.scans

    settings = write_settings(tmp_path, a=clip)
    with watching(settings):
        await_rows(tmp_path, "SELECT * FROM events WHERE event = 'cross'")
        going_on = await_rows(tmp_path, "SELECT * FROM tracks JOIN pictures USING (camera, id) WHERE NOT has_ended")
    assert cv2.imdecode(np.frombuffer(going_on[0]["jpeg"], np.uint8), cv2.IMREAD_COLOR).shape[0] > 40
    crossed = rows_of(tmp_path / "mot.db", "SELECT * FROM tracks WHERE places != '[]'")[0]
    path, before = np.array(json.loads(crossed["path"])), scans()
    assert path[:, 1].min() < 80 < path[:, 1].max() and len(path) < 15
    (tmp_path / "scene.toml").write_text(LINE.format("renamed"))
    with watching(settings):
        await_rows(tmp_path, f"SELECT * FROM events WHERE event = 'start' AND unix > {crossed['last_unix']} + 0.1")
    assert scans() > before and not rows_of(tmp_path / "mot.db", "SELECT * FROM events WHERE event = 'moved'")
    assert {row["name"] for row in rows_of(tmp_path / "mot.db", "SELECT name FROM counts")} == {"middle", "renamed"}
    assert faults_of(tmp_path / "mot.db") == []


def test_a_camera_that_fails_or_is_unreadable_is_tried_again_and_stops_no_other(watching, clip, tmp_path, monkeypatch):
    failures = [RuntimeError("out of order")]

    def unreliable(image):
        if image.shape[1] == 320 and failures:
            raise failures.pop()
        return find_figures(image)

    monkeypatch.setattr(Models, "detector_for", lambda *_: unreliable)
    large = write_video(tmp_path / "large.mp4", [cv2.resize(picture(0), None, fx=2, fy=2)] * 5, fps=5)
    (broken := tmp_path / "broken.mp4").write_text("no video")
    with watching(write_settings(tmp_path, good=clip, failing=large, broken=broken)):
        await_rows(tmp_path, "SELECT * FROM events WHERE event = 'down'", 2)
        broken.write_bytes(large.read_bytes())
        await_rows(tmp_path, "SELECT * FROM events WHERE event = 'up'", 3)
    outages = {row["camera"]: row for row in rows_of(tmp_path / "mot.db", "SELECT * FROM outages WHERE end_unix")}
    assert outages.keys() == {"failing", "broken"} and outages["failing"]["reason"] == "RuntimeError: out of order"
    assert outages["broken"]["end_unix"] > outages["broken"]["start_unix"]


def test_a_camera_that_is_turned_away_says_so(watching, tmp_path):
    views = [
        cv2.resize(np.random.default_rng(seed).integers(0, 140, (30, 40, 3), np.uint8), (160, 120)) for seed in (0, 1)
    ]
    with watching(
        write_settings(tmp_path, a=write_video(tmp_path / "a.mp4", [views[0]] * 10 + [views[1]] * 300, fps=5))
    ):
        await_rows(tmp_path, "SELECT * FROM events WHERE event = 'moved'")
    assert [row["event"] for row in rows_of(tmp_path / "mot.db", "SELECT event FROM events")] == ["up", "moved"]


def test_a_recording_plays_over_and_over_and_its_tracks_end_with_each_lap(watching, tmp_path):
    with watching(write_settings(tmp_path, a=write_video(tmp_path / "a.mp4", 25))):
        ended = await_rows(tmp_path, "SELECT * FROM tracks WHERE has_ended", 4)
    assert max(track["last_frame"] - track["first_frame"] for track in ended) < 25


def test_a_camera_with_verify_tls_is_down_while_its_certificate_is_wrong(watching, tmp_path):
    content, asked = write_video(tmp_path / "a.mp4", 25, movflags="faststart").read_bytes(), set()

    def answer(request):
        asked.add(request.path)
        request.send_file(content, ranges=True)

    with serving(answer, self_signed(tmp_path / "camera.pem")) as address:
        settings = write_settings(tmp_path, lenient=f"{address}/lenient.mp4", strict=f"{address}/strict.mp4")
        settings.write_text(f"{settings.read_text()}verify_tls = true\n")
        with watching(settings):
            events = await_rows(tmp_path, "SELECT * FROM events WHERE event IN ('up', 'down') ORDER BY camera", 2)
    assert [(event["camera"], event["event"]) for event in events] == [("lenient", "up"), ("strict", "down")]
    assert "certificate cannot be verified" in events[1]["reason"]
    assert asked == {"/lenient.mp4"}
