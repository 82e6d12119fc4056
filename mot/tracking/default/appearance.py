"""Each target's colours: as they have been lately, and over the life of its ID."""

import numpy as np

from mot.boxes import Array
from mot.tracking.default.cues.view import TargetView
from mot.tracking.step import Step
from mot.tracking.targets import Targets
from mot.vision.frame import Frame
from mot.vision.stripes import SHAPE, blend_stripes, stripe_colours, stripe_gaps

MAX_COVER = 0.3  # Nothing is learned while more of a target than this is hidden.

_RECENT_MEMORY = 0.7  # Seconds.
_IDENTITY_MEMORY = 3.0
_STRANGE_GAP = 0.3  # An ID learns slowly from colours this far from its own: it may have slipped.
_STRANGE_SLOWING = 0.25
_PLAIN_DRIFT = 0.25  # A box whose colours are this near to the template shows the target,
_LOST_DRIFT = 0.5  # ... and one this far shows something else.
_OVERLAP_SHARE = 0.5  # Of a target that seems to be behind this one: feet on one line give no sure order.


def hidden_share(view: TargetView) -> Array:
    """From 0 to 1: a target may be hidden by another, or by a pillar that only its colours give away."""
    strange = np.interp(np.nan_to_num(view.cue("colour_drift")), (_PLAIN_DRIFT, _LOST_DRIFT), (0, 1))
    return np.maximum(np.maximum(view.cue("cover"), _OVERLAP_SHARE * view.cue("contained")), strange)


def learn_colours(step: Step, clear: Array) -> None:
    """Take in the detections of the targets that are `clear`. A covered target keeps only its very first sight."""
    targets, interval = step.targets, step.stream.scan_interval
    recent, identity = targets.template("stripes", SHAPE), targets.template("identity", SHAPE)
    targets.appearance.views[clear] += 1
    plain_mean = 1 / np.maximum(targets.appearance.views, 1)
    slowing = np.where(targets.appearance.identity_gap > _STRANGE_GAP, _STRANGE_SLOWING, 1)
    for templates, rate in (
        (recent, 1 - np.exp(-interval / _RECENT_MEMORY)),
        (identity, slowing * (1 - np.exp(-interval / _IDENTITY_MEMORY))),
    ):
        blend_stripes(
            templates, step.detection_colours, targets.evidence.detection.copy(), clear * np.maximum(rate, plain_mean)
        )
    rows = np.arange(len(targets))
    targets.appearance.identity_gap = np.nan_to_num(stripe_gaps(recent, identity, rows, rows))


def relearn_colours(targets: Targets, frame: Frame) -> None:
    """After a sudden change of light: those in view have the colours that they show now, and the others none."""
    if len(targets):
        colours = stripe_colours(frame, targets.motion.box) * targets.evidence.active[:, None, None, None]
        targets.template("stripes", SHAPE)[:] = targets.template("identity", SHAPE)[:] = colours
        targets.appearance.views = targets.appearance.identity_gap = 0


def note_colour_gaps(targets: Targets, rows: Array, gaps: Array, rate: Array) -> None:
    """The targets in `rows` have taken detections whose colours were `gaps` from their own."""
    targets.appearance.usual_colour_gap[rows] += np.nan_to_num(
        rate * (gaps - targets.appearance.usual_colour_gap[rows])
    )
