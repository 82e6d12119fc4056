"""`mot site`: a site's cameras to its output files, in a way that can be stopped and resumed."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from mot.analytics.answers.tables import log_totals
from mot.atomic import refuse_overwrite, refuse_unwritable
from mot.errors import InputError
from mot.io.tables.formats import STANDARD_OUTPUT
from mot.io.tables.names import store_names
from mot.progress import Progress, silent
from mot.runs.loop.recorder import Recorder
from mot.runs.loop.resuming import Checkpoints, StaleCheckpoint
from mot.runs.loop.run import Run
from mot.runs.loop.step import Sink
from mot.runs.settings import Summary, TrackSettings
from mot.runs.site.checkpoint import SiteFormat
from mot.runs.site.jobs import Plan, plan_site
from mot.runs.site.producer import FusedMoment, SiteProducer
from mot.runs.site.recorder import SiteOutputs, text_outputs
from mot.runs.site.workers import ClusterWorkers, LocalWorkers
from mot.runs.stopping import Stop, stop_on_signals
from mot.runs.threads import usable_cores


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
    return _track(plan, outputs, workers or usable_cores(), scheduler, progress)


def _track(plan: Plan, outputs: SiteOutputs, workers: int, scheduler: str | None, progress: Progress) -> SiteSummary:
    stop, producer = Stop(), SiteProducer(plan, with_views=outputs.tracks is not None)
    recorder = Recorder(text_outputs(outputs, [camera.name for camera in plan.site.cameras]), stop)
    refuse_overwrite([*recorder.paths.values(), outputs.checkpoint], plan.inputs())
    refuse_unwritable([outputs.checkpoint] if outputs.resume else [])
    checkpoints = Checkpoints(outputs.checkpoint, SiteFormat(), producer, recorder) if outputs.resume else None
    earlier = checkpoints.restore() if checkpoints else None
    sinks: list[Sink[FusedMoment]] = [recorder, *([] if outputs.resume else [StaleCheckpoint(outputs.checkpoint)])]
    run = Run(producer, sinks, checkpoints, lambda number: progress("Tracking", number, producer.length))
    chosen = ClusterWorkers(scheduler) if scheduler else LocalWorkers(plan.jobs, workers)
    with stop_on_signals(stop=stop), closing(chosen):
        producer.connect(chosen, stop, earlier)
        if stop.is_requested:
            return SiteSummary(0, producer.position().number, run.seconds, False, [])
        if scheduler and (live := [feed.name for feed in producer.feeds if feed.is_live]):
            raise InputError(f"--scheduler: takes only recordings, and {live[0]} is live or does not answer")
        run.until(stop)
    for feed in producer.feeds if outputs.tracks else ():  # A camera's names are known only once it has answered.
        store_names(recorder.paths[f"tracks {feed.job.camera.name}"], feed.class_names)
    log_totals(producer.counter.summary() if producer.counter else [])
    producer.report_lags()
    failures = [f"{feed.name}: {feed.error}" for feed in producer.feeds if feed.error and not feed.is_live]
    is_complete = producer.is_live or not stop.is_requested
    return SiteSummary(run.frames, producer.position().number, run.seconds, is_complete, failures)
