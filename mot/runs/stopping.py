"""Ending a run between two frames, so that Ctrl-C leaves every output whole."""

import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_STANDARD_OUTPUT, _STANDARD_ERROR = 1, 2
_WAKE_SECONDS = 0.1
_PATIENCE = 2.0  # Seconds for which a run that is to stop waits for the reader of a full pipe.


@dataclass
class Stop:
    """`outputs` are the descriptors of those files that may be pipes."""

    is_requested: bool = False
    outputs: set[int] = field(default_factory=lambda: {_STANDARD_OUTPUT, _STANDARD_ERROR})

    @contextmanager
    def minding(self, descriptor: int | None) -> Iterator[None]:
        """While an output is open."""
        own = set() if descriptor is None else {descriptor}
        self.outputs = self.outputs | own
        try:
            yield
        finally:
            self.outputs = self.outputs - own


@contextmanager
def stop_on_signals(wake: Callable[[], None] = lambda: None, stop: Stop | None = None) -> Iterator[Stop]:
    """Turn the first Ctrl-C or SIGTERM into a request, and call `wake`. A second Ctrl-C interrupts as usual.

    `wake` is called again and again from then on, since the wait that it should end may not have begun yet.
    Outside the main thread, which alone gets signals, this does nothing.
    """
    stop, ended, deadlines = stop or Stop(), threading.Event(), list[float]()

    def keep_waking() -> None:
        while not ended.wait(_WAKE_SECONDS):
            if stop.is_requested:
                wake()
            if deadlines and time.monotonic() > deadlines[0] and _abandon_full_pipes(stop.outputs):
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)  # A waiting write starts again.

    def request(number: int, stack: object) -> None:
        if stop.is_requested and number == signal.SIGINT:
            raise KeyboardInterrupt
        if not deadlines:
            stop.is_requested = True
            deadlines.append(time.monotonic() + _PATIENCE)
            with suppress(OSError):  # Not through logging, which the interrupted code may be in the middle of.
                os.write(_STANDARD_ERROR, b"Stopping after this frame.\n")

    is_main = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, request) for number in _SIGNALS if is_main}
    waker = threading.Thread(target=keep_waking, name="mot-stop", daemon=True)
    waker.start()
    try:
        yield stop
    finally:
        ended.set()
        waker.join()
        if deadlines:  # The run's last words must not wait for ever either.
            _abandon_full_pipes({_STANDARD_ERROR}, max(deadlines[0] - time.monotonic(), 0.0))
        for number, handler in earlier.items():
            signal.signal(number, handler or signal.SIG_DFL)


def _abandon_full_pipes(descriptors: set[int], seconds: float = 0.0) -> bool:
    """Whatever is still written to one that has no room within `seconds` is discarded. Returns whether any had none."""
    full = [descriptor for descriptor in descriptors if not _has_room(descriptor, seconds)]
    for descriptor in full:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), descriptor)
    return bool(full)


def _has_room(descriptor: int, seconds: float) -> bool:
    try:
        return sys.platform == "win32" or bool(select.select([], [descriptor], [], seconds)[1])
    except (OSError, ValueError):
        return True
