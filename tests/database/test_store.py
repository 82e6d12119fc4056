"""Writing and pruning the store."""

import re
import sqlite3
from contextlib import closing

import pytest

from mot.database import writer as writing
from mot.database.pruning import Limits
from mot.database.reading import Reader, Span
from mot.database.schema import KEYS, STORE_VERSION
from mot.database.writer import Change, Writer
from mot.errors import InputError
from mot.records import TrackEvent
from tests.runs.processes import ROOT, wait_until
from tests.service.running import rows_of
from tests.service.simulation import START, SimulatedCamera, simulated_writer

HOUR = 3600


def value(store, query):
    return next(iter(rows_of(store, query)[0].values()))


def test_old_rows_go_from_every_table_but_undelivered_events_stay(tmp_path):
    store, cameras = tmp_path / "mot.db", []
    with closing(simulated_writer(store, Limits(keep_days=1 / 24), cameras)) as writer:
        writer.submit([Change("deliveries", {"receiver": "mqtt", "seq": 100})])
        cameras.append(camera := SimulatedCamera(writer, period=20))
        camera.go_down(80)
        camera.watch(3 * HOUR)
        times = {"tracks": "last_unix", "counts": "start_unix"}
        oldest = " UNION ".join(f"SELECT min({column}) FROM {table}" for table, column in times.items())
        wait_until(lambda: not writer.waiting_rows and value(store, f"{oldest} ORDER BY 1") > camera.now - 1.1 * HOUR)
    assert value(store, "SELECT count(*) FROM pictures") == value(store, "SELECT count(*) FROM tracks") >= 45
    assert (value(store, "SELECT count(*) FROM outages"), value(store, "SELECT min(seq) FROM events")) == (0, 101)


def test_a_store_at_its_size_limit_loses_its_oldest_rows_and_says_if_they_were_undelivered(tmp_path, caplog):
    store, cameras = tmp_path / "mot.db", []
    with closing(simulated_writer(store, Limits(max_megabytes=0.3), cameras)) as writer:
        writer.submit([Change("deliveries", {"receiver": "mqtt", "seq": 0})])
        cameras.append(camera := SimulatedCamera(writer))
        camera.watch(HOUR)
        wait_until(lambda: not writer.waiting_rows and value(store, "PRAGMA page_count") * 1024 <= 300_000)
    assert 200_000 < store.stat().st_size <= 300_000
    assert value(store, "SELECT min(id) FROM tracks") > 1 and value(store, "SELECT max(id) FROM tracks") == 180
    assert "before they are delivered" in caplog.text


def test_while_the_store_is_locked_rows_wait_in_bounded_memory_and_pictures_go_first(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "MOST_WAITING_ROWS", 80)
    monkeypatch.setattr("mot.database.schema._BUSY_SECONDS", 0.01)
    store = tmp_path / "mot.db"
    with closing(Writer(store, Limits(), lambda: START)) as writer, closing(sqlite3.connect(store, 60)) as other:
        other.execute("BEGIN IMMEDIATE")
        SimulatedCamera(writer).watch(200)
        wait_until(lambda: writer.trouble and writer.waiting_rows == 80)
        other.rollback()
        wait_until(lambda: writer.trouble is None)
    assert value(store, "SELECT count(*) FROM events") == 61 and value(store, "SELECT count(*) FROM pictures") < 10


def test_an_idle_cameras_counts_wait_to_share_a_commit_but_not_for_ever(tmp_path, monkeypatch):
    store = tmp_path / "mot.db"
    with closing(Writer(store, Limits(), lambda: START)) as writer:
        camera = SimulatedCamera(writer)
        camera.see([])
        wait_until(lambda: not writer.waiting_rows)
        monkeypatch.setattr(writing, "LONGEST_DEFERRAL", 1e9)
        for _ in range(30):
            camera.see([])
        assert writer.waiting_rows == value(store, "SELECT count(*) FROM counts") == 0
        monkeypatch.setattr(writing, "LONGEST_DEFERRAL", 0)
        wait_until(lambda: value(store, "SELECT count(*) FROM counts") == 8)


def test_a_track_that_is_recognised_ends_with_the_other_id_and_is_one_visit(tmp_path):
    store = tmp_path / "mot.db"
    with closing(Writer(store, Limits(), lambda: START)) as writer:
        camera = SimulatedCamera(writer, period=0.5)
        for visitors in ([(1, 0.35)], [], [(2, 0.4)]):
            camera.see(visitors)
        camera.see([(1, 0.45)], [TrackEvent("change", 1, 2), TrackEvent("change", 2, 1), TrackEvent("end", 2)])
        camera.see([], [TrackEvent("end", 1)])
    events = [tuple(row.values()) for row in rows_of(store, "SELECT event, id, same_as FROM events WHERE id")]
    assert events == [("start", 1, None), ("start", 2, None), ("end", 2, 1), ("end", 1, None)]
    with closing(Reader(store)) as reader:
        assert [(row["id"], row["former_ids"]) for row in reader.tracks(Span("gate", START, START + 9))] == [(1, "[2]")]


def test_a_store_in_use_a_newer_one_and_a_text_file_are_refused(tmp_path):
    store = tmp_path / "mot.db"
    with closing(Writer(store, Limits())), pytest.raises(InputError, match="another mot watch"):
        Writer(store, Limits())
    with closing(sqlite3.connect(store)) as connection:
        connection.execute(f"PRAGMA user_version = {STORE_VERSION + 1}")
    (notes := tmp_path / "notes.db").write_text("my notes" * 99)
    for path, message in ((store, "upgrade mot"), (notes, "is not a store")):
        for opening in (Reader, lambda path: Writer(path, Limits())):
            with pytest.raises(InputError, match=message):
                opening(path)
    assert notes.read_text() == "my notes" * 99


def test_every_table_and_column_is_documented(tmp_path):
    Writer(tmp_path / "mot.db", Limits()).close()
    pages = "".join((ROOT / "docs" / "reference" / name).read_text() for name in ("service.md", "answers.md"))
    named = set(re.findall(r"`(\w+)`", pages)) | {f"last_{word}" for word in ("frame", "time", "at")}
    for table in KEYS:
        assert {table, *(row["name"] for row in rows_of(tmp_path / "mot.db", f"PRAGMA table_info({table})"))} <= named
