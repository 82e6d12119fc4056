"""Migrations of the single-target trackers."""

from collections import deque

import numpy as np

from mot.storage.migrations.part import Fields, Migration, added, removed

_CELL = 3
_GALLERY_RATES = (0.005, 0.015, 0.04, 0.1)


def _rest_on_first_spread(fields: Fields) -> None:
    del fields["background_share"]
    fields.update(first_spread_share=0.7, sure_contrast=0.55)


def _start_without_keypoints(fields: Fields) -> None:
    """With none, the tracker takes its last patch as the key patch."""
    fields["key_patch"] = np.zeros(fields["last_patch"].shape[:2], np.uint8)
    fields["keypoints"] = np.empty((0, 2), np.float32)


def _measure_surprise(fields: Fields) -> None:
    """Scale no longer has derivatives, which are the last of each three values of the state."""
    moving = np.array([1, 1, 1, 1, 1, 0, 1, 1, 0])
    fields["state"], fields["covariance"] = fields["state"] * moving, fields["covariance"] * np.outer(moving, moving)
    fields["usual_surprise"] = 0.02


def _start_at_rest(fields: Fields) -> None:
    fields.update(corrected=np.zeros(len(fields["members"]), bool), velocity=np.zeros(2), usual_surprise=0.0, steps=0)


def _describe_in_cells(fields: Fields) -> None:
    """Four planes become 16 channels, less their means. What was not stored, such as edges' directions, is zero."""

    def template(shot: np.ndarray) -> np.ndarray:
        top, left = (shot.shape[1] - rows) // 2, (shot.shape[2] - columns) // 2
        centred = shot - shot.mean(axis=(1, 2), keepdims=True)
        cells = np.zeros((rows, columns, 16), np.float32)
        cells[..., [0, 2, 3, 15]] = np.moveaxis(centred[:, top : top + rows, left : left + columns], 0, -1)
        return cells

    rows, columns = fields["shape"]
    fields["gallery"] = np.array([template(shot) for shot in (fields.pop("first"), *fields.pop("spaced"))])
    fields["recent"] = np.array([template(shot) for shot in fields["recent"]])
    fields["backgrounds"] = np.zeros((4, rows, columns, 16), np.float32)
    fields["rates"] = np.array([0, *_GALLERY_RATES], np.float32)
    del fields["seen"], fields["spacing"]


def _move_in_scale_too(fields: Fields) -> None:
    fields["motions"] = [np.r_[motion, 0.01] for motion in fields["motions"]]
    velocities = fields["velocities"]
    fields["velocities"] = deque((np.c_[moves, np.full(len(moves), 0.01)] for moves in velocities), velocities.maxlen)
    fields["turn"] = 0


def _set_ingredients_in_cells(fields: Fields) -> None:
    fields["even_share"] = fields.pop("anchor_share")
    fields["feature_weights"] = (1.0, 1.0, 1.0, 3.0)
    fields["first_motions"] = tuple((deviation, deviation, 0.01) for deviation in fields["first_motions"])
    fields["least_motion"] = (fields["least_motion"], fields["least_motion"], 0.005)


def _set_sampler_in_cells(fields: Fields) -> None:
    """A pixel of the old template becomes a cell. Distances have a new scale, so what weighs them is replaced."""
    del fields["scale_noise"], fields["gallery_spacing"], fields["confidence_sharpness"]
    fields.update(cell=_CELL, gallery_rates=_GALLERY_RATES, search_share=0.25, search_deviation=0.45)
    fields.update(sharpness=20.0, motion_prior=0.12, scale_prior=12.0)


def _enlarge_windows(fields: Fields) -> None:
    for name in ("window", "shot_window"):
        window = fields[name].fields
        window["size"] = tuple(_CELL * side for side in window["size"])
        window["target_size"] = _CELL * window["target_size"]


MIGRATIONS: dict[str, list[Migration]] = {
    "single.asms_settings": [_rest_on_first_spread],
    "single.asms_tracker": [added(resting_spread=0.5, first_background=0.5)],
    "single.consensus_settings": [added(keypoint_region=0.8, least_survivors=0.7)],
    "single.consensus_tracker": [_start_without_keypoints],
    "single.scale_expert": [_start_without_keypoints],
    "single.self_correcting_ensemble": [_start_at_rest, removed("corrected")],
    "single.memory": [_describe_in_cells],
    "single.ingredients": [_move_in_scale_too],
    "single.ingredient_settings": [_set_ingredients_in_cells],
    "single.sampler_settings": [_set_sampler_in_cells],
    "single.sampler_tracker": [_enlarge_windows],
    "single.kalman_ensemble": [_measure_surprise],
    "single.kalman_settings": [
        added(
            sharpness=4.0,
            process_uncertainty=0.02,
            scale_uncertainty=0.03,
            process_range=(0.005, 10.0),
            derivative_shares=(0.05, 1e-5),
            calm_surprise=0.01,
            surprise_rate=0.1,
            first_surprise=0.02,
            first_uncertainty=0.1,
            anchor_uncertainty=10.0,
        )
    ],
}
