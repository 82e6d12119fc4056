"""Rebuild every shipped score: the default preset's, the paper preset's and the site's.

The default preset's training also writes, into out/folds, weights that each leave out a world, a sequence of people
and some cameras. Those are fitted to the shipped weights' own training runs, less all runs on what they leave out.
With --fold, one of them is trained from nothing instead, which takes as long as the shipped weights do.
"""

import argparse
import json
import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import lightgbm  # noqa: F401  Or else each worker would spend seconds on importing it.
import numpy as np

from mot.cli.console import progress_bar
from mot.learning.score.default import Training
from mot.progress import Progress
from mot.runs.threads import use_one_thread
from mot.tracking.weights import write_weights
from scripts.common.locations import MODELS, ROOT
from scripts.common.worlds import FOLD_WEIGHTS, WORLDS, left_out
from scripts.training import paper_score, site
from scripts.training.score_clips import training_clips

REBUILT = ROOT / "out" / "rebuilt"
TOLERANCE = 1e-3

_job: tuple[Callable[[Any], Any], Sequence[Any]]


def side_by_side(run: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    """Like `map`. Forked workers inherit the clips and examples, which are too large to send."""
    global _job
    _job = (run, items)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("fork")) as pool:  # It notices a worker's death.
        yield from pool.map(_run_one, range(len(items)))


def _run_one(index: int) -> Any:
    return _job[0](_job[1][index])


def training_without(sequences: set[str], progress: Progress) -> Training:
    clips, folds = training_clips(sequences, progress), [left_out(world) for world in WORLDS]
    return Training(clips, progress=progress, runner=side_by_side, folds=folds)


def rebuild_default(path: Path, progress: Progress) -> None:
    training = training_without(set(), progress)
    write_weights(path, training.from_scratch())
    for done, weights in enumerate(side_by_side(replace(training, runner=map).without, training.folds)):
        write_weights(FOLD_WEIGHTS / f"{WORLDS[done]}.json", weights)
        progress("Leaving worlds out", done + 1, len(WORLDS))


def largest_difference(one: Any, other: Any) -> float:
    """Between the numbers of two JSON values; inf if anything else differs."""
    if isinstance(one, dict) and isinstance(other, dict) and list(one) == list(other):
        return largest_difference(list(one.values()), list(other.values()))
    if isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        return max(map(largest_difference, one, other), default=0.0)
    if one != other and isinstance(one, int | float) and isinstance(other, int | float):
        return abs(one - other)
    return 0.0 if one == other else np.inf


SCORES = {"default": rebuild_default, "paper": paper_score.rebuild, "site": site.rebuild}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=SCORES)
    parser.add_argument("--check", action="store_true", help="write into out/rebuilt, and fail unless it is as shipped")
    parser.add_argument("--fold", choices=WORLDS)
    options, differing = parser.parse_args(), []
    use_one_thread()
    with progress_bar() as progress:
        if options.fold:
            weights = training_without(left_out(options.fold), progress).from_scratch()
            return write_weights(FOLD_WEIGHTS / f"{options.fold}.json", weights)
        for name in [options.only] if options.only else SCORES:
            shipped = MODELS / f"score_{name}.json"
            SCORES[name](path := REBUILT / shipped.name if options.check else shipped, progress)
            if options.check:
                difference = largest_difference(*(json.loads(file.read_text()) for file in (path, shipped)))
                print(f"{shipped.name}: the largest difference is {difference:g} (at most {TOLERANCE:g})")
                differing += [shipped.name] * (difference > TOLERANCE)
    if differing:
        sys.exit(f"not as shipped: {', '.join(differing)}")


if __name__ == "__main__":
    main()
