"""Which cues each of the default preset's scores may use, and the crude rules that its training starts from."""

from collections.abc import Mapping, Sequence

import numpy as np

from mot.boxes import Array
from mot.tracking.default.model import BLEND_SCORES, NEED_A_FRAME, PICTURE_SCORES, DefaultModel
from mot.tracking.default.settings import MotionSettings
from mot.tracking.score import WHEN, Score
from mot.tracking.trees import Trees

_SHARE = (0, 0.2, 0.4, 0.6, 0.8, 1)
_STRENGTH = (0, 0.15, 0.3, 0.5, 0.7, 0.9, 1.1)
_DEVIATION = (0, 1, 2, 3, 5, 8)
_COLOUR = (0.05, 0.12, 0.2, 0.3, 0.4, 0.55)
_LEAD = (-10, -5, -2, 0, 2, 5, 10)
_SECONDS = (0, 0.1, 0.2, 0.4, 0.7, 1.2, 2, 4, 10)
_CHANCE = (0.1, 0.25, 0.4, 0.55, 0.7, 0.9, 1)
_STANDING = (0, 0.02, 0.06, 0.15, 0.3, 0.6, 1)
_BELIEF = (0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 1)
_RIVAL = (-4, -2, -1, 0, 1, 2, 4)
_CREDIT = (0, 0.15, 0.3, 0.5, 0.75, 1)

KNOTS: Mapping[str, Sequence[float]] = {
    "overlap": _SHARE,
    "anchor_overlap": _SHARE,
    "distance": (0, 0.1, 0.2, 0.35, 0.6, 1, 2),
    "deviation_x": _DEVIATION,
    "deviation_y": _DEVIATION,
    "height_change": (-0.5, -0.25, -0.1, 0, 0.1, 0.3, 0.7),
    "detection_strength": _STRENGTH,
    "strength_change": (-0.8, -0.4, 0, 0.4, 0.8),
    "duplicate": (0, 0.2, 0.4, 0.7),
    "brightness_gap": _COLOUR,
    "chroma_gap": _COLOUR,
    "mean_colour_gap": (0.02, 0.05, 0.08, 0.12, 0.18, 0.3),
    "colour_surprise": (-0.05, 0, 0.05, 0.1, 0.2, 0.3),
    "colour_lead": (-0.2, -0.08, 0, 0.08, 0.2),
    "lead_over_targets": _LEAD,
    "lead_over_detections": _LEAD,
    "unseen": _SECONDS,
    "missed": _SECONDS,
    "hits": (1, 2, 3, 5, 10),
    "detected_time": (0, 0.2, 0.5, 1.5, 5),
    "hit_rate": (0, 0.3, 0.6, 0.8, 1),
    "strength": _STRENGTH,
    "usual_strength": _STRENGTH,
    "recent_strength": _STRENGTH,
    "match_score": (0, 2, 4, 6),
    "rival_score": (-6, -4, -2, -1, 0),
    "usual_fit": (0.4, 0.6, 0.75, 0.85, 0.95),
    "colour_drift": _COLOUR,
    "own_confidence": (0.3, 0.5, 0.7, 0.85, 0.95),
    "spread": (0.01, 0.03, 0.06, 0.1, 0.2, 0.5, 1.2),
    "speed": (0, 0.1, 0.3, 0.7, 1.5),
    "cover": _SHARE,
    "twin": (0, 0.2, 0.4, 0.6, 0.8),
    "margin": (-1.5, -0.3, 0, 0.25, 0.5, 0.8),
    "perspective": (-6, -3, -1.5, 0, 1.5, 3, 6),
    "detector_noise": (0.002, 0.004, 0.008, 0.015, 0.03),
    "frames_per_look": (1.2, 3, 6, 15),
    "looks": (1, 2, 4),
    "log_aspect": (-1.5, -1.15, -0.95, -0.75, -0.45, 0),
    "identity_gap": _COLOUR,
    "claim_gap": (0.1, 0.2, 0.25, 0.3, 0.37, 0.45),
    "claim_lead": (-0.03, 0.02, 0.06, 0.12, 0.2),
    "own_gap": (0.05, 0.15, 0.25, 0.35),
    "holder_gap": (0.05, 0.15, 0.25, 0.35),
    "lead_over_claims": (-0.1, 0, 0.1),
    "claimant_views": (1, 3, 10, 40),
    "holder_views": (1, 3, 10, 40),
    "holder_missed": (0, 0.3, 1, 2.5, 5),
    "holder_margin": (-0.3, 0, 0.5, 1),
    "holder_distance": (0, 0.3, 0.6, 1.2, 2.5),
    "holder_anchor_distance": (0, 0.5, 1.2, 2.5),
    "height_gap": (0, 0.15, 0.3, 0.6),
    "usual_doubt": _SHARE,
    "deviation_width": _DEVIATION,
    "deviation_height": _DEVIATION,
    "misfit_change": (-0.3, 0, 0.4, 0.9, 1.6),
    "usual_misfit": (0.2, 0.5, 0.8, 1.2, 2),
    "odds": (-12, -6, -3, 0, 3, 6, 10, 15),
    "joint_odds": (-14, -8, -4, -2, 0, 2, 4, 8, 14),
    "detection_credit": _CREDIT,
    "strength_step": (-0.7, -0.3, -0.1, 0, 0.1, 0.3, 0.7),
    "chance": _CHANCE,
    "usual_chance": _CHANCE,
    "standing": _STANDING,
    "usual_standing": _STANDING,
    "peak_standing": _STANDING,
    "credit": _CREDIT,
    "miss_rate": (0.001, 0.004, 0.015, 0.05, 0.15),
    "unpredictability": (0.05, 0.1, 0.2, 0.4),
    "parked": (0, 0.3, 0.7, 0.95),
    "relative_spread": (0.02, 0.05, 0.1, 0.17, 0.3, 0.5, 1),
    "presence": _SHARE,
    "long_tailed": (0, 1),
    "steady_height": (0, 0.05, 0.1, 0.2, 0.4),
    "steady_width": (0, 0.1, 0.2, 0.4, 0.8),
    "foot_gap": (0, 0.02, 0.05, 0.1, 0.2, 0.4),
    "overlap_lead": (-0.3, -0.1, 0, 0.1, 0.3, 1),
    "holder_time": (0, 0.5, 1.5, 5),
    "holder_strength": (0.3, 0.6, 0.9, 1.1),
    "claimant_age": (0, 0.3, 1, 3),
    "claimant_margin": (0.3, 0.6, 1, 2),
    "claimant_speed": (0, 0.5, 1.5, 4),
    "claimant_freshness": (-5, -3.5, -2, 0, 2),
    "claim_overlap": (0, 0.2, 0.4, 0.7),
    "claim_deviation": _DEVIATION,
    "lead_over_holders": (-1, -0.3, 0, 0.3, 1, 3),
    "lead_over_claimants": (-1, -0.3, 0, 0.3, 1, 3),
    "steady_width_gap": (0, 0.1, 0.2, 0.4, 0.8),
    "steady_height_gap": (0, 0.05, 0.1, 0.2, 0.4),
    "erratic": (0, 0.5, 1),
    "settled": (0, 1, 3, 10, 30),
    **dict.fromkeys(("path_lead", "arrival_lead", "course_lead"), (-2, -1, -0.4, 0.4, 1, 2)),
    **dict.fromkeys(("foot_lead", "width_lead", "height_lead"), (-2, -0.7, 0, 0.7, 2)),
    "colours_lead": (-0.3, -0.1, 0, 0.1, 0.3),
    "closest": (0.35, 0.6, 0.8, 0.95),
    "both_seen": (0, 0.5, 0.8, 0.95, 1),
    "contact_time": (0, 0.5, 1.5, 4),
    "noisy": (0, 0.5, 1),
    "growth": (0, 0.1, 0.3, 0.8),
    **dict.fromkeys(("belief", "usual_belief", "recent_belief", "peak_belief", "detection_belief"), _BELIEF),
    "belief_step": (-0.8, -0.4, 0, 0.4),
    "hidden_part": (0, 0.25, 0.5, 0.8),
    "visible": (0.3, 0.55, 0.75, 0.95),
    "holder_visible": (0.3, 0.55, 0.75, 0.95),
    "travel": (0, 0.1, 0.3, 0.7, 1.5, 4),
    "contained": (0.3, 0.6, 0.85, 1),
    "foreground": (0, 0.1, 0.3, 0.5, 0.8),
    "foreground_change": (-0.5, -0.25, 0, 0.1),
    "rival_lead": _RIVAL,
    "usual_rival": _RIVAL,
    "inside": (0, 0.4, 0.7, 1),
    "usual_end": (0, 0.03, 0.1, 0.3, 0.6),
    "usual_gap": (0, 0.03, 0.1, 0.3),
    "on_missed": (0, 0.3, 0.6, 0.9),
    "blob_share": (0, 1),
    "on_clutter": (0, 0.4, 0.6, 0.8),
    "bare": (0, 0.2, 0.5),
}

# Each cue with the way in which it may move the score: up ("+"), down ("-"), up to a peak at 0 ("^"), or freely ("?").
# A few sequences are too few to learn which way is which.
_PAIR = {
    "overlap": "+",
    "overlap when sure": "+",
    "distance when sure": "-",
    "deviation_x": "-",
    "deviation_y": "-",
    "deviation_width": "-",
    "deviation_height": "-",
    "misfit_change": "-",
    "foot_gap when sure": "-",
    "steady_height": "-",
    "steady_width when calm": "-",
    "overlap_lead": "+",
    "joint_odds when sure": "+",
    "odds": "+",
    "joint_odds": "+",
    "height_change": "^",
    "detection_strength": "+",
    "detection_credit": "+",
    "strength_change": "^",
    "strength_step": "^",
    "duplicate": "-",
    "brightness_gap": "-",
    "chroma_gap": "-",
    "mean_colour_gap": "-",
    "identity_gap": "-",
    "colour_surprise": "-",
    "colour_lead": "+",
    "lead_over_targets": "+",
    "lead_over_detections": "+",
    "detection_belief": "+",
    "belief_step": "^",
}
_SUPPORT = {
    **dict.fromkeys(("strength", "usual_strength", "recent_strength", "usual_chance", "usual_standing"), "+"),
    "usual_doubt": "-",
    **dict.fromkeys(("belief", "usual_belief", "recent_belief"), "+"),
    "usual_rival": "-",
}
_DETECTED = _SUPPORT | dict.fromkeys(("chance", "standing", "peak_standing", "credit", "hit_rate"), "+")
_CLAIM = {"claim_gap": "-", "lead_over_claims": "+", "holder_views": "+", "holder_distance": "-", "height_gap": "-"}
_BLEND = {
    "detector_noise": "?",
    "miss_rate": "?",
    "strength": "?",
    "growth": "?",
    "unpredictability": "?",
    "belief": "?",
}

CUES: Mapping[str, Mapping[str, str]] = {
    "box": {"chance": "+", "foreground": "+", "rival_lead": "-", "inside": "-", "on_clutter": "-"},
    "side": {},
    "active": _PAIR | {"hidden_part": "+"},
    "occluded": _PAIR
    | {
        "anchor_overlap": "+",
        "hidden_part": "?",
        "visible": "?",
        "usual_end": "-",
        "bare": "-",
        "detection_credit when erratic": "+",
        "odds when erratic": "+",
        "distance": "-",
        "unseen": "-",
        "spread": "?",
        "margin": "+",
        "detected_time": "+",
        "miss_rate": "?",
    },
    "own": {"cover": "+", "margin": "+", "spread": "?", "hits": "-", "miss_rate": "+"},
    "birth": {
        **_DETECTED,
        "hits": "+",
        "twin": "-",
        "rival_score": "-",
        "usual_misfit": "-",
        "perspective": "^",
        "looks": "-",
        "contained": "-",
        "peak_belief": "+",
        "on_missed": "-",
        "blob_share": "-",
        "travel when blob_share": "+",
        "hits when blob_share": "+",
        "frames_per_look": "?",
        "miss_rate": "-",
        "miss_rate when long_tailed": "+",
        "long_tailed": "?",
        "peak_standing when reliable": "+",
        "credit when precise": "+",
        "rival_score when patchy": "-",
        "own_confidence": "+",
    },
    "show_detected": {
        **_DETECTED,
        "match_score": "+",
        "usual_misfit": "-",
        "usual_fit": "+",
        "perspective": "^",
        "speed": "+",
        "cover": "-",
        "twin": "-",
        "margin": "+",
        "presence": "+",
        "settled": "+",
        "long_tailed": "?",
        "log_aspect when patchy": "-",
        "relative_spread when noisy": "-",
        "usual_standing when reliable": "+",
        "hits when patchy": "+",
        "unseen": "-",
        "colour_drift": "-",
    },
    "show_missed": {
        **_SUPPORT,
        "detected_time": "+",
        "presence": "+",
        "usual_fit": "+",
        "visible": "+",
        "foreground_change": "+",
        "unseen": "-",
        "relative_spread": "-",
        "cover": "?",
        "twin": "-",
        "margin": "+",
        "miss_rate": "+",
        "unpredictability": "-",
        "growth": "-",
        "settled": "+",
        "log_aspect when patchy": "-",
        "match_score when precise": "+",
        "frames_per_look": "?",
        "colour_drift": "-",
        "own_confidence": "+",
    },
    "survive": {
        "missed": "-",
        "detected_time": "+",
        "usual_strength": "+",
        "margin": "+",
        "spread": "-",
        "parked": "+",
        "usual_belief": "+",
        "usual_end": "-",
        "usual_gap": "+",
        "foreground_change": "+",
    },
    "return": _CLAIM
    | {
        "holder_missed": "-",
        "holder_margin": "+",
        "holder_anchor_distance": "-",
        "holder_time": "+",
        "holder_visible": "?",
        "holder_strength": "+",
        "claimant_views": "?",
        "claimant_age": "?",
        "claimant_margin": "+",
        "claimant_speed": "-",
        "claimant_freshness": "-",
        "claim_overlap": "+",
        "claim_deviation": "-",
        "lead_over_holders": "+",
        "lead_over_claimants": "+",
        "steady_width_gap when calm": "-",
        "steady_height_gap": "-",
        "erratic": "+",
    },
    "exchange": _CLAIM | {"claim_lead": "+", "own_gap": "+", "holder_gap": "+", "holder_missed": "?"},
    "crossing": {
        **{f"{of}_lead": "+" for of in ("path", "arrival", "course", "foot", "width", "height", "colours")},
        "closest": "+",
        "both_seen": "-",
        "contact_time": "?",
        "noisy": "+",
    },
    "log_width": {
        "log_aspect": "?",
        "log_aspect when loose": "?",
        "long_tailed": "?",
        "log_aspect when long_tailed": "?",
    },
    "log_height": {
        "log_aspect": "?",
        "log_aspect when loose": "?",
        "perspective": "?",
        "long_tailed": "?",
        "log_aspect when long_tailed": "?",
    },
    **dict.fromkeys(BLEND_SCORES, _BLEND),
}


def _ways(up: str = "", down: str = "", free: str = "") -> dict[str, str]:
    return {cue: way for way, cues in (("+", up), ("-", down), ("?", free)) for cue in cues.split()}


_HISTORY = "belief usual_belief recent_belief peak_belief usual_chance hit_rate detected_time usual_fit travel "
TREE_CUES: Mapping[str, Mapping[str, str]] = {
    "box": _ways(
        "chance standing objectness foreground core changed stirring edge_gain fit traffic score_gap log_aspect",
        "rival_lead likeness surround inside duplicate outscored on_clutter",
        "is_blob long_tailed holds margin brightening busy background_age size_gap",
    ),
    "side": _ways(
        free="outwards beyond within between neighbour side chance is_blob long_tailed unseen foreground surround fit "
        "outline_fill edge_gain brightening busy background_age inside"
    ),
    "birth": _ways(
        _HISTORY + "hits usual_foreground fit stirring heading traffic usual_start own_confidence edge_gain",
        "usual_rival twin contained on_missed rival_score usual_misfit colour_drift likeness",
        "blob_share long_tailed looks age speed margin size_gap",
    ),
    "show_detected": _ways(
        _HISTORY + "match_score foreground usual_foreground fit heading edge_gain",
        "usual_rival twin contained usual_misfit colour_drift unseen",
        "blob_share long_tailed speed margin size_gap cover",
    ),
    "show_missed": _ways(
        _HISTORY + "foreground foreground_change fit stirring edge_gain own_confidence margin visible miss_rate",
        "usual_rival twin colour_drift unseen relative_spread likeness usual_end",
        "blob_share long_tailed speed cover contained",
    ),
}
"""The cues that the trees of a score with frames may read, each with its way."""

_FIRST_RULES: Mapping[str, tuple[float, Mapping[str, tuple[Sequence[float], Sequence[float]]]]] = {
    "active": (-3.0, {"joint_odds": ((-4, 12), (0, 12)), "detection_trust": ((0, 1), (0, 0.4))}),
    "occluded": (-3.5, {"joint_odds": ((-4, 12), (0, 12)), "detection_trust": ((0, 1), (0, 0.6))}),
    "birth": (-1.0, {"hits": ((1, 3), (0, 0.7)), "usual_belief": ((0, 1), (0, 1))}),
    "return": (-1.0, {}),
    "exchange": (-1.0, {}),
    "crossing": (-1.0, {}),
    "show_detected": (1.0, {}),
    "show_missed": (1.0, {"missed": ((0, 0.6), (0, -2))}),
    "survive": (1.0, {"missed": ((0, 4), (0, -2))}),
}


def blank_model(has_frames: bool) -> DefaultModel:
    """Every score with its cues and knots, and all weights zero."""
    scores = {name: Score({}) for name in CUES if has_frames or name not in ("exchange", *PICTURE_SCORES)}
    for name, cues in TREE_CUES.items() if has_frames else ():
        scores[name] = Score({}, trees=Trees(tuple(cues), np.zeros((1, 1, 3)), np.zeros((1, 2))))
    return with_every_cue(DefaultModel(scores, MotionSettings()), has_frames)


def with_every_cue(model: DefaultModel, has_frames: bool) -> DefaultModel:
    """The same scores, with a flat curve for each cue that they may use and were not trained with."""
    scores = {}
    for name, score in model.scores.items():
        cues = {term: term.partition(WHEN)[0] for term in CUES[name]}
        scores[name] = score.with_cues(
            {term: KNOTS[cue] for term, cue in cues.items() if has_frames or NEED_A_FRAME.isdisjoint(term.split(WHEN))}
        )
    return model.with_scores(**scores)


def directions(name: str, score: Score) -> Array:
    """The sign that each weight of the score called `name` must keep; 0 where it is free."""
    ways = {"+": 1, "-": -1, "?": 0}
    signs = [
        (1 if knot < 0 else -1) if (way := CUES[name].get(cue, "?")) == "^" else ways[way]
        for cue, knots in score.knots.items()
        for knot in knots[:-1]
    ]
    return np.array([*signs, 0])


def first_model() -> DefaultModel:
    """A tracker that goes by the measured odds alone: good enough to meet what the first round learns from."""
    scores = {
        name: Score.from_curves(*_FIRST_RULES.get(name, (0.0, {}))) for name in CUES if name not in PICTURE_SCORES
    }
    return DefaultModel(scores, MotionSettings())
