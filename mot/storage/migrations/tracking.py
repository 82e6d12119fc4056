"""Migrations of the multi-target tracker."""

import numpy as np

from mot.storage.migrations.part import Fields, Migration, Part, added, removed, renamed
from mot.storage.migrations.weights import FIRST_CONSTANTS, FIRST_SETTINGS

_BGR_TO_VIDEO = np.array([[0.098, 0.504, 0.257, 16], [0.439, -0.291, -0.148, 128], [-0.071, -0.368, 0.439, 128]])
_OWNERS = {
    "motion": (
        *("box", "state", "velocity", "variance", "covariance", "velocity_variance", "innovation", "anchor"),
        "own_confidence",
    ),
    "evidence": (
        *("detection", "active", "last_seen", "missed", "exiting", "hits", "hit_rate", "strength", "usual_strength"),
        *("recent_strength", "peak_strength", "rank", "match_score", "rival_score", "usual_fit"),
    ),
    "appearance": ("usual_colour_gap", "views", "identity_gap", "hidden"),
    "identity": (
        *("serial", "origin", "id", "first_seen", "class_id", "class_lead", "class_dissent", "reported"),
        "confidence",
    ),
}


def _split_targets_by_owner(fields: Fields) -> None:
    records = fields.pop("records")
    columns = {name.replace("follower_", "own_"): records[name] for name in records.dtype.names}
    for owner, names in _OWNERS.items():
        fields[owner] = Part(f"targets.{owner}", {name: columns[name] for name in names})


def _rename_packed_motion_settings(fields: Fields) -> None:
    fields["_motions"] = tuple(
        packed.view([(name.replace("follower_", "own_"), "f8") for name in packed.dtype.names])
        for packed in fields["_motions"]
    )


def _hand_calibration_to_preset(fields: Fields) -> None:
    if fields["preset"].tag == "default.preset":
        fields["preset"].fields["calibration"] = fields["stream"].fields["calibration"]


def _drop_stream_statistics(fields: Fields) -> None:
    """They were of all classes as one. Each class's are measured anew, which takes seconds."""
    for name in ("calibration", "noise", "_noise_count", "_moments"):
        del fields[name]
    fields["last_look"] = fields.pop("_last_look")


def _begin_measuring_the_world(fields: Fields) -> None:
    for name in ("_motions", "_life", "_appearance"):
        del fields[name]
    classes = Part("default.class_statistics", {"class_id": np.zeros(0)})
    fields["world"] = Part("default.world", {"classes": classes, "scale": fields.pop("calibration")})
    fields["_encounters"] = Part("default.encounters", {"began": np.zeros(0)})


def _name_the_kind_of_scale(fields: Fields) -> None:
    """The next look settles it."""
    fields.update(_peak=max(fields.pop("_best_top"), float(fields["_recent"].max(initial=0))), kind="probabilities")


def _add_constant_scores(fields: Fields) -> None:
    blank = {"cues": (), "_knots": np.zeros(0), "_heights": np.zeros(0), "_starts": np.zeros(1, np.int64)}
    constants = {name: Part("score", blank | {"weights": np.array([bias])}) for name, bias in FIRST_CONSTANTS.items()}
    fields["scores"] = constants | fields["scores"]


def _start_every_manner_from_the_one_filter(fields: Fields) -> None:
    del fields["innovation"]
    one = np.stack([fields[name] for name in ("state", "velocity", "variance", "covariance", "velocity_variance")], 2)
    count, probe = len(one), np.zeros((len(one), 4, 6, 5))
    probe[:, :, 0] = one
    fields.update(models=one[:, None], probe=probe, odds=np.tile([0.15, 0.75, 0.1, 0, 0, 0, 0], (count, 1)))
    fields.update(dict.fromkeys(("steady", "own_path"), fields["state"]), course=fields["velocity"])
    fields["has_velocity"] = np.ones(count, bool)


def _guess_grades_from_strength(fields: Fields) -> None:
    usual = fields["usual_strength"].clip(0, 1)
    fields.update(dict.fromkeys(("chance", "usual_chance", "credit"), usual), is_proven=fields["peak_strength"] >= 0.75)
    fields.update(dict.fromkeys(("standing", "usual_standing", "peak_standing"), usual / 2))


def _begin_partial_boxes(fields: Fields) -> None:
    fields.update(first_place=fields["anchor"], last_box=fields["anchor"], whole=fields["state"][:, 2:])
    fields["edge_velocity"] = np.tile(fields["course"][:, :2], 2)
    for name in ("home", "settled", "away"):
        fields.pop(name, None)


def _believe_the_scores(fields: Fields) -> None:
    fields.update(dict.fromkeys(("belief", "recent_belief"), fields["chance"]), trust=fields["strength"])
    fields.update(dict.fromkeys(("usual_belief", "peak_belief", "usual_score"), fields["usual_chance"]))
    fields.update(usual_trust=fields["usual_strength"], usual_rival=np.full(len(fields["strength"]), np.nan))


def _know_no_foreground(fields: Fields) -> None:
    fields.update(
        shown=np.full((len(fields["views"]), 1), np.nan), usual_foreground=np.full(len(fields["views"]), np.nan)
    )


def _gather_the_stationary_state(fields: Fields) -> None:
    """From the motion table's homes, and from the records of held detections."""
    motion = fields["motion"].fields
    nothing = np.zeros(len(motion["state"]))
    rest = {"place": motion.get("home", motion["state"]), "duration": motion.get("settled", nothing)}
    rest["duration"] = rest["duration"] * (motion.get("away", nothing) == 0)
    if (held := fields["templates"].pop("rest", None)) is not None:
        rest |= {"window": held[:, :4], "quiet": held[:, 9]}
    fields["rest"] = Part("targets.rest", rest)


def _learn_in_video_colours(fields: Fields) -> None:
    """A colour background is converted. A grey one was smaller, and is learned anew from the next frame."""
    pixels, shape, _ = fields.pop("_pixels"), fields.pop("_shape"), fields.pop("settings")
    fields.update(moved_at=fields.pop("_moved_at"), time=fields.pop("_time"), shaken_at=-np.inf, offset=(0, 0))
    fields.update(
        _ghosts_sought_at=fields["time"], flags=np.zeros((0, 0), np.uint8), _model=np.zeros((9, 0), np.float32)
    )
    if len(shape) == 3:
        mean, anchor, noise, still_for, _ = pixels
        converted = [_BGR_TO_VIDEO[:, :3] @ colours + _BGR_TO_VIDEO[:, 3:] for colours in (mean, anchor)]
        support = np.full_like(noise, fields["time"] - fields["since"])
        fields["_model"] = np.vstack([*converted, noise, still_for, support]).astype(np.float32)
        fields["flags"] = np.zeros(shape[:2], np.uint8)


def _begin_learning_places(fields: Fields) -> None:
    del fields["_refreshed_at"]
    fields.update(has_turned=False, clutter=Part("clutter", {"_rows": np.zeros((32, 5))}))
    fields["places"] = Part("places", {"_sums": np.zeros((12, 16, 9))})


def _begin_the_cameras_classifier(fields: Fields) -> None:
    fields["classifier"] = Part("camera_classifier", {"_weights": np.zeros(181, np.float32), "_counts": np.zeros(2)})


def _rename_class_statistics(fields: Fields) -> None:
    """Those that an earlier migration made have only some columns."""
    for old, new in (("manner_shares", "mode_shares"), ("looks", "scans")):
        if old in fields:
            fields[new] = fields.pop(old)


MIGRATIONS: dict[str, list[Migration]] = {
    "targets": [_split_targets_by_owner, _gather_the_stationary_state],
    "targets.motion": [_start_every_manner_from_the_one_filter, _begin_partial_boxes],
    "targets.evidence": [_guess_grades_from_strength, _believe_the_scores],
    "targets.appearance": [_know_no_foreground],
    "own_trackers": [added(escorts=None), renamed(escorts="correctors")],
    "escorts": [renamed(_escorts="_correctors")],
    "score": [added(trees=None)],
    "background": [_learn_in_video_colours, added(_disturbed=0.0)],
    "watch": [_begin_learning_places, _begin_the_cameras_classifier],
    "default.class_statistics": [_rename_class_statistics],
    "targets.identity": [added(is_repaired=None), removed("is_repaired")],
    "pipeline": [
        renamed(followers="own_trackers"),
        _hand_calibration_to_preset,
        added(watch=None),
        renamed(watch="camera"),
    ],
    "stream": [_drop_stream_statistics, renamed(look_interval="scan_interval", looks="scans", last_look="last_scan")],
    "score_calibration": [_name_the_kind_of_scale],
    "default.preset": [_rename_packed_motion_settings, _begin_measuring_the_world, renamed(world="estimates")],
    "default.model": [_add_constant_scores],
    "default.motion_settings": [
        renamed(**{f"follower_{name}": f"own_{name}" for name in ("noise", "sharpness", "cover", "missed", "outlier")}),
        added(**FIRST_SETTINGS),
    ],
}
