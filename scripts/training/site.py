"""The fusion's shipped scores, from simulated sites alone.

Each round runs the fusion with the scores so far, labels what it met from the truth, and fits them again with Pegasos.
"""

from collections import defaultdict

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot.learning.pegasos import pegasos
from mot.site.fusion import Fusion
from mot.site.groups import Grouping
from mot.site.scores import write_scores
from mot.tracking.columns import extended
from mot.tracking.score import Score, cue_table
from scripts.sites.simulation import Simulation, random_plan

FIRST_SEED = 1000  # The benchmarks' sites have lower seeds.
SITES, ROUNDS = 56, 5
SITES_A_ROUND, REMEMBERED = 14, 56
ROWS_A_SITE = 2500
REGULARISATION = 5e-5
VISITS_NOTED = 0.15
CHOICES = ("member", "link")
NEAR = 1.0  # Metres.

# Each cue's knots, the heights that training starts from, and whether its curve must rise (1) or fall (-1).
_HITS, _CREDIBILITY, _SUPPORT = (1, 2, 3, 5, 10, 30), (-5, -2, 0, 2, 4, 7), (0, 0.5, 1, 1.5, 2, 3, 5)
_BALANCE, _VOTES = (-2, -1, -0.5, 0, 0.5, 1, 2), (0, 2, 5, 10, 20)
_HISTORY = {
    "usual support": (_SUPPORT, 0, 1),
    "usual balance": (_BALANCE, 1, 1),
    "usual credibility": (_CREDIBILITY, 0, 1),
    "hits": (_HITS, 2, 1),
    "presence": ((-6, -2, 0, 2, 4, 8), 0, 1),
    "uncertainty": ((0.05, 0.15, 0.3, 0.5, 0.8, 1.5), -3, -1),
    "room": ((0, 0.25, 0.5, 0.8, 1.5, 3), 2, 1),
    "missed": ((0, 0.5, 1.5, 3, 6, 10), -1, -1),
}
DESIGN = {
    "sighting": (-1, {
        "strength": ((0, 0.2, 0.5, 0.8, 0.95, 1), 4, 1),
        "record of strength": ((0, 0.2, 0.5, 0.8, 1), 0, 1),
        "record of place": ((0, 0.3, 0.6, 0.9, 1.2), 0, 1),
        "tracked": ((0, 1), 1, 1),
        "height": ((-1, -0.5, -0.25, -0.1, 0, 0.1, 0.25, 0.5, 1), 0, 0),
        "shape": ((-0.8, -0.3, 0, 0.3, 0.8), 0, 0),
        "nested": ((0, 0.3, 0.6, 0.9, 1), -1, -1),
        "cut": ((0, 1), 0, 0),
    }),
    "member": (1, {
        "across": ((0, 0.7, 1.4, 2, 3, 4, 5, 10), -12, -1),
        "foot": ((-12, -6, -3, -1.5, 0, 1.5, 3, 6, 12), (0, -9, 0, -5), 0),
        "head": ((-12, -6, -3, -1.5, 0, 1.5, 3, 6, 12), (0, -9, 0, -9), 0),
        "spread across": ((-3.3, -2.6, -2, -1.3, -0.5, 0.5, 1.5), -4, -1),
        "spread down": ((-6.5, -5.5, -4.5, -3.5, -2, 0), -1, 0),
        "credibility": (_CREDIBILITY, 5, 1),
        "same track": ((0, 1, 2.5, 5), 3, 1),
        "other track": ((0, 1, 2.5, 5), -3, -1),
        "members": ((0, 1, 2, 3, 5), 2, 1),
        "hits": ((0, *_HITS), 0, 1),
        "presence": ((-6, -2, 0, 2, 4, 8), 0, 1),
        "founder": ((-2, 0, 2, 4), 0, 1),
    }),
    "link": (3, {
        "deviation": ((0, 1, 1.7, 2.5, 3.5, 5, 7, 15), -12, -1),
        "spread": ((-2.7, -2, -1.4, -0.7, 0, 0.7, 1.5), -4, -1),
        "metres": ((0, 0.3, 0.6, 1, 2, 4, 8), 0, -1),
        "stature": ((0, 1, 2, 3, 5), -1, -1),
        "same tracks": (_VOTES, 4, 1),
        "other tracks": (_VOTES, -3, -1),
        "tracks elsewhere": (_VOTES, -3, -1),
        "colour": ((-1, -0.4, 0, 0.3, 0.6, 1.2), 0, -1),
        "has colour": ((0, 1), 0, 0),
        "seeded": ((0, 1), 1, 1),
        "support": (_SUPPORT, 1, 1),
        "unseen": ((0, 0.3, 1, 2, 4, 8), 0, 0),
        "overdue": ((0, 0.3, 1, 3), 0, -1),
        "hits": (_HITS, 1, 1),
        "usual support": (_SUPPORT, 0, 1),
    }),
    "seen": (-7, {
        "support": (_SUPPORT, 5, 1),
        "agreement": ((0, 2, 6, 15, 30), 0, 1),
        "balance": (_BALANCE, 3, 1),
        "credibility": (_CREDIBILITY, 2, 1),
        "age": ((0, 0.2, 0.5, 1, 3), 0, 1),
        **_HISTORY,
    }),
    "unseen": (-4, {
        "unseen": ((0, 0.2, 0.5, 1, 2, 4), -4, -1),
        "overdue": ((0, 0.2, 0.5, 1, 2), -2, -1),
        **_HISTORY,
    }),
}  # fmt: skip


def first_scores():
    """A number is the rise of a straight line. Four are a tent: its peak's place, and its three heights."""

    def curve(knots, rise):
        if isinstance(rise, tuple):
            return knots, np.interp(knots, [knots[0], rise[0], knots[-1]], rise[1:])
        return knots, np.interp(knots, [knots[0], knots[-1]], [0, rise])

    return {
        name: Score.from_curves(bias, {cue: curve(knots, rise) for cue, (knots, rise, _) in cues.items()})
        for name, (bias, cues) in DESIGN.items()
    }


class _WatchedGrouping(Grouping):
    teacher = None

    def cues(self, fits):
        cues = super().cues(fits)
        self.teacher.note_members(self, fits, cues)
        return cues


class Teacher(Fusion):
    """A fusion that knows whom each box shows, and notes each decision's cues with the right answer."""

    def __init__(self, site, scores):
        super().__init__(site.rig, None, scores)
        self.examples, self._site = defaultdict(list), site
        self._generator = np.random.default_rng(0)
        self._votes_of = np.zeros((0, len(site.crowd.heights) + 1))  # By a target's serial.

    def run(self, moments):
        for index, seen in enumerate(moments):
            self._who = np.concatenate([who for _, who in seen])
            self.update([view for view, _ in seen], index / self._site.plan.fps)

    def note_members(self, grouping, fits, cues):
        """A pool is the person that most of its members and its seed show. Of two such, the larger is."""
        if self._generator.random() > VISITS_NOTED:
            return
        pools = grouping.pools
        live = np.flatnonzero((pools.size > 0) | (pools.seed >= 0))
        votes = self._votes(pools.members[live])
        seeds = np.append(self._followed, -1)[pools.seed[live]]
        votes[np.arange(len(live)), seeds] += 1.5 * (pools.seed[live] >= 0)
        person = np.full(len(pools.size), -1)
        person[live] = _sole_winners(votes)
        is_right = (person[fits.pool] == self._who[fits.sighting]) & (person[fits.pool] >= 0)
        seats = fits.pool * len(self.cameras.rig) + grouping.moment.boxes.camera[fits.sighting]
        # A new pool that doubles a seeded one is not wrong enough to teach that new pools are bad.
        shown = np.full(len(pools.size), -1)
        shown[live] = np.where(pools.seed[live] < 0, votes.argmax(axis=1), -1)
        is_double = (shown[fits.pool] == self._who[fits.sighting]) & (shown[fits.pool] >= 0)
        self._note_choices("member", cues, is_right, ~is_right & ~is_double, fits.sighting, seats)

    def _gather(self, moment, claims):
        self._note_answers("sighting", moment.cues, self._who >= 0)
        self._followed = self._people()
        grouping = _WatchedGrouping(moment, self.targets, claims, self._scores["member"])
        grouping.teacher = self
        return grouping.gather()

    def _advance(self, moment, groups, links):
        shown, followed = _sole_winners(self._votes(groups.members)), self._followed
        table = self.targets.table
        seniority = np.zeros((len(followed), len(self._site.crowd.heights) + 1))
        seniority[np.arange(len(followed)), followed] = table.hits + 1000 * table.confirmed
        followed = _sole_winners(seniority)[links.target]
        is_right = (followed == shown[links.group]) & (followed >= 0)
        self._note_choices("link", links.cues, is_right, ~is_right, links.group, links.target)
        owner = super()._advance(moment, groups, links)
        rows = np.flatnonzero(owner >= 0)
        votes = np.zeros((len(table), seniority.shape[1]))
        np.add.at(votes, (owner[rows], self._who[rows]), 1)
        if table.serial.max(initial=0) >= len(self._votes_of):
            self._votes_of = extended(self._votes_of, 1000)
        # A target is whom it has mostly shown of late, so one wrong frame does not change that.
        seen = votes.any(axis=1)
        self._votes_of[table.serial[seen]] = 0.6 * self._votes_of[table.serial[seen]] + votes[seen]
        return owner

    def _judge(self, cues, witnesses):
        """A target is there if it is the one that stands for a person nearby. Its own person counts first."""
        people, places = self._site.crowd.at(self.time)
        table, followed = self.targets.table, self._people()[:, None]
        distances = np.linalg.norm(table.state[:, None, :2] - places, axis=2)
        merit = 1 + (followed == people) * (3 + table.confirmed[:, None]) - distances / 2
        merit = np.where((distances < NEAR) & (followed >= 0), merit, 0)
        rows, columns = linear_sum_assignment(merit, maximize=True)
        is_there, is_seen = np.isin(np.arange(len(table)), rows[merit[rows, columns] > 0]), witnesses.found.any(axis=0)
        self._note_answers("seen", cues, is_there, is_seen)
        self._note_answers("unseen", cues, is_there, ~is_seen)
        super()._judge(cues, witnesses)

    def _people(self):
        people = self._votes_of[self.targets.table.serial].argmax(axis=1)
        return np.where(people < len(self._site.crowd.heights), people, -1)

    def _votes(self, members):
        """For each row of members, a count for each person. The last column is for false boxes, which count less."""
        votes = np.zeros((len(members), len(self._site.crowd.heights) + 1))
        rows, cameras = np.nonzero(members >= 0)
        who = self._who[members[rows, cameras]]
        np.add.at(votes, (rows, who), np.where(who >= 0, 1, 0.6))
        return votes

    def _note_answers(self, name, cues, is_yes, asked=slice(None)):
        rows = np.arange(len(cues))
        self._note(name, cues, np.where(is_yes, rows, -1)[asked], np.where(is_yes, -1, rows)[asked])

    def _note_choices(self, name, cues, is_right, is_wrong, one_side, other_side):
        """A right pair must beat 0. A wrong one must lose to a right one that it competes with or, with none, to 0."""
        right, wrong = np.flatnonzero(is_right), np.flatnonzero(is_wrong)
        rivals = []
        for side in (one_side, other_side):
            taken_by = np.full(side.max(initial=0) + 1, -1)
            taken_by[side[right]] = right
            rivals.append(taken_by[side[wrong]])
        first, second = self._generator.permuted(rivals, axis=0)
        winners = np.where(first >= 0, first, second)
        self._note(name, cues, np.append(right, winners), np.append(np.full(len(right), -1), wrong))

    def _note(self, name, cues, winners, losers):
        """Each winner's cues above its loser's, with a last row that is 0 where the row -1 stands for a score of 0."""
        table = np.vstack([cue_table(cues, self._scores[name].cues), np.ones(len(cues))]).astype(np.float32)
        table = np.column_stack([table, np.zeros(len(table), np.float32)])
        self.examples[name].append(np.vstack([table[:, winners], table[:, losers]]))


def _sole_winners(votes):
    """Each row's most voted column, or -1 if that is the last one or another row has more votes for it."""
    if len(votes) == 0:
        return np.zeros(0, int)
    winner = votes.argmax(axis=1)
    strongest = np.where(winner[:, None] == np.arange(votes.shape[1]), votes, 0).argmax(axis=0)
    return np.where((strongest[winner] == np.arange(len(votes))) & (winner < votes.shape[1] - 1), winner, -1)


def fit(name, tables, seed):
    """The score that best puts each winner above its loser."""
    start, sides = first_scores()[name], np.split(np.hstack(tables), 2)
    winners, losers = (start.ramps(side[:-1]) for side in sides)
    means = np.append(winners[sides[0][-1] > 0, :-1].mean(axis=0), np.float32(0))  # Uncentred, ramps act as one bias.
    features = (winners - means) * sides[0][-1, :, None] - (losers - means) * sides[1][-1, :, None]
    prior = start.weights.copy()
    prior[-1] += prior @ means
    directions = [direction for knots, _, direction in DESIGN[name][1].values() for _ in knots[1:]]
    weights = pegasos(
        features,
        np.ones(len(features)),
        REGULARISATION,
        prior=prior,
        directions=np.array([*directions, 0]),
        logistic=True,
        epochs=max(1, 4_000_000 // len(features)),
        seed=seed,
    )
    weights[-1] -= weights @ means
    return start.with_weights(weights)


def train(sites, scores, rounds=ROUNDS):
    """`sites` are pairs of a `Simulation` and its moments."""
    generator, tables = np.random.default_rng(0), defaultdict(list)
    for turn in range(rounds):
        for index in range(turn * SITES_A_ROUND, (turn + 1) * SITES_A_ROUND):
            site, moments = sites[index % len(sites)]
            teacher = Teacher(site, scores)
            teacher.run(moments)
            for name, parts in teacher.examples.items():
                table = np.hstack(parts)
                tables[name].append(
                    table[:, generator.permutation(table.shape[1])[: ROWS_A_SITE * (1 + 2 * (name in CHOICES))]]
                )
        remembered = min(REMEMBERED, SITES_A_ROUND * max(turn, 1))  # What the first scores met is soon dropped.
        scores = {name: fit(name, tables[name][-remembered:], turn) for name in DESIGN}
        print(f"round {turn + 1} of {rounds}", flush=True)
    return scores


def training_site(number):
    site = Simulation(random_plan(np.random.default_rng(FIRST_SEED + number)), FIRST_SEED + number)
    return site, site.moments()


def rebuild(path, progress):
    write_scores(path, train([training_site(number) for number in range(SITES)], first_scores()))
