"""The text outputs of a site."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import expit

from mot.analytics.answers.tables import KINDS, CountFormat
from mot.boxes import Array
from mot.errors import InputError
from mot.io.tables.formats import BoxFormat
from mot.io.tables.ground import GroundFormat
from mot.records import Tracks
from mot.runs.loop.recorder import TextOutput, table_output
from mot.runs.loop.step import Step
from mot.runs.settings import FilePath
from mot.runs.site.producer import FusedMoment
from mot.site.records import View


@dataclass(frozen=True)
class SiteOutputs:
    """`ground` may be `-`, for standard output. `tracks` is a folder, for a file with `suffix` for each camera."""

    ground: FilePath
    tracks: Path | None = None
    events: FilePath | None = None
    counts: FilePath | None = None
    suffix: str = ".txt"
    resume: bool = False

    @property
    def checkpoint(self) -> Path:
        return Path(f"{self.ground}.checkpoint")


def text_outputs(outputs: SiteOutputs, cameras: Sequence[str]) -> dict[str, TextOutput]:
    """By their flags."""
    form = GroundFormat.of(outputs.ground)
    keep_columns = partial(form.keep_columns_of, outputs.ground)
    named = {"output": TextOutput(outputs.ground, form.header, partial(_ground_lines, form), keep_columns)}
    for name, path in (("events", outputs.events), ("counts", outputs.counts)):
        if path is not None:
            named[name] = table_output(path, CountFormat(path, KINDS[name], speeds=True))
    if outputs.tracks is not None:
        if outputs.tracks.exists() and not outputs.tracks.is_dir():
            raise InputError(f"{outputs.tracks}: is a file; give --tracks a folder")
        for index, camera in enumerate(cameras):
            path, lines = outputs.tracks / f"{camera}{outputs.suffix}", partial(_box_lines, index, outputs.suffix)
            named[f"tracks {camera}"] = TextOutput(path, BoxFormat.of(path).header, lines)
    if folder := next((output.path for output in named.values() if os.path.isdir(output.path)), None):
        raise InputError(f"{folder}: is a folder; give a file name for the output")
    return named


def _ground_lines(form: GroundFormat, step: Step[FusedMoment]) -> str:
    moment = step.result
    return "" if moment is None else form.lines(step.number, step.timestamp, moment.tracks, moment.class_names)


def _box_lines(camera: int, suffix: str, step: Step[FusedMoment]) -> str:
    return "".join(
        BoxFormat(suffix, names).lines(view.number, view.time, _named_boxes(view, ids))
        for view, ids, names in (step.result.views if step.result else ())
        if view.camera == camera
    )


def _named_boxes(view: View, ids: Array) -> Tracks:
    """Those of the view's boxes that have an ID. Their confidence is the detector's, brought between 0 and 1."""
    rows = np.flatnonzero(ids)
    rows = rows[ids[rows].argsort()]
    scores = view.confidence[rows]
    confidence = np.where((scores > 0) & (scores <= 1), scores, expit(scores))
    return Tracks(view.xyxy[rows], ids[rows], confidence, view.class_id[rows], rows)
