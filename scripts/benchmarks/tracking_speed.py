"""The speed of `Tracker.update` beside its peers, and of `mot track` as a whole. Run it on a quiet machine.

Exits with status 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from mot import Tracker
from scripts.common.cases import SEQUENCES, Case, trackers_python
from scripts.common.printing import print_table
from scripts.common.verdicts import Bar

CUTOFF = 0.6
REPEATS = 3
MAX_GROWTH = 10
MAX_START_SECONDS = 2
MAX_PAPER_MEGABYTES = 1024
CROWD_FRAMES, CROWD_WARM_UP = 200, 20
RACES = (
    ("640x480", Case("TUD-Crossing", "yolox-nano"), "BoT-SORT", Bar(2.0, 0.3, 2)),
    ("1920x1080", Case("MOT17-09", "yolox"), "BoT-SORT", Bar(2.5, 0.3, 2.5)),
    ("a crowd", Case("MOT17-04", "yolox"), "ByteTrack", Bar(2.6, 0.4, 3)),
    ("a few people", Case("PETS09-S2L1", "det"), "ByteTrack", Bar(0.8, 0.15, 1)),
    ("a crowd", Case("MOT17-04", "yolox"), "trackforge", Bar(0.11, 0.03, 1)),
    ("a few people", Case("PETS09-S2L1", "det"), "trackforge", Bar(0.024, 0.01, 1)),
)
"""With how many times as fast as the peer `update` is. Only BoT-SORT is given frames, and then so are we."""


def race(case: Case, peer: str, python: Path) -> tuple[float, float]:
    """Milliseconds a frame for ours and the peer: the best of a few turns each."""
    turns = [
        (case.run(with_frames=peer == "BoT-SORT").seconds, case.run_peers(python, [(peer, CUTOFF)])[0].seconds)
        for _ in range(REPEATS)
    ]
    ours, theirs = 1000 * np.min(turns, axis=0) / case.source.length
    return float(ours), float(theirs)


def crowd_milliseconds(count: int) -> float:
    """`count` walkers, at the same density whatever their number, with one detection in twenty missed."""
    generator, tracker, seconds = np.random.default_rng(0), Tracker(), []
    corners, steps = generator.uniform(0, 200 * count**0.5, (count, 2)), generator.normal(0, 1.5, (count, 2))
    for frame in range(CROWD_FRAMES):
        xyxy = np.tile(corners + frame * steps, 2) + np.array([0, 0, 40, 100]) + generator.normal(0, 1, (count, 4))
        found = np.column_stack([xyxy, generator.uniform(0.7, 1, count)])[generator.random(count) > 0.05]
        started = time.perf_counter()
        tracker.update(found)
        seconds.append(time.perf_counter() - started)
    return 1000 * float(np.mean(seconds[CROWD_WARM_UP:]))


def run_command(source: Path, *flags: str | Path) -> tuple[float, float]:
    """The least seconds of `mot track`, start-up included, and its peak megabytes."""
    turns = []
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "mot", "track", source, "-o", Path(folder) / "tracks.txt", *flags]
            started = time.perf_counter()
            _, status, usage = os.wait4(
                subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0
            )
            turns.append((time.perf_counter() - started, usage.ru_maxrss / 1024))
        if status:
            sys.exit(f"failed: {' '.join(map(str, command))}")
    return min(turns)


def command_rows() -> list[tuple[str, str, bool]]:
    crossing = Case("TUD-Crossing", "dpm").source
    folder = SEQUENCES / "TUD-Crossing"
    plain, _ = run_command(folder / "video.mp4")
    paper, megabytes = run_command(folder, "--preset", "paper", "--detections", folder / "det" / "dpm.txt")
    with tempfile.TemporaryDirectory() as short:
        for image in sorted((SEQUENCES / "TUD-Campus" / "img1").iterdir())[:2]:
            (Path(short) / image.name).symlink_to(image)
        start, _ = run_command(Path(short))
    duration = crossing.length / crossing.fps
    return [
        (
            "`mot track` on TUD-Crossing's video, no flags",
            f"{crossing.length / plain:.0f} frames a second",
            plain <= duration,
        ),
        ("`mot track` on two frames, start to exit", f"{start:.2f} s", start <= MAX_START_SECONDS),
        (
            "`--preset paper` on TUD-Crossing, given detections",
            f"{crossing.length / paper:.0f} frames a second, {megabytes:.0f} MB",
            paper <= duration and megabytes <= MAX_PAPER_MEGABYTES,
        ),
    ]


def main() -> None:
    # First, while this process is small: a child's peak memory counts its parent's at the fork.
    rows, python = command_rows(), trackers_python()
    for name, case, peer, bar in RACES:
        ours, theirs = race(case, peer, python)
        result = f"{ours:.2f} ms, {theirs / ours:.2f} times as fast as {peer} ({theirs:.2f} ms)"
        rows.append((f"`update`, {name} ({case.sequence})", result, bar.holds(f"{name}, beside {peer}", theirs / ours)))
    few, many = (min(crowd_milliseconds(count) for _ in range(REPEATS)) for count in (50, 500))
    rows.append(
        ("`update`, 50 to 500 targets", f"{few:.2f} to {many:.2f} ms, {many / few:.1f} times", many / few <= MAX_GROWTH)
    )
    print_table(["measure", "result"], (row[:2] for row in rows))
    if missed := [name for name, _, met in rows if not met]:
        sys.exit(f"too slow: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
