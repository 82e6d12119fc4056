"""Watching the default preset run on a labelled clip, and noting what it should have decided."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot import boxes
from mot.boxes import Array
from mot.evaluation.rules import choose_rules
from mot.io.tables import BoxTable
from mot.tracking.association import Matches
from mot.tracking.life_cycle import correction_gain
from mot.tracking.preset import Onlooker, Scored
from mot.tracking.score import CueSource, Score, cue_table
from mot.tracking.step import Step
from mot.tracking.target_cues import TargetView

_NOBODY = -1
_SAME_PERSON = 0.35  # The overlap at which a detection stands for a person, however badly it is drawn.
_ON_TARGET = 0.5
_VOTE_MEMORY = 0.4  # Seconds after which a target that slipped to another person counts as theirs.


@dataclass(frozen=True)
class Examples:
    """`table` is cues x N. `label` is +1 or -1, or for a box correction the wanted value, which `gain` scales."""

    table: Array
    label: Array
    gain: Array


class Collector(Onlooker):
    """Gathers the examples of each of `scores`. Call `show` before each frame."""

    def __init__(self, truth: BoxTable, scores: dict[str, Score]) -> None:
        rules = choose_rules(truth)
        self._truth = truth[rules.counted(truth) | rules.distracting(truth)]
        self._counts = rules.counted(self._truth)
        self._cues = {name: score.cues for name, score in scores.items()}
        self._gathered: dict[str, list[Examples]] = defaultdict(list)
        self._votes: dict[int, dict[int, float]] = defaultdict(dict)
        self._person_of: dict[int, int] = {}
        self._waits: list[Array] = []  # The serial and frame of each `survive` example.
        self._last_return: dict[int, int] = {}
        self._number, self._rows = 0, slice(0, 0)

    def show(self, number: int) -> None:
        self._number, self._rows = number, self._truth.rows(number)

    def associated(self, step: Step, scored: Scored, matches: Matches) -> None:
        offers, targets = scored.offers, step.targets
        if len(offers.target) == 0:
            return
        people, overlap = self._people(step.detections.xyxy, _SAME_PERSON)
        owners = self._owners(step)
        person, owner = people[offers.detection], owners[offers.target]
        same = (owner != _NOBODY) & (person == owner)
        # A second box on someone who has no better one is neither right nor wrong; nor is one false alarm for another.
        on_owner = (overlap[offers.detection] > _SAME_PERSON) & (self._truth.id[self._rows] == owner[:, None])
        unclear = on_owner.any(axis=1) & ~np.isin(owner, people) & (person == _NOBODY)
        unclear |= (owner == _NOBODY) & ~np.isin(person, owners[owners != _NOBODY])
        occluded = (~targets["active"] & (targets["id"] > 0))[offers.target]
        label = np.where(same, 1, -1)
        self._add("occluded", scored.pairs, occluded & ~unclear, label)
        self._add("active", scored.pairs, ~occluded & ~unclear, label)
        self._add("own", scored.pairs, ~occluded & ~unclear, label)
        won = matches.pair[matches.pair >= 0]
        for serial in targets["serial"][offers.target[won[same[won]]]].tolist():
            self._last_return[serial] = self._number

    def judged(self, step: Step, view: TargetView) -> None:
        targets = step.targets
        confirmed, active = targets["id"] > 0, targets["active"]
        self._vote(step)
        # Those with the better claim to a person choose first, so that a duplicate counts as a false alarm.
        rows = self._match(
            view.xyxy,
            _ON_TARGET,
            bonus=4 * (confirmed & active) + 2 * targets["reported"] * active + confirmed * 0.5 + active,
        )
        counts = np.append(self._counts[self._rows], True)[rows]
        label = np.where(rows >= 0, 1, -1)
        self._add("birth", view, counts & ~confirmed & (targets["detection"] >= 0), label)
        self._add("show_detected", view, counts & confirmed & active, label)
        self._add("show_missed", view, counts & confirmed & ~active, label)
        self._add("survive", view, confirmed & ~active, label)
        self._waits += [np.array([serial, self._number]) for serial in targets["serial"][confirmed & ~active]]
        self._add_corrections(view, self._match(view.xyxy, _SAME_PERSON, bonus=confirmed & active), confirmed & active)

    def examples(self) -> dict[str, Examples]:
        """All that was gathered. Whether a target was worth keeping alive is known only now."""
        joined = {
            name: Examples(*(np.concatenate(part, axis=-1) for part in zip(*map(_parts, batches), strict=True)))
            for name, batches in self._gathered.items()
        }
        if "survive" in joined:
            returned = [self._last_return.get(serial, 0) > number for serial, number in self._waits]
            joined["survive"].label[:] = np.where(returned, 1, -1)
        return joined

    def _add(self, name: str, source: CueSource, wanted: Array, label: Array, gain: Array | None = None) -> None:
        if wanted.any():
            table = cue_table(source, self._cues[name])[:, wanted].astype(np.float32)
            gain = np.ones(len(label)) if gain is None else gain
            self._gathered[name].append(Examples(table, label[wanted].astype(np.float32), gain[wanted]))

    def _add_corrections(self, view: TargetView, rows: Array, wanted: Array) -> None:
        sizes = np.vstack([boxes.sizes(self._truth.xyxy[self._rows]), np.ones(2)])[rows]
        growth = np.log(np.maximum(sizes, 1e-3) / boxes.sizes(view.xyxy))
        wanted = wanted & np.append(self._counts[self._rows], False)[rows]
        for name, label in zip(("log_width", "log_height"), growth.T, strict=True):
            self._add(name, view, wanted, label, correction_gain(view))

    def _match(self, xyxy: Array, least_overlap: float, bonus: Array | float = 0.0) -> Array:
        """For each box, its row among this frame's ground truth, or -1."""
        overlap = boxes.iou_matrix(xyxy, self._truth.xyxy[self._rows])
        return _best_rows(overlap, least_overlap, bonus)

    def _people(self, xyxy: Array, least_overlap: float) -> tuple[Array, Array]:
        """The person of each box, and each box's overlap with everyone."""
        overlap = boxes.iou_matrix(xyxy, self._truth.xyxy[self._rows])
        return np.append(self._truth.id[self._rows], _NOBODY)[_best_rows(overlap, least_overlap, 0.0)], overlap

    def _owners(self, step: Step) -> Array:
        return np.array([self._person_of.get(serial, _NOBODY) for serial in step.targets["serial"].tolist()])

    def _vote(self, step: Step) -> None:
        """A target belongs to the person whom its recent detections were on."""
        targets = step.targets
        people, _ = self._people(step.detections.xyxy, _SAME_PERSON)
        fade = np.exp(-step.stream.look_interval / _VOTE_MEMORY)
        detected = targets["detection"] >= 0
        for serial, person in zip(
            targets["serial"][detected].tolist(), people[targets["detection"][detected]].tolist(), strict=True
        ):
            votes = self._votes[serial]
            for other in votes:
                votes[other] *= fade
            votes[person] = votes.get(person, 0.0) + (0.3 if person == _NOBODY else 1.0)
            self._person_of[serial] = max(votes, key=votes.__getitem__)


def _best_rows(overlap: Array, least_overlap: float, bonus: Array | float) -> Array:
    # Squared, so that one close fit is not given up for two loose ones.
    gain = np.where(overlap >= least_overlap, overlap**2 + np.reshape(bonus, (-1, 1)), 0)
    rows = np.full(len(overlap), -1)
    found, truth = linear_sum_assignment(gain, maximize=True)
    rows[found] = np.where(gain[found, truth] > 0, truth, -1)
    return rows


def _parts(examples: Examples) -> tuple[Array, Array, Array]:
    return examples.table, examples.label, examples.gain
