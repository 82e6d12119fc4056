"""The default preset's cues of a target's and a detection's colours. Weights files refer to them by name."""

import numpy as np

from mot.boxes import Array
from mot.tracking.default.cues.odds import lead_over_rivals
from mot.tracking.default.cues.pairs import Cue, Pairs
from mot.vision.stripes import SHAPE, stripe_gaps


def brightness_gap(pairs: Pairs) -> Array:
    """The Hellinger distance of the stripes' brightness histograms."""
    return pairs.colour_gaps[0]


def chroma_gap(pairs: Pairs) -> Array:
    return pairs.colour_gaps[1]


def mean_colour_gap(pairs: Pairs) -> Array:
    return pairs.colour_gaps[2]


def colour_gap(pairs: Pairs) -> Array:
    """Brightness and chroma distances together."""
    return (pairs.colour_gaps[0] + pairs.colour_gaps[1]) / 2


def identity_gap(pairs: Pairs) -> Array:
    """The colour distance from the long-term template of the target's ID."""
    templates = pairs.step.targets.template("identity", SHAPE)
    gaps = stripe_gaps(templates, pairs.step.detection_colours, pairs.target, pairs.detection)
    return np.where(np.isnan(pairs.colour_gaps[0]), np.nan, gaps)


def colour_surprise(pairs: Pairs) -> Array:
    """The colour distance less the target's usual one."""
    return pairs.cue("colour_gap") - pairs.targets.appearance.usual_colour_gap[pairs.target]


def colour_lead(pairs: Pairs) -> Array:
    """How much nearer in colour the detection is to this target than to any other."""
    return lead_over_rivals(-pairs.cue("colour_gap"), pairs.detection, pairs.of_confirmed)


COLOUR_CUES: dict[str, Cue] = {
    cue.__name__: cue
    for cue in (brightness_gap, chroma_gap, mean_colour_gap, colour_gap, identity_gap, colour_surprise, colour_lead)
}
