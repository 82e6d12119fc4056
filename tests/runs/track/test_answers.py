"""Answers while tracking: from a recorder's folder, a live camera, and real footage."""

import csv
import json
import signal
import threading
import time
from datetime import datetime
from itertools import islice, pairwise
from pathlib import Path

import cv2
import numpy as np
import openpyxl
import pytest

import mot
from mot.io.sources.opening import open_source
from mot.runs import detection_source
from mot.runs.detect import detect_to_file
from mot.runs.settings import Outputs, TrackSettings
from mot.runs.track.run import track_to_files
from tests.footage import copy_video, find_figures, picture, write_video
from tests.runs.conftest import SCENE
from tests.runs.processes import Drifting
from tests.runs.track.test_live import after_frames, ctrl_c

FILES = {"events": "events.csv", "counts": "counts.csv", "visits": "visits.csv", "workbook": "survey.xlsx"}
PICTURES = {"snapshots": "who", "heat_map": "heat.png"}


def outputs_in(folder, files=FILES, **options):
    return Outputs(folder / "tracks.csv", **{flag: folder / name for flag, name in files.items()}, **options)


def rows_of(path):
    with open(path, encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


def contents(folder):
    kept = (path for path in folder.rglob("*.*") if path.suffix not in (".checkpoint", ".jsonl"))
    return {path.relative_to(folder): path.read_bytes() for path in kept}


@pytest.fixture(scope="module")
def recorder(tmp_path_factory):
    """Four seconds in two files that overlap, four seconds missing, and one more second."""
    folder = tmp_path_factory.mktemp("recorder")
    for second, length in ((0, 3), (2, 2), (8, 1)):
        write_video(folder / f"gate_20260504_07000{second}.mp4", [picture(25 * second + n) for n in range(25 * length)])
    return folder


@pytest.fixture(scope="module")
def whole(recorder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    scene = tmp_path_factory.mktemp("scene") / "scene.toml"
    scene.write_text(SCENE.replace("[80,", "[80.5,"))  # Between two steps, where no rounding decides.
    settings = TrackSettings(find_figures, scene=scene, timezone="Europe/Berlin")
    track_to_files(recorder, outputs_in(folder, FILES | PICTURES), settings)
    return folder, settings


def test_tracks_run_on_into_the_next_file_and_end_at_a_gap_which_is_marked(whole):
    folder, _ = whole
    visits = rows_of(folder / "visits.csv")
    assert [(row["id"], row["last_at"][11:]) for row in visits] == [
        *((identity, "07:00:03.960+02:00") for identity in "12"),
        *((identity, "07:00:08.960+02:00") for identity in "34"),
    ]
    assert sorted(path.name for path in (folder / "who").iterdir()) == [row["picture"] for row in visits]
    assert [row["seen"] for row in rows_of(folder / "counts.csv") if row["name"] == "left"] == ["1.0"] * 4 + [
        "0.0"
    ] * 4 + ["1.0"]
    assert sorted(row["id"] for row in rows_of(folder / "events.csv") if row["event"] == "cross") == ["1", "2"]
    gap = (datetime(2026, 5, 4, 7, 0, 4), datetime(2026, 5, 4, 7, 0, 8), "+0200")
    assert list(openpyxl.load_workbook(folder / "survey.xlsx")["About"].values)[-1] == gap
    assert not list(folder.glob("*.jsonl"))


def test_a_folder_stopped_twice_and_resumed_gives_the_same_bytes(whole, recorder, tmp_path):
    outputs = outputs_in(tmp_path, FILES | PICTURES, resume=True)
    for stop in (60, 40, None):
        summary = track_to_files(recorder, outputs, whole[1], progress=after_frames({stop: ctrl_c}))
    assert summary.frames == 25 and contents(tmp_path) == contents(whole[0])
    with pytest.raises(mot.InputError, match=r"other outputs \(--heat-map, --snapshots\)"):
        track_to_files(recorder, outputs_in(tmp_path, resume=True), whole[1])


def test_counting_the_file_afterwards_gives_the_same_tables(whole, recorder, tmp_path):
    folder, settings = whole
    tables = {flag: tmp_path / FILES[flag] for flag in ("events", "counts", "visits")}
    mot.count(
        folder / "tracks.csv",
        settings.scene,
        source=recorder,
        timezone="Europe/Berlin",
        snapshots=tmp_path / "who",
        **tables,
    )
    assert [path.read_text() for path in tables.values()] == [
        (folder / path.name).read_text() for path in tables.values()
    ]


def test_refined_tracks_get_their_visits_and_pictures(clip, tmp_path):
    settings = TrackSettings(detections=clip.with_name("det.txt"), refine=True)
    track_to_files(clip, outputs_in(tmp_path, {"visits": "visits.csv", **PICTURES}), settings)
    colours = [
        cv2.imread(str(tmp_path / "who" / row["picture"])).mean(axis=(0, 1)) for row in rows_of(tmp_path / "visits.csv")
    ]
    assert sorted(colour.argmax() for colour in colours) == [0, 2]


def test_python_gets_events_as_they_happen(clip):
    seen = []

    def detector(image):
        seen.append(image)
        return find_figures(image)

    events = mot.events(clip, clip.with_name("scene.toml"), detector=detector, start="2026-05-04T07:00:00Z")
    crossing = next(event for event in events if event.event == "cross")
    assert crossing.at.startswith("2026-05-04T07:00:02.") and crossing.frame < len(seen) < crossing.frame + 25
    assert [event.event for event in events].count("cross") == 1


def test_a_camera_on_its_side_is_detected_tracked_and_counted_upright(clip, tmp_path):
    sideways = write_video(tmp_path / "side.mp4", [np.rot90(picture(index)) for index in range(90)])
    detect_to_file(sideways, tmp_path / "det.txt", TrackSettings(find_figures, rotate=90))
    assert np.loadtxt(tmp_path / "det.txt", delimiter=",")[0, 2:6] == pytest.approx([11, 9, 18, 46], abs=2)
    tracks = list(mot.track(sideways, detector=find_figures, rotate=90))
    assert tracks[0][0].shape == (120, 160, 3)
    found = mot.count(tracks, clip.with_name("scene.toml"), source=sideways, rotate=90)
    assert [total.crossings for total in found.totals[:2]] == [1, 1]


def test_an_area_that_ignores_one_class_leaves_the_others_tracked(clip, tmp_path):
    (tmp_path / "mask.toml").write_text(
        '[[ignore]]\nclasses = ["car"]\npoints = [[0, 0], [160, 0], [160, 120], [0, 120]]'
    )
    frames = mot.track(
        clip,
        detector=lambda image: [[*box, 2 * (box[1] > 30)] for box in find_figures(image)],
        scene=tmp_path / "mask.toml",
    )
    assert list(islice(frames, 10))[-1][1].class_id.tolist() == [0]


def test_a_parked_car_that_is_hidden_for_15_seconds_is_one_visit(tmp_path):
    lefts = np.interp(range(500), [0, 50, 450, 500], [20, 580, 580, 1140])
    (tmp_path / "det.txt").write_text(
        "".join(f"{n},-1,{x},350,120,50,0.85,2,-1,-1\n" for n, x in enumerate(lefts, 1) if not 200 < n <= 350)
    )
    (tmp_path / "seqinfo.ini").write_text("[Sequence]\nframeRate=10\nseqLength=500\nimWidth=1280\nimHeight=720\n")
    (tmp_path / "bay.toml").write_text(
        '[[zone]]\nname = "bay"\npoints = [[520, 300], [760, 300], [760, 500], [520, 500]]'
    )
    track_to_files(
        tmp_path, outputs_in(tmp_path), TrackSettings(detections=tmp_path / "det.txt", scene=tmp_path / "bay.toml")
    )
    mot.count(tmp_path / "tracks.csv", tmp_path / "bay.toml", events=tmp_path / "again.csv")
    enter, leave = rows_of(tmp_path / "events.csv")
    assert (enter["event"], leave["event"], leave["class_name"]) == ("enter", "exit", "car") and float(
        leave["dwell"]
    ) > 40
    assert rows_of(tmp_path / "again.csv") == [enter, leave] and len(rows_of(tmp_path / "visits.csv")) == 1


def test_a_live_cameras_totals_are_written_while_it_is_down(camera, clip, tmp_path, monkeypatch):
    monkeypatch.setattr(detection_source, "detector_for", lambda *_: Drifting())
    list(islice(mot.track(clip), 30))  # Compiles the kernels, which would outlast the footage.
    counts, began = tmp_path / "counts.jsonl", time.time()

    def totals():
        return [row for line in counts.read_text().splitlines() if (row := json.loads(line))["name"] == "left"]

    def stop_once_two_intervals_are_unseen():
        deadline = time.monotonic() + 120
        while sum(row["seen"] == 0 for row in totals()) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
        while_down.extend(totals())
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    def switch_off():
        camera.stop()
        threading.Thread(target=stop_once_two_intervals_are_unseen).start()

    while_down, outputs = [], Outputs(tmp_path / "a.txt", counts=counts, resume=True)
    track_to_files(
        camera.url, outputs, TrackSettings(scene=clip.with_name("scene.toml")), progress=after_frames({35: switch_off})
    )
    assert [row["seen"] for row in while_down[-2:]] == [0, 0] and while_down[0]["seen"] > 0
    assert [row["start"] for row in totals()] == list(range(len(totals())))
    assert sum(row["entries"] - row["exits"] - row["lost"] for row in while_down) == 0
    assert began - 5 < datetime.fromisoformat(while_down[0]["start_at"]).timestamp() < time.time()


def test_highway_cut_into_four_files_gives_the_counts_of_the_whole(data, tmp_path):
    highway = data / "cameras" / "highway"
    (tmp_path / "cut").mkdir()
    for first, last in pairwise([0, 250, 500, 750, None]):
        copy_video(
            highway / "video.mp4", tmp_path / "cut" / f"gate_20260504_0700{first // 25:02d}.mp4", slice(first, last)
        )
    places = '[[line]]\nname = "line"\npoints = [[0, 140], [320, 140]]\n[[zone]]\nname = "zone"\n'
    (tmp_path / "scene.toml").write_text(f"interval = 10\n{places}points = [[0, 80], [320, 80], [320, 200], [0, 200]]")
    settings = TrackSettings(detections=highway / "det" / "yolox-nano.txt", scene=tmp_path / "scene.toml")
    found = []
    for source in (highway, tmp_path / "cut"):
        track_to_files(source, Outputs(tmp_path / "a.txt", counts=tmp_path / "counts.csv"), settings)
        found.append(
            [(row["start"], row["crossings"], row["entries"], row["seen"]) for row in rows_of(tmp_path / "counts.csv")]
        )
    assert found[0] == found[1] and sum(int(crossings or 0) for _, crossings, _, _ in found[0]) > 20


def test_three_visitors_are_three_visits_with_three_pictures(data, tmp_path):
    video, settings = data / "footage" / "three-visitors.mp4", TrackSettings(data / "models" / "yolox_nano.onnx")
    track_to_files(video, outputs_in(tmp_path, {"visits": "visits.csv", "snapshots": "who"}), settings)
    visits = rows_of(tmp_path / "visits.csv")
    frames = np.array([[row["first_frame"], row["last_frame"]] for row in visits], int)
    assert frames.shape == (3, 2)
    assert np.abs(frames - [[64, 196], [233, 446], [510, 696]]).max() <= open_source(video).fps
    assert len({Path(tmp_path, "who", row["picture"]).read_bytes() for row in visits}) == 3
