"""What needs all the tracks first: refining them, and drawing a video from the finished file."""

import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from mot.analytics.counting import recorded_frames
from mot.atomic import write_text
from mot.io.sources.base import Source
from mot.io.tables.formats import BoxFormat, ClassNames
from mot.io.tables.names import store_names
from mot.io.tables.table import BoxTable, read_table, write_table
from mot.io.video_writer import VideoWriter
from mot.progress import Progress
from mot.runs.settings import FilePath
from mot.runs.track.looking import same_size
from mot.site.speedometer import Speedometer
from mot.tracking.offline.handovers import Repair
from mot.tracking.offline.joining import TrackColours
from mot.tracking.offline.refine import refine
from mot.tracking.tracker import Tracker
from mot.vision.drawing import draw_tracks


def frame_times(json_lines: Path) -> list[tuple[int, float]]:
    """The number and time of every frame in a file of tracks, those with no boxes too."""
    with json_lines.open(encoding="utf-8") as lines:
        return [(record["frame"], record["time"]) for record in map(json.loads, lines)]


def refined_table(
    json_lines: Path,
    times: list[tuple[int, float]],
    fps: float,
    colours: TrackColours | None,
    tracker: Tracker,
    repairs: list[Repair],
) -> BoxTable:
    table = refine(read_table(json_lines, "tracks"), fps, colours, tracker.measured(), repairs)
    numbers, seconds = np.reshape(times, (-1, 2)).T
    return replace(table, time=np.interp(table.frame, numbers, seconds)) if times else table


def write_refined(path: FilePath, table: BoxTable, class_names: ClassNames, speedometer: Speedometer | None) -> None:
    if speedometer is None or table.time is None:
        return write_table(path, table, class_names=class_names)
    form = BoxFormat.of(path, class_names, on_ground=True)
    frames = recorded_frames(
        table, dict(zip(table.frame.tolist(), table.time.tolist(), strict=True)).items(), speedometer
    )
    write_text(path, form.header + "".join(form.lines(*frame) for frame in frames))
    store_names(path, class_names)


def draw_video(source: Source, tracks: FilePath, video: FilePath, last_frame: int, progress: Progress) -> None:
    table, pixels = read_table(tracks, "tracks"), source.pixels
    with VideoWriter(video, source.fps) as writer, closing(same_size(iter(source), source)) as frames:
        for number, timestamp, image in frames:
            if number > last_frame or image is None:
                break
            writer.write(draw_tracks(pixels.square_image(image), pixels.to_square(table.tracks(number))), timestamp)
            progress("Drawing the video", number, last_frame)
