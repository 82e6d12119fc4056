"""What a live run and the service stored must open in every later release. Never rewrite these files.

`service_1/` is a service that was stopped, started again, and killed with IDs 3 and 4 in view. Its webhook never
answered. `ledger_1/` is a live `mot track` that was killed at frame 70, with the same IDs in view.
"""

import shutil
import signal
from pathlib import Path

from mot.analytics.answers.files import AnswerFiles
from mot.analytics.history.answers import look_back
from mot.analytics.history.cameras import Request
from mot.io.tables.table import read_table
from mot.runs.settings import Outputs, TrackSettings
from mot.runs.track.run import track_to_files
from tests.footage import find_figures
from tests.runs.processes import wait_until
from tests.runs.track.test_live_resume import Camera, rows
from tests.service.conftest import watching, webhook  # noqa: F401
from tests.service.running import faults_of, rows_of

HERE = Path(__file__).parent


def test_a_store_of_version_1_is_reported_and_its_service_goes_on(watching, webhook, tmp_path, monkeypatch, caplog):  # noqa: F811
    folder = shutil.copytree(HERE / "service_1", tmp_path / "service")
    store, stored = folder / "mot.db", rows_of(folder / "mot.db", "SELECT uid FROM events ORDER BY seq")
    totals = look_back(store, Request(), AnswerFiles(), folder / "report.html")
    assert [total.crossings for total in totals if total.name == "middle"] == [1, 1]
    assert (folder / "report.html").read_text().count("data:image/jpeg") == 4
    monkeypatch.setenv("WEBHOOK", webhook.url)
    with watching(folder / "cameras.toml"):
        wait_until(lambda: any(event.get("id") == 5 for event in webhook.events))
    assert [{"uid": event["uid"]} for event in webhook.events[: len(stored)]] == stored
    assert faults_of(store) == [] and "starts afresh" not in caplog.text


def test_a_ledger_of_version_1_keeps_its_ids_and_visits(tmp_path):
    folder = shutil.copytree(HERE / "ledger_1", tmp_path / "run")
    outputs = Outputs(folder / "tracks.csv", visits=folder / "visits.csv", resume=True)
    frames = iter(range(10, -1, -1))
    stop = lambda *_: next(frames) or signal.raise_signal(signal.SIGINT)  # noqa: E731
    track_to_files(Camera(), outputs, TrackSettings(find_figures), threads=1, progress=stop)
    table = read_table(outputs.tracks, "tracks")
    assert set(table.id[table.frame > 70]) == {5, 6} and rows(outputs.visits)["id"].tolist() == [1, 2, 3, 4, 5, 6]
