"""The cases of the multi-target benchmarks, each a sequence with one detections file, and how to run one."""

import json
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from mot import Frame, Tracker
from mot.evaluation.tracks import evaluate_tracks
from mot.io.sources.opening import Source, open_source
from mot.io.tables.table import BoxTable, read_table
from mot.tracking.offline.joining import TrackColours
from mot.tracking.offline.refine import refine
from mot.tracking.tracker import latest_repairs, latest_sightings
from scripts.common.locations import DATA, PEERS, ROOT
from scripts.common.worlds import FOLD_WEIGHTS, PEOPLE, fold_of, folders
from scripts.peers.environment import peer_python

SEQUENCES = DATA / "mot"
METRICS = ("HOTA", "MOTA", "IDF1")

# The peers need scores from 0 to 1. Ours gets the files as they are.
_AS_PROBABILITY = {"dpm": lambda score: expit(2 * score + 0.8), "acf": lambda score: expit((score - 10) / 20)}


class Run(NamedTuple):
    """`seconds` were spent in `update`. `refined` is what `--refine` gives, if that was asked for."""

    tracks: BoxTable
    seconds: float
    refined: BoxTable | None = None


@dataclass(frozen=True)
class Case:
    sequence: str
    detector: str
    world: str = PEOPLE

    @property
    def folder(self) -> Path:
        return folders(self.world)[0].with_name(self.sequence)

    @property
    def left_out_weights(self) -> Path | None:
        """Weights that were not fitted to this sequence. None stands for the shipped ones."""
        fold = fold_of(self.world, self.sequence)
        return None if fold is None else FOLD_WEIGHTS / f"{fold}.json"

    @cached_property
    def source(self) -> Source:
        return open_source(self.folder)

    @cached_property
    def detections(self) -> BoxTable:
        return read_table(self.folder / "det" / f"{self.detector}.txt", "detections")

    @cached_property
    def truth(self) -> BoxTable:
        return read_table(self.source.truth_path, "truth")

    def score(self, tracks: BoxTable, first_frame: int = 1) -> dict[str, Any]:
        return evaluate_tracks(self.truth[self.truth.frame >= first_frame], tracks[tracks.frame >= first_frame])

    def run(self, every: int = 1, refined: bool = False, with_frames: bool = True, **options: Any) -> Run:
        """Our tracker, as `mot track SEQUENCE --detections FILE` runs it."""
        tracker, seconds = Tracker(self.source.fps, frame_size=self.source.size, **options), 0.0
        online, sightings, repairs, colours = [], [], [], TrackColours()
        frameless = ((at, (at - 1) / self.source.fps, None) for at in range(1, self.source.length + 1))
        for number, timestamp, image in self.source if with_frames else frameless:
            found = None if (number - 1) % every else np.asarray(self.detections.detections(number))
            started = time.perf_counter()
            online.append((number, tracker.update(found, image, timestamp)))
            seconds += time.perf_counter() - started
            if refined:
                sightings.append((number, latest_sightings(tracker)))
                repairs += [(number, *pair) for pair in latest_repairs(tracker)]
            if refined and image is not None:
                colours.add(Frame(image), sightings[-1][1])
        offline = (
            refine(BoxTable.from_tracks(sightings), self.source.fps, colours, tracker.measured(), repairs)
            if refined
            else None
        )
        return Run(BoxTable.from_tracks(online), seconds, offline)

    def run_peers(self, python: Path, runs: Sequence[tuple[str, float]]) -> list[Run]:
        """Each of `runs` is a peer's name and its score cut-off."""
        table = self.detections
        rows = np.column_stack([table.xyxy, _AS_PROBABILITY.get(self.detector, np.asarray)(table.confidence)])
        job = {
            "folder": str(self.folder),
            "fps": self.source.fps,
            "has_frames": self.source.has_frames,
            "detections": [rows[table.rows(number)].tolist() for number in range(1, self.source.length + 1)],
            "runs": runs,
        }
        command = [python, PEERS / "trackers_peer.py"]
        answer = subprocess.run(command, input=json.dumps(job), text=True, check=True, stdout=subprocess.PIPE).stdout
        return [Run(_table(run["rows"]), run["seconds"]) for run in json.loads(answer)]


def all_cases(world: str = PEOPLE) -> list[Case]:
    return [
        Case(folder.name, path.stem, world) for folder in folders(world) for path in sorted(folder.glob("det/*.txt"))
    ]


def trackers_python() -> Path:
    return peer_python(ROOT / ".venv-trackers", "trackers==2.6.1", "trackforge==0.4.0")


def _table(rows: list[list[float]]) -> BoxTable:
    values = np.reshape(rows, (-1, 6))
    frame, identity = values[:, :2].astype(np.int64).T
    return BoxTable(frame, identity, values[:, 2:], np.ones(len(values)), np.zeros_like(frame), np.ones(len(values)))
