"""When a detector looks, and at what: it follows what has changed and what the tracker is unsure of."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cv2
import numpy as np

from mot.boxes import Array, sizes
from mot.detectors.attention import Attention, ScanningDetector
from mot.detectors.usual_sizes import having_met, nothing_met, usual_heights
from mot.errors import InputError
from mot.records import Detections
from mot.vision.background import Background
from mot.vision.frame import Frame

_LONGEST_RIDE = 0.085  # Seconds between two passes, in which targets ride on their own trackers.
_OPENING_PASSES = 3  # A new scene's first frames all get one, as everyone there is a newcomer.
_SWEEP_INTERVAL = 1.0  # Seconds.
_WIDE_INTERVAL = 0.12  # Seconds between two searches of the news at sizes that have not occurred there.
_OWN_MOTION = 0.1  # Motion this near to a target, as a share of its size, is the target's.
_MIN_NEWS_PIXELS = 4


class Outlook(NamedTuple):
    """What the tracker knows as a frame comes in.

    background: it has seen this frame. broke_at: the time of the last cut or change of light.
    xyxy, slack: the predicted boxes of the targets that need a look, and how far off each may be, in pixels.
    is_in_view: which of those the detector found in its last look. is_sure: which of them are also reported.
    """

    background: Background
    broke_at: float
    xyxy: Array
    slack: Array
    is_in_view: Array
    is_sure: Array


@dataclass
class _Progress:
    """Times are the frames' own, so that nothing depends on how fast the machine is."""

    passes: int = 0
    opened_at_pass: int = 0
    sweeps: int = 0
    last_frame: float = -math.inf
    last_pass: float = -math.inf
    last_sweep: float = -math.inf
    wide_searches: int = 0
    last_wide_search: float = -math.inf
    met: list[Any] = field(default_factory=lambda: nothing_met().tolist())  # Replaced, never changed.


class Passes:
    """Runs a detector on parts of some frames. With `on_every_frame`, it skips none of those that it is given."""

    def __init__(self, detector: ScanningDetector, *, on_every_frame: bool = False) -> None:
        self._detector, self._on_every_frame = detector, on_every_frame
        self._done = _Progress()

    def find(self, frame: Frame, look_out: Callable[[], Outlook]) -> Detections | None:
        """The boxes in the next frame; None if no pass is due."""
        done, time = self._done, frame.timestamp
        next_time, done.last_frame = 2 * time - done.last_frame, time
        is_opening = done.passes < done.opened_at_pass + _OPENING_PASSES
        if not (self._on_every_frame or is_opening or next_time - done.last_pass > _LONGEST_RIDE):
            return None
        attention = self._attention(frame, look_out())
        done.passes, done.last_pass = done.passes + 1, time
        return Detections.empty() if attention.is_idle else self._detector.scan(frame, attention)

    def state(self) -> dict[str, Any]:
        return dict(vars(self._done))

    def restore(self, state: dict[str, Any]) -> None:
        try:
            self._done = _Progress(**state)
            np.reshape(self._done.met, nothing_met().shape)
        except (TypeError, ValueError) as error:
            raise InputError(f"the detector's saved state is damaged: {error!r}") from error

    def _attention(self, frame: Frame, outlook: Outlook) -> Attention:
        done, sweep = self._done, None
        is_all_new = done.passes == 0 or outlook.broke_at > done.last_pass
        if is_all_new:
            done.opened_at_pass, done.last_sweep = done.passes, frame.timestamp
        elif frame.timestamp - done.last_sweep >= _SWEEP_INTERVAL:
            sweep, done.sweeps, done.last_sweep = done.sweeps, done.sweeps + 1, frame.timestamp
        news, is_steady = _news(outlook, frame), outlook.background.is_steady
        self._note_sizes(frame, outlook, is_all_new)
        if news is not None and frame.timestamp - done.last_wide_search < _WIDE_INTERVAL:
            turn, usual = done.passes - done.wide_searches, usual_heights(np.array(done.met))
        else:
            turn, usual = done.wide_searches, None
            done.wide_searches, done.last_wide_search = turn + 1, frame.timestamp
        return Attention(outlook.xyxy, outlook.slack, news, is_all_new, is_steady, turn, sweep, usual)

    def _note_sizes(self, frame: Frame, outlook: Outlook, is_all_new: bool) -> None:
        if is_all_new or outlook.is_sure.any():
            met = nothing_met() if is_all_new else np.array(self._done.met)
            self._done.met = having_met(met, outlook.xyxy[outlook.is_sure], (frame.width, frame.height)).tolist()


def _news(outlook: Outlook, frame: Frame) -> Array | None:
    if not outlook.background.is_steady:
        return np.ones_like(frame.thumbnail)
    news, known = outlook.background.stirring, outlook.xyxy[outlook.is_in_view]
    margin = _OWN_MOTION * sizes(known)
    grown = (known + np.hstack([-margin, margin])) * frame.thumbnail_scale
    for left, top, right, bottom in np.clip(grown.round(), 0, max(news.shape)).astype(int).tolist():
        news[top:bottom, left:right] = 0
    return news if cv2.countNonZero(news) >= _MIN_NEWS_PIXELS else None
