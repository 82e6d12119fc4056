"""Migrations of the multi-target tracker."""

import numpy as np

from mot.storage.migrations.part import Fields, Migration, Part, added, removed, renamed
from mot.storage.migrations.weights import FIRST_CONSTANTS, FIRST_SETTINGS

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


MIGRATIONS: dict[str, list[Migration]] = {
    "targets": [_split_targets_by_owner],
    "targets.motion": [_start_every_manner_from_the_one_filter],
    "targets.evidence": [_guess_grades_from_strength],
    "own_trackers": [added(escorts=None)],
    "targets.identity": [added(is_repaired=None), removed("is_repaired")],
    "pipeline": [renamed(followers="own_trackers"), _hand_calibration_to_preset, added(watch=None)],
    "stream": [_drop_stream_statistics],
    "score_calibration": [_name_the_kind_of_scale],
    "default.preset": [_rename_packed_motion_settings, _begin_measuring_the_world],
    "default.model": [_add_constant_scores],
    "default.motion_settings": [
        renamed(**{f"follower_{name}": f"own_{name}" for name in ("noise", "sharpness", "cover", "missed", "outlier")}),
        added(**FIRST_SETTINGS),
    ],
}
