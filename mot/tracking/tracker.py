"""`mot.Tracker`: checks what users give it, and hands it to the frame step."""

import logging
import math
from collections.abc import Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self, get_args

import numpy as np

from mot.boxes import Array
from mot.detectors.classifier import TargetClassifier
from mot.detectors.scanning import SearchHints
from mot.errors import InputError
from mot.records import Detections, TrackEvent, Tracks, refuse_shares
from mot.storage.archive import Archive, read_archive, write_archive
from mot.storage.state import NewerPartError, Stateful, flatten, rebuild
from mot.tracking.camera.view import CameraView
from mot.tracking.default.preset import DefaultPreset
from mot.tracking.default.reid import Reidentifier
from mot.tracking.explain import Explainer
from mot.tracking.offline.sightings import sightings_of
from mot.tracking.own_trackers import OwnTrackers, PerTarget
from mot.tracking.paper.model import PaperModel
from mot.tracking.paper.preset import PaperPreset
from mot.tracking.pipeline import Pipeline
from mot.tracking.preset import Candidates, Preset, Rules, StepObserver
from mot.tracking.regions import Regions
from mot.tracking.targets import NOTHING_HAPPENED
from mot.tracking.weights import Weights, choose_weights
from mot.vision.frame import Frame

_KIND, _VERSION = "tracker checkpoint", 2
_SUSPECT_STEP = 250  # Frames' worth of time between two frames. Milliseconds give 1000.
_AT_REST = 0.15  # Sizes a second.


class Tracker(Stateful, tag="tracker"):
    """Turns each frame's detections into tracks.

    fps: gives the time of frames that come without a timestamp.
    per_target: each target's own visual tracker: a name, or a function that makes a `SingleTracker`.
    weights: a file of `mot train score`. It brings its own preset.
    preset: "default", or "paper" for Yan et al.'s system as published.
    seed: for own trackers that draw random numbers.
    candidates: "detector" or "tracker" leaves out the other kind, as in the paper's Table 2.
    classifier: a file of `mot train classifier`, for the paper preset.
    reid: an ONNX re-identification model, which the default preset consults when in doubt.
    entry_regions, exit_regions: lists of K x 2 polygons, in pixels.
    frame_size: width and height, which tell when a target has left if there are no frames.
    explain: after each update, `explanation` says for each target which candidate won and why.
    """

    transient = ("_long_steps", "_log")
    _long_steps = 0
    _log = NOTHING_HAPPENED

    def __init__(
        self,
        fps: float = 25,
        *,
        per_target: PerTarget | None = None,
        weights: str | Path | Weights | None = None,
        preset: str | None = None,
        seed: int = 0,
        candidates: Candidates = "both",
        classifier: str | Path | None = None,
        reid: str | Path | None = None,
        entry_regions: Sequence[Any] | None = None,
        exit_regions: Sequence[Any] | None = None,
        frame_size: tuple[int, int] | None = None,
        explain: bool = False,
    ) -> None:
        _check_options(fps, seed, candidates, frame_size)
        rules = Rules(candidates, Regions(entry_regions, "entry_regions"), Regions(exit_regions, "exit_regions"))
        chosen = _make_preset(choose_weights(preset, weights), rules, classifier, reid)
        own_trackers = OwnTrackers(per_target or ("particle" if isinstance(chosen, PaperPreset) else "auto"), int(seed))
        size = None if frame_size is None else (float(frame_size[0]), float(frame_size[1]))
        self._pipeline = Pipeline(chosen, own_trackers, float(fps), size)
        self._fps, self._explain = float(fps), explain
        self.explanation: list[dict[str, Any]] = []
        self.extra: dict[str, Any] = {}

    def update(self, detections: Any, frame: Array | Frame | None = None, timestamp: float | None = None) -> Tracks:
        """Take the next frame and return the targets in it.

        detections: N x 4, 5 or 6 (`x1, y1, x2, y2, confidence, class`), in pixels, or anything else that
            `Detections.of` takes. Empty means that the detector looked and found nothing; None, that it did not look.
        frame: BGR, BGRA or grey `uint8`, or None to track on boxes alone.
        timestamp: in seconds. By default, 1 / fps after the previous frame.
        """
        found = None if detections is None else Detections.of(detections)
        if found is not None and not len(self._pipeline.targets):
            refuse_shares(found.xyxy)
        time = self._time_of(timestamp)
        if frame is None and isinstance(self._pipeline.preset, PaperPreset):
            raise InputError("the paper preset needs frames; use the default preset to track on boxes alone")
        if frame is not None and not isinstance(frame, Frame):
            frame = Frame(frame, time)
        observer = Explainer() if self._explain else StepObserver()
        tracks = self._pipeline.update(found, frame, time, observer)
        self._log = self._pipeline.targets.take_log()
        if isinstance(observer, Explainer):
            indexes = dict(zip(tracks.id.tolist(), tracks.detection_index.tolist(), strict=True))
            self.explanation = observer.entries(self._pipeline.targets, indexes, self.measured())
        return tracks

    @property
    def events(self) -> list[TrackEvent]:
        """The tracks that started, ended or changed their IDs in the latest `update`, as it happened."""
        return list(self._log.events)

    def measured(self) -> list[dict[str, Any]]:
        """What has been measured of the stream so far: an entry for each class. The paper preset measures nothing."""
        return self._pipeline.preset.measured()

    def reset_targets(self) -> None:
        """End every track, as after a cut. IDs are not used again. The next `update` has their `events`."""
        self._pipeline.forget_targets()

    def save(self, path: str | Path, extra: dict[str, Any] | None = None) -> None:
        """Write the whole state atomically. `extra` holds plain values and arrays, and comes back as `.extra`."""
        self.extra = self.extra if extra is None else extra
        tree, arrays = flatten(self)
        write_archive(path, Archive(_KIND, _VERSION, {"state": tree}, arrays), compress=False)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """A tracker that carries on exactly as the saved one would have, if this release saved it."""
        archive = read_archive(path, _KIND, _VERSION)
        try:
            tracker = rebuild(archive.meta["state"], archive.arrays)
        except NewerPartError as error:
            raise InputError(f"{path}: is from a newer release ({error}); upgrade mot") from error
        except (KeyError, ValueError) as error:
            raise InputError(f"{path}: is a damaged {_KIND}: {error}") from error
        if not isinstance(tracker, cls):
            raise InputError(f"{path}: is a damaged {_KIND}: it holds no tracker")
        return tracker

    def _time_of(self, timestamp: float | None) -> float:
        previous = self._pipeline.time
        if timestamp is None:
            return 0.0 if previous is None else previous + 1 / self._fps
        if not isinstance(timestamp, Real) or not math.isfinite(timestamp):
            raise InputError(f"timestamp is {timestamp!r}; expected a finite number of seconds")
        if previous is not None and timestamp < previous:
            raise InputError(f"timestamp {timestamp:g} is before the previous frame's, {previous:g}")
        self._watch_unit(0.0 if previous is None else timestamp - previous)
        return float(timestamp)

    def _watch_unit(self, step: float) -> None:
        """One long step is a pause. Two in a row are more likely another unit, but may be a time lapse."""
        self._long_steps = self._long_steps + 1 if step * self._fps >= _SUSPECT_STEP else 0
        if self._long_steps == 2:
            logging.getLogger(__name__).warning(
                f"timestamps are {step:g} apart at {self._fps:g} frames a second; they must be in seconds"
            )


def can_guide_scans(tracker: Tracker) -> bool:
    return tracker._pipeline.preset.watches


def search_hints(tracker: Tracker, frame: Frame) -> SearchHints:
    """Where a detector should look in the frame that `tracker` will be given next, at that frame's timestamp."""
    return tracker._pipeline.search_hints(frame, frame.timestamp)


def skip_ids(tracker: Tracker, highest: int) -> None:
    """It will give no ID up to `highest`."""
    tracker._pipeline.targets.skip_ids(highest)


def camera_of(tracker: Tracker) -> CameraView | None:
    return tracker._pipeline.camera


def ids_at_rest(tracker: Tracker) -> Array:
    """Of the targets that do not move by themselves, whatever the camera does."""
    targets = tracker._pipeline.targets
    speed = np.hypot(*targets.motion.course[:, :2].T) / targets.motion.state[:, 2:].max(axis=1)
    return targets.identity.id[speed < _AT_REST]


def stationary_detections(tracker: Tracker) -> tuple[Detections, Array]:
    """Boxes for the reported targets that needed no detection in the latest frame, and those targets' IDs."""
    assert tracker._pipeline.latest is not None
    shown, targets = tracker._pipeline.latest[1], tracker._pipeline.targets
    rows = targets.identity.reported & targets.rest.is_unchanged & (targets.evidence.detection < 0)
    found = Detections(shown[rows], targets.evidence.usual_score[rows], targets.identity.class_id[rows])
    return found, targets.identity.id[rows]


def latest_sightings(tracker: Tracker) -> Tracks:
    """What `refine` needs of the frame that `tracker` has just taken."""
    assert tracker._pipeline.latest is not None
    return sightings_of(*tracker._pipeline.latest)


def latest_repairs(tracker: Tracker) -> list[tuple[int, int]]:
    """The "change" `events` of that frame: pairs of targets, numbered as in the sightings, that exchanged their IDs."""
    return [(one + 1, other + 1) for one, other in tracker._log.exchanges]


def _check_options(fps: Any, seed: Any, candidates: Any, frame_size: Any) -> None:
    if not isinstance(fps, Real) or not 0 < float(fps) < math.inf:
        raise InputError(f"fps is {fps!r}; expected a number above 0")
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed is {seed!r}; expected a whole number from 0")
    if candidates not in get_args(Candidates):
        raise InputError(f"candidates {candidates!r}: unknown; choose {', '.join(get_args(Candidates))}")
    if frame_size is not None and (len(frame_size) != 2 or not min(frame_size) > 0):
        raise InputError(f"frame_size is {frame_size!r}; expected a width and a height in pixels")


def _make_preset(weights: Weights, rules: Rules, classifier: str | Path | None, reid: str | Path | None) -> Preset:
    if isinstance(weights, PaperModel):
        if reid is not None:
            raise InputError("reid: the paper preset has no embedding cue; use the default preset")
        return PaperPreset(weights, TargetClassifier.load(classifier), rules)
    if classifier is not None:
        raise InputError("classifier: only the paper preset uses one; add --preset paper")
    return DefaultPreset(weights.with_frames, weights.boxes_only, rules, None if reid is None else Reidentifier(reid))
