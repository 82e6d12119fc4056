"""`mot track`: one source to its output files, in a way that can be stopped and resumed."""

import logging
import time
from contextlib import ExitStack, closing
from itertools import chain, islice
from pathlib import Path

from mot.analytics.counting import Counter, replay
from mot.atomic import refuse_overwrite
from mot.errors import InputError
from mot.io.formats import STANDARD_OUTPUT
from mot.io.source_base import Position, Source, image_checksum
from mot.io.tables import write_table
from mot.io.video_writer import VideoWriter
from mot.progress import Progress, silent
from mot.runs.afterwards import draw_video, frame_times, refined_table
from mot.runs.checkpoint import Checkpoint, check_fits, load_checkpoint, save_checkpoint
from mot.runs.fingerprint import describe
from mot.runs.pipeline import Pipeline, Step
from mot.runs.preview import Preview, open_preview
from mot.runs.recorder import Recorder, log_totals
from mot.runs.settings import Outputs, Summary, TrackSettings
from mot.runs.stopping import Stop, stop_on_signals
from mot.tracking.joining import Appearances
from mot.tracking.tracker import latest_sightings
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
    pipeline = Pipeline(source, settings, explain=outputs.explain is not None, threads=threads)
    _check_against_source(outputs, settings, pipeline.source)
    return _Run(pipeline, outputs, progress).run()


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
    named = [outputs.tracks, outputs.video, outputs.explain, outputs.events, outputs.counts]
    refuse_overwrite([*named, outputs.checkpoint, outputs.unrefined], [*source.files, *settings.files().values()])
    for path in filter(None, named):
        if Path(path).is_dir():
            raise InputError(f"{path}: is a folder; give a file name for the output")


class _Run:
    def __init__(self, pipeline: Pipeline, outputs: Outputs, progress: Progress) -> None:
        self._pipeline, self._outputs, self._progress = pipeline, outputs, progress
        self._source, self._refine = pipeline.source, pipeline.settings.refine
        self._recorder = Recorder(outputs, pipeline.finder.class_names, refine=self._refine)
        self._description = describe(self._source, pipeline.settings) if outputs.resume else {}
        self._counter = Counter(pipeline.scene) if pipeline.scene else None
        self._colours = Appearances() if self._refine and self._source.has_frames else None
        self._earlier = self._restore()
        self._start = self._start_position()
        self._video = self._video_writer()
        self._preview: Preview | None = None
        self._last: Step | None = None
        self._frames, self._highest_id = 0, 0
        self._saved_number, self._saved_time = self._start.number, time.monotonic()

    def run(self) -> Summary:
        started = time.monotonic()
        with closing(self._recorder):
            is_complete = self._track()
            last_frame = self._last.number if self._last else self._start.number
            if self._outputs.resume and self._last is not None:
                self._save(self._last, is_final=True)
            self._finish_counts_and_refine()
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
            steps = stack.enter_context(closing(self._pipeline.steps(self._start)))
            first = list(islice(steps, 1))  # Whatever cannot work fails here, before an output is emptied.
            self._open_outputs()
            for step in chain(first, steps):
                self._record(step, stop)
                if stop.is_requested:
                    return self._source.is_live
        return True

    def _record(self, step: Step, stop: Stop) -> None:
        records = []
        if self._counter is not None and not self._refine:
            records = self._counter.update(step.number, step.timestamp, step.tracks)
        written = step._replace(tracks=latest_sightings(self._pipeline.tracker)) if self._refine else step
        if self._colours is not None and step.frame is not None:
            self._colours.add(step.frame, written.tracks)
        if self._outputs.resume and self._source.is_live and (self._is_irrevocable(step) or records):
            self._save(step)
        self._recorder.write_step(written, self._pipeline.tracker.explanation)
        self._recorder.write_counts(records)
        self._last, self._frames = step, self._frames + 1
        if self._outputs.resume and (self._frames == 1 or time.monotonic() - self._saved_time >= CHECKPOINT_SECONDS):
            self._save(step)
        self._draw(step, stop)
        self._progress("Tracking", step.number, self._source.length)

    def _is_irrevocable(self, step: Step) -> bool:
        """Live frames cannot be tracked again, so a new ID must be in the checkpoint before anyone sees it."""
        highest, self._highest_id = self._highest_id, step.tracks.id.max(initial=self._highest_id)
        return self._highest_id > highest or step.number >= self._saved_number + _LIVE_FRAME_RESERVE

    def _draw(self, step: Step, stop: Stop) -> None:
        if step.frame is None or (self._video is None and self._preview is None):
            return
        image = draw_tracks(step.frame.image, step.tracks)
        if self._video is not None:
            self._video.write(image, step.timestamp - self._start.timestamp)
        if self._preview is not None and not self._preview.show(image):
            stop.is_requested = True

    def _finish_counts_and_refine(self) -> None:
        if self._refine:
            self._progress("Refining", 0, None)
            times = frame_times(self._outputs.unrefined)
            table = refined_table(self._outputs.unrefined, times, self._source.fps, self._colours)
            write_table(self._outputs.tracks, table, class_names=self._pipeline.finder.class_names)
        if self._counter is not None:
            records = replay(self._counter, table, times) if self._refine else self._counter.finish()
            self._recorder.write_counts(list(records))
            log_totals(self._counter)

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

    def _save(self, step: Step, *, is_final: bool = False) -> None:
        self._saved_number, self._saved_time = step.number, time.monotonic()
        checksum = None if step.frame is None else image_checksum(step.frame.image)
        parts = {"detector": step.detector_state, "counter": self._counter, "colours": self._colours}
        position = Position(step.number, step.timestamp, checksum)
        checkpoint = Checkpoint(self._description, position, self._recorder.sync(), parts, is_final)
        save_checkpoint(self._outputs.checkpoint, self._pipeline.tracker, checkpoint)

    def _restore(self) -> Checkpoint | None:
        path = self._outputs.checkpoint
        if not (self._outputs.resume and path.exists()):
            return None
        if not self._source.is_live and not Path(self._recorder.paths["output"]).exists():
            _log.info(f"{self._recorder.paths['output']} is gone; starting again from the first frame")
            return None
        tracker, checkpoint = load_checkpoint(path)
        check_fits(path, checkpoint, self._description, self._recorder.paths)
        self._pipeline.tracker = tracker
        self._pipeline.finder.restore(checkpoint.parts["detector"])
        self._counter, self._colours = checkpoint.parts["counter"], checkpoint.parts["colours"]
        _log.info(f"Resuming after frame {checkpoint.position.number}")
        return checkpoint

    def _start_position(self) -> Position:
        if self._earlier is None:
            return Position()
        position = self._earlier.position
        if not self._source.is_live:
            return position
        self._pipeline.tracker.reset_targets()
        pause = max(time.time() - self._earlier.saved_at, 0.0)
        frames = max(round(pause * self._source.fps), 0 if self._earlier.is_final else _LIVE_FRAME_RESERVE)
        return Position(position.number + frames, position.timestamp + max(pause, frames / self._source.fps))
