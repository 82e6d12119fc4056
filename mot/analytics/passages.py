"""One target at one line or zone. Both have hysteresis, so a box that trembles on a boundary counts once."""

from dataclasses import dataclass

from mot.analytics.totals import DECIMALS
from mot.storage.state import Stateful

Moment = tuple[int, float]
"""A frame's number, and its time in seconds."""


@dataclass
class Passage(Stateful, tag="counter.passage"):
    """A target's position against a line, as `Line.coordinates` gives it.

    `counted_side` (-1 left, 1 right) changes only once the target is clear of the line. `crossed` is when it last
    went over, or None if it went round an end, and `share` how far into that frame's step. `speed` is the first that
    was known from then on.
    """

    along: float
    across: float
    counted_side: int = 0
    has_been_clear: bool = False
    crossed: Moment | None = None
    speed: float | None = None
    share: float = 1.0

    def move(self, along: float, across: float, margin: float, now: Moment, speed: float | None) -> Moment | None:
        """When the target crossed, if this step confirms that it did. `counted_side` is then its new side."""
        side = 1 if across >= 0 else -1
        if self.counted_side == 0:
            self.counted_side = side
        elif (across >= 0) != (self.across >= 0):
            self.share = self.across / (self.across - across)
            self.crossed = now if 0 <= self.along + self.share * (along - self.along) <= 1 else None
            self.speed = None
        self.along, self.across = along, across
        if self.speed is None:
            self.speed = speed
        if -margin <= across <= margin:
            return None
        self.has_been_clear = True
        return None if side == self.counted_side else self.settle()

    def settle(self) -> Moment | None:
        """Take the target's side as final. One that never left the margin has crossed nothing."""
        side = 1 if self.across >= 0 else -1
        if not self.has_been_clear or side == self.counted_side:
            return None
        self.counted_side = side
        return self.crossed


@dataclass
class Stay(Stateful, tag="counter.visit"):
    """A target in a zone, until it is more than the margin outside. Its entry is reported after `wait` seconds."""

    entered: Moment
    last_inside: Moment
    wait: float = 0.0
    is_reported: bool = False
    has_loitered: bool = False

    @property
    def dwell(self) -> float:
        return round(self.last_inside[1] - self.entered[1], DECIMALS)
