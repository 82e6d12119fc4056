"""`mot watch` in a process of its own, and what must hold of its store."""

import http.client
import json
import os
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing

from prometheus_client.parser import text_string_to_metric_families

from tests.runs.processes import ROOT
from tests.service.receivers import PASSWORD, free_port

# `mot`, with a detector for the pictures of `tests/footage.py` in place of any that a camera names.
WITH_FIGURES = """
from mot.cli.app import main
from mot.service.cameras.detectors import Models
from tests.footage import find_figures

Models.detector_for = lambda *_: find_figures
main()
"""


class Service:
    """A context manager. `settings` follow a line that sets `listen`. `program` may stand in for `mot`."""

    def __init__(self, folder, settings, program=None, **environment):
        self.port, self.path, self.store, self.log = (
            free_port(),
            folder / "cameras.toml",
            folder / "mot.db",
            folder / "log",
        )
        self.path.write_text(f"listen = {self.port}\n{settings}")
        self._command = [sys.executable, *(("-c", program) if program else ("-m", "mot")), "watch", self.path]
        self._environment = os.environ | {"MQTT_PASSWORD": PASSWORD, "no_proxy": "127.0.0.1"} | environment

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.kill()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self._command, cwd=ROOT, env=self._environment, stderr=log)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Returns its exit status."""
        self.process.terminate()
        return self.process.wait(120)

    def get(self, path):
        """The status and the text; 0 and none while it does not answer."""
        assert self.process.poll() is None, self.log.read_text()
        try:
            with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
                connection.request("GET", path)
                answer = connection.getresponse()
                return answer.status, answer.read().decode()
        except OSError:
            return 0, ""

    def health(self):
        return json.loads(self.get("/healthz")[1] or "{}")

    def metric(self, name):
        """Its values by their label, which is None if it has none."""
        samples = (
            sample for family in text_string_to_metric_families(self.get("/metrics")[1]) for sample in family.samples
        )
        return {next(iter(one.labels.values()), None): one.value for one in samples if one.name == name}

    def rows(self, query):
        """None at all until the store is there."""
        try:
            return rows_of(self.store, query)
        except sqlite3.OperationalError:
            assert self.process.poll() is None, self.log.read_text()
            return []

    def events(self, where="1"):
        return self.rows(f"SELECT * FROM events WHERE {where} ORDER BY seq")


def rows_of(store, query):
    with closing(sqlite3.connect(f"{store.as_uri()}?mode=ro", uri=True)) as connection:
        connection.row_factory = sqlite3.Row
        return [dict(row) for row in connection.execute(query)]


def faults_of(store, *receivers):
    """What is wrong with a store whose service has stopped in good order, and with what the receivers got."""
    events, tracks = (rows_of(store, f"SELECT * FROM {table} ORDER BY rowid") for table in ("events", "tracks"))
    sent = [{k: v for k, v in event.items() if v is not None and k not in ("seq", "unix")} for event in events]
    starts, ends = (Counter((e["camera"], e["id"]) for e in events if e["event"] == kind) for kind in ("start", "end"))
    counted = rows_of(store, "SELECT total(crossings) + total(entries) AS n FROM counts")[0]["n"]
    checks = {
        "the store is damaged": rows_of(store, "PRAGMA integrity_check") == [{"integrity_check": "ok"}],
        "a uid names two events": len({event["uid"] for event in events}) == len(events),
        "an ID starts twice": set(starts.values()) <= {1},
        "starts, ends and tracks differ": starts == ends == Counter((one["camera"], one["id"]) for one in tracks),
        "the counts are not those of the events": counted == sum(e["event"] in ("cross", "enter") for e in events),
    }
    for receiver in receivers:
        name, got = type(receiver).__name__, receiver.events
        first_times = list({json.dumps(event, sort_keys=True): event for event in got}.values())
        checks[f"{name} did not get exactly the stored events, in order"] = first_times == sent
    return [fault for fault, holds in checks.items() if not holds]
