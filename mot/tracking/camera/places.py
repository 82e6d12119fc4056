"""What a fixed camera learns from its tracks: where targets pass, appear, leave and hide, and what they are like."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.storage.state import Stateful
from mot.tracking.columns import Rows
from mot.tracking.targets import Evidence, Identity, Motion, Targets, unit_of

PLACE_CUES = (
    "traffic",  # How many tracks have passed there.
    "size_gap",  # How unlike theirs the box's size is, in deviations,
    "score_gap",  # ... and the log of its chance over theirs.
    "heading",  # How well its direction agrees with theirs, from -1 to 1.
    "usual_start",  # The share of them that began there,
    "usual_end",  # ... that ended there,
    "usual_gap",  # ... and that were missed there and found again, as behind a pillar.
)

_GRID = (12, 16)  # Rows and columns.
_VISITS, _SIZE, _SIZE_SQUARE, _SCORE, _ACROSS, _DOWN, _STARTS, _ENDS, _GAPS, _SUMS = range(10)
_MEMORY = 200.0  # Tracks through one cell.
_LEAST_TRAVEL = 1.0  # Sizes. What has never moved may be clutter, and teaches nothing.
_LEAST_VISITS = 0.5
_LEAST_SCATTER = 0.15
_LEAST_CHANCE = 0.003


class Places(Stateful, tag="places"):
    """Sums for each cell of a grid over the picture. A track that crosses a cell adds about 1 to its visits."""

    def __init__(self) -> None:
        self._sums = np.zeros((*_GRID, _SUMS))

    def cues(self, states: Array, velocity: Array, chance: Array, size: tuple[float, float]) -> Array:
        """N x `PLACE_CUES` for boxes as centres and sizes, in a picture of `size`. NaN is what is not known yet."""
        return _cues(self._sums, states, velocity, chance, *size)

    def note_scan(
        self, targets: Targets, was_missed: Array, alive: Array, interval: float, size: tuple[float, float]
    ) -> None:
        """Learn from the targets of a scan. Those that are not `alive` have just ended."""
        tables = (targets.motion.rows, targets.evidence.rows, targets.identity.rows)
        _learn(self._sums, *tables, was_missed, alive, interval, *size)


@kernel
def _neighbour(corner: int, x: float, y: float, width: float, height: float) -> tuple[int, int, float]:
    """The row, column and weight of one of the four cells around a point."""
    down = min(max(y / height * _GRID[0] - 0.5, 0.0), _GRID[0] - 1.001)
    across = min(max(x / width * _GRID[1] - 0.5, 0.0), _GRID[1] - 1.001)
    row, column = int(down) + corner // 2, int(across) + corner % 2
    return row, column, (1 - abs(down - row)) * (1 - abs(across - column))


@kernel
def _cues(sums: Array, states: Array, velocity: Array, chance: Array, width: float, height: float) -> Array:
    cues, here = np.full((len(states), len(PLACE_CUES)), np.nan), np.empty(_SUMS)
    for index in range(len(states)):
        here[:] = 0.0
        for corner in range(4):
            row, column, weight = _neighbour(corner, states[index, 0], states[index, 1], width, height)
            for term in range(_SUMS):
                here[term] += weight * sums[row, column, term]
        cue, visits = cues[index], here[_VISITS]
        cue[0], cue[4], cue[5] = visits, here[_STARTS] / (visits + 1), here[_ENDS] / (visits + 1)
        cue[6] = here[_GAPS] / (visits + 1)
        if visits >= _LEAST_VISITS:
            mean, speed = here[_SIZE] / visits, np.hypot(velocity[index, 0], velocity[index, 1])
            scatter = (max(here[_SIZE_SQUARE] / visits - mean**2, 0.0) + _LEAST_SCATTER**2) ** 0.5
            cue[1] = (np.log(states[index, 2] * states[index, 3]) / 2 - mean) / scatter
            cue[2] = np.log(chance[index] + _LEAST_CHANCE) - here[_SCORE] / visits
            if speed > 0:
                cue[3] = (velocity[index, 0] * here[_ACROSS] + velocity[index, 1] * here[_DOWN]) / speed / (visits + 1)
    return cues


@kernel
def _learn(
    sums: Array,
    motions: Rows[Motion],
    evidences: Rows[Evidence],
    identities: Rows[Identity],
    was_missed: Array,
    alive: Array,
    interval: float,
    width: float,
    height: float,
) -> None:
    for index in range(len(motions)):
        motion, evidence = motions[index], evidences[index]
        if identities[index].id == 0 or motion.travel < _LEAST_TRAVEL:
            continue
        state, speed = motion.state, np.hypot(motion.course[0], motion.course[1]) + 1e-9 * unit_of(motion.state)
        cells = min(interval * np.hypot(motion.course[0] / width * _GRID[1], motion.course[1] / height * _GRID[0]), 1.0)
        size = np.log(state[2] * state[3]) / 2
        for corner in range(4):
            if not alive[index]:
                for term, place in ((_STARTS, motion.first_place), (_ENDS, motion.anchor)):
                    row, column, weight = _neighbour(corner, place[0], place[1], width, height)
                    sums[row, column, term] += weight
            elif evidence.detection >= 0 and identities[index].reported:
                row, column, weight = _neighbour(corner, state[0], state[1], width, height)
                cell, weight = sums[row, column], weight * cells
                cell *= 1 - weight / _MEMORY
                cell[_VISITS], cell[_GAPS] = cell[_VISITS] + weight, cell[_GAPS] + weight * was_missed[index]
                cell[_SIZE], cell[_SIZE_SQUARE] = cell[_SIZE] + weight * size, cell[_SIZE_SQUARE] + weight * size**2
                cell[_SCORE] += weight * np.log(evidence.chance + _LEAST_CHANCE)
                cell[_ACROSS] += weight * motion.course[0] / speed
                cell[_DOWN] += weight * motion.course[1] / speed
