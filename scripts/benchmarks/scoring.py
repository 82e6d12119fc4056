"""The time and memory that `mot eval` takes for a day's IDs.

Exits with 1 if it takes over 2 GB, or if its figures are not those that the made-up tracks must have.
"""

import argparse
import json
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from scripts.common.locations import ROOT

MOST_MEGABYTES = 2000
SHIFT, WIDTH = 4, 40  # Pixels.


def write_day(folder, count, length):
    """Each target is in view beside the next for half of its time, and its track changes ID for the last fifth."""
    target, step = np.divmod(np.arange(count * length), length)
    frame = 1 + target * (length // 2) + step
    for name, ids, shift in (("gt", target, 0), ("result", target + count * (5 * step >= 4 * length), SHIFT)):
        rows = np.column_stack([frame, ids + 1, 100 + 30 * (target % 2) + shift])[frame.argsort(kind="stable")]
        np.savetxt(folder / f"{name}.txt", rows, f"%d,%d,%d,100,{WIDTH},80,1,-1,-1,-1")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ids", type=int, default=20_000, help="targets in the ground truth")
    parser.add_argument("--boxes", type=int, default=10, help="of each target; a multiple of 5")
    parser.add_argument("--engine", default="trackeval")
    options = parser.parse_args()
    with TemporaryDirectory() as name:
        write_day(folder := Path(name), options.ids, options.boxes)
        arguments = ["eval", folder / "gt.txt", folder / "result.txt", "--json", "--engine", options.engine]
        done = subprocess.run([sys.executable, "-m", "mot", *arguments], cwd=ROOT, check=True, stdout=subprocess.PIPE)
    found, usage = json.loads(done.stdout), resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
    is_right = found["IDSW"] == options.ids and np.isclose(found["IDF1"], 80)
    print(f"{options.ids:,} IDs in {options.ids * options.boxes:,} rows: {seconds:.0f} CPU seconds")
    print(f"Memory: {megabytes:.0f} MB; the goal is {MOST_MEGABYTES} or less.")
    print(f"IDSW {found['IDSW']:,} and IDF1 {found['IDF1']:.2f} are {'right' if is_right else 'WRONG'}.")
    return int(megabytes > MOST_MEGABYTES or not is_right)


if __name__ == "__main__":
    sys.exit(main())
