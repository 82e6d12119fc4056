"""A recording that stands in for a camera."""

import threading
import time
from contextlib import closing

from mot.errors import InputError
from mot.io.sources.base import LONGEST_BRIDGED_GAP, LazyFrames, Position, Source
from mot.io.sources.live.source import Live


class Replay(Live):
    """It plays at its own pace, over and over. Gaps in it are left out."""

    def __init__(self, recording: Source) -> None:
        if not recording.has_frames:
            raise InputError(f"{recording.name}: has no images or video to play")
        self._recording, self._interrupted = recording, threading.Event()
        self.name, self.identity, self.files = recording.name, recording.identity, recording.files
        self.fps, self.size, self.pixels = recording.fps, recording.size, recording.pixels

    def interrupt(self) -> None:
        self._interrupted.set()
        self._recording.interrupt()

    def lazy_frames_after(self, position: Position) -> LazyFrames:
        self._interrupted.clear()
        origin, number, due = time.monotonic(), position.number, time.monotonic()
        with closing(self._endless()) as frames:
            for frame in frames:
                number, due = number + 1, due + frame.timestamp
                if self._interrupted.wait(due - time.monotonic()):
                    return
                lateness = time.monotonic() - due
                if lateness > self.settings.stale_packet_age:  # Decoding alone cannot keep up.
                    due += lateness
                elif lateness > self.settings.stale_frame_age:
                    self._drop(1)
                    continue
                self.due_at = due
                yield frame._replace(number=number, timestamp=position.timestamp + due - origin)

    def _endless(self) -> LazyFrames:
        """The frames, each with the seconds since the one before in place of its time."""
        period = 1 / self.fps
        while True:
            previous = None
            with closing(self._recording.lazy_frames_after(Position())) as frames:
                for frame in frames:
                    step, previous = period if previous is None else frame.timestamp - previous, frame.timestamp
                    yield frame._replace(timestamp=step if step <= LONGEST_BRIDGED_GAP else period)
            if previous is None:
                raise InputError(f"{self.name}: gave no frame")
            self.laps += 1
