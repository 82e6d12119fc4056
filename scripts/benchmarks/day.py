"""`mot count` on a day of one camera's tracks, beside commit 9630592 in the same run.

Exits with 1 if it takes over a quarter of that commit's CPU time or over 1 GB, or if any count differs.
"""

import argparse
import csv
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from scripts.common.locations import ROOT
from scripts.common.printing import print_table

BASELINE = "9630592"
FRAMES, TRACKS, FPS = 2_000_000, 20_000, 25
MOST_TIME, MOST_MEGABYTES = 0.25, 1000
SCENE = """\
interval = 900
[[line]]
name = "west"
points = [[400, 720], [400, 0]]
[[line]]
name = "east"
points = [[880, 720], [880, 0]]
[[zone]]
name = "crossing"
points = [[500, 200], [780, 200], [780, 600], [500, 600]]
"""
COMPARED = (
    "start",
    "name",
    "direction",
    "crossings",
    "entries",
    "exits",
    "lost",
    "mean_occupancy",
    "mean_dwell",
    "by_class",
)


def write_day(path, share):
    """Targets of four classes cross the picture in 4 to 12 s. Returns the number of rows."""
    random, frames, count = np.random.default_rng(0), int(share * FRAMES), int(share * TRACKS)
    lengths = random.integers(4 * FPS, 12 * FPS, count)
    firsts = np.sort(random.integers(1, frames - 12 * FPS, count))
    firsts[-1] = frames - lengths[-1] + 1
    track = np.repeat(np.arange(count), lengths)
    step = np.arange(len(track)) - (lengths.cumsum() - lengths)[track]
    along = np.abs(random.integers(0, 2, count)[track] - step / lengths[track])
    corner = np.column_stack([1200 * along, random.uniform(100, 600, count)[track]]) + random.normal(
        0, 1, (len(track), 2)
    )
    size = random.normal([80, 60], 1, (len(track), 2))
    classes = random.choice([-1, 2, 5, 7], count)[track]
    rows = np.column_stack([firsts[track] + step, track + 1, corner, size, random.uniform(0.5, 1, len(track)), classes])
    np.savetxt(path, rows[rows[:, 0].argsort(kind="stable")], "%d,%d,%.2f,%.2f,%.2f,%.2f,%.4f,%d,-1,-1")
    return len(rows)


def measure(checkout, folder, name):
    """The CPU seconds, the peak megabytes and the counts of one checkout's command."""
    counts = folder / f"{name}.csv"
    arguments = ["count", folder / "day.txt", "--scene", folder / "scene.toml", "--fps", str(FPS), "--counts", counts]
    command = [sys.executable, "-m", "mot", *arguments, "--events", folder / f"{name}-events.csv"]
    _, status, usage = os.wait4(subprocess.Popen(command, cwd=checkout, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"mot count failed in {checkout}")
    with counts.open(newline="") as lines:
        rows = [[row[column] for column in COMPARED] for row in csv.DictReader(lines)]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of a day, to try the benchmark out")
    parser.add_argument("--write", type=Path, help="only write the day's tracks to this file")
    options = parser.parse_args()
    if options.write:
        print(f"{write_day(options.write, options.share):,} rows\n")
        return 0
    with TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, since a child's peak memory starts from its parent's.
        writer = [sys.executable, "-m", __spec__.name, "--share", str(options.share), "--write", folder / "day.txt"]
        subprocess.run(writer, cwd=ROOT, check=True)
        (folder / "scene.toml").write_text(SCENE)
        archive = subprocess.run(["git", "archive", BASELINE, "mot"], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        before, now = measure(folder, folder, "before"), measure(ROOT, folder, "now")
    print_table(["", "CPU seconds", "peak MB"], [(BASELINE, *before[:2]), ("now", *now[:2])])
    print(f"Time: {now[0] / before[0]:.2f} of that commit's; the goal is {MOST_TIME} or less.")
    print(f"Memory: {now[1]:.0f} MB; the goal is {MOST_MEGABYTES} or less.")
    print(f"The {len(now[2])} rows of counts {'are the same' if now[2] == before[2] else 'DIFFER'}.")
    return int(now[0] > MOST_TIME * before[0] or now[1] > MOST_MEGABYTES or now[2] != before[2])


if __name__ == "__main__":
    sys.exit(main())
