"""Line crossings of our tracks beside those of the ground-truth tracks, on PETS09-S2L1.

Exits with status 1 on a loss.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from mot.analytics.counting import Counter, replay
from mot.analytics.totals import Event
from mot.io.scene.reader import read_scene
from mot.io.sources.opening import open_source
from mot.io.tables.table import read_table
from scripts.common.locations import DATA, PETS09_SCENE
from scripts.common.verdicts import Bar

SEQUENCE = DATA / "mot" / "PETS09-S2L1"
WORST_ERROR = Bar(8, 5, 5, is_cost=True)
SAME_CROSSING_SECONDS = 1.0


def track(detections):
    with TemporaryDirectory() as folder:
        output = Path(folder) / "tracks.txt"
        command = ["track", SEQUENCE, "--detections", SEQUENCE / "det" / detections, "-o", output]
        subprocess.run([sys.executable, "-m", "mot", *command], check=True)
        return read_table(output, "tracks")


def crossings(table, scene, source):
    times = [(index + 1, index / source.fps) for index in range(source.length)]
    return [record for record in replay(Counter(scene), table, times) if isinstance(record, Event) and record.direction]


def matched(expected, found):
    """How many sorted times pair up. Totals alone would let a miss hide behind a false crossing."""
    remaining = list(found)
    for time in expected:
        if near := [other for other in remaining if abs(other - time) <= SAME_CROSSING_SECONDS]:
            remaining.remove(near[0])
    return len(found) - len(remaining)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--detections", default="yolox-nano.txt", help="a file of the sequence's det folder")
    parser.add_argument("--tracks", type=Path, help="count this tracks file and run no tracker")
    options = parser.parse_args()
    scene, source = read_scene(PETS09_SCENE), open_source(SEQUENCE)
    truth = read_table(source.truth_path, "truth")
    ours = read_table(options.tracks, "tracks") if options.tracks else track(options.detections)
    both = [crossings(table, scene, source) for table in (truth[truth.confidence != 0], ours)]
    print("| line | ground truth (in + out) | ours | difference | paired within 1 s |\n|---|---|---|---|---|")
    errors = []
    for line in scene.lines:
        expected, found = (
            [sorted(e.time for e in events if (e.name, e.direction) == (line.name, way)) for way in line.directions]
            for events in both
        )
        errors.append(sum(map(len, found)) / sum(map(len, expected)) - 1)
        counts = " | ".join(" + ".join(str(len(times)) for times in ways) for ways in (expected, found))
        print(f"| {line.name} | {counts} | {errors[-1]:+.1%} | {sum(map(matched, expected, found))} |")
    print(f"| all | {len(both[0])} | {len(both[1])} | {len(both[1]) / len(both[0]) - 1:+.1%} | |")
    return int(not WORST_ERROR.holds("the worst line's error, %", 100 * max(map(abs, errors))))


if __name__ == "__main__":
    sys.exit(main())
