"""`mot follow`: one target through a source, to a file of boxes."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path

import numpy as np

from mot import boxes
from mot.atomic import refuse_overwrite, refuse_unwritable
from mot.boxes import Array
from mot.errors import InputError
from mot.io.line_file import LineFile
from mot.io.sources.opening import Source, SourceFrame, open_source
from mot.io.tables.formats import BoxFormat
from mot.io.tables.single_boxes import is_single_target, read_boxes
from mot.io.video_writer import VideoWriter
from mot.progress import Progress, silent
from mot.records import MAX_COORDINATE, Tracks
from mot.runs.prefetch import PREFETCH_DEPTH, ahead
from mot.runs.settings import Summary
from mot.runs.stopping import stop_on_signals
from mot.single.base import SingleTracker
from mot.vision.drawing import draw_tracks
from mot.vision.frame import Frame

_NO_BOX = "NaN,NaN,NaN,NaN\n"


def follow_to_file(
    source: str | Path | int,
    output: str | Path,
    tracker: SingleTracker,
    box: Array | None = None,
    *,
    video: Path | None = None,
    progress: Progress = silent,
) -> Summary:
    """Follow what is in `box`, or in the ground truth's first box, until the source ends or Ctrl-C is pressed."""
    box_format = BoxFormat.of(output)
    if Path(output).is_dir():
        raise InputError(f"{output}: is a folder; give a file name for the output")
    opened = open_source(source)
    refuse_overwrite([output, video], opened.files)
    refuse_unwritable([video])
    first_box = _first_box(opened) if box is None else box
    writer = VideoWriter(video, opened.fps) if video else None
    started, count, number = time.monotonic(), 0, 0
    with ExitStack() as stack:
        stop = stack.enter_context(stop_on_signals(opened.interrupt))
        frames = stack.enter_context(closing(ahead(iter(opened), 0 if opened.is_live else PREFETCH_DEPTH)))
        results = _follow(opened, frames, tracker, first_box)
        # The tracker starts before any output is opened, so a bad box leaves an earlier result as it was.
        first = next(results, None)
        if first is None:
            raise InputError(f"{opened.name}: gave no frame")
        file = stack.enter_context(closing(LineFile(output)))
        file.write(box_format.header)
        if writer:
            stack.enter_context(writer)
        for frame, image, tracks in chain([first], results):
            file.write(_lines(box_format, frame, tracks, lost_frames=frame.number - number - 1))
            count, number = count + 1, frame.number
            if writer:
                writer.write(draw_tracks(image, opened.pixels.to_square(tracks)))
            progress("Following", number, opened.length)
            if stop.is_requested:
                break
    return Summary(count, number, time.monotonic() - started, opened.is_live or not stop.is_requested)


def parse_box(text: str) -> Array:
    """The box of `--box X,Y,W,H`, which counts pixels from 1 as the files do."""
    try:
        x, y, width, height = numbers = [float(part) for part in text.replace(",", " ").split()]
    except ValueError as error:
        raise InputError(f"--box {text}: expected four numbers, X,Y,W,H") from error
    if not all(abs(number) <= MAX_COORDINATE for number in numbers):
        raise InputError(f"--box {text}: expected finite numbers, up to {MAX_COORDINATE:.0e}")
    if width <= 0 or height <= 0:
        raise InputError(f"--box {text}: has no area; the last two numbers are its width and height")
    return np.array([x, y, x + width, y + height]) - 1


def _first_box(source: Source) -> Array:
    if source.truth_path is None or not is_single_target(source.truth_path):
        raise InputError(f"{source.name}: has no single-target ground truth to start from; give --box X,Y,W,H")
    box = read_boxes(source.truth_path)[0]
    if not np.isfinite(box).all():
        raise InputError(f"{source.truth_path}: the first box has no area; give --box X,Y,W,H")
    return box


def _follow(
    source: Source, frames: Iterator[SourceFrame], tracker: SingleTracker, box: Array
) -> Iterator[tuple[SourceFrame, Array, Tracks]]:
    """Each frame, its image in square pixels, and the target in stored ones."""
    name, pixels = source.name, source.pixels
    for index, source_frame in enumerate(frames):
        if source_frame.image is None:
            raise InputError(f"{name}: has no pictures to follow a target in")
        height, width = source_frame.image.shape[:2]
        frame = Frame(pixels.square_image(source_frame.image), source_frame.timestamp)
        if index:
            tracker.track(frame)
        elif boxes.share_inside(box, width, height) > 0:
            tracker.start(frame, box * np.tile(pixels.stretch, 2))
        else:
            raise InputError(f"{name}: the box {_otb_text(box)} lies outside the {width}x{height} image")
        one = np.ones(1, np.int64)
        target = Tracks(tracker.box[None], one, np.array([tracker.confidence]), 0 * one, -one)
        yield source_frame, frame.image, pixels.to_stored(target)


def _lines(box_format: BoxFormat, frame: SourceFrame, tracks: Tracks, lost_frames: int) -> str:
    """OTB's format has no frame numbers, so a frame that could not be decoded keeps its line."""
    if box_format.suffix == ".txt":
        return _NO_BOX * lost_frames + _otb_text(tracks.xyxy[0]) + "\n"
    return box_format.lines(frame.number, frame.timestamp, tracks)


def _otb_text(box: Array) -> str:
    return ",".join(f"{value:.2f}" for value in (*(box[:2] + 1), *boxes.sizes(box)))
