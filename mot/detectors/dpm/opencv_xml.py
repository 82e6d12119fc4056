"""The XML models of OpenCV's `dpm` module. Their PCA filters and pruning thresholds serve its cascade, not ours."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from mot.boxes import Array
from mot.detectors.dpm.model import DEPTH, Component, Model, Reporting, estimated_gains, resting_box
from mot.detectors.dpm.voc_release import TO_OUR_SHIFTS, class_name, stack_parts
from mot.errors import InputError


def read_opencv_xml(path: Path) -> Model:
    """Missing or inconsistent entries raise `KeyError` or `ValueError`."""
    storage = _parse(path)
    roots, parts = ([_filter(item) for item in _entry(storage, name)] for name in ("RootFilters", "PartFilters"))
    anchors, costs = ([_numbers(item) for item in _entry(storage, name)] for name in ("Anchor", "Deformation"))
    counts, biases = _numbers(_entry(storage, "NumParts")), _numbers(_entry(storage, "Bias"))
    if not len(roots) == len(counts) == len(biases) or not counts.sum() == len(parts) == len(anchors) == len(costs):
        raise ValueError("its lists of filters, anchors and deformations differ in length")
    components, first = [], 0
    for root, bias, count in zip(roots, biases, map(int, counts), strict=True):
        own = slice(first, first + count)
        filters, deformation = stack_parts(parts[own]), np.reshape(costs[own], (count, 4)) * TO_OUR_SHIFTS
        places, gains = np.reshape(anchors[own], (count, 2)), estimated_gains(filters)
        components.append(Component(root, float(bias), filters, places, deformation, resting_box(count), gains))
        first += count
    locations = storage.find("LocationWeight/_")
    _, small, large = (0.0, 0.0, 0.0) if locations is None else _numbers(locations).tolist()
    cell, levels, threshold = (_numbers(_entry(storage, tag)).item() for tag in ("SBin", "Interval", "ScoreThreshold"))
    return Model(class_name(path.stem), tuple(components), int(cell), int(levels), (small, large), Reporting(threshold))


def _parse(path: Path) -> ElementTree.Element:
    text = path.read_bytes()
    if b"<!DOCTYPE" in text:
        raise InputError(f"{path}: declares a document type, which an OpenCV DPM model never does")
    try:
        storage = ElementTree.fromstring(text)
    except (ElementTree.ParseError, LookupError) as error:
        raise InputError(f"{path}: is damaged, or is not XML: {error}") from error
    if storage.find("RootFilters") is None:
        raise InputError(f"{path}: is not an OpenCV DPM model: it has no RootFilters (Haar and LBP cascades differ)")
    return storage


def _entry(parent: ElementTree.Element, name: str) -> ElementTree.Element:
    entry = parent.find(name)
    if entry is None:
        raise KeyError(name)
    return entry


def _numbers(entry: ElementTree.Element) -> Array:
    return np.array((entry.text or "").split(), dtype=np.float64)


def _filter(matrix: ElementTree.Element) -> Array:
    rows, columns = (int(_numbers(_entry(matrix, name)).item()) for name in ("rows", "cols"))
    values = _numbers(_entry(matrix, "data"))
    if len(values) != rows * columns or columns % DEPTH:
        raise ValueError(f"a filter of {rows} x {columns} has {len(values)} values; a cell must have {DEPTH}")
    return values.reshape(rows, columns // DEPTH, DEPTH)
