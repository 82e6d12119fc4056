"""Which of a result's frames the labels are of, where they cover only some."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mot.boxes import Array, iou_matrix
from mot.evaluation.rules import match
from mot.io.tables.pictures import by_last_number
from mot.io.tables.table import BoxTable

_FEWEST_FOR_A_STEP = 5  # Frames with boxes. Fewer may be evenly spaced by chance.
_MANY_EARLY = 0.1  # Boxes before the first label, for each label.
_MOST_RANKED = 1_000_000
_LEAST_GAIN = 1.05  # In the overlap of all matches, for another numbering to be believed.
_log = logging.getLogger(__name__)


def in_frames_of(result: BoxTable, truth: BoxTable, places: tuple[str, str]) -> BoxTable:
    """`truth`, numbered as the result is, which may be of the whole video or of just the labelled images."""
    if truth.labelled is None or result.pictures.frame_of_name or result.pictures.frame_of_id:
        return truth
    choices = _other_numberings(truth, result)
    fits = {way: _fit(_renumbered(truth, numbers), result) for way, numbers in choices.items()}
    if not fits or max(fits.values()) <= _LEAST_GAIN * _fit(truth, result):
        return truth
    way = max(fits, key=fits.__getitem__)
    _log.info(f"{places[1]}: fits the labels best if its frames are {way}, so it is scored that way")
    return _renumbered(truth, choices[way])


def report_coverage(truth: BoxTable, result: BoxTable, places: tuple[str, str], chosen: range | None) -> None:
    """Say what becomes of a result's boxes in frames that have no labels."""
    frames = result.frame
    if chosen is not None:
        frames = frames[(frames >= chosen.start) & (frames < chosen.stop)]
    if truth.labelled is None:
        _warn_of_bare_frames(truth, frames, places)
    elif unscored := int((~truth.covered(frames)).sum()):
        cause = f"covers {len(truth.labelled):,} frames; the result's {unscored:,} boxes in others are not scored"
        _log.info(f"{places[0]}: {cause}")


def _warn_of_bare_frames(truth: BoxTable, frames: Array, places: tuple[str, str]) -> None:
    """For a format that cannot say which frames were labelled. `frames` are those of the result's boxes."""
    end = max(truth.last_frame, truth.pictures.length or 0, *truth.pictures.frame_of_id.values())
    if late := int((frames > end).sum()):
        fate = "they count as false, unless --frames leaves them out"
        _log.warning(f"{places[1]}: has boxes past the last frame, {end} ({late} in all); {fate}")
    if (step := apparent_step(truth)) > 1 and ((frames - truth.frame[0]) % step).any():
        remedy = "if they were not labelled, use a format that says so, such as CVAT's XML"
        _log.warning(f"{places[0]}: has boxes in one frame of every {step}, and the rest count as empty; {remedy}")
    elif len(truth) and (early := int((frames < truth.frame[0]).sum())) > _MANY_EARLY * len(truth):
        cause = f"starts at frame {truth.frame[0]}, and the result's {early:,} earlier boxes count as false"
        _log.warning(f"{places[0]}: {cause}; --frames {truth.frame[0]}- leaves them out")


def apparent_step(truth: BoxTable) -> int:
    """N if only every Nth frame has boxes; otherwise 1."""
    frames = np.unique(truth.frame)
    return int(np.gcd.reduce(np.diff(frames))) if len(frames) >= _FEWEST_FOR_A_STEP else 1


def _other_numberings(truth: BoxTable, result: BoxTable) -> dict[str, Mapping[int, int]]:
    """The new number of each labelled frame, under words for that way of numbering."""
    labelled, names, choices = truth.labelled or (), truth.pictures.frame_of_name, {}
    if result.last_frame <= len(labelled) <= _MOST_RANKED:
        choices["the labelled ones alone"] = {frame: rank for rank, frame in enumerate(sorted(labelled), 1)}
    by_name = {names[name]: number for name, number in (by_last_number(list(names)) or {}).items()}
    if by_name and all(frame in by_name for frame in labelled):
        choices["the numbers in the images' names"] = {frame: by_name[frame] for frame in labelled}
    return {way: numbers for way, numbers in choices.items() if any(old != new for old, new in numbers.items())}


def _renumbered(table: BoxTable, numbers: Mapping[int, int]) -> BoxTable:
    table = table[np.isin(table.frame, list(numbers))]
    frame = np.array([numbers[old] for old in table.frame.tolist()], np.int64)
    ignored = table.ignored and _renumbered(table.ignored, numbers)
    return replace(table, frame=frame, ignored=ignored, labelled=frozenset(numbers.values()))


def _fit(truth: BoxTable, result: BoxTable) -> float:
    """The overlap of all matches."""
    shared = np.intersect1d(truth.frame, result.frame).tolist()
    overlaps = (iou_matrix(truth.xyxy[truth.rows(frame)], result.xyxy[result.rows(frame)]) for frame in shared)
    return sum(float(overlap[match(overlap)].sum()) for overlap in overlaps)
