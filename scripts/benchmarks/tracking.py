"""Accuracy in every world, beside the best peer on the same detections. Prints Markdown tables and draws the picture.

The peers' figures are quoted: see `scripts/common/quoted.py`.
The left-out figures need `scripts.training.scores` first. Exits with status 1 on a loss.
"""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from matplotlib.figure import Figure

from mot.runs.threads import use_one_thread
from scripts.common.cases import METRICS, Case, all_cases
from scripts.common.locations import ROOT
from scripts.common.printing import print_table
from scripts.common.quoted import quoted
from scripts.common.verdicts import Bar
from scripts.common.worlds import FOLD_WEIGHTS, PEOPLE, WORLDS

PICTURE = ROOT / "docs" / "images" / "worlds.png"
WITH_FRAMES, BOXES_ONLY = "people, with frames", "people, boxes only"
BARS = {
    WITH_FRAMES: (Bar(59.2, 1, 59.2), Bar(57.0, 1, 58)),
    BOXES_ONLY: (Bar(50.2, 0.7, 50.2), Bar(50.0, 0.7, 44.0)),
    "dance": (Bar(60.0, 2, 57.7), Bar(57.5, 2, 56.7)),
    "drone": (Bar(58.6, 1, 56.1), Bar(57.6, 1, 55.1)),
    "slow": (Bar(70.3, 1, 60.6), Bar(69.3, 1, 59.6)),
    "sport": (Bar(92.6, 2, 90.9), Bar(86.5, 2, 89.9)),
    "street": (Bar(79.6, 0.7, 78.4), Bar(78.3, 0.7, 77.4)),
    "traffic": (Bar(46.2, 1.5, 47.4), Bar(47.1, 1.5, 46.4)),
}
"""With the shipped weights, and left out. A world's goals are to lead its best peer by 1, and to match it."""
COLUMNS = (*METRICS, "HOTA, left out", "HOTA, `--refine`")


def measure(case: Case) -> list[float]:
    """One value for each of `COLUMNS`."""
    run, weights = case.run(refined=True), case.left_out_weights
    figures, left_out = case.score(run.tracks), np.nan
    if FOLD_WEIGHTS.is_dir():
        left_out = (figures if weights is None else case.score(case.run(weights=weights).tracks))["HOTA"]
    return [*(figures[metric] for metric in METRICS), left_out, case.score(run.refined)["HOTA"]]


def verdicts(ours: dict[str, list[float]]) -> Iterator[bool]:
    for name, (shipped, *_, left_out, refined) in ours.items():
        yield BARS[name][0].holds(name, shipped)
        yield BARS[name][0]._replace(goal=round(shipped, 1)).holds(f"{name}, refined", refined)
        if FOLD_WEIGHTS.is_dir():
            yield BARS[name][1].holds(f"{name}, left out", left_out)


def draw(ours: dict[str, list[float]], peers: dict[str, tuple[str, list[float]]]) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(ours))
    for shift, label, colour, heights in (
        (-0.28, "best peer", "#a0a4ab", [figures[0] for _, figures in peers.values()]),
        (0.0, "mot, this world or sequence left out of training", "#8fb8e8", [row[-2] for row in ours.values()]),
        (0.28, "mot", "#1f63b5", [row[0] for row in ours.values()]),
    ):
        axes.bar_label(axes.bar(places + shift, heights, 0.27, label=label, color=colour), fmt="%.0f", fontsize=8)
    axes.set_xticks(
        places, [f"{name.replace(', ', chr(10))}\n({peer})" for name, (peer, _) in peers.items()], fontsize=9
    )
    axes.set(ylabel="HOTA", ylim=(0, 100))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", fontsize=9)
    figure.savefig(PICTURE, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", action="store_true", help="also print each case")
    wants_cases, people = parser.parse_args().cases, all_cases(PEOPLE)
    has_frames = {case: Case(case.sequence, case.detector).source.has_frames for case in people}
    groups = {
        name: [case for case in people if has_frames[case] == (name == WITH_FRAMES)]
        for name in (WITH_FRAMES, BOXES_ONLY)
    }
    groups |= {world: all_cases(world) for world in WORLDS}
    cases = [case for group in groups.values() for case in group]
    with ProcessPoolExecutor(initializer=use_one_thread) as pool:
        results = dict(zip(cases, pool.map(measure, cases), strict=True))
    if wants_cases:
        print_table(["sequence", "detections", *COLUMNS], ([c.sequence, c.detector, *results[c]] for c in cases))
    ours = {name: np.mean([results[case] for case in group], axis=0).tolist() for name, group in groups.items()}
    peers = {name: next(iter(quoted(group).items())) for name, group in groups.items()}
    rows = ([name, len(groups[name]), *ours[name], peers[name][0], *peers[name][1]] for name in groups)
    print_table(["world", "cases", *COLUMNS, "best peer", *METRICS], rows)
    draw(ours, peers)
    sys.exit(int(not all([*verdicts(ours)])))


if __name__ == "__main__":
    main()
