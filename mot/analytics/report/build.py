"""From a source and its tracks to the report's video and page."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from mot.analytics.answers.files import check_page_path
from mot.analytics.answers.heat_map import HeatMap
from mot.analytics.answers.survey import announce_clock
from mot.analytics.classes import given_names, known_names, name_of, with_class_numbers
from mot.analytics.counting import Counter, recorded_frames, replay
from mot.analytics.recorded import checked, counts_of, extent_of, open_recording
from mot.analytics.report.page import (
    describe_clock,
    describe_counts,
    describe_ground,
    describe_visit,
    hex_colour,
    link_to,
    render_page,
    rounded,
)
from mot.analytics.report.pictures import Thumbnails, background_address, heat_address
from mot.analytics.report.video import Size, encode_video
from mot.analytics.totals import Visit
from mot.atomic import atomic_path, refuse_overwrite, write_text
from mot.boxes import Array
from mot.detectors.classes import COCO, names_in
from mot.errors import InputError
from mot.evaluation.classes import Pair, split_by_class
from mot.evaluation.rules import choose_rules
from mot.evaluation.tracks import combine, figures, identity_switches, tally
from mot.io.scene.places import Scene
from mot.io.scene.reader import read_scene
from mot.io.sources.base import Source, SourceFrame
from mot.io.tables.pictures import Pictures
from mot.io.tables.single_boxes import is_single_target
from mot.io.tables.table import BoxTable, read_table
from mot.progress import Progress, silent
from mot.site.calibration import fit_scene
from mot.site.speedometer import Speedometer
from mot.vision.ground_fit import GroundFit

MAX_VIDEO_SIDE = 1280

_BLANK_SIDE = 320
_TIME_DECIMALS = 4


def write_report(
    source: str | Path,
    tracks_path: Path,
    page_path: Path,
    *,
    scene_path: Path | None = None,
    truth_path: Path | None = None,
    fps: float | None = None,
    names: str | None = None,
    progress: Progress = silent,
    **source_options: Any,
) -> Path:
    """Write the page and its video, whose path is returned. A sequence folder's own ground truth is the default.

    The `source_options` are those of `open_source`.
    """
    check_page_path(page_path)
    video_path = page_path.with_name(f"{page_path.stem}-video.mp4")
    recording = open_recording(source, fps, **source_options)
    refuse_overwrite([page_path, video_path], [tracks_path, scene_path, truth_path, *recording.files])
    scene = read_scene(scene_path) if scene_path else Scene()
    announce_clock(recording.clock, scene, scene_path, source_options.get("timezone"))
    scene.check_size(recording.size)
    fit = _fit(replace(scene, size=scene.size or recording.size), scene_path)
    speedometer = Speedometer.of(scene, scene_path, recording.size) if fit else None
    pictures = Pictures.of(recording.size, recording.files)
    table = read_table(tracks_path, "tracks", pictures)
    accuracy = _accuracy(truth_path or _own_truth(recording), tracks_path, table, pictures)
    known = known_names(given_names(names) or names_in(table, tracks_path, "give --names"))
    counter = Counter(
        with_class_numbers(scene, known, scene_path), fps=recording.fps, clock=recording.clock, class_names=known
    )
    footage = _Footage(table, recording.size or scene.size or extent_of(table))
    footage.heat.add(scene.positions(table.xyxy), 1 / recording.fps)
    # The page is written before the video takes its name, so a failure leaves an older pair as it was.
    with atomic_path(video_path) as temporary:
        footage.encode(checked(recording, recording, table, tracks_path, progress), temporary, recording)
        counts = counts_of(counter, list(replay(counter, table, footage.times, speedometer)))
        speeds = _speeds(table, footage.times, speedometer.afresh()) if speedometer else None
        data = {
            "name": recording.name,
            "video": link_to(video_path),
            "fps": recording.fps,
            "scene": scene.as_dict(),
            "ground": fit and describe_ground(fit),
            "counts": describe_counts(counts) if scene.lines or scene.zones else None,
            "clock": recording.clock and describe_clock(recording.clock, footage.times[-1][1]),
            "classNames": sorted({*known.values(), *COCO}),
            "accuracy": accuracy,
            **footage.describe(speeds, counts.visits, known),
        }
        write_text(page_path, render_page(data, "page"))
    return video_path


class _Footage:
    """What the page needs from one pass over the frames."""

    def __init__(self, table: BoxTable, size: Size) -> None:
        self.size = size
        self.times: list[tuple[int, float]] = []
        self._table = table
        self._rows_of_tracks = table.rows_by_id()
        self._thumbnails = Thumbnails(table, self._rows_of_tracks, size)
        self.heat = HeatMap(size)

    def encode(self, frames: Iterator[SourceFrame], path: Path, source: Source) -> None:
        side = MAX_VIDEO_SIDE if source.has_frames else _BLANK_SIDE
        with closing(encode_video(frames, path, source.fps, self.size, side)) as encoded:
            for (number, timestamp, image), shown in encoded:
                if image is not None:
                    self._thumbnails.add(number, image)
                self.heat.background.add(shown.view)
                self.times.append((number, timestamp))
        if not self.times:
            raise InputError(f"{source.name}: has no frames; set seqLength in its seqinfo.ini")

    def describe(self, speeds: Array | None, visits: list[Visit], names: Mapping[int, str]) -> dict[str, Any]:
        visit_of = {identity: visit for visit in visits for identity in (*visit.former_ids, visit.id)}
        tracks = [
            self._describe_track(identity, rows, speeds, names) | describe_visit(visit_of.get(identity))
            for identity, rows in self._rows_of_tracks.items()
        ]
        return {
            "size": self.size,
            "numbers": [number for number, _ in self.times],
            "times": [round(time, _TIME_DECIMALS) for _, time in self.times],
            "background": background_address(self.heat.background),
            "heat": heat_address(self.heat),
            "tracks": tracks,
        }

    def _describe_track(
        self, identity: int, rows: Array, speeds: Array | None, names: Mapping[int, str]
    ) -> dict[str, Any]:
        return {
            "id": identity,
            "class": name_of(int(self._table.class_id[rows[-1]]), names),
            "colour": hex_colour(identity),
            "frames": self._table.frame[rows].tolist(),
            "boxes": self._table.xyxy[rows].round().astype(int).ravel().tolist(),
            "speeds": None if speeds is None else rounded(speeds[rows], 1),
            "thumbnail": self._thumbnails.addresses.get(identity),
        }


def _own_truth(source: Source) -> Path | None:
    return None if source.truth_path is None or is_single_target(source.truth_path) else source.truth_path


def _accuracy(truth_path: Path | None, tracks_path: Path, table: BoxTable, pictures: Pictures) -> dict[str, Any] | None:
    if truth_path is None:
        return None
    truth = read_table(truth_path, "truth", pictures)
    pair = Pair("", truth, table, choose_rules(truth), (str(truth_path), str(tracks_path)))
    parts = [(part.truth, part.result, part.rules) for part in split_by_class(pair)]
    switches = sorted((switch for part in parts for switch in identity_switches(*part)), key=lambda one: one.frame)
    found = {**figures(combine([tally(*part) for part in parts])), "rules": pair.rules.name}
    return {"figures": found, "switches": [asdict(switch) for switch in switches]}


def _fit(scene: Scene, path: Path | None) -> GroundFit | None:
    """Points that do not fit are no error here, for the page is where they are mended."""
    try:
        return None if scene.ground is None else fit_scene(scene, str(path))
    except InputError as error:
        logging.getLogger(__name__).warning(f"{error}; the report has no speeds")
        return None


def _speeds(table: BoxTable, times: list[tuple[int, float]], speedometer: Speedometer) -> Array:
    """Of each row."""
    speeds = np.full(len(table), np.nan)
    for number, _, tracks in recorded_frames(table, times, speedometer):
        speeds[table.rows(number)] = tracks.speed
    return speeds
