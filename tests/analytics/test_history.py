"""Looking back at a store: the page, the tables and the workbook."""

import csv
import json
import time
from contextlib import closing
from datetime import datetime

import openpyxl
import pytest

from mot.analytics.answers.files import AnswerFiles
from mot.analytics.history import page
from mot.analytics.history.answers import look_back
from mot.analytics.history.cameras import Request
from mot.analytics.history.period import moment_of
from mot.database.pruning import Limits
from mot.database.writer import Writer
from mot.errors import InputError
from tests.service.simulation import START, ZONE, SimulatedCamera

ODD_NAME = "<b>yard: 1</b>".replace("/", "|")
FIVE_MINUTES = ("2026-05-04T07:05", "2026-05-04T07:10")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """From 07:00, a visitor every 20 s at the gate and every 40 s in the yard, which is down from 07:06 to 07:08."""
    with closing(Writer(tmp_path_factory.mktemp("store") / "mot.db", Limits(), lambda: START)) as writer:
        SimulatedCamera(writer).watch(900)
        yard = SimulatedCamera(writer, ODD_NAME, period=10)
        yard.watch(360)
        yard.go_down(120)
        yard.watch(420)
        while writer.waiting_rows:
            time.sleep(0.01)
        yield writer.path


def test_the_command_reports_a_period_of_a_store_that_is_in_use(store, run_mot, tmp_path):
    flags = ["--from", FIVE_MINUTES[0], "--to", FIVE_MINUTES[1], "--visits", "visits.csv", "--snapshots", "pictures"]
    done = run_mot("report", store, *flags, "--camera", "gate", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    with (tmp_path / "visits.csv").open() as file:
        visits = list(csv.DictReader(file))
    assert [int(visit["id"]) for visit in visits] == list(range(16, 31))
    assert (
        visits[0].items() >= {"first_at": "2026-05-04T07:05:00.000+02:00", "camera": "gate", "flows": "through"}.items()
    )
    assert all((tmp_path / "pictures" / visit["picture"]).read_bytes().startswith(b"\xff\xd8") for visit in visits)
    html = (tmp_path / "report.html").read_text()
    assert html.count("data:image/jpeg") == 15 and "15 came (person: 10, car: 5)" in html and "<b>15</b> east" in html
    assert run_mot("count", store, *flags[:4], "--camera", "gate").stdout.startswith("middle: 0 west, 15 east (")


def test_the_page_shows_outages_escapes_names_and_says_what_it_leaves_out(store, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_VISITS", 10)
    look_back(store, Request(*FIVE_MINUTES), AnswerFiles(), tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text()
    assert "<b>yard" not in html and "&lt;b&gt;yard" in html
    assert "No frames for 2.2 min: its connection was lost" in html and "watched for 56.7%" in html
    assert html.count("<figure>") == 10 and "These are the latest 5." in html


def test_the_tables_and_the_workbook_agree(store, tmp_path):
    files = AnswerFiles(tmp_path / "events.jsonl", tmp_path / "counts.jsonl", workbook=tmp_path / "survey.xlsx")
    totals = look_back(store, Request(*FIVE_MINUTES), files)
    events, counts = ([*map(json.loads, path.read_text().splitlines())] for path in (files.events, files.counts))
    crossings = sum(event["event"] == "cross" for event in events)
    assert (
        crossings == sum(row.get("crossings", 0) for row in counts) == sum(one.crossings or 0 for one in totals) == 20
    )
    assert min(row["seen"] for row in counts if row["camera"] == ODD_NAME) == 0
    book = openpyxl.load_workbook(files.workbook)
    assert ("gate / middle: east", 10, 5, 15) in [row[:4] for row in book["Summary"].values]
    visits = list(book["Visits"].values)
    assert visits[0][:2] == ("Camera", "Track") and ("gate", 16, "person", datetime(2026, 5, 4, 7, 5)) in [
        row[:4] for row in visits
    ]


@pytest.mark.parametrize(
    ("text", "flag", "seconds"),
    [
        ("2026-05-04 07:00", "--from", 0),
        ("2026-05-04T05:00:30Z", "--from", 30),
        ("2026-05-04", "--from", -7 * 3600),
        ("2026-05-04", "--to", 17 * 3600),
        ("yesterday", "--to", -7 * 3600),
        ("6:30", "--from", -1800),
        ("2h", "--from", -7200),
    ],
)
def test_ways_to_write_a_time(text, flag, seconds, monkeypatch):
    monkeypatch.setattr("mot.analytics.history.period.time", type("Clock", (), {"time": lambda: START}))
    assert moment_of(text, flag, ZONE) == START + seconds


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (Request("4 May"), "--from: '4 May' is not a time"),
        (Request(None, "25:00"), "--to: '25:00' is not a time"),
        (Request(*FIVE_MINUTES[::-1]), "--from: is not before --to"),
        (Request("2999-01-01"), "has nothing in that period; the store holds 2026-05-04T07:00:00"),
        (Request(cameras=["door"]), "has no camera 'door'; it has .*gate"),
    ],
)
def test_a_bad_request_is_named(store, request_, message):
    with pytest.raises(InputError, match=message):
        look_back(store, request_, AnswerFiles())
