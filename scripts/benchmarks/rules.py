"""What each fixed rule of the default preset is worth: the HOTA that is lost without it, with the shipped weights.

It runs the first frames of every case of each world on boxes, and of each camera from video.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import islice
from unittest.mock import patch

import numpy as np

from mot import Tracker
from mot.evaluation.tracks import evaluate_tracks
from mot.io.tables.table import BoxTable
from mot.runs.threads import use_one_thread
from mot.tracking.default.life_cycle.cycle import Decision, LifeCycle, Start
from mot.tracking.default.life_cycle.rules import Rule
from mot.tracking.default.preset import DefaultPreset
from scripts.common.cases import Case, all_cases
from scripts.common.footage import Film, tracks_of
from scripts.common.remembered import RememberedYolox
from scripts.common.worlds import CAMERAS, PEOPLE, WORLDS, classes_of

FRAMES = 300
USERS_OWN = (Rule.OUTSIDE_THE_ENTRIES, Rule.MISSED_IN_AN_EXIT)


def without(rule: Rule) -> LifeCycle:
    whole = LifeCycle()
    parts = {
        name: Decision(*(rules & ~rule for rules in getattr(whole, name))) for name in ("confirm", "report", "keep")
    }
    return replace(whole, **parts)


def removals() -> Iterator[tuple[str, AbstractContextManager]]:
    yield "nothing", nullcontext()
    for rule in (each for each in Rule if each not in USERS_OWN):
        yield rule.name.lower().replace("_", " "), patch.object(DefaultPreset, "life_cycle", without(rule))
    yield "no ID before a report", patch.object(DefaultPreset, "life_cycle", LifeCycle(waits_for_a_report=False))
    yield "a weak box starts nothing", patch.object(DefaultPreset, "life_cycle", LifeCycle(Start(1e-6, 1e-6)))
    yield "another class costs a little", patch("mot.tracking.default.preset._OTHER_CLASS_COST", 0.0)


def hota(case: Case, removed: str) -> float:
    source = Case(case.sequence, case.detector, case.world).source
    with dict(removals())[removed]:
        if case.world == CAMERAS:
            film = Film((frame.image for frame in islice(source, FRAMES)), source.fps)
            tracks = tracks_of(film, detector=RememberedYolox(classes_of(case.folder)))
        else:
            tracker, found = Tracker(source.fps, frame_size=source.size), case.detections.detections
            tracks = BoxTable.from_tracks((number, tracker.update(found(number))) for number in range(1, FRAMES + 1))
    return evaluate_tracks(case.truth[case.truth.frame <= FRAMES], tracks[tracks.frame <= source.length])["HOTA"]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    worlds = (CAMERAS, PEOPLE, *WORLDS)
    cases = [case for world in worlds for case in all_cases(world)]
    of_world = np.array([[case.world == world for case in cases] for world in worlds])
    print("without", *worlds, "worst case", sep=" | ")
    with ProcessPoolExecutor(initializer=use_one_thread) as pool:
        for name, _ in removals():
            figures = np.array(list(pool.map(partial(hota, removed=name), cases)))
            if name == "nothing":
                whole = figures
            shown = figures if name == "nothing" else figures - whole
            means = of_world @ shown / of_world.sum(axis=1)
            print(name, *(f"{value:.2f}" for value in (*means, shown.min())), sep=" | ", flush=True)


if __name__ == "__main__":
    main()
