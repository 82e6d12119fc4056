"""When a detector scans, and where: it follows what has changed and what the tracker is unsure of."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cv2
import numpy as np

from mot.boxes import Array, iou_matrix, sizes
from mot.detectors.search import ScanningDetector, SearchRegions
from mot.detectors.usual_sizes import having_met, nothing_met, usual_heights
from mot.errors import InputError
from mot.records import CHANCE, Detections
from mot.vision.background import CHANGED, MOVING, STIRRING, Background, shares_in
from mot.vision.frame import Frame, shrink_to

_LONGEST_RIDE = 0.085  # Seconds between two scans, in which targets ride on their own trackers,
_LONGEST_WAY = 0.15  # ... and the most of its own size that one should cover meanwhile.
_OPENING_SCANS = 3  # A new scene's first frames all get one, as everyone there is a newcomer.
_SWEEP_INTERVAL = 1.0  # Seconds.
_WIDE_INTERVAL = 0.12  # Seconds between two searches of the motion at sizes that have not occurred there.
_OWN_MOTION = 0.1  # Motion this near to a target, as a share of its size, is the target's.
_MIN_MOTION_PIXELS = 4
_WEAK = 0.1  # A box with a lower chance is kept only where this share of it has changed, or it fits a target this well.
_LEAST_CHANGED, _LEAST_OVERLAP = 0.1, 0.4


class SearchHints(NamedTuple):
    """What the tracker knows as a frame comes in.

    background: it has seen this frame. broke_at: the time of the last cut or change of light.
    xyxy, slack: the predicted boxes of the targets that need a scan, and how far off each may be, in pixels.
    is_in_view: which of those the detector found in its last scan. is_sure: which of them are also reported.
    pace: the speed of the fastest likely target, in its own sizes a second.
    """

    background: Background
    broke_at: float
    xyxy: Array
    slack: Array
    is_in_view: Array
    is_sure: Array
    pace: float


@dataclass
class _Progress:
    """Times are the frames' own, so that nothing depends on the machine. Checkpoints call a scan a pass."""

    passes: int = 0
    opened_at_pass: int = 0
    sweeps: int = 0
    last_frame: float = -math.inf
    last_pass: float = -math.inf
    last_sweep: float = -math.inf
    pace: float = 0.0
    wide_searches: int = 0
    last_wide_search: float = -math.inf
    met: list[Any] = field(default_factory=lambda: nothing_met().tolist())  # Replaced, never changed.


class Scanner:
    """Runs a detector on parts of some frames. With `on_every_frame`, it skips none of those that it is given."""

    def __init__(self, detector: ScanningDetector, *, on_every_frame: bool = False) -> None:
        self._detector, self._on_every_frame = detector, on_every_frame
        self._done = _Progress()

    def find(self, frame: Frame, search_hints: Callable[[], SearchHints]) -> Detections | None:
        """The boxes in the next frame; None if no scan is due."""
        done, time = self._done, frame.timestamp
        next_time, done.last_frame = 2 * time - done.last_frame, time
        is_opening = done.passes < done.opened_at_pass + _OPENING_SCANS
        ride = next_time - done.last_pass
        if not (self._on_every_frame or is_opening or ride > _LONGEST_RIDE or ride * done.pace > _LONGEST_WAY):
            return None
        search = self._search_regions(frame, hints := search_hints())
        done.passes, done.last_pass, done.pace = done.passes + 1, time, hints.pace
        found = Detections.empty() if search.is_idle else self._detector.scan(frame, search)
        return found and _without_idle_weak_boxes(found, frame, search)

    def state(self) -> dict[str, Any]:
        return dict(vars(self._done))

    def restore(self, state: dict[str, Any]) -> None:
        try:
            self._done = _Progress(**state)
            np.reshape(self._done.met, nothing_met().shape)
        except (TypeError, ValueError) as error:
            raise InputError(f"the detector's saved state is damaged: {error!r}") from error

    def _search_regions(self, frame: Frame, hints: SearchHints) -> SearchRegions:
        done, sweep = self._done, None
        is_all_new = done.passes == 0 or hints.broke_at > done.last_pass
        if is_all_new:
            done.opened_at_pass, done.last_sweep = done.passes, frame.timestamp
        elif frame.timestamp - done.last_sweep >= _SWEEP_INTERVAL:
            sweep, done.sweeps, done.last_sweep = done.sweeps, done.sweeps + 1, frame.timestamp
        motion = _unexplained_motion(hints, frame)
        self._note_sizes(frame, hints, is_all_new)
        if motion is not None and frame.timestamp - done.last_wide_search < _WIDE_INTERVAL:
            turn, usual = done.passes - done.wide_searches, usual_heights(np.array(done.met))
        else:
            turn, usual = done.wide_searches, None
            done.wide_searches, done.last_wide_search = turn + 1, frame.timestamp
        return SearchRegions(hints.background, hints.xyxy, hints.slack, motion, is_all_new, turn, sweep, usual)

    def _note_sizes(self, frame: Frame, hints: SearchHints, is_all_new: bool) -> None:
        if is_all_new or hints.is_sure.any():
            met = nothing_met() if is_all_new else np.array(self._done.met)
            self._done.met = having_met(met, hints.xyxy[hints.is_sure], (frame.width, frame.height)).tolist()


def _unexplained_motion(hints: SearchHints, frame: Frame) -> Array | None:
    if not hints.background.is_steady:
        return np.ones_like(frame.thumbnail)
    motion, known = (
        shrink_to(hints.background.mask(STIRRING), frame.thumbnail.shape[::-1]),
        hints.xyxy[hints.is_in_view],
    )
    if cv2.countNonZero(motion) < _MIN_MOTION_PIXELS:
        return None
    motion &= cv2.blur(3 * motion, (3, 3)) > 0  # Lone pixels are noise.
    margin = _OWN_MOTION * sizes(known)
    grown = (known + np.hstack([-margin, margin])) * frame.thumbnail_scale
    for left, top, right, bottom in np.clip(grown.round(), 0, max(motion.shape)).astype(int).tolist():
        motion[top:bottom, left:right] = 0
    return motion if cv2.countNonZero(motion) >= _MIN_MOTION_PIXELS else None


def _without_idle_weak_boxes(found: Detections, frame: Frame, search: SearchRegions) -> Detections:
    if found.meaning is None:
        return found
    is_kept = found.meaning[:, CHANCE] >= _WEAK
    is_kept |= iou_matrix(found.xyxy, search.targets).max(axis=1, initial=0) >= _LEAST_OVERLAP
    if search.background.is_steady:
        shares = shares_in(search.background.flags, CHANGED | MOVING, found.xyxy * frame.planes_scale)
        is_kept |= shares >= _LEAST_CHANGED
    return found[is_kept]
