"""The default own tracker's second half: a correlation filter and colour, for targets that go unconfirmed.

Flow measures steps, so its errors add up, and it follows whatever passes in front. These two measure the place itself,
against how the target looked when it was last detected. They cost far more, so they run only now and then.
"""

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.single.parts.window import Window
from mot.single.trackers.kcf import KcfTracker, KernelSettings
from mot.storage.state import Stateful
from mot.tracking.step import Step
from mot.vision.frame import Frame
from mot.vision.stripes import stripe_colours, stripe_gaps

_WAIT = 0.22  # Seconds without a detection before the first correction: until then, flow errs less.
_INTERVAL = 0.15  # Seconds between two corrections.
_PICTURE_LIFE = 2.0
_MAX_HIDDEN = 0.8
_MAX_HIDDEN_IF_MISSED = 0.5  # The detector often misses a target because it is hidden, and so would the corrector.
_FILTER = KernelSettings(target_cells=100.0, padding=2.0)
# Each member's weight when it is sure, against 1 for staying where flow has led.
_FILTER_WEIGHT, _COLOUR_WEIGHT = 3.0, 1.0
_FILTER_SHARPNESS = 3
_PLAIN_GAP, _LOST_GAP = 0.25, 0.42  # Colour distances at which the target is surely there, and surely not.
_ACROSS = np.linspace(-1, 1, 13)  # Where colour looks, in the box's shorter sides. Stripes say little about height.
_COLOUR_SHARPNESS, _NEARNESS = 50.0, 2.0


class DriftCorrector(Stateful, tag="escort"):
    """How one target looked. Most targets are soon detected again, so the filter is trained only when it is needed."""

    def __init__(self, frame: Frame, box: Array, time: float) -> None:
        self.pictured = self.consulted = time
        self._window = Window.padded(box, _FILTER.target_cells * _FILTER.cell**2, _FILTER.padding, multiple=2)
        self._picture, self._colours = self._window.cut(frame, box), stripe_colours(frame, box[None])
        self._filter: KcfTracker | None = None

    def correction(self, frame: Frame, box: Array) -> Array:
        """The step in x and y from `box` towards the target, by each member's reliability."""
        by_colour, likeness = self._by_colour(frame, box)
        if likeness == 0:
            return np.zeros(2)
        correlation = self._filter = self._filter or self._trained_filter()
        correlation.look_at(box + likeness * np.tile(by_colour, 2))
        by_filter = boxes.centres(correlation.track(frame, learn=False) - box)
        of_filter = _FILTER_WEIGHT * likeness * correlation.confidence**_FILTER_SHARPNESS
        of_colour = np.array([_COLOUR_WEIGHT * likeness, 0])
        return (of_filter * by_filter + of_colour * by_colour) / (1 + of_filter + of_colour)

    def _by_colour(self, frame: Frame, box: Array) -> tuple[Array, float]:
        steps, places = np.outer(_ACROSS * boxes.sizes(box).min(), [1, 0, 1, 0]), np.arange(len(_ACROSS))
        gaps = np.fmin(stripe_gaps(self._colours, stripe_colours(frame, box + steps), 0 * places, places), 1)
        odds = np.exp(-_COLOUR_SHARPNESS * gaps - _NEARNESS * _ACROSS**2)
        return odds @ steps[:, :2] / odds.sum(), float(np.interp(gaps.min(), (_PLAIN_GAP, _LOST_GAP), (1, 0)))

    def _trained_filter(self) -> KcfTracker:
        correlation = KcfTracker()
        correlation.settings = _FILTER
        correlation.start(self._picture, boxes.from_centres(self._window.middle(), self._window.target_size))
        return correlation


class DriftCorrectors(Stateful, tag="escorts"):
    """The correctors of all targets, by serial."""

    def __init__(self) -> None:
        self._correctors: dict[int, DriftCorrector] = {}

    def corrections(self, step: Step) -> Array | None:
        """N x 2 steps from the predicted boxes; None if no target is due."""
        targets, corrections = step.targets, None
        evidence, identity = targets.evidence, targets.identity
        trust = np.where(
            evidence.active, 1, identity.reported * (1 - targets.appearance.hidden / _MAX_HIDDEN_IF_MISSED)
        )
        rows = ((step.time - evidence.last_seen >= _WAIT) & (trust > 0)).nonzero()[0]
        for row, serial in zip(rows.tolist(), identity.serial[rows].tolist(), strict=True):
            if (corrector := self._correctors.get(serial)) and step.time - corrector.consulted >= _INTERVAL:
                corrections = np.zeros((len(targets), 2)) if corrections is None else corrections
                corrections[row] = trust[row] * corrector.correction(step.image(), targets.motion.box[row])
                corrector.consulted = step.time
        return corrections

    def note(self, step: Step) -> None:
        """At the end of a frame: picture the targets that are about to go unconfirmed, or have just begun to."""
        targets, time = step.targets, step.time
        self._correctors = {
            serial: one for serial, one in self._correctors.items() if time - one.pictured < _PICTURE_LIFE
        }
        if step.stream.scan_interval > max(_WAIT / 2, 1.5 * step.interval):
            due = targets.evidence.detection >= 0
        else:
            due = step.scanned & (abs(targets.evidence.missed / step.stream.scan_interval - 1) < 0.5)
        for row in due.nonzero()[0].tolist():
            if targets.identity.id[row] and targets.appearance.hidden[row] <= _MAX_HIDDEN:
                self._correctors[int(targets.identity.serial[row])] = DriftCorrector(
                    step.image(), targets.motion.box[row], time
                )
