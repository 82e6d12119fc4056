"""The second engine, py-motmetrics: its figures, and its log of every match, miss and switch."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mot.boxes import Array
from mot.evaluation.identities import most_shared_frames
from mot.evaluation.rules import MIN_OVERLAP, ROUNDING, ComparedFrame, RulesChoice, choose_rules, compare_frames
from mot.io.tables.spreadsheet import text_cell
from mot.io.tables.table import BoxTable

_PERCENTAGES = {
    "MOTA": "mota",
    "MOTP": "motp",
    "Recall": "recall",
    "Precision": "precision",
}
_COUNTS = {
    "TP": "num_detections",
    "FP": "num_false_positives",
    "FN": "num_misses",
    "IDSW": "num_switches",
    "Frag": "num_fragmentations",
    "MT": "mostly_tracked",
    "PT": "partially_tracked",
    "ML": "mostly_lost",
}
_HEADER = ("sequence", "frame", "event", "truth_id", "track_id", "overlap")


def accumulate(truth: BoxTable, result: BoxTable, rules: RulesChoice = None) -> Any:
    """One sequence's `MOTAccumulator`. The distances are ours, because the library's own fail on NumPy 2."""
    return accumulate_frames(compare_frames(truth, result, choose_rules(truth, rules)), truth.id, result.id)


def accumulate_frames(frames: Iterable[ComparedFrame], truth_ids: Array, result_ids: Array) -> Any:
    import motmetrics

    accumulator = motmetrics.MOTAccumulator()
    for frame in frames:
        distance = np.where(frame.overlap >= MIN_OVERLAP - ROUNDING, 1 - frame.overlap, np.nan)
        accumulator.update(truth_ids[frame.truth_rows], result_ids[frame.result_rows], distance, frameid=frame.number)
    return accumulator


def accumulated_figures(accumulators: Sequence[Any]) -> dict[str, Any]:
    """The combined figures, under the names that `evaluate_tracks` uses. HOTA is None."""
    import motmetrics

    wanted = [*_PERCENTAGES.values(), *_COUNTS.values()]
    host = motmetrics.metrics.create()
    table = host.compute_many(list(accumulators), metrics=wanted, generate_overall=True)
    *sequences, combined = table.to_dict("records")
    # The library's own mean is NaN as soon as one sequence has no match.
    distance = sum(row["motp"] * row["num_detections"] for row in sequences if row["num_detections"])
    combined["motp"] = distance / combined["num_detections"] if combined["num_detections"] else math.nan
    return _figures(combined, sum(map(_identity_matches, accumulators)))


def event_log(accumulators: Iterable[tuple[str, Any]]) -> str:
    """CSV with a row for each event of each named sequence. A cell is empty where the event has no such side."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_HEADER)
    for name, accumulator in accumulators:
        for (frame, _), kind, person, track, distance in accumulator.mot_events.itertuples():
            cells = (_cell(person, ".0f"), _cell(track, ".0f"), _cell(1 - distance, ".4f"))
            writer.writerow((text_cell(name), frame, kind, *cells))
    return text.getvalue()


def _identity_matches(accumulator: Any) -> int:
    """IDTP. The library's own takes memory in the square of the number of IDs."""
    events = accumulator.events
    pairs = events[(events.Type == "RAW") & events.D.notna()]
    return most_shared_frames(pairs.OId.to_numpy(float), pairs.HId.to_numpy(float))


def _figures(row: dict[str, Any], identity_matches: int) -> dict[str, Any]:
    shares = row | {"motp": 1 - row["motp"]}  # Its MOTP is a distance, and MOTChallenge's an overlap.
    counts = {name: int(row[field]) for name, field in _COUNTS.items()}
    found, wanted = counts["TP"] + counts["FP"], counts["TP"] + counts["FN"]
    boxes = {"IDF1": (found + wanted) / 2, "IDP": found, "IDR": wanted}
    return {
        "HOTA": None,
        **{name: 100 * float(np.nan_to_num(shares[field])) for name, field in _PERCENTAGES.items()},
        **{name: 100 * identity_matches / count if count else 0.0 for name, count in boxes.items()},
        **counts,
    }


def _cell(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)
