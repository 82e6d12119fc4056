"""HOTA, CLEAR MOT and the identity measures, as TrackEval defines and combines them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mot.boxes import Array
from mot.evaluation.identities import Overlaps, hota_counts, identity_counts
from mot.evaluation.ignored import without_ignored
from mot.evaluation.rules import MIN_OVERLAP, ComparedFrame, RulesChoice, choose_rules, compare_frames, match
from mot.io.tables.table import BoxTable

Tallies = dict[str, dict[str, Any]]
"""TrackEval's raw results under each metric's name. Sequences are combined from these, not from their figures."""

_PERCENTAGES = {
    **{name: ("HOTA", name) for name in ("HOTA", "DetA", "AssA", "LocA")},
    **{name: ("CLEAR", name) for name in ("MOTA", "MOTP")},
    **{name: ("Identity", name) for name in ("IDF1", "IDP", "IDR")},
    "Recall": ("CLEAR", "CLR_Re"),
    "Precision": ("CLEAR", "CLR_Pr"),
}
_COUNTS = {
    **{name: ("CLEAR", f"CLR_{name}") for name in ("TP", "FP", "FN")},
    **{name: ("CLEAR", name) for name in ("IDSW", "Frag", "MT", "PT", "ML")},
}
# CLEAR MOT keeps the previous frame's pair whenever it still overlaps enough, whatever the other overlaps are.
_KEEP_PAIR_BONUS = 1000


@dataclass(frozen=True)
class IdentitySwitch:
    """In `frame`, the person `truth_id`, at the ground-truth box `xyxy`, went from track `previous_id` to `new_id`."""

    frame: int
    truth_id: int
    previous_id: int
    new_id: int
    xyxy: tuple[float, ...]


def evaluate_tracks(truth: BoxTable, result: BoxTable, rules: RulesChoice = None) -> dict[str, Any]:
    """The figures of one sequence with all classes as one, and under `rules` the name of the rules used.

    In percent: HOTA, DetA, AssA, LocA, MOTA, MOTP, IDF1, IDP, IDR, Recall, Precision.
    Counts: TP, FP, FN, IDSW, Frag, MT, PT, ML.
    """
    chosen = choose_rules(truth, rules)
    result = without_ignored(result, truth, truth.ignored, chosen.excused_height)
    return {**figures(tally(truth, result, chosen)), "rules": chosen.name}


def tally(truth: BoxTable, result: BoxTable, rules: RulesChoice = None) -> Tallies:
    """Run TrackEval's metrics on one sequence."""
    return tally_frames(compare_frames(truth, result, choose_rules(truth, rules)), truth.id, result.id)


def tally_frames(frames: Iterable[ComparedFrame], truth_ids: Array, result_ids: Array) -> Tallies:
    overlaps, metrics = Overlaps.of(frames, truth_ids, result_ids), _metrics()
    sequence: dict[str, Any] = {"num_timesteps": len(overlaps), "similarity_scores": overlaps}
    for name, side in (("gt", overlaps.truth), ("tracker", overlaps.result)):
        sequence |= {f"{name}_ids": side, f"num_{name}_ids": len(side.lengths), f"num_{name}_dets": len(side.ids)}
    if not (len(overlaps.truth.ids) and len(overlaps.result.ids)):  # TrackEval then builds no table of IDs.
        return {name: metric.eval_sequence(sequence) for name, metric in metrics.items()}
    counts = {"HOTA": hota_counts(overlaps, metrics["HOTA"].array_labels), "Identity": identity_counts(overlaps)}
    # Combining a single sequence makes TrackEval derive its figures from the counts.
    derived = {name: metrics[name].combine_sequences({0: fields}) for name, fields in counts.items()}
    return {**derived, "CLEAR": metrics["CLEAR"].eval_sequence(sequence)}


def combine(sequences: Sequence[Tallies]) -> Tallies:
    """Pool sequences as MOTChallenge does: each box weighs the same, not each sequence."""
    if len(sequences) == 1:
        return sequences[0]
    return {
        name: metric.combine_sequences(dict(enumerate(tallies[name] for tallies in sequences)))
        for name, metric in _metrics().items()
    }


def figures(tallies: Tallies) -> dict[str, Any]:
    """Percentages and counts as plain numbers. HOTA and its parts are means over the overlap thresholds."""
    return {
        **{name: 100 * float(np.mean(tallies[metric][field])) for name, (metric, field) in _PERCENTAGES.items()},
        **{name: int(tallies[metric][field]) for name, (metric, field) in _COUNTS.items()},
    }


def identity_switches(truth: BoxTable, result: BoxTable, rules: RulesChoice = None) -> list[IdentitySwitch]:
    """Each switch that IDSW counts, in frame order."""
    return switches_in(compare_frames(truth, result, choose_rules(truth, rules)), truth.id, result.id, truth.xyxy)


def switches_in(
    frames: Iterable[ComparedFrame], truth_ids: Array, result_ids: Array, places: Array
) -> list[IdentitySwitch]:
    """`places` has each ground-truth row's box, or its position on the ground."""
    switches = []
    latest: dict[int, int] = {}
    previous_frame: dict[int, int] = {}
    for frame in frames:
        if frame.overlap.size == 0:
            continue
        people, tracks = truth_ids[frame.truth_rows], result_ids[frame.result_rows]
        held = np.array([previous_frame.get(person, np.nan) for person in people.tolist()])
        rows, columns = match(frame.overlap, _KEEP_PAIR_BONUS * (held[:, None] == tracks))
        previous_frame = dict(zip(people[rows].tolist(), tracks[columns].tolist(), strict=True))
        for (person, track), box in zip(previous_frame.items(), places[frame.truth_rows[rows]], strict=True):
            if latest.get(person, track) != track:
                switches.append(IdentitySwitch(frame.number, person, latest[person], track, tuple(box.tolist())))
        latest.update(previous_frame)
    return switches


def _metrics() -> dict[str, Any]:
    from trackeval.metrics import CLEAR, HOTA, Identity

    settings = {"THRESHOLD": MIN_OVERLAP, "PRINT_CONFIG": False}
    return {"HOTA": HOTA(), "CLEAR": CLEAR(dict(settings)), "Identity": Identity(dict(settings))}
