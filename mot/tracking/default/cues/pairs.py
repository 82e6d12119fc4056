"""The pairs of a target and a candidate that are near enough to be worth scoring."""

from collections.abc import Mapping
from functools import cache
from typing import Protocol

import numpy as np

from mot.boxes import Array
from mot.tracking.default.cues.gate import MAX_PAIRS
from mot.tracking.default.cues.pair_cues import PairCues, compare_pairs, find_pairs
from mot.tracking.default.cues.view import TARGET_CUES, TargetView
from mot.tracking.default.motion.parts import PARTIAL
from mot.vision.stripes import SHAPE, stripe_distances

PAIR_CUES = PairCues.names()

_FLICKER_OVERLAP = 0.5  # Without frames, a detection of another class continues a target only if it fits this well,
_FLICKER_TIME = 1.0  # ... and for no longer than this many seconds,
_FLICKER_SCANS = 3  # ... or this many scans, whichever is more.
_COLOUR_WEIGHT = 25.0  # Log odds for each unit of colour distance.
_USUAL_COLOUR_GAP = 0.3


class Cue(Protocol):
    """One small named measurement: a value for each pair of a target and a candidate."""

    def __call__(self, pairs: "Pairs", /) -> Array: ...


class Pairs:
    """P pairs: `target` indexes the targets and `detection` the step's detections.

    They have the `PairCues`, those of their targets, and `more`. With a frame, `colour_gaps` are the
    `stripe_distances` between each target's template and its detection, 3 x P.
    """

    def __init__(self, view: TargetView, more: Mapping[str, Cue]) -> None:
        situation, step, targets = view.situation, view.step, view.targets
        self.view, self.step, self.targets, self.grades, self._more = view, step, targets, situation.grades, more
        stream, self.cues = step.stream, PairCues(MAX_PAIRS * len(view) * bool(len(self.grades)))
        if step.frame is None:
            max_dissent = max(_FLICKER_SCANS, round(_FLICKER_TIME / stream.scan_interval))
            other_overlap = np.where(targets.identity.class_dissent < max_dissent, _FLICKER_OVERLAP, np.inf)
        else:
            other_overlap = np.zeros(len(view))  # Its colours tell whether it is the same object.
        self.target, self.detection = find_pairs(
            self.cues.rows,
            targets.motion.rows,
            targets.evidence.rows,
            targets.rest.rows,
            situation.estimates.classes.rows,
            view.class_row,
            other_overlap,
            step.detection_states,
            self.grades.rows,
            situation.packed,
            stream.size,
            stream.area,
            stream.scan_interval,
        )
        self.cues.array = self.cues.array[: len(self)]
        self.of_confirmed = targets.identity.id[self.target] > 0
        if len(self):
            compare_pairs(self.cues.rows, self.target, self.detection, self._colour_odds(), self.of_confirmed)

    def __len__(self) -> int:
        return len(self.target)

    def cue(self, name: str) -> Array:
        if name in self._more:
            return self._more[name](self) if len(self) else np.zeros(0)
        return self.cues.array[name] if name in PAIR_CUES else self.view.cue(name)[self.target]

    def table(self, names: tuple[str, ...]) -> Array:
        more, order = _layout(names, tuple(self._more))
        of_targets = self.view.table(names).take(self.target, axis=1)
        return np.concatenate([self.cues.by_name(), of_targets, *(self.cue(name)[None] for name in more)]).take(
            order, axis=0
        )

    def _colour_odds(self) -> Array:
        if self.step.frame is None:
            return np.zeros(len(self))
        templates = self.targets.template("stripes", SHAPE)
        self.colour_gaps = stripe_distances(templates, self.step.detection_colours, self.target, self.detection)
        self.colour_gaps[:, self.cues.hidden_part > 1 - PARTIAL] = np.nan  # A part has other colours than the whole.
        gap = (self.colour_gaps[0] + self.colour_gaps[1]) / 2
        return np.where(np.isnan(gap), 0, _COLOUR_WEIGHT * (_USUAL_COLOUR_GAP - gap))


@cache
def _layout(names: tuple[str, ...], more: tuple[str, ...]) -> tuple[tuple[str, ...], Array]:
    """The names that are among `more`; and each name's row in the pairs' cues, then those of targets, then these."""
    more = tuple(name for name in names if name in more)
    stacked = (*PAIR_CUES, *(name for name in names if name in TARGET_CUES), *more)
    return more, np.array([stacked.index(name) for name in names], np.int64)
