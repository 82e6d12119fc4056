"""How a camera is doing, for the health server."""

import time
from collections import deque

from mot.runs.loop.step import Step
from mot.service.cameras.memory import Memory
from mot.service.cameras.producer import Outage
from mot.service.cameras.session import Watched

_RATE_SECONDS = 5.0
_STALLED = 30.0  # Seconds without a frame, after which a camera is not up whatever it last said.


class Status:
    """A sink. `delay` is the seconds from the latest frame's arrival until it was tracked, at `last_frame`.

    `trouble` says why the camera gives no frames, if it gives none.
    """

    def __init__(self, memory: Memory) -> None:
        self.name, self._memory = memory.name, memory
        self.frames = self.dropped = self.scans = self.in_view = 0
        self.delay, self.last_frame = 0.0, 0.0
        self.trouble: str | None = "it is starting"
        self._times: deque[float] = deque()

    @property
    def is_up(self) -> bool:
        return self.trouble is None and time.time() - self.last_frame < _STALLED

    @property
    def frame_rate(self) -> float:
        """Of the last few seconds."""
        now, times = time.monotonic(), self._times.copy()
        recent = [moment for moment in times if now - moment <= _RATE_SECONDS]
        return (len(recent) - 1) / (recent[-1] - recent[0]) if len(set(recent)) > 1 and self.is_up else 0.0

    def open(self) -> None:
        """It needs nothing."""

    def write(self, step: Step[Watched]) -> None:
        if isinstance(step, Outage):
            self.trouble, self.in_view = step.reason, 0
        if (watched := step.result) is None:
            return
        self.trouble, self.last_frame, self.delay = None, time.time(), max(self._memory.now() - step.timestamp, 0.0)
        self.frames, self.dropped = self.frames + 1, self.dropped + watched.dropped
        self.scans, self.in_view = self.scans + (watched.frame.detections is not None), len(watched.counted)
        self._times.append(now := time.monotonic())
        while now - self._times[0] > _RATE_SECONDS:
            self._times.popleft()

    def close(self) -> None:
        self.trouble = "it has stopped"
