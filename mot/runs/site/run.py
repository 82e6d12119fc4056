"""`mot site`: a site's cameras to its output files, in a way that can be stopped and resumed."""

import logging
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from mot.analytics.classes import known_names, with_class_numbers
from mot.analytics.counting import Counter
from mot.atomic import refuse_overwrite
from mot.errors import InputError
from mot.io.tables.formats import STANDARD_OUTPUT
from mot.io.tables.table import DEFAULT_FPS
from mot.progress import Progress, silent
from mot.runs.settings import Summary, TrackSettings
from mot.runs.site.checkpoint import SiteCheckpoint, load_site_checkpoint
from mot.runs.site.clock import Clock, Tick
from mot.runs.site.feeds import STALE_SECONDS, Feed
from mot.runs.site.jobs import Plan, plan_site
from mot.runs.site.recorder import SiteOutputs, SiteRecorder
from mot.runs.site.workers import ClusterWorkers, LocalWorkers, Workers
from mot.runs.stopping import Stop, stop_on_signals
from mot.runs.threads import usable_cores
from mot.runs.track.recorder import log_totals
from mot.site.fusion import Fusion

CHECKPOINT_SECONDS = 2.0

_SLOW_SAVE = 0.2  # Seconds. Where saving takes longer, it is done that much less often.
_LIVE_RESERVE = 3.0  # Seconds. A killed live run wrote no moment this far past the wall clock of its checkpoint.
_NOTABLE_LAG = 0.1  # Seconds.
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SiteSummary(Summary):
    """`failures` has a line for each recording that could not be read to its end."""

    failures: list[str]


def track_site(
    path: Path,
    outputs: SiteOutputs,
    settings: TrackSettings | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> SiteSummary:
    """Track until every camera has ended or Ctrl-C is pressed, and write every output."""
    if workers is not None and (workers < 1 or scheduler is not None):
        raise InputError("--workers: give 1 or more, and no --scheduler, for a cluster has its own workers")
    if str(outputs.ground) == STANDARD_OUTPUT and outputs.resume:
        raise InputError("--resume: needs a file for -o, not standard output")
    plan = plan_site(path, settings or TrackSettings())
    if (outputs.events or outputs.counts) and not (plan.site.places.lines or plan.site.places.zones):
        raise InputError(f"--events and --counts: {path} has no [[line]] or [[zone]] to count at")
    run = _Run(plan, outputs, progress)
    chosen = ClusterWorkers(scheduler) if scheduler else LocalWorkers(plan.jobs, workers or usable_cores())
    with stop_on_signals() as stop, closing(chosen), closing(run.recorder):
        return run.run(chosen, stop)


class _Run:
    def __init__(self, plan: Plan, outputs: SiteOutputs, progress: Progress) -> None:
        self._plan, self._outputs, self._progress = plan, outputs, progress
        self.recorder = SiteRecorder(outputs, [camera.name for camera in plan.site.cameras])
        refuse_overwrite([*self.recorder.paths.values(), outputs.checkpoint], plan.inputs())
        self._description = plan.description() if outputs.resume else {}
        self._earlier = earlier = self._restore()
        self._fusion = earlier.fusion if earlier else Fusion(plan.rig, plan.site.area)
        self._counter = earlier.counter if earlier else None
        self._number, self._frames, self._save_at = earlier.number if earlier else 0, 0, 0.0
        self._feeds: list[Feed] = []

    def run(self, workers: Workers, stop: Stop) -> SiteSummary:
        started, clock = time.monotonic(), self._connect(workers, stop)
        clock.start()  # Whatever cannot work fails here, before an output is emptied.
        if stop.is_requested:
            return SiteSummary(0, self._number, time.monotonic() - started, False, [])
        if isinstance(workers, ClusterWorkers) and (live := [feed.name for feed in self._feeds if feed.is_live]):
            raise InputError(f"--scheduler: takes only recordings, and {live[0]} is live or does not answer")
        self._start_counting()
        self._open_outputs()
        for tick in clock.ticks():
            self._step(tick, clock.is_live)
        if self._outputs.resume and self._frames:
            self._save(is_final=True)
        if self._counter is not None:
            self.recorder.write_counts(self._counter.finish())
            log_totals(self._counter)
        self._report_lags()
        failures = [f"{feed.name}: {feed.error}" for feed in self._feeds if feed.error and not feed.is_live]
        is_complete = clock.is_live or not stop.is_requested
        return SiteSummary(self._frames, self._number, time.monotonic() - started, is_complete, failures)

    def _connect(self, workers: Workers, stop: Stop) -> Clock:
        earlier, first = self._earlier, self._plan.site.cameras[0].offset
        moment = self._fusion.time if earlier else first
        pause = max(time.time() - earlier.saved_at, 0) + _LIVE_RESERVE if earlier else 0.0
        epoch = time.monotonic() - (moment + pause if earlier else 0.0)
        has_address = any(isinstance(job.camera.source, str) for job in self._plan.jobs)
        start = (min(first, 0) if has_address else first) - STALE_SECONDS
        self._feeds = [Feed(job, workers, start, epoch) for job in self._plan.jobs]
        for feed, source in zip(self._feeds, self._plan.sources, strict=True):
            feed.fps = source.fps if source else feed.fps  # Frames keep their numbers even if its detections fail.
        for feed, saved in zip(self._feeds, earlier.feeds if earlier else [], strict=False):
            feed.restore(saved)
        return Clock(self._feeds, stop, epoch, self._number, moment)

    def _start_counting(self) -> None:
        """Only once the cameras have answered are the names of their classes known."""
        places, first = self._plan.site.places, self._feeds[0]
        names = known_names(first.class_names)
        if self._counter is not None:
            self._counter.class_names = names
        elif places.lines or places.zones:
            scene = with_class_numbers(places, names, self._plan.path)
            self._counter = Counter(scene, fps=first.fps or DEFAULT_FPS, class_names=names)

    def _step(self, tick: Tick, is_live: bool) -> None:
        for feed in self._feeds:
            if feed.has_restarted:
                self._fusion.forget_tracks(feed.job.index)
                feed.has_restarted = False
        next_id = self._fusion.targets.next_id
        tracks, ids = self._fusion.update(tick.views, tick.time)
        records = self._counter.update(tick.number, tick.time, tracks) if self._counter else []
        self._number, self._frames = tick.number, self._frames + 1
        # Live frames cannot be tracked again, so a new ID or count must be in the checkpoint before anyone sees it.
        if self._outputs.resume and is_live and (records or self._fusion.targets.next_id > next_id):
            self._save()
        self.recorder.write_ground(tick.number, tick.time, tracks)
        self.recorder.write_counts(records)
        if self.recorder.wants_boxes:
            named = [*zip(tick.views, ids, strict=True), *((view, self._fusion.ids_in(view)) for view in tick.between)]
            for view, of_boxes in sorted(named, key=lambda pair: pair[0].number):
                self.recorder.write_boxes(view, of_boxes, self._feeds[view.camera].class_names)
        if self._outputs.resume and time.monotonic() >= self._save_at:
            self._save()
        self._progress("Tracking", tick.number, self._feeds[0].length)

    def _open_outputs(self) -> None:
        if self._earlier is None:
            self.recorder.open({})
            self._outputs.checkpoint.unlink(missing_ok=True)
        else:
            self.recorder.open(
                self._earlier.marks, keep_later_lines=self._earlier.is_live and not self._earlier.is_final
            )

    def _save(self, *, is_final: bool = False) -> None:
        started, feeds = time.monotonic(), [feed.saved() for feed in self._feeds]
        parts = (self._description, self._number, self._fusion, self._counter, feeds, self.recorder.sync(), is_final)
        SiteCheckpoint(*parts).save(self._outputs.checkpoint)
        self._save_at = started + CHECKPOINT_SECONDS * max(1, (time.monotonic() - started) / _SLOW_SAVE)

    def _restore(self) -> SiteCheckpoint | None:
        path = self._outputs.checkpoint
        if not (self._outputs.resume and path.exists()):
            return None
        checkpoint = load_site_checkpoint(path)
        if not checkpoint.is_live and not Path(self._outputs.ground).exists():
            _log.info(f"{self._outputs.ground} is gone; starting again from the first frame")
            return None
        checkpoint.check_fits(path, self._description, self.recorder.paths)
        _log.info(f"Resuming after frame {checkpoint.number}")
        return checkpoint

    def _report_lags(self) -> None:
        lags = self._fusion.cameras.errors.lags
        for camera, lag in zip(self._plan.site.cameras, (lags - lags[0]).tolist(), strict=True):
            if abs(lag) > _NOTABLE_LAG:
                _log.info(f"{camera.name}: its clock was corrected, as if it had offset = {camera.offset + lag:.2f}")
