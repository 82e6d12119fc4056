"""`mot track`: one source to its output files, in a way that can be stopped and resumed."""

import logging
import os
from pathlib import Path

from mot.analytics.answers.files import AnswerFiles
from mot.atomic import refuse_overwrite, refuse_unwritable
from mot.errors import InputError
from mot.io.sources.base import Source
from mot.io.tables.formats import STANDARD_OUTPUT, names_by_number
from mot.io.video_writer import VideoWriter
from mot.progress import Progress, silent
from mot.runs.loop.recorder import Recorder
from mot.runs.loop.resuming import Checkpoints, StaleCheckpoint
from mot.runs.loop.run import Run
from mot.runs.loop.step import Sink
from mot.runs.settings import Outputs, Summary, TrackSettings
from mot.runs.stopping import Stop, stop_on_signals
from mot.runs.track.checkpoint import TrackFormat
from mot.runs.track.frames import TrackedFrame, TrackedSource
from mot.runs.track.postprocessing import draw_video
from mot.runs.track.producer import SourceProducer
from mot.runs.track.sinks import Drawing, text_outputs
from mot.tracking.explain import describe_measured

_log = logging.getLogger(__name__)


def track_to_files(
    source: str | Path | int | Source,
    outputs: Outputs,
    settings: TrackSettings | None = None,
    *,
    threads: int | None = None,
    progress: Progress = silent,
) -> Summary:
    """Track until the source ends or Ctrl-C is pressed, and write every output."""
    settings = settings or TrackSettings()
    _check_request(outputs, settings)
    tracked = TrackedSource(source, settings, explain=outputs.explain is not None, threads=threads)
    _check_against_source(outputs, settings, tracked.source)
    return _track(tracked, outputs, progress)


def _check_request(outputs: Outputs, settings: TrackSettings) -> None:
    if str(outputs.tracks) == STANDARD_OUTPUT and (outputs.resume or settings.refine):
        raise InputError(f"{'--resume' if outputs.resume else '--refine'}: needs a file for -o, not standard output")
    if (outputs.events or outputs.counts) and settings.scene is None:
        raise InputError("--events and --counts: need --scene FILE, which names the lines and zones to count at")


def _check_against_source(outputs: Outputs, settings: TrackSettings, source: Source) -> None:
    if settings.refine and source.is_live:
        raise InputError(f"--refine: needs a recording, and {source.name} is live")
    if outputs.video is not None and not source.has_frames:
        raise InputError(f"--video: {source.name} has no frames to draw on")
    answers, named = AnswerFiles.of(vars(outputs)), [outputs.tracks, outputs.video, outputs.explain]
    answers.check(source)
    written = [*named, *answers.paths.values(), outputs.checkpoint, outputs.unrefined, outputs.workbook_rows]
    refuse_overwrite(written, [*source.files, *settings.files().values()])
    for path in filter(None, named):
        if os.path.isdir(path):
            raise InputError(f"{path}: is a folder; give a file name for the output")
    replaced = [outputs.video, outputs.workbook, outputs.heat_map, outputs.checkpoint if outputs.resume else None]
    snapshot = answers.snapshots and answers.snapshots / "1.jpg"
    refuse_unwritable([*replaced, snapshot, outputs.tracks if settings.refine else None])


def _track(tracked: TrackedSource, outputs: Outputs, progress: Progress) -> Summary:
    source, stop, producer = tracked.source, Stop(), SourceProducer(tracked, outputs, progress)
    recorder, checkpoints = Recorder(text_outputs(outputs, tracked), stop), None
    if outputs.resume:
        form = TrackFormat(source, producer.answering.pictures)
        checkpoints = Checkpoints(outputs.checkpoint, form, producer, recorder)
        if earlier := checkpoints.restore():
            producer.restore(earlier)
    video = _video_writer(tracked, outputs, producer.start.number)
    sinks: list[Sink[TrackedFrame]] = [recorder, *([] if outputs.resume else [StaleCheckpoint(outputs.checkpoint)])]
    sinks.append(Drawing(source, video, producer.start.timestamp, stop, show=outputs.show))
    run = Run(producer, sinks, checkpoints, lambda number: progress("Tracking", number, source.length))
    with stop_on_signals(source.interrupt, stop):
        progress("Tracking", producer.start.number, source.length)
        run.until(stop)
    producer.answering.conclude()
    _log_measured(tracked)
    if tracked.settings.refine and not outputs.resume:
        outputs.unrefined.unlink()
    if outputs.video is not None and video is None:
        draw_video(source, outputs.tracks, outputs.video, producer.last_frame, progress)
    return Summary(run.frames, producer.last_frame, run.seconds, source.is_live or not producer.was_stopped)


def _video_writer(tracked: TrackedSource, outputs: Outputs, frames_before: int) -> VideoWriter | None:
    """None also where the video is drawn afterwards, because its tracks may still change or span several runs."""
    if outputs.video is None:
        return None
    source, path = tracked.source, Path(outputs.video)
    if source.is_live and frames_before:
        path = path.with_stem(f"{path.stem}-{frames_before + 1}")
    writer = VideoWriter(path, source.fps)
    return None if tracked.settings.refine or (outputs.resume and not source.is_live) else writer


def _log_measured(tracked: TrackedSource) -> None:
    names = names_by_number(tracked.detection_source.class_names)
    for entry in tracked.tracker.measured():
        _log.info(describe_measured(entry, names.get(entry["class_id"]) or str(entry["class_id"])))
