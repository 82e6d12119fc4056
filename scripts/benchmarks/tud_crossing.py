"""TUD-Crossing as Yan et al. ran it, trained on frames 1-25 and scored on the rest; and each target's own tracker."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mot import load_detector
from mot.cli.console import progress_bar
from mot.evaluation.tracks import evaluate_tracks
from mot.learning.score.clips import read_clips
from mot.learning.score.paper import train_paper
from mot.learning.score.run import train_score_file
from mot.progress import Progress
from mot.single.registry import NAMES
from mot.tracking.own_trackers import CORRECTED_FLOW
from scripts.common.cases import METRICS, SEQUENCES, Case
from scripts.common.footage import VARIANTS, scored, varied_tracks
from scripts.common.printing import print_table
from scripts.common.verdicts import Bar
from scripts.training.paper_score import TRAINING_FRAMES

FOLDER = SEQUENCES / "TUD-Crossing"
OTHERS = ("TUD-Campus", "PETS09-S2L1", "ETH-Sunnyday", "MOT17-09")
KINDS = ("both", "tracker", "detector")
DEFAULT_MOTA = Bar(85.5, 1.5, 89.38)
COLUMNS = ("MOTA", "MOTP", "FP", "FN", "IDSW", "HOTA")


def on_the_rest(clip, **options) -> list:
    tracks = clip.track(**options)
    figures = evaluate_tracks(clip.part(slice(TRAINING_FRAMES, None)).truth, tracks[tracks.frame > TRAINING_FRAMES])
    return [figures[column] for column in COLUMNS]


def paper_figures(sequence: str, progress: Progress) -> dict[str, list]:
    """By kind of candidates. The weights come from this sequence's own first frames."""
    (clip,) = read_clips(SEQUENCES / sequence, detections=load_detector("dpm"), progress=progress)
    weights = train_paper([clip.part(slice(TRAINING_FRAMES))])
    return {kind: on_the_rest(clip, weights=weights, candidates=kind) for kind in KINDS}


def paper_table() -> None:
    """Exits with status 1 if a target is missed."""
    with progress_bar() as progress:
        crossing, *others = (paper_figures(sequence, progress) for sequence in (FOLDER.name, *OTHERS))
    print_table(["paper preset, candidates", *COLUMNS], [[kind, *row] for kind, row in crossing.items()])
    accuracy = np.array([[figures[kind][0] for kind in KINDS] for figures in others])
    rows = [[name, *row] for name, row in zip((*OTHERS, "mean"), (*accuracy, accuracy.mean(axis=0)), strict=True)]
    print_table(["MOTA", *KINDS], rows)
    both, tracker, detector = (crossing[kind][0] for kind in KINDS)
    targets = [
        ("TUD-Crossing, both", both, 82.0),
        ("TUD-Crossing, both less detector", both - detector, 4.0),
        ("TUD-Crossing, tracker", tracker, 45.0),
        ("the others, both less detector", np.mean(accuracy[:, 0] - accuracy[:, 2]), 2.0),
    ]
    print_table(["MOTA", "reached", "target"], targets)
    if any(reached < target for _, reached, target in targets):
        raise SystemExit(1)


def default_table() -> None:
    """From video with no flags, as `mot train score` and `mot track` run it. Exits with status 1 on a loss."""

    def figures(weights: Path | None) -> np.ndarray:
        runs = (varied_tracks(FOLDER, variant, weights=weights) for variant in VARIANTS)
        scores = (scored(FOLDER, tracks[tracks.frame > TRAINING_FRAMES], TRAINING_FRAMES) for tracks in runs)
        return np.array([[score[column] for column in COLUMNS] for score in scores])

    with TemporaryDirectory() as folder:
        weights = Path(folder) / "weights.json"
        train_score_file([FOLDER], weights, frames=range(1, TRAINING_FRAMES + 1), detector="dpm")
        shipped, trained = figures(None), figures(weights)
    rows = {"shipped, mean of 8 runs": shipped.mean(axis=0), "trained, as it is": trained[0]}
    rows["trained, mean of 8 runs"] = trained.mean(axis=0)
    print_table(["weights", *COLUMNS], ([name, *row] for name, row in rows.items()))
    print(f"Trained, MOTA is from {trained[:, 0].min():.1f} to {trained[:, 0].max():.1f}.")
    sys.exit(int(not DEFAULT_MOTA.holds("MOTA", trained[:, 0].mean())))


def per_target_table() -> None:
    case, rows = Case("TUD-Crossing", "dpm"), []
    (warm_up,) = read_clips(FOLDER, range(1, 9), [FOLDER / "det" / "dpm.txt"])
    for name in (CORRECTED_FLOW, *NAMES):
        warm_up.track(per_target=name)
        run, seldom = case.run(per_target=name), case.run(every=5, per_target=name)
        figures = case.score(run.tracks)
        milliseconds = 1000 * run.seconds / case.source.length
        rows.append([f"`{name}`", *(figures[m] for m in METRICS), case.score(seldom.tracks)["HOTA"], milliseconds])
    print_table(
        ["`--per-target`", *METRICS, "HOTA, `--detect-every 5`", "ms a frame"], sorted(rows, key=lambda row: row[-1])
    )


def main() -> None:
    tables = {"paper": paper_table, "default": default_table, "per-target": per_target_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    tables[parser.parse_args().table]()


if __name__ == "__main__":
    main()
