import csv
import json

import pytest

from mot.analytics.recorded import count
from mot.errors import InputError
from mot.io.tables.table import write_table
from mot.runs.demo.scene import DemoScene

SCENE = """\
interval = 2
[[line]]
name = '=HYPERLINK("x"), Tür'
points = [[100, 300], [100, 100]]
directions = ["+1", "out"]
[[zone]]
name = "till"
points = [[200, 100], [300, 100], [300, 300], [200, 300]]
"""
ROWS = [f"{frame},7,{10 * frame - 24},101,40,100" for frame in range(3, 41)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scene.toml").write_text(SCENE, encoding="utf-8")
    (tmp_path / "tracks.txt").write_text("\n".join(ROWS))
    return tmp_path


def test_the_command_prints_a_summary_and_keeps_names_as_text(folder, run_mot):
    done = run_mot("count", "tracks.txt", "--scene", "scene.toml", "--fps", 10, "-o", "c.csv", "--events", "e.jsonl")
    note = "tracks.txt: names no classes, so its boxes are taken to be people; if they are not, give --names\n"
    assert (done.returncode, done.stderr) == (0, note)
    assert "Tür: 1 +1, 0 out\ntill: 1 entered, at most 1 at once, dwell 0.9 s on average" in done.stdout
    first = next(csv.DictReader((folder / "c.csv").read_text("utf-8").splitlines()))
    assert (first["name"], first["direction"], first["crossings"]) == ('\'=HYPERLINK("x"), Tür', "'+1", "1")
    events = [json.loads(line) for line in (folder / "e.jsonl").read_text("utf-8").splitlines()]
    assert events[0]["name"] == '=HYPERLINK("x"), Tür'
    leaving = {"frame": 30, "time": 2.9, "event": "exit", "name": "till", "id": 7, "class_id": 0, "dwell": 0.9}
    assert events[2] == {**leaving, "version": 1, "class_name": "person"}


def test_an_assumed_frame_rate_is_reported(folder, caplog):
    assert count("tracks.txt", "scene.toml").totals[-1].mean_dwell == 0.36
    assert "25 frames a second are assumed" in caplog.text


def test_times_in_the_tracks_file_are_used(folder, caplog):
    rows = [f"{row},{(frame - 1) / 2}" for frame, row in enumerate(ROWS, 3)]
    (folder / "tracks.csv").write_text("\n".join(["frame,id,x,y,w,h,time", *rows]))
    till = count("tracks.csv", "scene.toml").totals[-1]
    assert (till.start, till.end, till.mean_dwell, caplog.text) == (0, 19.5, 4.5, "")


def test_a_source_gives_the_rate_and_the_length(folder):
    (folder / "seqinfo.ini").write_text("[Sequence]\nframeRate=5\nseqLength=100\n")
    till = count("tracks.txt", "scene.toml", source=".").totals[-1]
    assert (till.end, till.mean_dwell, till.mean_occupancy) == (19.8, 1.8, 0.1)
    (folder / "seqinfo.ini").write_text("[Sequence]\nframeRate=5\nseqLength=39\n")
    with pytest.raises(InputError, match=r"rows up to frame 40, but .* ends at frame 39"):
        count("tracks.txt", "scene.toml", source=".")


def test_counting_afterwards_writes_the_same_files_as_counting_while_tracking(folder, run_mot):
    write_table(folder / "clip" / "gt.txt", DemoScene().truth())
    (folder / "scene.toml").write_text(SCENE.replace("300]", "350]").replace("[100,", "[260,"), encoding="utf-8")
    outputs = ("-o", "ours.txt", "--counts", "counts.csv", "--events", "events.csv")
    done = run_mot("track", "clip", "--detections", "clip/gt.txt", "--scene", "scene.toml", *outputs)
    assert done.returncode == 0, done.stderr
    counts = count("ours.txt", "scene.toml", source="clip", counts="counts2.csv", events="events2.csv")
    assert [total.crossings for total in counts.totals[:2]] == [3, 2]
    for name in ("counts", "events"):
        assert (folder / f"{name}2.csv").read_bytes() == (folder / f"{name}.csv").read_bytes()


def test_no_tracks_give_a_header_and_zeros(folder):
    (folder / "tracks.txt").write_text("")
    assert count("tracks.txt", "scene.toml", fps=5, events="e.csv").totals[0].crossings == 0
    assert (
        folder / "e.csv"
    ).read_text() == "frame,time,event,name,id,class_id,direction,dwell,version,at,class_name,travel_time\n"


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({}, {"counts": "c.xlsx"}, r"\.csv or \.jsonl"),
        ({}, {"counts": "c.csv", "events": "c.csv"}, "two outputs"),
        ({}, {"fps": 0}, "fps is 0"),
        ({"scene.toml": ""}, {}, "is empty"),
        ({"scene.toml": "version = 1"}, {}, "nothing to count"),
        ({"tracks.txt": "900000000,1,1,1,5,5"}, {}, "the limit for counting"),
        ({"tracks.txt": "frame,id,x,y,w,h,time\n1,1,1,1,5,5,2\n2,1,1,1,5,5,1"}, {}, "backwards at frame 2"),
    ],
)
def test_bad_input_is_refused(folder, files, options, message):
    for name, text in files.items():
        (folder / name).write_text(text)
    with pytest.raises(InputError, match=message):
        count("tracks.txt", "scene.toml", **options)


def test_counts_come_by_class_from_a_file_or_an_array(folder, run_mot):
    kinds = {7: (0, "person"), 8: (2, "car"), 9: (2, "car")}
    rows = [(frame, i, 10 * frame - 24, 101, 40, 100, 1, *kinds[i]) for frame in range(3, 41) for i in kinds]
    lines = ["frame,id,x,y,w,h,confidence,class_id,class_name", *(",".join(map(str, row)) for row in rows)]
    (folder / "tracks.csv").write_text("\n".join(lines))
    done = run_mot("count", "tracks.csv", "--scene", "scene.toml", "--fps", 10, "-o", "c.csv")
    assert "till: 3 entered (person: 1, car: 2)" in done.stdout
    first = next(csv.DictReader((folder / "c.csv").read_text("utf-8").splitlines()))
    assert list(first.items())[12:14] == [("version", "1"), ("by_class", "0=1 2=2")]
    assert first["by_class_name"] == "person=1; car=2"
    found = count([(*row[:-1], -1, -1) for row in rows], "scene.toml", fps=10)
    assert [total.by_class for total in found.totals] == [{0: 1, 2: 2}, {}, {0: 1, 2: 2}]
