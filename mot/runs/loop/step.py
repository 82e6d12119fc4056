"""What passes through the run loop, where it comes from, and where it goes."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from mot.analytics.totals import Record
from mot.runs.stopping import Stop

Result = TypeVar("Result", covariant=True)


@dataclass(frozen=True)
class Step(Generic[Result]):
    """Frame `number` at `timestamp` seconds, with the `records` that became certain there.

    `result` is what was tracked. It is None where there is no frame: in an outage, and as a run ends.
    `highest_id` is the highest ID that the step shows.
    """

    number: int
    timestamp: float
    records: Sequence[Record] = ()
    result: Result | None = None
    highest_id: int = 0


Steps = Generator[Step[Result], None, None]
Write = Callable[[Step[Result]], None]
Tracked = TypeVar("Tracked", contravariant=True)


class Producer(Protocol[Result]):
    """A camera or a site, with its tracker and its counter."""

    def steps(self, stop: Stop, write: Write[Result]) -> Steps[Result]:
        """Until the footage ends or a stop is requested. While it waits for a frame, it may `write` a step itself."""

    def finish(self) -> Step[Result]:
        """The records that come only because the run ends here. A resumed run takes them back."""


class Sink(Protocol[Tracked]):
    """An output. It is closed even if opening it failed."""

    def open(self) -> None:
        """Called once the first step is there, so that a run that cannot start touches nothing."""

    def write(self, step: Step[Tracked]) -> None: ...

    def close(self) -> None: ...
