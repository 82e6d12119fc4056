"""`answers_1/` has version 1 of the visits, the workbook, its waiting rows and a survey's part of a checkpoint.

All are of `tests/analytics/junction.py`. The survey was saved after frame 25. Columns may be added at the end.
"""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

import mot
from mot.analytics.answers.files import AnswerFiles
from mot.analytics.answers.tables import read_back
from mot.analytics.totals import Visit
from mot.io.tables.table import read_table
from mot.storage.archive import read_archive
from mot.storage.state import flatten, rebuild
from tests.analytics.junction import FPS, FRAMES, START, write_survey
from tests.stored.test_layout import assert_as_recorded

STORED = Path(__file__).parent / "answers_1"
SAVED_AFTER = 25


@pytest.fixture
def count(tmp_path):
    return lambda **files: mot.count(*write_survey(tmp_path), fps=FPS, start=START, **files)


def without_speeds(row):
    return {key: value for key, value in row.items() if "speed" not in key}


def test_visits_keep_their_columns_and_values(count, tmp_path):
    for name, read in (("visits.csv", csv.DictReader), ("visits.jsonl", lambda lines: map(json.loads, lines))):
        count(visits=tmp_path / name)
        old, new = (list(read((folder / name).read_text().splitlines())) for folder in (STORED, tmp_path))
        for before, now in zip(old, new, strict=True):
            assert list(now)[: len(before)] == list(before) and without_speeds(before).items() <= now.items()


def test_the_workbook_keeps_its_sheets_and_columns(count, tmp_path):
    count(workbook=tmp_path / "survey.xlsx")
    old, new = (openpyxl.load_workbook(folder / "survey.xlsx") for folder in (STORED, tmp_path))
    assert new.sheetnames[: len(old.sheetnames)] == old.sheetnames
    for name in ("Counts", "Flows", "Visits"):
        headings = next(old[name].values)
        assert next(new[name].values)[: len(headings)] == headings


def test_the_rows_that_wait_for_a_workbook_are_read_back(count):
    found, stored = count(), list(read_back(STORED / "survey.xlsx.rows.jsonl"))
    assert [record for record in stored if not isinstance(record, Visit)] == found.intervals
    assert [record.places for record in stored if isinstance(record, Visit)] == [visit.places for visit in found.visits]


def test_a_survey_goes_on_with_its_flows_visits_and_pictures(count, tmp_path):
    archive, whole = read_archive(STORED / "survey.npz", "survey", 1), count()
    survey, table = rebuild(archive.meta["state"], archive.arrays), read_table(tmp_path / "tracks.txt", "tracks")
    assert_as_recorded(flatten(survey)[0])
    records = []
    for number in range(SAVED_AFTER + 1, FRAMES + 1):
        records += survey.counter.update(number, (number - 1) / FPS, table.tracks(number), [])
    records = survey.with_pictures(records + survey.counter.finish(), AnswerFiles(snapshots=tmp_path))
    visits = [(visit.places, visit.flows, visit.picture) for visit in records if isinstance(visit, Visit)]
    assert visits == [(visit.places, visit.flows, f"{visit.id}.jpg") for visit in whole.visits]
    assert survey.counter.summary() == whole.totals
