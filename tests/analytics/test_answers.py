"""What is handed over: tables with names and clock times, the workbook, snapshots and the heat map."""

import csv
import zipfile
from datetime import datetime, timedelta

import cv2
import numpy as np
import openpyxl
import pytest

import mot
from mot.analytics.answers.heat_map import HeatMap
from mot.analytics.answers.snapshots import clarity
from mot.errors import InputError
from tests.analytics.junction import FPS, SCENE, START, write_survey
from tests.footage import write_video


@pytest.fixture
def survey(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_survey(tmp_path)


def rows_of(path):
    with open(path, encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


def table_of(sheet):
    headings, *rows = sheet.values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def test_the_time_in_a_videos_name_dates_every_answer(survey, run_mot):
    write_video("gate_20250304_080000.mp4", [np.zeros((240, 320, 3), np.uint8)] * 40, fps=FPS)
    files = ("--events", "e.csv", "--counts", "c.csv", "--visits", "v.csv", "--timezone", "Europe/London")
    done = run_mot("count", survey[0], "--scene", survey[1], "--source", "gate_20250304_080000.mp4", *files)
    assert "2025-03-04T08:00:00+00:00, from the name of gate_20250304_080000.mp4 (Europe/London)" in done.stderr
    assert "straight on: 3 went this way (car: 2, bus: 1), in 1.6 s on average" in done.stdout
    assert [rows_of("e.csv")[0][key] for key in ("at", "class_name")] == ["2025-03-04T08:00:00.500+00:00", "car"]
    assert rows_of("c.csv")[-1]["start_at"] == "2025-03-04T08:00:02.000+00:00"
    bus, person = (next(row for row in rows_of("v.csv") if row["id"] == identity) for identity in "24")
    assert (bus["class_name"], bus["places"], bus["flows"]) == ("bus", "'=west (in); 007 (forward)", "straight on")
    assert float(bus["mean_speed"]) == pytest.approx(5, rel=0.1)
    assert (person["first_at"][11:], person["places"]) == ("08:00:01.000+00:00", "bay (2.9 s)")


@pytest.mark.parametrize(
    ("classes", "left"),
    [("[2]", [2, 4]), ('["Car", "person"]', [2]), ('"vehicle"', [4]), ('["boat"]', [1, 2, 3, 4]), ("[]", [])],
)
def test_an_area_can_ignore_some_classes(survey, classes, left):
    survey[1].write_text(f"{SCENE}[[ignore]]\nclasses = {classes}\npoints = [[0, 0], [320, 0], [320, 240], [0, 240]]")
    assert [visit.id for visit in mot.count(*survey, fps=FPS).visits] == left


def test_given_names_replace_cocos(survey):
    survey[1].write_text(SCENE.replace('"vehicle"', '"Fork lift"'))
    totals = mot.count(*survey, fps=FPS, names="a,b,fork_lift").totals
    assert [totals[0].by_class_name, totals[2].by_class_name] == [{"fork_lift": 2, "class 5": 1}, {"fork_lift": 2}]


def test_the_workbook_has_real_dates_and_numbers_and_names_that_stay_text(survey):
    mot.count(*survey, fps=FPS, start=START, workbook="a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    assert book.sheetnames == ["Summary", "Counts", "Flows", "Visits", "About"]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    first, seven = table_of(book["Counts"])[0], datetime(2026, 5, 4, 7)
    assert list(first.values())[:10] == [seven, seven + timedelta(seconds=2), "+0200", "=west", "in", 2, 1, 0, 3, 1]
    assert list(first)[5:10] == ["car", "bus", "person", "Total", "Seen"]
    flows = table_of(book["Flows"])
    assert [(row["Destination"], row["Total"], row["Mean travel time (s)"]) for row in flows] == [
        ("007", 0, None),
        ("007", 3, 1.6),
    ]
    visits = table_of(book["Visits"])
    assert [(row["Class"], row["In bay (s)"]) for row in visits] == [
        ("car", None),
        ("bus", None),
        ("car", None),
        ("person", 2.9),
    ]
    assert visits[3]["First seen"] == seven + timedelta(seconds=1)
    assert ("=west: in", 2, 1, 0, 3) in [row[:5] for row in book["Summary"].values]
    assert ("Clock", "From --start, in UTC+02:00") in [row[:2] for row in book["About"].values]
    with zipfile.ZipFile("a.xlsx") as parts:
        assert sum(name.startswith("xl/charts/chart") for name in parts.namelist()) == 2


def test_a_gap_in_a_files_times_leaves_the_workbooks_counts_empty(survey):
    rows = [
        f"{frame},1,9,9,9,9,{(frame - 1) / FPS + 6 * (frame > 20)}" for frame in range(1, 41) if not 15 < frame < 25
    ]
    survey[0].write_text("\n".join(["frame,id,x,y,w,h,time", *rows]))
    mot.count(*survey, workbook="a.xlsx")
    bay = [row for row in table_of(openpyxl.load_workbook("a.xlsx")["Counts"]) if row["Place"] == "bay"]
    assert [(row["From"].seconds, row["Total"], row["Seen"]) for row in bay] == [
        *((0, 0, 1), (2, None, 0), (4, None, 0), (6, None, 0), (8, 0, 1))
    ]


def test_no_tracks_and_no_scene_still_give_a_workbook_and_a_heat_map(survey):
    survey[0].write_text("")
    assert mot.count(survey[0], fps=FPS, workbook="a.xlsx", heat_map="a.png", visits="v.csv").visits == []
    assert openpyxl.load_workbook("a.xlsx")["Visits"].max_row == 1 and cv2.imread("a.png") is not None


def test_a_snapshot_is_large_whole_and_uncovered(survey):
    """Track 1's colour tells the frame. It is larger where the edge cuts it, and where track 2 stands in front."""
    boxes = [(60, 40, 20, 40), (0, 20, 50, 90), (60, 30, 30, 60), (60, 20, 40, 80)]
    images = [
        cv2.rectangle(np.zeros((120, 160, 3), np.uint8), box, (50 * n,) * 3, -1) for n, box in enumerate(boxes, 1)
    ]
    rows = [*((n, 1, x + 1, y + 1, w, h) for n, (x, y, w, h) in enumerate(boxes, 1)), (4, 2, 76, 31, 40, 80)]
    found = mot.count(rows, source=write_video(survey[0].with_name("a.mp4"), images), snapshots="who")
    assert [visit.picture for visit in found.visits] == ["1.jpg", "2.jpg"]
    picture = cv2.imread("who/1.jpg")
    assert picture.shape[:2] == (72, 36) and int(picture[36, 18, 1]) == pytest.approx(150, abs=6)


def test_a_box_in_front_spoils_a_picture_more_than_one_behind():
    behind, in_front = clarity(np.array([[50.0, 20, 90, 100], [70, 30, 110, 110]]), (160, 120))
    assert behind < in_front < clarity(np.array([[70.0, 30, 110, 110]]), (160, 120))[0]


def test_the_heat_map_is_hottest_where_someone_waits_and_its_legend_is_in_seconds(survey):
    mot.count(*survey, fps=FPS, heat_map="heat.png")
    picture = cv2.imread("heat.png").astype(int)
    hottest = np.linalg.norm(picture - [164, 255, 252], axis=2) < 45  # The end of the colour scale, as BGR.
    assert hottest[-130:].any(), "the legend"
    scene = picture[: len(picture) - 130]
    row, column = np.unravel_index((scene[..., 2] + scene[..., 1] - 2 * scene[..., 0]).argmax(), scene.shape[:2])
    assert (column / scene.shape[1], row / len(scene)) == pytest.approx((150 / 320, 220 / 240), abs=0.07)
    heat = HeatMap((320, 240))
    heat.add(np.mgrid[0:320, 0:240].reshape(2, -1).T, 1 / 16**2)
    assert heat.layer()[1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            ('to = "007"', 'to = "0007"'),
            {},
            r"straight on\): to is '0007', which is no line or zone; did you mean '007'",
        ),
        (('to = "007"', 'to = "=west"'), {}, "from and to are both"),
        (('from = "=west"', ""), {}, "has no from"),
        (("straight on", "bay"), {}, "two places are named 'bay'"),
        (('"vehicle"', '"trukc"'), {}, "007: there is no class 'trukc'; did you mean 'truck'"),
        (("loiter = 2", 'loiter = "long"'), {}, "loiter is 'long'"),
        (("min_dwell = 1", "min_dwell = -1"), {}, "min_dwell is -1"),
        (("interval = 2", 'align = "clock"'), {}, "does not tell its time; give --start"),
        (("interval = 2", 'align = "clock"\ninterval = 7'), {}, "7 s cannot keep to the clock"),
        (("", ""), {"start": "7 o'clock"}, '"7 o\'clock" is not a date and time'),
        (("", ""), {"timezone": "Europe/Berln"}, "did you mean Europe/Berlin"),
        (("", ""), {"workbook": "a.xls"}, r"ends with \.xlsx"),
        (("", ""), {"heat_map": "a.gif"}, r"ends with \.png"),
        (("", ""), {"workbook": "tracks.txt/a.xlsx"}, "tracks.txt is a file"),
        (("", ""), {"snapshots": "who"}, "needs frames; give --source"),
        (("", ""), {"names": "a,a"}, "a different name for each"),
        (("", ""), {"source": ".", "rotate": 45}, "--rotate: is 45"),
    ],
)
def test_bad_input_is_named_before_any_output_is_touched(survey, tmp_path, change, options, message):
    survey[1].write_text(SCENE.replace(*change))
    with pytest.raises(InputError, match=message):
        mot.count(*survey, fps=FPS, events="e.csv", **options)
    assert sorted(tmp_path.iterdir()) == sorted(survey)


def test_snapshots_never_go_among_the_sources_images(survey, tmp_path):
    cv2.imwrite("1.jpg", np.zeros((8, 8), np.uint8))
    with pytest.raises(InputError, match="holds the source's images"):
        mot.count(survey[0], source=tmp_path, snapshots=".")
