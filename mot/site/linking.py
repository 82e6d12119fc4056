"""Which group of sightings is which target. Here all cameras speak at once, which puts swaps right."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from mot.boxes import Array
from mot.site import motion
from mot.site.cameras.model import Moment
from mot.site.groups import Claims, Groups, best_pairs
from mot.site.scores import Cues
from mot.site.targets import Targets
from mot.storage.state import Stateful
from mot.tracking.score import Score
from mot.vision import stripes

_GATE = 7.0  # Standard deviations.
_CLASS_PENALTY = 2.0
_KEEPING = 1.0  # Breaking a track costs more than one wrong link does, so a target keeps its own group on worse odds.
_STATURE_NOISE = 0.015
_USUAL_GAPS = (0.35, 0.25)  # Between a target's colours and its own: in a camera that is new to it, and in a known one.
_LEAST_GAP = 0.02
_GAP_MEMORY = (5.0, 200.0)  # Links: what the prior is worth, and the most that are remembered.
_COLOUR_SECONDS = 3.0


@dataclass(frozen=True, eq=False)
class Links:
    """P pairs of a target and a group, of which those in `won` were chosen. `surprise` is in variances."""

    target: Array
    group: Array
    cues: Cues
    score: Array
    surprise: Array
    won: Array


class Palette(Stateful, tag="site.palette"):
    """How alike one target's colours usually are from moment to moment, and from one camera to the next."""

    def __init__(self) -> None:
        self._usual, self._counts = np.log(_USUAL_GAPS), np.full(2, _GAP_MEMORY[0])

    def excess(self, gaps: Array, is_known: Array) -> Array:
        """The log of each gap over the usual one."""
        return np.log(np.maximum(gaps, _LEAST_GAP)) - self._usual[is_known * 1]

    def learn(self, excess: Array, is_known: Array) -> None:
        self._counts += np.bincount(is_known, minlength=2)
        new, known = np.bincount(is_known, excess, 2) / self._counts
        self._usual += [new + known, known]  # Cameras that are noisy in themselves differ all the more.
        self._counts = np.minimum(self._counts, _GAP_MEMORY[1])


def link(moment: Moment, targets: Targets, groups: Groups, claims: Claims, palette: Palette, score: Score) -> Links:
    table = targets.table
    votes = np.zeros((len(targets) + 1, len(groups) + 1))
    np.add.at(votes, (claims.holder, groups.group), claims.odds)
    reach = motion.worst_deviation(table.covariance)[:, None] + motion.worst_deviation(groups.noise)
    distance = np.hypot(table.state[:, :1] - groups.place[:, 0], table.state[:, 1:2] - groups.place[:, 1])
    target, group = np.nonzero((distance < _GATE * reach) | (votes[:-1, :-1] > 0))
    gaps = groups.place[group] - table.state[target, :2]
    surprise, determinant = motion.compare(gaps, table.covariance[target, :2, :2] + groups.noise[group])
    near = (surprise < _GATE**2) | (votes[target, group] > 0)
    target, group, surprise, determinant = target[near], group[near], surprise[near], determinant[near]
    colours = _colours_of(moment, groups)
    is_known = (targets.tracks[target] * (groups.members[group] >= 0)).sum(axis=1) > 0
    colour = np.full(len(target), np.nan)
    if colours is not None:
        colour = palette.excess(stripes.stripe_gaps(targets.colours, colours, target, group), is_known)
    stature_spread = np.sqrt(groups.stature_variance[group] + _STATURE_NOISE**2)
    cues = {
        "deviation": np.sqrt(surprise),
        "spread": np.log(determinant) / 4,
        "metres": distance[target, group],
        "stature": np.abs(groups.stature[group] - table.stature[target]) / stature_spread,
        "same tracks": votes[target, group],
        "other tracks": votes[:-1].sum(axis=0)[group] - votes[target, group],
        "tracks elsewhere": votes[:, :-1].sum(axis=1)[target] - votes[target, group],
        "colour": np.nan_to_num(colour),
        "has colour": ~np.isnan(colour),
        "seeded": groups.seed[group] == target,
        "support": groups.total(expit(moment.credibility))[group],
        "unseen": moment.time - moment.interval - table.last_seen[target],
        "overdue": table.overdue[target],
        "hits": table.hits[target],
        "usual support": table.usual_support[target],
    }
    scores = score(Cues(cues)) - _CLASS_PENALTY * (table.class_id[target] != groups.class_id[group])
    won = best_pairs(target, group, scores + _KEEPING * cues["seeded"], table.confirmed.copy(), ~table.confirmed)
    # Seeded pairs count whether or not they won, or a prior that is too strict would never be put right.
    sure = np.union1d(won, np.flatnonzero(cues["seeded"]))
    sure = sure[~np.isnan(colour[sure]) & (table.usual_credibility[target[sure]] > 0)]
    palette.learn(colour[sure], is_known[sure])
    return Links(target, group, Cues(cues), scores, surprise, won)


def remember_colours(moment: Moment, targets: Targets, groups: Groups, group_of: Array) -> None:
    """Blend into each target's colours those of its group, where `group_of` gives it one."""
    if (colours := _colours_of(moment, groups)) is not None:
        rates = np.maximum(1 / np.maximum(targets.table.hits, 1), min(moment.interval / _COLOUR_SECONDS, 1))
        stripes.blend_stripes(targets.colours, colours, group_of, rates)


def _colours_of(moment: Moment, groups: Groups) -> Array | None:
    """The mean of each group's colours. A doubtful box counts only where there is no other."""
    if moment.colours is None:
        return None
    sums = np.zeros((len(groups) + 1, *stripes.SHAPE), np.float32)
    np.add.at(sums, groups.group, moment.colours * np.where(moment.doubtful, np.float32(0.1), 1)[:, None, None, None])
    return sums[:-1] / np.maximum(sums[:-1].sum(axis=3, keepdims=True), np.finfo(np.float32).tiny)
