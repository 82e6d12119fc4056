"""Tracking a labelled sequence as `mot track` does, also mirrored or begun late, since one run says little."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from mot.evaluation.tracks import evaluate_tracks
from mot.io.sources.base import Frames, Position, Source, SourceFrame
from mot.io.sources.opening import open_source
from mot.io.tables.table import BoxTable, read_table
from mot.runs.settings import TrackSettings
from mot.runs.track.frames import TrackedSource


class Film(Source):
    name = "film"

    def __init__(self, images: Iterable[np.ndarray], fps: float) -> None:
        self.images, self.fps = images, fps

    def frames_after(self, position: Position) -> Frames:
        return (SourceFrame(index + 1, index / self.fps, image) for index, image in enumerate(self.images))


class Variant(NamedTuple):
    """How many frames `late` a run begins, and whether it `is_mirrored`."""

    late: int = 0
    is_mirrored: bool = False


VARIANTS = tuple(Variant(late, (late + late // 2 + half) % 2 == 1) for half in range(2) for late in range(4))
"""The first is the sequence as it is."""


def tracks_of(source: Source | Path, skip: int = 0, **settings: Any) -> BoxTable:
    results = TrackedSource(source, TrackSettings(**settings), threads=1).results(Position())
    return BoxTable.from_tracks([(result.number - skip, result.tracks) for result in islice(results, skip, None)])


def varied_tracks(folder: Path, variant: Variant, detections: Path | None = None, **settings: Any) -> BoxTable:
    """In the sequence's own frames and pixels."""
    if variant == Variant():
        return tracks_of(folder, detections=detections, **settings)
    source, (late, is_mirrored) = open_source(folder), variant

    def turned(table: BoxTable) -> BoxTable:
        xyxy = table.xyxy[:, [2, 1, 0, 3]] * [-1, 1, -1, 1] + [source.size[0], 0] * 2
        return replace(table, xyxy=xyxy) if is_mirrored else table

    if detections is not None:
        found = turned(read_table(detections, "detections"))
        numbers = iter(range(late + 1, source.length + 1, settings.get("detect_every", 1)))
        settings["detector"] = lambda _: found.detections(next(numbers))
    images = (cv2.flip(frame.image, 1) if is_mirrored else frame.image for frame in islice(source, late, None))
    tracks = tracks_of(Film(images, source.fps), **settings)
    return turned(replace(tracks, frame=tracks.frame + late))


def truth_of(folder: Path) -> BoxTable:
    return read_table(open_source(folder).truth_path, "truth")


def scored(folder: Path, tracks: BoxTable, late: int = 0) -> dict:
    truth = truth_of(folder)
    return evaluate_tracks(truth[truth.frame > late], tracks)
