"""The star models of voc-release5 (Girshick, Felzenszwalb, McAllester), which are stored as grammars.

The start symbol has a structural rule for each component. Each symbol on that rule's right is a filter, or has one
deformation rule that leads to a filter. Any other grammar is refused.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mot.boxes import Array
from mot.detectors.dpm.matlab import read_variable
from mot.detectors.dpm.model import DEPTH, Component, Model, estimated_gains, mirror, resting_box
from mot.errors import InputError

TO_OUR_SHIFTS = np.array([1, -1, 1, -1])
"""Their deformation costs are of the anchor minus the part's place; ours are of the reverse."""


class _NotAStar(Exception):
    pass


def read_voc_release(path: Path) -> Model:
    """Missing or inconsistent fields raise `KeyError` or `ValueError`."""
    grammar = read_variable(path, "model")
    if not isinstance(grammar, list) or not grammar or "blocks" not in grammar[0]:
        raise InputError(f"{path}: holds no voc-release5 model (earlier releases have another layout)")
    try:
        return _Grammar(grammar[0]).model()
    except _NotAStar:
        raise InputError(
            f"{path}: is a grammar model, which mot cannot run; use a star model (one root and its parts a component)"
        ) from None


def class_name(name: str) -> str:
    """What a model of this name finds."""
    return "person" if "person" in name.lower() else name


def stack_parts(filters: Sequence[Array]) -> Array:
    """P x rows x columns x `DEPTH`."""
    if len({part.shape for part in filters}) > 1:
        raise ValueError("the parts of a component differ in size")
    return np.stack(filters) if filters else np.zeros((0, 1, 1, DEPTH))


class _Grammar:
    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields
        self._bias_feature = _number(fields["features"][0]["bias"])

    def model(self) -> Model:
        if self._fields["type"] != "M":
            raise _NotAStar
        rules = self._numbered("rules", self._fields["start"])
        predictors = self._fields.get("bboxpred", [])
        components = tuple(
            self._component(rule, predictors[index] if index < len(predictors) else [])
            for index, rule in enumerate(rules)
        )
        _, small, large = self._block(rules[0]["loc"]).tolist()
        # The stored threshold and interval served the VOC challenge. The defaults are those of its OpenCV export.
        name, cell = class_name(str(self._fields["class"])), int(_number(self._fields["sbin"]))
        return Model(name, components, cell, octave_bias=(small, large))

    def _component(self, rule: dict[str, Any], predictor: Any) -> Component:
        anchors = np.array([np.ravel(anchor) for anchor in rule["anchor"]])
        if rule["type"] != "S" or anchors[0].any() or (anchors[1:, 2] != 1).any():
            raise _NotAStar
        filters, costs, offsets = zip(*map(self._placed_filter, np.ravel(rule["rhs"])), strict=True)
        if any(cost is None for cost in costs[1:]):
            raise _NotAStar
        parts, count = stack_parts(filters[1:]), len(filters) - 1
        bias = self._offset(rule) + sum(offsets)
        deformation = np.reshape(costs[1:], (count, 4)) * TO_OUR_SHIFTS
        box = _box(rule, predictor, filters[0], parts, anchors[1:, :2])
        return Component(filters[0], bias, parts, anchors[1:, :2], deformation, box, estimated_gains(parts))

    def _placed_filter(self, symbol: Any) -> tuple[Array, Array | None, float]:
        """The filter that a symbol leads to, its deformation costs if it can move, and its offset."""
        if self._numbered("symbols", symbol)["type"] == "T":
            return self._filter(symbol), None, 0.0
        rules = self._numbered("rules", symbol)
        if len(rules) != 1 or rules[0]["type"] != "D" or self._numbered("symbols", rules[0]["rhs"])["type"] != "T":
            raise _NotAStar
        (rule,) = rules
        flip = [1, -1, 1, 1] if _number(rule["def"][0]["flip"]) else 1
        return self._filter(rule["rhs"]), self._block(rule["def"]) * flip, self._offset(rule)

    def _filter(self, symbol: Any) -> Array:
        entry = self._numbered("filters", self._numbered("symbols", symbol)["filter"])
        rows, columns = map(int, np.ravel(entry["size"]))
        weights = self._block([entry]).reshape((rows, columns, -1), order="F")
        if weights.shape[2] != DEPTH:
            raise ValueError(f"a filter has {weights.shape[2]} channels; expected {DEPTH}")
        return mirror(weights) if _number(entry["flip"]) else weights

    def _offset(self, rule: dict[str, Any]) -> float:
        return _number(self._block(rule["offset"])) * self._bias_feature

    def _block(self, owner: list[dict[str, Any]]) -> Array:
        return np.ravel(self._numbered("blocks", owner[0]["blocklabel"])["w"])

    def _numbered(self, table: str, number: Any) -> Any:
        index = int(_number(number))
        if not 1 <= index <= len(self._fields[table]):
            raise ValueError(f"it refers to entry {index} of its {len(self._fields[table])} {table}")
        return self._fields[table][index - 1]


def _box(rule: dict[str, Any], predictor: Any, root: Array, parts: Array, anchors: Array) -> Array:
    """`Component.box` from their detection window and their regression.

    That regression's inputs are each filter's centre less the window's, over the window's size, and then a 1. Its
    outputs move the window's sides, in the same unit.
    """
    root_size, part_size = np.array(root.shape[1::-1]), np.array(parts.shape[2:0:-1])
    size, corner = np.ravel(rule["detwindow"])[::-1], -np.ravel(rule["shiftwindow"])[::-1]
    in_windows = resting_box(len(parts))
    if len(predictor):
        weights = np.column_stack([np.ravel(predictor[0][side]) for side in ("x1", "y1", "x2", "y2")])
        centres = np.vstack([root_size / 2, (anchors + part_size / 2) / 2])
        in_windows[-1] += np.append((centres - corner - size / 2) / size, 1) @ weights
        in_windows[:-1] = weights[2:-1] / np.tile(2 * size, len(parts))[:, None]
    box = in_windows * np.tile(size / root_size, 2)
    box[-1] += np.tile(corner / root_size, 2)
    return box


def _number(value: Any) -> float:
    return float(np.asarray(value, dtype=np.float64).item())
