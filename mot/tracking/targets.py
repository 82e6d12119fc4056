"""All that the tracker knows about its targets, in five tables that each have one owner."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.records import TrackEvent
from mot.storage.state import Stateful
from mot.tracking.columns import Column, Columns, extended

GUESSES = 7  # The most motion models that a target has.
SHOWN = 11  # The cues of a box in the foreground.
DYNAMICS = 5  # The numbers that are measured of how an axis moves.


class Motion(Columns, tag="targets.motion"):
    """Where each target is and how it moves. The preset's motion model writes it."""

    box = Column("f8", 4)  # x1, y1, x2, y2 of `state`.
    state = Column("f8", 4)  # Centre x, centre y, width, height.
    velocity = Column("f8", 4)  # Pixels a second.
    variance = Column("f8", 4)
    covariance = Column("f8", 4)  # Of each state value with its velocity.
    velocity_variance = Column("f8", 4)
    anchor = Column("f8", 4)  # `state` when it was last active, moved with the camera since.
    own_confidence = Column("f8")  # That of its own tracker.

    # Only the default preset writes the rest. `default/motion/` explains them.
    has_velocity = Column("?")  # From its second detection on.
    models = Column("f8", GUESSES, 4, 5)  # A filter for each model and axis; the columns above sum them up.
    odds = Column("f8", GUESSES)
    probe = Column("f8", 4, 1 + DYNAMICS, 5)
    course = Column("f8", 4)  # A running mean of `velocity`.
    steady = Column("f8", 4)  # A running mean of `state`, which moves along with it.
    own_path = Column("f8", 4)  # The latest detection, carried on by the own tracker alone.
    first_place = Column("f8", 4)  # Its first detection.
    travel = Column("f8")  # The furthest that it has been from there, in its sizes.
    last_box = Column("f8", 4)  # Its latest detection, as a state.
    edge_velocity = Column("f8", 4)  # A running mean for that box's left, top, right and bottom edge.
    whole = Column("f8", 2)  # Its width and height, had no part of it been hidden lately.
    own_error = Column("f8")
    probe_error = Column("f8")

    def rescale(self, factors: Array) -> None:
        """The image has been stretched by `factors` in x and y."""
        factors = np.tile(factors, 2)
        places = (self.box, self.state, self.anchor, self.steady, self.own_path, self.first_place, self.last_box)
        for length in (*places, self.velocity, self.course, self.edge_velocity):
            length *= factors
        for square in (self.variance, self.covariance, self.velocity_variance):
            square *= factors**2
        self.whole *= factors[:2]
        powers = factors[:, None] ** np.array([1, 1, 2, 2, 2])
        self.models *= powers
        self.probe *= powers[:, None]


class Evidence(Columns, tag="targets.evidence"):
    """How well the detector supports each target. It is written once association has chosen the winners."""

    detection = Column("i8")  # This frame's detection, or -1.
    active = Column("?")  # Otherwise occluded.
    last_seen = Column("f8")
    missed = Column("f8")  # Seconds from `last_seen` to the detector's latest look.
    exiting = Column("f8")  # Seconds spent occluded in an exit region.
    hits = Column("i8")
    hit_rate = Column("f8")
    strength = Column("f8")  # The latest detection's calibrated score.
    usual_strength = Column("f8")
    recent_strength = Column("f8")  # Counts a miss as 0.
    peak_strength = Column("f8")
    usual_score = Column("f8")  # As the detector gave them.
    rank = Column("f8")
    chance = Column("f8")  # These are explained in `default/estimates/detector.py`.
    usual_chance = Column("f8")
    standing = Column("f8")
    usual_standing = Column("f8")
    peak_standing = Column("f8")
    credit = Column("f8")
    belief = Column("f8")
    usual_belief = Column("f8")
    recent_belief = Column("f8")  # Counts a miss as 0.
    peak_belief = Column("f8")
    trust = Column("f8")
    usual_trust = Column("f8")
    usual_rival = Column("f8")  # A running mean of the cue `rival_lead`: the detector's votes for another class.
    blob_share = Column("f8")  # Of its detections.
    is_proven = Column("?")  # It has had a detection as good as its class's good ones.
    match_score = Column("f8")
    rival_score = Column("f8")  # The best score of an occluded target for the latest detection.
    usual_fit = Column("f8")  # A running mean of the overlap between prediction and detection.
    usual_misfit = Column("f8")  # ... and of the cue `misfit`.


class Appearance(Columns, tag="targets.appearance"):
    """How each target's colours compare with its templates. `default/appearance.py` writes it."""

    usual_colour_gap = Column("f8")
    views = Column("i8")  # Clear views of this ID.
    identity_gap = Column("f8")  # The distance of the recent colours from those of the ID.
    hidden = Column("f8")  # How much of what was last in its box was something else.
    shown = Column("f8", SHOWN)  # What the foreground last said of its box: see `default/cues/box_cues.py`.
    usual_foreground = Column("f8")


class Rest(Columns, tag="targets.rest"):
    """Whether each target is stationary. Only `stationary.py` writes it."""

    place = Column("f8", 4)  # The mean of its state since it last moved,
    duration = Column("f8")  # ... and the seconds for which it has been seen there.
    window = Column("f8", 4)  # The box of its picture.
    quiet = Column("f8")  # Seconds of detections in which that picture held.
    is_unchanged = Column("?")  # The place still shows that picture, so no detector need look.
    bare = Column("f8")  # Seconds for which the place has shown only the background.


class Identity(Columns, tag="targets.identity"):
    """Who each target is, and what users are told of it. The life cycle writes it."""

    serial = Column("i8")  # Unique from first sight.
    origin = Column("i8")  # The serial of the target that its ID began with.
    id = Column("i8")  # 0 while tentative.
    first_seen = Column("f8")
    class_id = Column("i8")
    class_lead = Column("i8")  # By how many votes the class leads.
    class_dissent = Column("i8")  # Detections in a row that had another class.
    reported = Column("?")
    confidence = Column("f8")


class Log(NamedTuple):
    """What has happened to IDs. Each of the `exchanges` has the `origin` of two targets that have exchanged theirs."""

    events: list[TrackEvent]
    exchanges: list[tuple[int, int]]


NOTHING_HAPPENED = Log([], [])


class Targets(Stateful, tag="targets"):
    """The tables, and `templates` of named appearance arrays, all row for row."""

    transient = ("_log",)

    def __init__(self) -> None:
        self.motion, self.evidence, self.appearance, self.identity = Motion(), Evidence(), Appearance(), Identity()
        self.rest = Rest()
        self.templates: dict[str, Array] = {}
        self._next_serial = 0
        self._next_id = 1

    def __len__(self) -> int:
        return len(self.identity.array)

    def template(self, name: str, shape: tuple[int, ...], dtype: str = "f4") -> Array:
        """The named templates. They are zero until written."""
        if name not in self.templates:
            self.templates[name] = np.zeros((len(self), *shape), dtype)
        return self.templates[name]

    def add(self, time: float, class_id: Array, detection: Array) -> Array:
        """Append a tentative target for each first `detection`, and return their rows."""
        old, count, identity = len(self), len(detection), self.identity
        for table in self._tables():
            table.array = extended(table.array, count)
        self.templates = {name: extended(rows, count) for name, rows in self.templates.items()}
        identity.serial[old:] = identity.origin[old:] = np.arange(self._next_serial, self._next_serial + count)
        identity.first_seen[old:] = self.evidence.last_seen[old:] = time
        identity.class_id[old:], self.evidence.detection[old:] = class_id, detection
        self.appearance.shown[old:] = self.appearance.usual_foreground[old:] = np.nan
        self._next_serial += count
        return np.arange(old, old + count)

    def keep(self, mask: Array) -> None:
        if np.count_nonzero(mask) < len(mask):
            self._log.events.extend(TrackEvent("end", one) for one in self.identity.id[~mask].tolist() if one)
            for table in self._tables():
                table.keep(mask)
            self.templates = {name: rows[mask] for name, rows in self.templates.items()}

    def confirm(self, mask: Array) -> None:
        """Give the next IDs to the tentative targets in `mask`."""
        rows = mask.nonzero()[0]
        self.identity.id[rows] = np.arange(self._next_id, self._next_id + len(rows))
        self._log.events.extend(TrackEvent("start", self._next_id + place) for place in range(len(rows)))
        self._next_id += len(rows)

    def skip_ids(self, highest: int) -> None:
        self._next_id = max(self._next_id, highest + 1)

    def exchange_ids(self, both: list[int]) -> None:
        """Between two rows, with all that belongs to an ID but its templates."""
        identity = self.identity
        for column in (identity.id, identity.origin, identity.first_seen, self.appearance.views):
            column[both] = column[both[::-1]]
        one, other = identity.id[both].tolist()
        self._log.events.extend([TrackEvent("change", one, other), TrackEvent("change", other, one)])
        self._log.exchanges.append(tuple(identity.origin[both].tolist()))

    def take_log(self) -> Log:
        """All since the last call."""
        if not self._log.events:
            return NOTHING_HAPPENED
        log, self._log = self._log, Log([], [])
        return log

    @cached_property
    def _log(self) -> Log:
        return Log([], [])

    def _tables(self) -> tuple[Columns, ...]:
        return self.motion, self.evidence, self.appearance, self.rest, self.identity


@kernel
def unit_of(state: Array) -> float:
    """The length that counts as one target height: the longer side, so that wide objects work too."""
    return max(state[2], state[3])
