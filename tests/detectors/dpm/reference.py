"""The exhaustive DPM, in floating point, as the paper states it; and small models and images to compare on."""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mot import boxes
from mot.detectors.dpm.model import DEPTH, MAX_SHIFT, Component, Model, estimated_gains, resting_box
from mot.detectors.dpm.pyramid import Pyramid
from mot.vision.hog import hog


def texture(height, width, seed=0):
    noise = np.random.default_rng(seed).integers(0, 256, (height, width, 3), dtype=np.uint8)
    return cv2.GaussianBlur(noise, (0, 0), 1.2)


def random_model(seed=0, rows=5, columns=3, part_count=3, cell=8):
    generator = np.random.default_rng(seed)
    root = generator.normal(0, 0.03, (rows, columns, DEPTH))
    parts = generator.normal(0, 0.03, (part_count, 4, 3, DEPTH))
    anchors = generator.integers(0, [2 * columns - 2, 2 * rows - 3], (part_count, 2))
    deformation = generator.uniform([0.002, -0.01, 0.002, -0.01], 0.01, (part_count, 4))
    box = resting_box(part_count) + generator.normal(0, 0.01, (2 * part_count + 1, 4))
    component = Component(root, -0.3, parts, anchors, deformation, box, estimated_gains(parts))
    return Model("thing", (component, component.mirrored()), cell, 3, (-0.1, 0.2))


def padded_features(image, cell, left, top):
    """Outside the image, HOG is 0 and the last channel is 1. The far sides have cells to spare."""
    inside = hog(image, cell)
    margins = (top, top + 2), (left, left + 2), (0, 0)
    outside = np.pad(np.zeros((*inside.shape[:2], 1)), margins, constant_values=1)
    return np.dstack([np.pad(inside, margins), outside])


def respond(features, weights):
    """The matrix of all windows times the filter."""
    windows = sliding_window_view(features, weights.shape)[:, :, 0]
    return windows.reshape(*windows.shape[:2], -1) @ weights.ravel()


def distance_transform(responses, deformation):
    """Eq. 8, over shifts of up to `MAX_SHIFT`. The result is that much smaller on each side."""
    shifts = np.arange(-MAX_SHIFT, MAX_SHIFT + 1)
    across, down = (square * shifts**2 + linear * shifts for square, linear in deformation.reshape(2, 2))
    return (sliding_window_view(responses, (len(shifts),) * 2) - across - down[:, None]).max(axis=(2, 3))


def exhaustive_scores(model, component, image, level):
    """Eq. 9 for every root position of a level, rows x columns."""
    (left, top), resized = model.padding, Pyramid(image).resized
    features = padded_features(resized(model.scale(level)), model.cell, left, top)[:-2, :-2]
    scores = respond(features, component.root) + component.bias + model.octave_bias[level >= model.levels_per_octave]
    finer = level - model.levels_per_octave
    source, cell = (
        (resized(model.scale(finer)), model.cell) if finer >= 0 else (resized(model.scale(level)), model.cell // 2)
    )
    fine = padded_features(source, cell, 2 * left + MAX_SHIFT, 2 * top + MAX_SHIFT)
    for part, (x, y), deformation in zip(component.parts, component.anchors, component.deformation, strict=True):
        placed = distance_transform(respond(fine, part), deformation)
        scores += placed[y::2, x::2][: scores.shape[0], : scores.shape[1]]
    return scores


def greedy_survivors(xyxy, scores, max_overlap, by_cover=False):
    """Non-maximum suppression, by intersection over union or by the share of the weaker box that is covered."""
    overlap = boxes.intersection(xyxy[:, None], xyxy) / boxes.areas(xyxy) if by_cover else boxes.iou_matrix(xyxy, xyxy)
    kept = []
    for index in np.argsort(-scores, kind="stable"):
        kept += [index] if (overlap[kept, index] <= max_overlap).all() else []
    return kept
