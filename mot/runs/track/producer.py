"""One source as the producer of a run: its tracks, its counts and, with `--refine`, the finished tracks."""

from contextlib import closing
from functools import partial
from typing import Any

from mot.analytics.totals import Record
from mot.io.sources.base import Position
from mot.io.sources.pixels import PixelShape
from mot.progress import Progress
from mot.runs.loop.checkpoint import Checkpoint
from mot.runs.loop.resuming import after_pause, pause_since
from mot.runs.loop.step import Step, Steps, Write
from mot.runs.settings import Outputs
from mot.runs.stopping import Stop
from mot.runs.track.answering import Answering
from mot.runs.track.fingerprint import describe
from mot.runs.track.frames import TrackedFrame, TrackedSource
from mot.runs.track.postprocessing import frame_times, refined_table, write_refined
from mot.tracking.offline.handovers import Repair
from mot.tracking.offline.joining import TrackColours
from mot.tracking.tracker import latest_repairs


class SourceProducer:
    """It goes on after the frame at `start`."""

    def __init__(self, tracked: TrackedSource, outputs: Outputs, progress: Progress) -> None:
        self._tracked, self._outputs, self._progress = tracked, outputs, progress
        self._source, self._refine = tracked.source, tracked.settings.refine
        self.answering, self.start = Answering(tracked, outputs), Position()
        self.is_live, self.fps = self._source.is_live, self._source.fps
        self._colours = TrackColours() if self._refine and self._source.has_frames else None
        self._repairs: list[Repair] = []
        self._last: TrackedFrame | None = None
        self._waited, self.was_stopped = 0.0, False

    @property
    def last_frame(self) -> int:
        return self._last.number if self._last else self.start.number

    def steps(self, stop: Stop, write: Write[TrackedFrame]) -> Steps[TrackedFrame]:
        self._source.call_in_outages(partial(self._wait, write))
        with closing(self._tracked.results(self.start)) as results:
            for result in results:
                yield self._step(result)
                if stop.is_requested:
                    break
        self.was_stopped = stop.is_requested
        if self._last is None:
            self.answering.start(0.0)
        elif self.is_live:  # Nobody is recognised after a restart, so these ends are never taken back.
            yield self._without_frame(self.answering.end_tracks())

    def finish(self) -> Step[TrackedFrame]:
        return self._without_frame(self._refined() if self._refine else self.answering.finish())

    def description(self) -> dict[str, Any]:
        return describe(self._source, self._tracked.settings)

    def position(self) -> Position:
        last = self._last
        if last is None:
            return self.start
        if self.is_live:
            return after_pause(Position(last.number, last.timestamp), self._waited, self.fps)
        checksum = None if last.frame is None else self._source.checksum(last.frame.image)
        return Position(last.number, last.timestamp, checksum)

    def parts(self) -> dict[str, Any]:
        assert self._last is not None
        tracked = self._tracked
        parts = {"tracker": tracked.tracker, "detector": self._last.detector_state, "colours": self._colours}
        parts |= {"pixel_aspect": tracked.pixels.aspect, "speedometer": tracked.speedometer, "repairs": self._repairs}
        size = self._last.frame and (self._last.frame.width, self._last.frame.height)
        return parts | {"size": size} | self.answering.parts()

    def ledger_parts(self) -> dict[str, Any]:
        return self.answering.ledger_parts()

    def restore(self, checkpoint: Checkpoint) -> None:
        tracked, parts = self._tracked, checkpoint.parts
        # The first release tracked in stored pixels, so its trackers go on in them.
        tracked.tracker, tracked.pixels = parts["tracker"], PixelShape(parts.get("pixel_aspect", 1.0))
        tracked.speedometer = parts.get("speedometer")
        tracked.detection_source.restore(parts["detector"])
        self.answering.restore(parts)
        self._colours, self._repairs, self.start = parts["colours"], parts.get("repairs", []), checkpoint.position
        if self.is_live:
            self._source.size = parts.get("size") or self._source.size
            tracked.go_on_after(checkpoint.highest_id)
            self.start = after_pause(checkpoint.position, pause_since(checkpoint), self.fps)

    def _step(self, result: TrackedFrame) -> Step[TrackedFrame]:
        records: list[Record] = []
        if self._last is None:
            self.answering.start(result.timestamp)
            records += self.answering.end_tracks() if self.is_live else []  # Those in view as a run was killed.
        if self._refine:
            self._repairs += [(result.number, *pair) for pair in latest_repairs(self._tracked.tracker)]
        else:
            records += self.answering.update(result)
        if self._colours is not None and result.frame is not None:
            self._colours.add(result.frame, self._tracked.sightings())
        self._last, self._waited = result, 0.0
        return Step(result.number, result.timestamp, records, result, result.highest_id)

    def _wait(self, write: Write[TrackedFrame], time: float) -> None:
        """Write the totals that fall due in an outage. This may be called from the thread that waits for frames."""
        if self._last is None or not self._tracked.busy.acquire(blocking=False):
            return
        try:
            self._waited = max(time - self._last.timestamp, 0.0)
            if records := self.answering.wait_until(time):
                write(self._without_frame(records))
        finally:
            self._tracked.busy.release()

    def _without_frame(self, records: list[Record]) -> Step[TrackedFrame]:
        return Step(self.last_frame, self._last.timestamp if self._last else self.start.timestamp, records)

    def _refined(self) -> list[Record]:
        self._progress("Refining", 0, None)
        tracked, unrefined = self._tracked, self._outputs.unrefined
        times, speedometer = frame_times(unrefined), tracked.speedometer
        table = refined_table(unrefined, times, self.fps, self._colours, tracked.tracker, self._repairs)
        names = tracked.detection_source.class_names
        write_refined(self._outputs.tracks, table, names, speedometer and speedometer.afresh())
        return self.answering.replay(table, times, self._progress)
