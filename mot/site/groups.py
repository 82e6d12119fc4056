"""Which sightings of different cameras show the same target.

Each target that was seen lately seeds a pool where it is expected, and every camera is associated with those. Then
the cameras take turns: one withdraws its sightings, and is associated with the pools as all the others have left them.
What nobody wants starts a new pool.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from mot.boxes import Array
from mot.site import motion, pooling
from mot.site.cameras.model import Moment
from mot.site.cameras.sightings import ACROSS, FOOT, HEAD
from mot.site.pooling import Fits, Pools
from mot.site.scores import Cues
from mot.site.targets import Targets
from mot.tracking.association import assign
from mot.tracking.score import Score

LEAST_CREDIBILITY = -1.5
"""A box below this may join a pool, but starts none."""

_HOPELESS = -3.5  # A box below this joins none either.
_TOGETHER = 8  # Cameras in one assignment, whose cost grows faster than their number.
_ROUNDS = 2
_SEED_SECONDS = 1.1
_MOST_MISFIT = 0.0  # Of two pools that are merged: twice the negative log density of their gap, but for a constant.
_JOINING = 1.5  # A true sighting that is left out starts a double, which costs more than one in the wrong pool.
_ANYWHERE = 10.0  # Metres: the deviation of a place of which nothing is known.
_STATURE_SPREAD, _OWN_STATURE_SPREAD = 0.08, 0.04
_SHARED_ERROR = 0.1  # Metres that no number of cameras averages away.
_CLASS_PENALTY = 2.0


@dataclass(frozen=True, eq=False)
class Claims:
    """What the cameras' own IDs say of each sighting: the target that is its `holder` or -1, with these log `odds`."""

    holder: Array
    odds: Array


@dataclass(frozen=True, eq=False)
class Groups:
    """G sets of sightings, with what they alone say: a `place` with its covariance `noise`, and a stature.

    `members` is G x C, and `seed` the target that each began from, or -1. Each of S sightings has its `group` or -1,
    with its `score` there, and its S x 3 `error` against the rest of that group, which has this `variance`.
    """

    members: Array
    seed: Array
    place: Array
    noise: Array
    stature: Array
    stature_variance: Array
    class_id: Array
    group: Array
    score: Array
    error: Array
    variance: Array

    def __len__(self) -> int:
        return len(self.seed)

    def total(self, values: Array) -> Array:
        """The sum over each group of a value for each sighting."""
        return np.bincount(self.group + 1, values, len(self) + 1)[1:]


class Grouping:
    """One moment's work. `gather` does it all."""

    def __init__(self, moment: Moment, targets: Targets, claims: Claims, score: Score) -> None:
        self.moment, self.targets, self._claims, self._score = moment, targets, claims, score
        table, count = targets.table, len(moment.boxes)
        seeds = np.flatnonzero(moment.time - table.last_seen <= max(_SEED_SECONDS, 1.5 * moment.interval))
        self._used, room = len(seeds), len(seeds) + _ROUNDS * count
        self.pools = pools = Pools(
            prior=np.zeros((room, 3, 4)),
            evidence=np.zeros((room, 3, 4)),
            velocity=np.zeros((room, 2)),
            seed=np.append(seeds, np.full(room - len(seeds), -1)),
            size=np.zeros(room, np.int64),
            members=np.full((room, len(moment.looked)), -1),
            pool=np.full(count, -1),
            weights=np.zeros((count, 3)),
        )
        self._origin, self._class_id, self._standing = (
            np.zeros((room, 2)),
            np.zeros(room, np.int64),
            np.zeros((3, room)),
        )
        used = slice(self._used)
        self._origin[used], pools.velocity[used] = table.state[seeds, :2], table.state[seeds, 2:]
        self._class_id[used], self._standing[:2, used] = (
            table.class_id[seeds],
            [table.hits[seeds], table.presence[seeds]],
        )
        information = np.linalg.inv(table.covariance[seeds, :2, :2])
        pools.prior[used] = _prior(self._origin[used], information, table.stature[seeds], _OWN_STATURE_SPREAD)
        self._may_start = (moment.credibility > LEAST_CREDIBILITY) & ~np.isnan(moment.sightings.place[:, 0])
        self._bonus = _JOINING * expit(moment.credibility)
        self._fresh_prior = _vague_prior(moment.sightings.place)
        self._scores, self._misses = np.zeros(count), np.ones((2, count, 3))

    def gather(self) -> Groups:
        offered = np.flatnonzero(self.moment.credibility > _HOPELESS)
        starts = offered.searchsorted(self.moment.boxes.starts[:-1])
        for of_several in filter(len, np.split(offered, starts[::_TOGETHER])):
            self._visit(of_several)
        of_cameras = np.split(offered, starts)
        for own in filter(len, of_cameras * _ROUNDS):
            self._visit(own)
            self._start_pools(own)
        self._merge_doubles()
        return self._groups()

    def cues(self, fits: Fits) -> Cues:
        holder, odds = self._claims.holder[fits.sighting], self._claims.odds[fits.sighting]
        is_held, spread = holder == self.pools.seed[fits.pool], np.log(fits.spread)
        return Cues(
            {
                "across": np.abs(fits.deviation[:, ACROSS]),
                "foot": fits.deviation[:, FOOT],
                "head": fits.deviation[:, HEAD],
                "spread across": spread[:, ACROSS],
                "spread down": spread[:, FOOT] + spread[:, HEAD],
                "credibility": self.moment.credibility[fits.sighting],
                "same track": odds * is_held,
                "other track": odds * ~is_held,
                "members": self.pools.size[fits.pool],
                "hits": self._standing[0, fits.pool],
                "presence": self._standing[1, fits.pool],
                "founder": self._standing[2, fits.pool],
            }
        )

    def _visit(self, offered: Array) -> None:
        """Associate these sightings afresh. Each pool may take one from each camera."""
        pools, sightings = self.pools, self.moment.sightings
        pairs, measures = pooling.refit(pools, sightings, offered, self._claims.holder)
        fits = Fits(*pairs, *measures)
        if len(fits.pool) == 0:
            return
        differs = self._class_id[fits.pool] != self.moment.boxes.class_id[fits.sighting]
        scores = self._score(self.cues(fits)) - _CLASS_PENALTY * differs
        seats = (sightings.camera[fits.sighting] - sightings.camera[offered[0]]) * self._used + fits.pool
        won = best_pairs(seats, fits.sighting, scores + self._bonus[fits.sighting], np.ones(seats.max() + 1, bool))
        joining = fits.sighting[won]
        pooling.join(pools, sightings, fits.pool[won], joining, fits.weights[won])
        self._scores[joining], self._misses[:, joining] = scores[won], measures[3:, won]

    def _start_pools(self, offered: Array) -> None:
        left = offered[self._may_start[offered] & (self.pools.pool[offered] < 0)]
        if len(left):
            fresh, sightings = slice(self._used, self._used + len(left)), self.moment.sightings
            self._used += len(left)
            self._origin[fresh], self._class_id[fresh] = sightings.place[left], self.moment.boxes.class_id[left]
            self._standing[2, fresh] = self.moment.credibility[left]
            self.pools.prior[fresh], self._scores[left], self._misses[1, left] = self._fresh_prior[left], 0, np.inf
            pooling.join(self.pools, sightings, np.arange(fresh.start, fresh.stop), left, 1 / sightings.variance[left])

    def _merge_doubles(self) -> None:
        """Two pools in one place, with no camera in common, are one target: taking turns seldom finds that out."""
        pools, rows = self.pools, np.flatnonzero(self.pools.size)
        rows = rows[np.lexsort((-pools.size[rows], -self._standing[0, rows]))]
        mean, covariance = self._estimates(rows)
        seen_by = (pools.members[rows] >= 0).astype(np.float32)
        kept, given = np.nonzero(np.triu(seen_by @ seen_by.T == 0, 1))
        noise = covariance[kept, :2, :2] + covariance[given, :2, :2] + 2 * _SHARED_ERROR**2 * np.eye(2)
        surprise, determinant = motion.compare(mean[kept, :2] - mean[given, :2], noise)
        misfit = surprise + np.log(determinant)
        for pair in np.flatnonzero(misfit < _MOST_MISFIT)[misfit[misfit < _MOST_MISFIT].argsort()]:
            one, other = pools.members[rows[kept[pair]]], pools.members[rows[given[pair]]]
            if one.max() >= 0 and np.minimum(one, other).max() < 0:
                joining = other[other >= 0]
                pooling.join(
                    pools,
                    self.moment.sightings,
                    np.full(len(joining), rows[kept[pair]]),
                    joining,
                    pools.weights[joining],
                )
                other[:], pools.size[rows[given[pair]]] = -1, 0

    def _estimates(self, rows: Array) -> tuple[Array, Array]:
        """The mean and covariance of place and stature in these pools, from their members alone."""
        information = _vague_prior(self._origin[rows]) + self.pools.evidence[rows]
        covariance = np.linalg.inv(information[..., :3])
        return (covariance @ information[..., 3:])[..., 0], covariance

    def _groups(self) -> Groups:
        pools, rows = self.pools, np.flatnonzero(self.pools.size)
        mean, covariance = self._estimates(rows)
        group_of_pool = np.full(len(pools.size) + 1, -1)
        group_of_pool[rows] = np.arange(len(rows))
        members = pools.members[rows]
        best = np.append(self.moment.credibility, -np.inf)[members].argmax(axis=1)
        return Groups(
            members=members,
            seed=pools.seed[rows],
            place=mean[:, :2],
            noise=covariance[:, :2, :2] + _SHARED_ERROR**2 * np.eye(2),
            stature=mean[:, 2],
            stature_variance=covariance[:, 2, 2],
            class_id=self.moment.boxes.class_id[members[np.arange(len(rows)), best]],
            group=group_of_pool[pools.pool],
            score=self._scores,
            error=self._misses[0],
            variance=self._misses[1],
        )


def best_pairs(target: Array, candidate: Array, gain: Array, *levels: Array) -> Array:
    """The pairs that win the tracker's association, each mask of targets in turn. A `gain` must be above 0."""
    chosen, fallback = np.full(len(levels[0]), -1), np.zeros(len(levels[0]))
    for level in levels:
        assign(target, candidate, gain, level, fallback, chosen)
    return chosen[chosen >= 0]


def _prior(places: Array, information: Array, stature: Array | float, stature_spread: float) -> Array:
    prior = np.zeros((len(places), 3, 4))
    prior[:, :2, :2], prior[:, :2, 3] = information, (information @ places[..., None])[..., 0]
    prior[:, 2, 2], prior[:, 2, 3] = stature_spread**-2, stature * stature_spread**-2
    return prior


def _vague_prior(places: Array) -> Array:
    return _prior(places, np.eye(2) / _ANYWHERE**2, 1.0, _STATURE_SPREAD)
