"""`mot track`: one source to its output files, in a way that can be stopped and resumed."""

import logging
import time
from contextlib import ExitStack, closing
from itertools import chain, islice
from pathlib import Path

from mot.analytics.answers.survey import AnswerFiles
from mot.atomic import refuse_overwrite
from mot.errors import InputError
from mot.io.sources.base import Position, Source
from mot.io.sources.pixels import PixelShape
from mot.io.tables.formats import STANDARD_OUTPUT
from mot.io.video_writer import VideoWriter
from mot.progress import Progress, silent
from mot.runs.settings import Outputs, Summary, TrackSettings
from mot.runs.stopping import Stop, stop_on_signals
from mot.runs.track.answering import Answering
from mot.runs.track.checkpoint import Checkpoint, check_fits, check_pictures, load_checkpoint, save_checkpoint
from mot.runs.track.fingerprint import describe
from mot.runs.track.frames import TrackedFrame, TrackedSource
from mot.runs.track.postprocessing import draw_video, frame_times, refined_table, write_refined
from mot.runs.track.preview import Preview, open_preview
from mot.runs.track.recorder import Recorder, log_measured
from mot.tracking.offline.handovers import Repair
from mot.tracking.offline.joining import TrackColours
from mot.tracking.tracker import latest_repairs
from mot.vision.drawing import draw_tracks

CHECKPOINT_SECONDS = 2.0

# A live run writes no frame further than this past its checkpoint, so a resumed one knows which numbers are free.
_LIVE_FRAME_RESERVE = 100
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
    return _Run(tracked, outputs, progress).run()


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
        if Path(path).is_dir():
            raise InputError(f"{path}: is a folder; give a file name for the output")


class _Run:
    def __init__(self, tracked: TrackedSource, outputs: Outputs, progress: Progress) -> None:
        self._tracked, self._outputs, self._progress = tracked, outputs, progress
        self._source, self._refine = tracked.source, tracked.settings.refine
        names, on_ground = tracked.detection_source.class_names, tracked.speedometer is not None
        self._recorder = Recorder(outputs, names, refine=self._refine, on_ground=on_ground)
        self._description = describe(self._source, tracked.settings) if outputs.resume else {}
        self._answering = Answering(tracked, outputs)
        self._colours = TrackColours() if self._refine and self._source.has_frames else None
        self._repairs: list[Repair] = []
        self._earlier = self._restore()
        self._start = self._start_position()
        self._video = self._video_writer()
        self._preview: Preview | None = None
        self._last: TrackedFrame | None = None
        self._frames, self._highest_id = 0, 0
        self._saved_number, self._saved_time = self._start.number, time.monotonic()

    def run(self) -> Summary:
        started = time.monotonic()
        with closing(self._recorder):
            is_complete = self._track()
            last_frame = self._last.number if self._last else self._start.number
            if self._outputs.resume and self._last is not None:
                self._save(self._last, is_final=True, waited=self._answering.waited)
            self._finish_counts_and_refine()
        self._answering.conclude()
        log_measured(self._tracked.tracker, self._tracked.detection_source.class_names)
        if self._refine and not self._outputs.resume:
            self._outputs.unrefined.unlink()
        if self._outputs.video is not None and self._video is None:
            draw_video(self._source, self._outputs.tracks, self._outputs.video, last_frame, self._progress)
        return Summary(self._frames, last_frame, time.monotonic() - started, is_complete)

    def _track(self) -> bool:
        with ExitStack() as stack:
            stop = stack.enter_context(stop_on_signals(self._source.interrupt))
            if self._video is not None:
                stack.enter_context(self._video)
            if self._outputs.show and (preview := open_preview(self._source.has_frames)):
                self._preview = stack.enter_context(closing(preview))
            self._progress("Tracking", self._start.number, self._source.length)
            results = stack.enter_context(closing(self._tracked.results(self._start)))
            first = list(islice(results, 1))  # Whatever cannot work fails here, before an output is emptied.
            self._answering.start(first[0].timestamp if first else 0.0)
            self._open_outputs()
            self._source.call_in_outages(self._wait)
            for result in chain(first, results):
                self._record(result, stop)
                if stop.is_requested:
                    break
        return self._source.is_live or not stop.is_requested

    def _record(self, result: TrackedFrame, stop: Stop) -> None:
        records = [] if self._refine else self._answering.update(result)
        written = result._replace(tracks=self._tracked.sightings()) if self._refine else result
        if self._refine:
            self._repairs += [(result.number, *pair) for pair in latest_repairs(self._tracked.tracker)]
        if self._colours is not None and result.frame is not None:
            self._colours.add(result.frame, written.tracks)
        if self._outputs.resume and self._source.is_live and (self._is_irrevocable(result) or records):
            self._save(result)
        self._recorder.write_frame(written, self._tracked.tracker.explanation)
        self._recorder.write_counts(records)
        self._last, self._frames = result, self._frames + 1
        if self._outputs.resume and (self._frames == 1 or time.monotonic() - self._saved_time >= CHECKPOINT_SECONDS):
            self._save(result)
        self._draw(result, stop)
        self._progress("Tracking", result.number, self._source.length)

    def _wait(self, time: float) -> None:
        """Write the totals that fall due in an outage. This may be called from the thread that waits for frames."""
        if self._last is None or not self._tracked.busy.acquire(blocking=False):
            return
        try:
            records = self._answering.wait_until(time)
            if records and self._outputs.resume:
                self._save(self._last, waited=self._answering.waited)
            self._recorder.write_counts(records)
        finally:
            self._tracked.busy.release()

    def _is_irrevocable(self, result: TrackedFrame) -> bool:
        """Live frames cannot be tracked again, so a new ID must be in the checkpoint before anyone sees it."""
        highest, self._highest_id = self._highest_id, result.tracks.id.max(initial=self._highest_id)
        return self._highest_id > highest or result.number >= self._saved_number + _LIVE_FRAME_RESERVE

    def _draw(self, result: TrackedFrame, stop: Stop) -> None:
        if result.frame is None or (self._video is None and self._preview is None):
            return
        pixels = self._source.pixels
        image = draw_tracks(pixels.square_image(result.frame.image), pixels.to_square(result.tracks))
        if self._video is not None:
            self._video.write(image, result.timestamp - self._start.timestamp)
        if self._preview is not None and not self._preview.show(image):
            stop.is_requested = True

    def _finish_counts_and_refine(self) -> None:
        if self._refine:
            self._progress("Refining", 0, None)
            times = frame_times(self._outputs.unrefined)
            table = refined_table(
                self._outputs.unrefined, times, self._source.fps, self._colours, self._tracked.tracker, self._repairs
            )
            names, speedometer = self._tracked.detection_source.class_names, self._tracked.speedometer
            write_refined(self._outputs.tracks, table, names, speedometer and speedometer.afresh())
            self._recorder.write_counts(self._answering.replay(table, times, self._progress))
        else:
            self._recorder.write_counts(self._answering.finish())

    def _open_outputs(self) -> None:
        if self._earlier is None:
            self._recorder.open({})
            self._outputs.checkpoint.unlink(missing_ok=True)
        else:
            keep_later_lines = self._source.is_live and not self._earlier.is_final
            self._recorder.open(self._earlier.marks, keep_later_lines=keep_later_lines)

    def _video_writer(self) -> VideoWriter | None:
        """None also where the video is drawn afterwards, because its tracks may still change or span several runs."""
        if self._outputs.video is None:
            return None
        path = Path(self._outputs.video)
        if self._source.is_live and self._earlier is not None:
            path = path.with_stem(f"{path.stem}-{self._start.number + 1}")
        writer = VideoWriter(path, self._source.fps)
        return None if self._refine or (self._outputs.resume and not self._source.is_live) else writer

    def _save(self, result: TrackedFrame, *, is_final: bool = False, waited: float = 0.0) -> None:
        """`waited` is the seconds of an outage since the frame."""
        self._saved_number, self._saved_time = result.number, time.monotonic()
        checksum = None if result.frame is None else self._source.checksum(result.frame.image)
        parts = {"detector": result.detector_state, "colours": self._colours, **self._answering.parts()}
        parts |= {"pixel_aspect": self._tracked.pixels.aspect, "speedometer": self._tracked.speedometer}
        parts["repairs"] = self._repairs
        position = Position(result.number + round(waited * self._source.fps), result.timestamp + waited, checksum)
        checkpoint = Checkpoint(self._description, position, self._recorder.sync(), parts, is_final)
        save_checkpoint(self._outputs.checkpoint, self._tracked.tracker, checkpoint)

    def _restore(self) -> Checkpoint | None:
        path = self._outputs.checkpoint
        if not (self._outputs.resume and path.exists()):
            return None
        if not self._source.is_live and not Path(self._recorder.paths["output"]).exists():
            _log.info(f"{self._recorder.paths['output']} is gone; starting again from the first frame")
            return None
        tracker, checkpoint = load_checkpoint(path)
        check_fits(path, checkpoint, self._description, self._recorder.paths)
        check_pictures(path, checkpoint, self._answering.pictures)
        # The first release tracked in stored pixels, so its trackers go on in them.
        self._tracked.tracker, self._tracked.pixels = tracker, PixelShape(checkpoint.parts.get("pixel_aspect", 1.0))
        self._tracked.speedometer = checkpoint.parts.get("speedometer")
        self._tracked.detection_source.restore(checkpoint.parts["detector"])
        self._answering.restore(checkpoint.parts)
        self._colours = checkpoint.parts["colours"]
        self._repairs = checkpoint.parts.get("repairs", [])
        _log.info(f"Resuming after frame {checkpoint.position.number}")
        return checkpoint

    def _start_position(self) -> Position:
        if self._earlier is None:
            return Position()
        position = self._earlier.position
        if not self._source.is_live:
            return position
        self._tracked.tracker.reset_targets()
        pause = max(time.time() - self._earlier.saved_at, 0.0)
        frames = max(round(pause * self._source.fps), 0 if self._earlier.is_final else _LIVE_FRAME_RESERVE)
        return Position(position.number + frames, position.timestamp + max(pause, frames / self._source.fps))
