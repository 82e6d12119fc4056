"""A producer's steps to its sinks."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from itertools import chain, islice
from typing import Generic

from mot.runs.loop.resuming import Checkpoints
from mot.runs.loop.step import Producer, Result, Sink, Step
from mot.runs.stopping import Stop


class Run(Generic[Result]):
    """`frames` counts those that have been written. `on_frame` is told the number of each."""

    def __init__(
        self,
        producer: Producer[Result],
        sinks: Sequence[Sink[Result]],
        checkpoints: Checkpoints | None = None,
        on_frame: Callable[[int], None] = lambda number: None,
    ) -> None:
        self._producer, self._sinks, self._checkpoints, self._on_frame = producer, sinks, checkpoints, on_frame
        self.frames, self._started = 0, time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def until(self, stop: Stop) -> None:
        """Run until the footage ends or a stop is requested."""
        with ExitStack() as open_sinks:
            with closing(self._producer.steps(stop, self._write)) as steps:
                first = list(islice(steps, 1))
                for sink in self._sinks:
                    open_sinks.callback(sink.close)
                    sink.open()
                for step in chain(first, steps):
                    self._write(step)
            if self._checkpoints is not None and self.frames:
                self._checkpoints.save(is_final=True)
            self._hand_out(self._producer.finish())

    def _write(self, step: Step[Result]) -> None:
        if self._checkpoints is not None:
            self._checkpoints.before(step)
        self._hand_out(step)
        if self._checkpoints is not None:
            self._checkpoints.after(step)
        if step.result is not None:
            self.frames += 1
            self._on_frame(step.number)

    def _hand_out(self, step: Step[Result]) -> None:
        for sink in self._sinks:
            sink.write(step)
