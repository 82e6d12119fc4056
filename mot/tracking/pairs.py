"""The pairs of a target and a candidate that are near enough to be worth scoring."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Protocol

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.motion import unit_of
from mot.tracking.step import Step
from mot.tracking.target_cues import TargetView
from mot.vision.stripes import SHAPE, stripe_distances

_REACH = 0.45  # The gate's least radius, in heights.
_REACH_DEVIATIONS = 4.0
_MAX_REACH = 3.0
_MAX_HEIGHT_RATIO = 2.2
_FLICKER_OVERLAP = 0.5  # A detection of another class continues a target only if it fits this well,
_FLICKER_TIME = 0.25  # ... and for no longer than this many seconds
_FLICKER_LOOKS = 3  # ... or this many looks, whichever is more.


class Cue(Protocol):
    """One small named measurement: a value for each pair of a target and a candidate."""

    def __call__(self, pairs: "Pairs", /) -> Array: ...


class Pairs:
    """P pairs: `target` indexes the targets and `detection` the step's detections.

    `offset` is 4 x P: the detection's centre x, centre y, width and height less the prediction's, in heights.
    `deviation` is the same in standard deviations. A cue that `cues` lacks is looked up among the target cues.
    """

    def __init__(self, step: Step, view: TargetView, cues: Mapping[str, Cue]) -> None:
        self.step, self.view, self._cues = step, view, cues
        self._values: dict[str, Array] = {}
        self.target, self.detection, measures = gate(step, np.full(len(view), _REACH))
        self.offset, self.deviation = measures[:4], measures[4:8]
        self.overlap, self.anchor_overlap, self.affinity = measures[8:]

    def __len__(self) -> int:
        return len(self.target)

    def cue(self, name: str) -> Array:
        if name not in self._values:
            cue: Callable[[Pairs], Array] | None = self._cues.get(name)
            self._values[name] = cue(self) if cue else self.view.cue(name)[self.target]
        return self._values[name]

    def of_target(self, field: str) -> Array:
        """One field of each pair's target record."""
        return self.step.targets[field][self.target]

    @cached_property
    def colour_gaps(self) -> Array:
        """`stripe_distances` between each target's template and its detection, 3 x P."""
        templates = self.step.targets.template("stripes", SHAPE)
        return stripe_distances(templates, self.step.detection_colours, self.target, self.detection)

    @cached_property
    def other_class(self) -> Array:
        return self.of_target("class_id") != self.step.detections.class_id[self.detection]


def gate(step: Step, reach: Array) -> tuple[Array, Array, Array]:
    """The targets and detections of the pairs within each target's `reach` in heights, widened by its uncertainty.

    Also 11 x P measures of those pairs, which `Pairs` names.
    """
    max_dissent = max(_FLICKER_LOOKS, round(_FLICKER_TIME / step.stream.look_interval))
    classes = step.detections.class_id
    return _gate(step.targets.records, reach, step.detection_states, classes, step.stream.noise, max_dissent)


@kernel
def lead_over_rivals(values: Array, group: Array, is_rival: Array) -> Array:
    """Each value less the best other one in its group, among those that count as rivals; inf if it has none."""
    groups = 0
    for index in group:
        groups = max(groups, index + 1)
    best, second = np.full(groups, -np.inf), np.full(groups, -np.inf)
    for pair in range(len(values)):
        if is_rival[pair] and values[pair] > second[group[pair]]:
            second[group[pair]] = min(values[pair], best[group[pair]])
            best[group[pair]] = max(values[pair], best[group[pair]])
    leads = np.empty(len(values))
    for pair in range(len(values)):
        is_best = is_rival[pair] and values[pair] == best[group[pair]]
        leads[pair] = values[pair] - (second[group[pair]] if is_best else best[group[pair]])
    return leads


@kernel
def _overlap(first: Array, second: Array) -> float:
    """Intersection over union of two states."""
    shared = 1.0
    for axis in range(2):
        extent = (first[axis + 2] + second[axis + 2]) / 2 - abs(first[axis] - second[axis])
        shared *= max(min(extent, first[axis + 2], second[axis + 2]), 0.0)
    return shared / (first[2] * first[3] + second[2] * second[3] - shared)


@kernel
def _near(record: Array, reach: float, states: Array, classes: Array, max_dissent: int, found: Array) -> int:
    """Write the detections inside one target's gate to `found`, and return how many there are."""
    state = record["state"]
    unit = unit_of(state)
    reach_x = min(reach * unit + _REACH_DEVIATIONS * record["variance"][0] ** 0.5, _MAX_REACH * unit)
    reach_y = min(reach * unit + _REACH_DEVIATIONS * record["variance"][1] ** 0.5, _MAX_REACH * unit)
    may_flicker = record["active"] and record["class_dissent"] < max_dissent
    count = 0
    for index in range(len(states)):
        if abs(states[index, 0] - state[0]) > reach_x or abs(states[index, 1] - state[1]) > reach_y:
            continue
        if not 1 / _MAX_HEIGHT_RATIO < states[index, 3] / state[3] < _MAX_HEIGHT_RATIO:
            continue
        if classes[index] == record["class_id"] or (may_flicker and _overlap(state, states[index]) > _FLICKER_OVERLAP):
            found[count] = index
            count += 1
    return count


@kernel
def _gate(
    records: Array, reach: Array, states: Array, classes: Array, noise: Array, max_dissent: int
) -> tuple[Array, Array, Array]:
    found = np.empty(len(states), np.int64)
    targets, detections = [], []
    for target in range(len(records)):
        for place in range(_near(records[target], reach[target], states, classes, max_dissent, found)):
            targets.append(target)
            detections.append(found[place])
    measures = np.zeros((11, len(targets)))
    for pair in range(len(targets)):
        record, state = records[targets[pair]], states[detections[pair]]
        unit = unit_of(record["state"])
        for axis in range(4):
            spread = (record["variance"][axis] / unit**2 + noise[axis] ** 2) ** 0.5
            measures[axis, pair] = (state[axis] - record["state"][axis]) / unit
            measures[4 + axis, pair] = measures[axis, pair] / spread
            # The log density of Student's t with 4 degrees of freedom.
            measures[10, pair] -= 2.5 * np.log(1 + measures[4 + axis, pair] ** 2 / 4) + np.log(spread / noise[axis])
        measures[8, pair], measures[9, pair] = _overlap(record["state"], state), _overlap(record["anchor"], state)
    return np.array(targets), np.array(detections), measures
