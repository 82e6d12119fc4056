"""The default preset's cues of a box in the picture, and of its sides. Weights files refer to them by name."""

import numpy as np

from mot.boxes import Array
from mot.kernels import copy_into, kernel
from mot.records import OBJECTNESS
from mot.tracking.camera.places import PLACE_CUES
from mot.tracking.cue_table import locate
from mot.tracking.default.situation import Situation
from mot.tracking.overlaps import area, iou, shared_area
from mot.tracking.step import Step, states_of
from mot.vision.foreground import MEASURES, SIDE_MEASURES

SHOWN_CUES = (*MEASURES, "busy")
"""What the foreground says of a box. All are NaN while the camera moves."""
_RELATIONS = (
    "inside",  # The greatest share of it that lies in one better box, as a torso does.
    "holds",  # The greatest share of one better box that lies in it.
    "duplicate",  # Its greatest intersection over union with a better box.
    "outscored",  # The chance of the box that it lies in most, less its own.
    "margin",  # From its centre to the picture's nearest edge, in its own extent.
    "log_aspect",
    "peer_aspect",  # The same less the mean of the other likely boxes of its class,
    "peer_size",  # ... and the log of its height over theirs.
)
_SCORES = ("chance", "standing", "objectness", "rival_lead", "is_blob", "long_tailed", "unseen")
_PLACE = PLACE_CUES[:3]
BOX_CUES = (*SHOWN_CUES, "background_age", *_SCORES, *_RELATIONS, "on_clutter", "resemblance", *_PLACE)
"""`resemblance` is the margin of the camera's own classifier."""
SIDE_CUES = (*BOX_CUES, *SIDE_MEASURES, "neighbour", "side")
"""`neighbour` is the share of the strip up to the outline that other boxes hold. `side` is 0 for left and right, 1 for
the top and 2 for the bottom."""

_FIRST_PEER, _LEAST_PEER = BOX_CUES.index("peer_aspect"), 0.5  # The second is a chance.
_KNOWN_AFTER = 3.0  # Seconds.
_LEAST_NEIGHBOUR, _SAME_OBJECT = 0.2, 0.5  # A chance, and an intersection over union.
_FIRST_RELATION, _CHANCE = BOX_CUES.index(_RELATIONS[0]), BOX_CUES.index("chance")


class BoxView:
    """N boxes with their `BOX_CUES`: the step's detections, or the predicted boxes of the targets in `rows`."""

    def __init__(self, situation: Situation, rows: Array | None = None) -> None:
        step, grades, self.rows = situation.step, situation.grades, rows
        targets, meaning = step.targets, step.detections.meaning
        self.step, self.xyxy = step, step.detections.xyxy if rows is None else targets.motion.box[rows]
        self._cues = cues = np.full((len(BOX_CUES), len(self.xyxy)), np.nan)
        self._side_measures = _measure_foreground(step, self.xyxy, cues)
        if rows is None:
            objectness = np.nan if meaning is None else meaning[:, OBJECTNESS]
            scores = (grades.chance, grades.standing, objectness, grades.rival_lead, grades.is_blob)
            for place, values in enumerate(scores):
                cues[_CHANCE + place] = values
            self._others, self._other_chances = self.xyxy, cues[_CHANCE]
            _relate(cues[_FIRST_RELATION:], self.xyxy, cues[_CHANCE], *step.stream.size)
            _compare_with_peers(cues[_FIRST_PEER:], self.xyxy, cues[_CHANCE], step.detections.class_id)
        else:
            cues[BOX_CUES.index("unseen")] = step.time - targets.evidence.last_seen[rows]
            self._others = targets.motion.box[targets.identity.reported]
            self._other_chances = np.ones(len(self._others))
        cues[BOX_CUES.index("long_tailed")] = 1 - situation.estimates.scale.boundedness
        if step.camera and step.foreground and step.frame and rows is None:
            self.features = step.camera.classifier.features(step.frame, self.xyxy)
            cues[BOX_CUES.index("resemblance")] = step.camera.classifier.margins(self.features)
            cues[BOX_CUES.index("on_clutter")] = step.camera.clutter.overlap(self.xyxy)
            at_rest = np.zeros((len(self.xyxy), 2))
            of_place = step.camera.places.cues(states_of(self.xyxy), at_rest, cues[_CHANCE], step.stream.size)
            cues[-len(_PLACE) :] = of_place[:, : len(_PLACE)].T

    def __len__(self) -> int:
        return len(self.xyxy)

    def cue(self, name: str) -> Array:
        return self._cues[BOX_CUES.index(name)]

    def table(self, names: tuple[str, ...]) -> Array:
        return self._cues[locate(names, BOX_CUES)[1]]

    def sides(self) -> "SideView | None":
        """None where there is no foreground to go by."""
        if self._side_measures is None:
            return None
        return SideView(self, _side_cues(self._cues, self._side_measures, self.xyxy, self._others, self._other_chances))


class SideView:
    """The 4 N sides of N `boxes`, with their `SIDE_CUES`."""

    def __init__(self, boxes: BoxView, cues: Array) -> None:
        self.boxes, self._cues = boxes, cues

    def __len__(self) -> int:
        return self._cues.shape[1]

    def cue(self, name: str) -> Array:
        return self._cues[SIDE_CUES.index(name)]

    def table(self, names: tuple[str, ...]) -> Array:
        return self._cues[locate(names, SIDE_CUES)[1]]

    @property
    def steps(self) -> Array:
        """N x 4: what would take each box's x1, y1, x2 and y2 to its outline."""
        xyxy = self.boxes.xyxy
        return self.cue("outwards").reshape(-1, 4) * (xyxy - xyxy[:, [2, 3, 0, 1]])


def _measure_foreground(step: Step, xyxy: Array, cues: Array) -> Array | None:
    if not (step.camera and step.foreground):
        return None
    measures, sides = step.foreground.measure(xyxy)
    cues[: len(MEASURES)], cues[len(MEASURES)] = measures.T, step.foreground.busy
    cues[len(SHOWN_CUES)] = min(step.time - step.camera.background.since, _KNOWN_AFTER)
    return sides


@kernel
def _relate(cues: Array, xyxy: Array, chance: Array, width: float, height: float) -> None:
    for one in range(len(xyxy)):
        box, inside, holds, duplicate, outscored = xyxy[one], 0.0, 0.0, 0.0, 0.0
        for other in range(len(xyxy)):
            shared = shared_area(box, xyxy[other]) if chance[other] > chance[one] else 0.0
            if shared > inside * area(box):
                inside, outscored = shared / area(box), chance[other] - chance[one]
            holds = max(holds, shared / area(xyxy[other]))
            duplicate = max(duplicate, iou(box, xyxy[other]) if shared else 0.0)
        x, y, wide, tall = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2, box[2] - box[0], box[3] - box[1]
        cues[0, one], cues[1, one], cues[2, one], cues[3, one] = inside, holds, duplicate, outscored * inside
        cues[4, one] = min(min(x, width - x) / wide, min(y, height - y) / tall, 1.0)
        cues[5, one] = np.log(wide / tall)


@kernel
def _compare_with_peers(cues: Array, xyxy: Array, chance: Array, class_id: Array) -> None:
    """They stay NaN for a box that has none."""
    for one in range(len(xyxy)):
        wider = taller = peers = 0.0
        for other in range(len(xyxy)):
            if other != one and chance[other] >= _LEAST_PEER and class_id[other] == class_id[one]:
                wider += np.log((xyxy[one, 2] - xyxy[one, 0]) / (xyxy[other, 2] - xyxy[other, 0]))
                taller, peers = (
                    taller + np.log((xyxy[one, 3] - xyxy[one, 1]) / (xyxy[other, 3] - xyxy[other, 1])),
                    peers + 1,
                )
        if peers:
            cues[0, one], cues[1, one] = (wider - taller) / peers, taller / peers


@kernel
def _side_cues(box_cues: Array, measures: Array, xyxy: Array, others: Array, chances: Array) -> Array:
    first, strip = len(box_cues), np.empty(4)
    cues = np.empty((first + measures.shape[2] + 2, 4 * len(xyxy)))
    for column in range(4 * len(xyxy)):
        index, side = column // 4, column % 4
        for cue in range(first):
            cues[cue, column] = box_cues[cue, index]
        for cue in range(measures.shape[2]):
            cues[first + cue, column] = measures[index, side, cue]
        box, neighbour = xyxy[index], 0.0
        reach = box[side] + max(measures[index, side, 0], 0.1) * (box[side] - box[(side + 2) % 4])
        copy_into(strip, box)
        strip[side % 2], strip[side % 2 + 2] = min(box[side], reach), max(box[side], reach)
        for other in range(len(others)):
            shared = shared_area(box, others[other])
            if chances[other] >= _LEAST_NEIGHBOUR and shared < _SAME_OBJECT * (
                area(box) + area(others[other]) - shared
            ):
                neighbour = max(neighbour, shared_area(strip, others[other]) / area(strip))
        cues[-2, column], cues[-1, column] = neighbour, (side + 1) // 2 * (side % 2)
    return cues
