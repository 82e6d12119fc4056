"""The benchmarks' rules on which boxes count, and the overlaps that every metric starts from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot.boxes import Array, iou_matrix
from mot.errors import InputError
from mot.io.tables.labels import kitti
from mot.io.tables.names import DISTRACTOR, PEDESTRIAN, REFLECTION, STATIC, is_marked_as_mot17
from mot.io.tables.table import BoxTable

MIN_OVERLAP = 0.5
ROUNDING = float(np.finfo(float).eps)

_ON_VEHICLE, _NON_MOTOR_VEHICLE, _CROWD = 2, 6, 13
_ONLY_IN_MOT17 = (_ON_VEHICLE, 3, 4, 5, DISTRACTOR, REFLECTION)  # 3 to 5 are cars, bicycles and motorbikes.
_MOT20_DENSITY = 25  # Pedestrians in a frame. MOT20 has 46 and more; MOT17-05, which has class 6, has 8.
_KITTI_MIN_HEIGHT = 25


@dataclass(frozen=True)
class ScoringRules:
    """Which ground-truth classes count (None: all), and what excuses a result.

    A result is excused on a distractor class, on a box marked 0 if `excuses_unwanted`, and on nothing if it is no
    higher than `excused_height`.
    """

    name: str
    description: str
    counted_classes: tuple[int, ...] | None = None
    distractor_classes: tuple[int, ...] = ()
    excuses_unwanted: bool = False
    excused_height: float | None = None

    def counted(self, truth: BoxTable) -> Array:
        """A mask of the ground-truth rows that a result must find."""
        marked = truth.confidence != 0
        return marked if self.counted_classes is None else marked & np.isin(truth.class_id, self.counted_classes)

    def distracting(self, truth: BoxTable) -> Array:
        """A mask of the ground-truth rows on which a result is neither right nor wrong."""
        unwanted = self.excuses_unwanted & (truth.confidence == 0)
        return (np.isin(truth.class_id, self.distractor_classes) | unwanted) & ~self.counted(truth)


RULES = {
    "mot15": ScoringRules("MOT15", "every ground-truth box counts, except those marked 0"),
    "mot17": ScoringRules(
        "MOT17",
        "pedestrians count; results on riders, static people, distractors and reflections are dropped",
        (PEDESTRIAN,),
        (_ON_VEHICLE, STATIC, DISTRACTOR, REFLECTION),
    ),
    "mot20": ScoringRules(
        "MOT20",
        "as MOT17, and results on non-motorised vehicles are dropped too",
        (PEDESTRIAN,),
        (_ON_VEHICLE, _NON_MOTOR_VEHICLE, STATIC, DISTRACTOR, REFLECTION),
    ),
    "kitti": ScoringRules(
        "KITTI",
        "cars and pedestrians count; results on vans, sitting people, cut-off boxes and DontCare regions are dropped",
        (kitti.PEDESTRIAN, kitti.CAR),
        (kitti.SITTING, kitti.VAN),
        excuses_unwanted=True,
        excused_height=_KITTI_MIN_HEIGHT,
    ),
    "classes": ScoringRules(
        "Per-class", "every class counts; results on boxes marked 0 are dropped", excuses_unwanted=True
    ),
}
RulesChoice = ScoringRules | str | None


@dataclass(frozen=True)
class ComparedFrame:
    """The rows of each table that count in one frame, and their intersection over union (truth x result)."""

    number: int
    truth_rows: Array
    result_rows: Array
    overlap: Array


def choose_rules(truth: BoxTable, name: RulesChoice = None) -> ScoringRules:
    """The rules called `name` or, by default, those that the ground truth's columns and classes point to."""
    if isinstance(name, ScoringRules):
        return name
    key = _rules_of(truth) if name is None else str(name).lower().replace("mot16", "mot17")
    if key not in RULES:
        raise InputError(f"rules: {name!r} is unknown; choose mot16, {', '.join(RULES)}")
    if key == "kitti" and truth.style != "kitti":
        raise InputError("rules: kitti needs ground truth in KITTI's own format, and this is not; use classes")
    if key in ("mot17", "mot20") and truth.style != "mot17":
        raise InputError(f"rules: {name} needs ground truth with a class in column 8, and this has none; use mot15")
    return RULES[key]


def has_classes(table: BoxTable) -> bool:
    return bool(table.class_names) or bool(table.class_id.any())


def mot17_and_mot20_differ(truth: BoxTable) -> bool:
    """Whether the choice between the two changes anything, and rests on the crowd's density alone."""
    return _NON_MOTOR_VEHICLE in truth.class_id and not np.isin(truth.class_id, (_CROWD, *_ONLY_IN_MOT17)).any()


def _rules_of(truth: BoxTable) -> str:
    if truth.style == "kitti":
        return "kitti"
    if truth.style == "vehicles":
        return "mot15"
    if truth.style != "mot17" or truth.class_names:
        return "classes" if has_classes(truth) else "mot15"
    if not is_marked_as_mot17(truth.class_id, truth.confidence):
        return "classes"
    is_dense = (truth.class_id == PEDESTRIAN).sum() > _MOT20_DENSITY * len(np.unique(truth.frame))
    return "mot20" if _CROWD in truth.class_id or (is_dense and mot17_and_mot20_differ(truth)) else "mot17"


def compare_frames(truth: BoxTable, result: BoxTable, rules: ScoringRules) -> Iterator[ComparedFrame]:
    """Each labelled frame that has a box in either table, in order, with the rules applied."""
    counted, distracting = rules.counted(truth), rules.distracting(truth)
    numbers = np.union1d(truth.frame, result.frame[truth.covered(result.frame)])
    for number, truth_rows, result_rows in zip(numbers, _rows(truth, numbers), _rows(result, numbers), strict=True):
        overlap = iou_matrix(truth.xyxy[truth_rows], result.xyxy[result_rows])
        if distracting[truth_rows].any():
            matched_truth, matched_result = match(overlap)
            kept = np.ones(len(result_rows), bool)
            kept[matched_result[distracting[truth_rows[matched_truth]]]] = False
            overlap, result_rows = overlap[:, kept], result_rows[kept]
        counts = counted[truth_rows]
        yield ComparedFrame(int(number), truth_rows[counts], result_rows, overlap[counts])


def match(overlap: Array, bonus: Array | float = 0.0) -> tuple[Array, Array]:
    """Rows and columns of the one-to-one matching with the most overlap plus bonus, among pairs that overlap enough."""
    gain = np.where(overlap >= MIN_OVERLAP - ROUNDING, overlap + bonus, 0)
    rows, columns = linear_sum_assignment(-gain)
    real = gain[rows, columns] > 0
    return rows[real], columns[real]


def _rows(table: BoxTable, numbers: Array) -> Iterator[Array]:
    return map(np.arange, np.searchsorted(table.frame, numbers), np.searchsorted(table.frame, numbers, "right"))
