"""One row for each class, with all that has been measured of its targets and of how the detector sees them."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Column, Columns, extended
from mot.tracking.default.settings import MotionSettings
from mot.tracking.targets import DYNAMICS, GUESSES

NOISE, WANDER, AGILITY, RESTLESSNESS, PERSISTENCE = range(DYNAMICS)
"""An axis's dynamics. The velocity returns, at the rate of its restlessness, to its persistence times its course."""

PARKED, CRUISING, TURNING = range(MODES := 3)
SLOW, USUAL, FAST, WILD, NEIGHBOUR, PLACE, ZOOM = range(GUESSES)
"""The guesses at a newcomer's velocity."""

GRADES = 12
PLACES = 192
ZOOM_TERMS = 5

_MAX_CLASSES = 256  # Any more share the last row.
_FIRST_PERSISTENCE = (0.8, 0.8, 0.5, 0.5)
_FIRST_MODES = (0.15, 0.75, 0.1)
_FIRST_GUESSES = (0.22, 0.27, 0.08, 0.1, 0.11, 0.1, 0.12)
_FIRST_SCORE_STEP = 0.08


class ClassStatistics(Columns, tag="default.class_statistics"):
    """Lengths are in target heights and times in seconds. The four axes are centre x, centre y, width and height."""

    class_id = Column("i8")

    # `motion/dynamics.py` writes these.
    dynamics = Column("f8", 4, DYNAMICS)
    first_dynamics = Column("f8", 4, DYNAMICS)
    information = Column("f8", 4, DYNAMICS, DYNAMICS)  # Fisher's, on the logs of `dynamics`.
    fits = Column("f8")  # Looks that had something to teach.

    # `motion/newcomers.py` and `motion/imm.py` write these.
    speed = Column("f8", 4)
    speed_weight = Column("f8")
    mode_shares = Column("f8", MODES)
    guess_shares = Column("f8", GUESSES)
    guess_weight = Column("f8")
    own_excess = Column("f8")  # How much worse than motion alone own trackers do, as on fast vehicles.
    places = Column("f8", PLACES, 7)  # Centre x, centre y and height in pixels, and the velocity seen there.
    places_seen = Column("i8")
    zoom_moments = Column("f8", ZOOM_TERMS, ZOOM_TERMS + 1)

    # `estimates/detector.py` writes these.
    top_sums = Column("f8", 2)  # Of weighted scores, and of their weights.
    best_top = Column("f8")
    scans = Column("f8")
    seen = Column("f8", GRADES)  # Detections in each grade of score.
    judged = Column("f8", GRADES)  # Those that came after the first few looks.
    fresh = Column("f8", GRADES)  # Those that no target took.
    vouched = Column("f8", GRADES)  # Those that a proven target took.
    score_step = Column("f8")  # How much a target's strength changes from look to look.
    first_miss_rate = Column("f8")
    hits = Column("f8")  # Of established targets.
    gaps = Column("f8")  # Looks that missed an established target, which was then found again.

    # `estimates/perspective.py` writes this.
    height_moments = Column("f8", 7)

    def rows_of(self, class_id: Array, priors: MotionSettings) -> Array:
        """The row of each class. One that is new gets a row that holds the `priors`."""
        rows, unknown = _find(self.class_id, class_id)
        while unknown >= 0 and len(self) < _MAX_CLASSES:
            self._add(class_id[unknown], priors)
            rows, unknown = _find(self.class_id, class_id)
        return rows

    def forget_places(self) -> None:
        """The picture has changed, so what was known of places in it no longer holds."""
        self.places_seen = self.zoom_moments = self.height_moments = 0

    def _add(self, class_id: int, priors: MotionSettings) -> None:
        self.array = extended(self.array, 1)
        self.class_id[-1] = class_id
        self.dynamics[-1].T[:] = (
            (priors.noise_x, priors.noise_y, priors.noise_width, priors.noise_height),
            (priors.wander_x, priors.wander_y, priors.wander_width, priors.wander_height),
            (priors.acceleration_x, priors.acceleration_y, priors.acceleration_size, priors.acceleration_size),
            1 / np.repeat([priors.speed_memory, priors.growth_memory], 2),
            _FIRST_PERSISTENCE,
        )
        self.first_dynamics[-1] = self.dynamics[-1]
        self.speed[-1] = (priors.first_speed_x, priors.first_speed_y, priors.first_growth, priors.first_growth)
        self.mode_shares[-1], self.guess_shares[-1] = _FIRST_MODES, _FIRST_GUESSES
        self.score_step[-1], self.first_miss_rate[-1] = _FIRST_SCORE_STEP, priors.miss_rate


@kernel
def _find(known: Array, wanted: Array) -> tuple[Array, int]:
    """Where each wanted value is, or else the last row; and the index of the first that is not there, or -1."""
    rows, unknown = np.full(len(wanted), len(known) - 1), -1
    for index in range(len(wanted) - 1, -1, -1):
        for row in range(len(known)):
            if known[row] == wanted[index]:
                rows[index] = row
                break
        else:
            unknown = index
    return rows, unknown
