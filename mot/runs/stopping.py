"""Ending a run between two frames, so that Ctrl-C leaves every output whole."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_STANDARD_ERROR = 2


@dataclass
class Stop:
    is_requested: bool = False


@contextmanager
def stop_on_signals(wake: Callable[[], None] = lambda: None) -> Iterator[Stop]:
    """Turn the first Ctrl-C or SIGTERM into a request, and call `wake`. A second Ctrl-C interrupts as usual.

    Outside the main thread, which alone gets signals, this does nothing.
    """
    stop = Stop()

    def request(number: int, stack: object) -> None:
        if stop.is_requested and number == signal.SIGINT:
            raise KeyboardInterrupt
        stop.is_requested = True
        wake()
        with suppress(OSError):  # Not through logging, which the interrupted code may be in the middle of.
            os.write(_STANDARD_ERROR, b"Stopping after this frame.\n")

    is_main = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, request) for number in _SIGNALS if is_main}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler or signal.SIG_DFL)
