"""Running a generator a few steps ahead of its consumer, in another thread."""

import queue
import sys
import threading
from collections.abc import Callable, Generator
from typing import Any, TypeVar

Item = TypeVar("Item")

PREFETCH_DEPTH = 4

_END = object()
_POLL_SECONDS = 0.1


def ahead(
    items: Generator[Item, None, None], depth: int, interrupt: Callable[[], None] = lambda: None
) -> Generator[Item, None, None]:
    """The same items and errors in the same order, with at most `depth` made in advance; 0 uses no thread.

    When the consumer leaves early, `interrupt` is called to wake a generator that is waiting.
    """
    if depth == 0:
        yield from items
        return
    ready: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()
    room, leaving = threading.Semaphore(depth), threading.Event()

    def produce() -> None:
        try:
            while room.acquire() and not leaving.is_set():
                ready.put((next(items), None))
            items.close()
        except StopIteration:
            ready.put((_END, None))
        except BaseException as error:
            ready.put((_END, error))

    thread = threading.Thread(target=produce, name="mot-prefetch", daemon=True)
    thread.start()
    try:
        while True:
            item, error = ready.get()
            if error is not None:
                raise error
            if item is _END:
                return
            room.release()
            yield item
    finally:
        leaving.set()
        room.release()
        # A generator that was never closed gets here as Python exits, when daemon threads no longer run.
        while thread.is_alive() and not sys.is_finalizing():
            interrupt()
            thread.join(_POLL_SECONDS)
