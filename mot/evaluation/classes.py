"""Splitting a sequence by class, though the labels and the result may name or number their classes differently."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mot.boxes import iou_matrix
from mot.detectors.classes import COCO_BY_ID, PEOPLE, VEHICLES, ClassChoice, likely_names, names_in, plain_name
from mot.errors import InputError
from mot.evaluation.ignored import without_ignored
from mot.evaluation.rules import RULES, ScoringRules, has_classes, match
from mot.io.tables.labels import kitti
from mot.io.tables.table import BoxTable

_MOT17_LABEL = "pedestrian"
_SYNONYMS = {**dict.fromkeys(PEOPLE, "person"), "motorbike": "motorcycle"}
_KITTI_LOOKALIKES = {kitti.PEDESTRIAN: kitti.SITTING, kitti.CAR: kitti.VAN}
_PEOPLE_ONLY = (RULES["mot17"], RULES["mot20"])
_log = logging.getLogger(__name__)

_Pairing = dict[int, int]
"""The labels' class for each of the result's."""


@dataclass(frozen=True)
class Pair:
    """A sequence's ground truth and result, or their boxes of the class `label`. `places` name the two in messages."""

    name: str
    truth: BoxTable
    result: BoxTable
    rules: ScoringRules
    places: tuple[str, str]
    label: str | None = None


def split_by_class(pair: Pair, wanted: ClassChoice = None) -> list[Pair]:
    """A pair for each class, or one for all where classes cannot be told. Excused results are left out."""
    if pair.truth.labelled is not None:
        pair = replace(pair, result=pair.result[pair.truth.covered(pair.result.frame)])
    if not has_classes(pair.truth) or (pair.rules is RULES["mot15"] and wanted is None):
        return [_without_classes(pair, wanted)]
    pair, classes = _scored_classes(pair, wanted)
    pairing = _pair_classes(pair, classes)
    if pairing is None:
        present = _present(pair.truth, classes)
        if len(present) > 1:
            cause = "its classes cannot be matched with the labels', so all are scored as one; --classes picks some"
            _log.warning(f"{pair.places[1]}: {cause}")
        return [_part(pair, present or classes, pair.result)]
    if wanted is None and (strays := [n for n in _numbers(pair.result) if pairing.get(n) not in classes]):
        shown = ", ".join(_label(pair.result, number) for number in strays)
        _log.warning(f"{pair.places[1]}: has classes that the labels do not score ({shown}); they are left out")
    parts = []
    for number in classes:
        theirs = [own for own, paired in pairing.items() if paired == number]
        parts.append(_part(pair, [number], pair.result[np.isin(pair.result.class_id, theirs)]))
    return [part for part in parts if len(part.result) or part.rules.counted(part.truth).any()] or parts[:1]


def _without_classes(pair: Pair, wanted: ClassChoice) -> Pair:
    result = pair.result
    if wanted is not None:
        result = result[np.isin(result.class_id, _choose(wanted, result, pair.places[1]))]
    elif (count := len(_numbers(result))) > 1 and not has_classes(pair.truth):
        _log.warning(f"{pair.places[1]}: has boxes of {count} classes; they are scored as one, or --classes picks some")
    return replace(pair, result=without_ignored(result, pair.truth, pair.truth.ignored))


def _scored_classes(pair: Pair, wanted: ClassChoice) -> tuple[Pair, list[int]]:
    truth, usual = pair.truth, pair.rules.counted_classes
    if wanted is None:
        return pair, list(usual or sorted({*truth.class_names, *_numbers(truth[truth.confidence != 0])}))
    classes = _choose(wanted, truth, pair.places[0])
    if pair.rules in _PEOPLE_ONLY and tuple(classes) != usual:
        # MOT17 marks whole classes with 0, because it does not score them.
        marks = np.where(np.isin(truth.class_id, usual or ()), truth.confidence, 1.0)
        pair = replace(pair, truth=replace(truth, confidence=marks), rules=RULES["classes"])
    if not _present(pair.truth, classes):
        raise InputError(f"{pair.places[0]}: has no boxes that count in the chosen classes")
    return pair, classes


def _part(pair: Pair, classes: Sequence[int], result: BoxTable) -> Pair:
    truth, rules = pair.truth, replace(pair.rules, counted_classes=tuple(classes))
    if pair.rules not in _PEOPLE_ONLY:
        lookalikes = [_KITTI_LOOKALIKES.get(number, number) for number in classes if pair.rules is RULES["kitti"]]
        truth = truth[np.isin(truth.class_id, [*classes, *lookalikes])]
    label = _MOT17_LABEL if pair.rules in _PEOPLE_ONLY else _label(truth, classes[0])
    result = without_ignored(result, truth, _regions(truth, classes), rules.excused_height)
    return replace(pair, truth=truth, result=result, rules=rules, label=label if len(classes) == 1 else None)


def _regions(truth: BoxTable, classes: Sequence[int]) -> BoxTable | None:
    """COCO's crowds are each of one class. Other regions may hold anything."""
    regions = truth.ignored
    if regions is None or not regions.class_names or truth.style != "coco":
        return regions
    return regions[np.isin(regions.class_id, classes)]


def _pair_classes(pair: Pair, classes: Sequence[int]) -> _Pairing | None:
    """By name if both have names, or else by the usual numbering under which most matched boxes agree.

    None if the result is to be taken whole: it has no classes, or no numbering fits.
    """
    truth, result = pair.truth, pair.result
    by_name = _by_name(likely_names(result), likely_names(truth))
    if not len(result) or (truth.class_names and result.class_names and by_name.keys() & set(_numbers(result))):
        return by_name
    is_single = len(_numbers(result)) == len(_present(truth, _numbers(truth))) == 1
    if is_single or not has_classes(result):
        return None
    numberings = [{number: number for number in _numbers(result)}, by_name]
    if truth.class_names:
        numberings.append(dict(enumerate(sorted(truth.class_names))))
    if 0 in result.class_id and 0 not in truth.class_id:
        numberings.append({number: number + 1 for number in _numbers(result)})
    if 0 in truth.class_id and 0 not in result.class_id:
        numberings.append({number: number - 1 for number in _numbers(result)})
    if not result.class_names:
        numberings.append(_by_name(dict(enumerate(COCO_BY_ID)), likely_names(truth)))
    votes = _matched_classes(truth[truth.confidence != 0], result)
    best = max(numberings, key=lambda numbering: sum(votes[pairing] for pairing in numbering.items()))
    if votes and not any(votes[pairing] for pairing in best.items()):
        return None
    shown = [f"{own} as {_label(truth, best[own])}" for own in _numbers(result) if best.get(own) in classes]
    if len(classes) > 1 and best is not numberings[0]:
        _log.info(f"{pair.places[1]}: its classes are taken for those of the labels: {', '.join(shown)}")
    return best


def _matched_classes(truth: BoxTable, result: BoxTable) -> Counter[tuple[int, int]]:
    """How often a box of each of the result's classes lies on a label of each class."""
    votes: Counter[tuple[int, int]] = Counter()
    for number in np.intersect1d(truth.frame, result.frame).tolist():
        labels, found = truth.detections(number), result.detections(number)
        rows, columns = match(iou_matrix(labels.xyxy, found.xyxy))
        votes.update(zip(found.class_id[columns].tolist(), labels.class_id[rows].tolist(), strict=True))
    return votes


def _by_name(theirs: Mapping[int, str], ours: Mapping[int, str]) -> _Pairing:
    found = {number: _named(name, ours) for number, name in theirs.items()}
    return {number: same[0] for number, same in found.items() if same}


def _named(word: str, names: Mapping[int, str]) -> list[int]:
    """The classes of this very name or, failing that, of a synonym."""
    plain = {number: plain_name(name) for number, name in names.items()}
    word = plain_name(word)
    same = [number for number, name in plain.items() if name == word]
    return same or [number for number, name in plain.items() if _SYNONYMS.get(name, name) == _SYNONYMS.get(word, word)]


def _choose(wanted: ClassChoice, table: BoxTable, place: str) -> list[int]:
    entries = [wanted] if wanted is None or isinstance(wanted, str | int) else wanted
    words = [word.strip() for entry in entries for word in str(entry).split(",")]
    is_by_name = not all(word == "all" or word.isdecimal() for word in words)
    names = names_in(table, place, "choose classes by their numbers") if is_by_name else table.class_names
    chosen: set[int] = set()
    for word in words:
        numbers = _numbers(table) if word == "all" else _named(word, names)
        if not numbers and word == "vehicle":
            numbers = [number for kind in VEHICLES for number in _named(kind, names)]
        if not (numbers or (word.isdecimal() and len(word) < 10)):
            known = ", ".join(_label(table, number) for number in _numbers(table))
            raise InputError(f"--classes: {place} has no class {word!r}; it has {known}")
        chosen.update(numbers or [int(word)])
    return sorted(chosen)


def _label(table: BoxTable, number: int) -> str:
    return table.class_names.get(number, str(number))


def _numbers(table: BoxTable) -> list[int]:
    return np.unique(table.class_id).tolist()


def _present(truth: BoxTable, classes: Sequence[int]) -> list[int]:
    return np.intersect1d(truth.class_id[truth.confidence != 0], classes).astype(int).tolist()
