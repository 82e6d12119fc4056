"""Which cues each of the default preset's scores may use."""

from collections.abc import Mapping

from mot.tracking.default.model import BLEND_SCORES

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
    "place_overlap when stationary": "+",
    "stationary": "-",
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
    "box": {"chance": "+", "foreground": "+", "rival_lead": "-", "inside": "-", "on_clutter": "-", "resemblance": "+"},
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
        "part_of": "-",
        "blob_share": "-",
        "adjoining when blob_share": "-",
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
        "part_of": "-",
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
        "part_of": "-",
        "margin": "+",
        "miss_rate": "+",
        "unpredictability": "-",
        "growth": "-",
        "settled": "+",
        "log_aspect when patchy": "-",
        "match_score when precise": "+",
        "frames_per_look": "?",
        "colour_drift": "-",
        "resemblance": "+",
        "own_confidence": "+",
    },
    "survive": {
        "missed": "-",
        "detected_time": "+",
        "usual_strength": "+",
        "margin": "+",
        "spread": "-",
        "parked": "+",
        "twin when stationary": "-",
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
        "claim_place_overlap when holder_stationary": "+",
        "holder_stationary": "-",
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


LAST_CUES: Mapping[str, Mapping[str, str]] = {
    "birth": {"usual_foreground": "+", "stirring": "+", "travel": "+", "adjoining": "-", "surround": "-", "speed": "+"},
    "show_detected": {"looks": "-"},
}
"""More curves, with frames. The weights that gather examples lack them, and so meet the false tracks that they stop."""


def _ways(up: str = "", down: str = "", free: str = "") -> dict[str, str]:
    return {cue: way for way, cues in (("+", up), ("-", down), ("?", free)) for cue in cues.split()}


_HISTORY = "belief usual_belief recent_belief peak_belief usual_chance hit_rate detected_time usual_fit travel "
TREE_CUES: Mapping[str, Mapping[str, str]] = {
    "box": _ways(
        "chance standing objectness foreground core changed stirring edge_gain fit traffic score_gap log_aspect "
        "resemblance",
        "rival_lead likeness surround inside duplicate outscored on_clutter",
        "is_blob long_tailed holds brightening busy background_age size_gap peer_aspect peer_size",
    ),
    "side": _ways(
        free="outwards beyond within between neighbour side chance is_blob long_tailed unseen foreground surround fit "
        "outline_fill edge_gain brightening busy background_age inside"
    ),
    "birth": _ways(
        _HISTORY + "hits usual_foreground fit stirring heading traffic usual_start own_confidence edge_gain",
        "usual_rival twin contained on_missed rival_score usual_misfit colour_drift likeness surround adjoining",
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
