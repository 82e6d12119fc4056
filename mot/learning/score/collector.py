"""Watching the default preset run on a labelled clip, and noting what it should have decided."""

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot import boxes
from mot.boxes import Array
from mot.evaluation.ignored import lies_inside
from mot.evaluation.rules import choose_rules
from mot.learning.score.box_fitting import box_measures
from mot.learning.score.clips import Clip
from mot.learning.score.costs import Mistake
from mot.learning.score.examples import Examples
from mot.tracking.association import Matches, Offers
from mot.tracking.default.cues.box_cues import BoxView, SideView
from mot.tracking.default.cues.pairs import Pairs
from mot.tracking.default.cues.view import TargetView
from mot.tracking.default.identities.crossings import Crossings
from mot.tracking.default.identities.reidentification import ReidCandidates
from mot.tracking.default.model import BLEND_SCORES, LIFE_SCORES, PAIR_SCORES, REID_SCORES, SHAPE_SCORES
from mot.tracking.default.observer import DecisionObserver
from mot.tracking.preset import Scored
from mot.tracking.score import CueSource, Score, cue_table
from mot.tracking.step import Step

_NOBODY = -1
_SAME_PERSON = 0.35  # The overlap at which a detection stands for a person, however badly it is drawn.
_ON_TARGET = (0.3, 0.7)  # The overlap that a shown box needs is drawn from this range, as HOTA tries them all.
_VOTE_MEMORY = 0.4  # Seconds after which a target that slipped to another person counts as theirs.
_WORTH_WAITING = 2.0
_SLIP_MEMORY = 1.5
_VISIBLE_FIRST = 0.3
_ID_VOTE_MEMORY = 8.0
_STRONGER_FIRST = 0.5  # Of two detections on one person, the stronger stands for them unless it fits much worse.
_EASY_MARGIN = 1.5
_EASY_SHARE = 0.1
_FALSE_ALARM_VOTE = 0.3
_ON_PERSON, _NEAR_PERSON = 0.45, 0.25  # The overlap at which a box is a true one, and at which it may become one.
_MOST_ROWS = {"box": 1000, "side": 1000, "boxes": 150}  # From one episode, of each label.
_RIM = 0.06  # Of a side.
_APART, _FILLED = 0.2, 0.35  # The most of a box that lies on labels, and the least that is foreground.
_PART = 0.4  # The share of a box that lies on one label.
_WORTH_BY_HITS, _FIRST_WORTH = ((1, 2, 4), (0.6, 1.2, 2.0)), 3.0
_WORTH_BY_OVERLAP = ((0.25, 0.5), (0.2, 1.0))
_USUAL_ROWS = 500
_SCORES_OF = {
    "box": ("box",),
    "side": ("side",),
    "pairs": (*PAIR_SCORES, "own"),
    "targets": LIFE_SCORES + BLEND_SCORES + SHAPE_SCORES,
    "claims": REID_SCORES,
    "crossings": ("crossing",),
}

_Table = tuple[tuple[str, ...], Array]
"""The names of some cues, and their values: cues x rows."""


class Collector(DecisionObserver):
    """Gathers the examples of each of `scores`. Call `show` before each frame."""

    def __init__(self, clip: Clip, scores: Mapping[str, Score], generator: np.random.Generator) -> None:
        truth, rules, self._ignored = clip.truth, choose_rules(clip.truth), clip.ignored
        self._truth = truth[rules.counted(truth) | rules.distracting(truth)]
        self._counted = rules.counted(self._truth)
        self._cues = {
            kind: tuple(dict.fromkeys(cue for name in names if name in scores for cue in scores[name].inputs))
            for kind, names in _SCORES_OF.items()
        }
        self._generator = generator
        self._gathered: dict[str, list[Array]] = defaultdict(list)
        self._names: dict[str, tuple[str, ...]] = {}
        self._votes: dict[int, dict[int, float]] = defaultdict(dict)
        self._person_of: dict[int, int] = {}
        self._id_votes: dict[int, dict[int, float]] = defaultdict(dict)
        self._shown_by: dict[int, list[tuple[float, int]]] = defaultdict(list)  # Each ID's person, from each time on.
        self._slipped_at: dict[int, float] = {}
        self._waits: list[tuple[int, float, float]] = []  # The person, time and horizon of each `survive` example.
        self._sightings: dict[int, list[float]] = defaultdict(list)
        self.show(0)

    def show(self, number: int) -> None:
        rows = self._truth.rows(number)
        self._number, self._boxes = number, self._truth.xyxy[rows]
        # One more entry each, for the index -1 of a box that is on nobody.
        self._ids, self._counts = np.append(self._truth.id[rows], _NOBODY), np.append(self._counted[rows], True)

    def weighed(self, view: BoxView, tightened: Array) -> None:
        overlap = np.maximum(*(boxes.iou_matrix(xyxy, self._boxes) for xyxy in (view.xyxy, tightened)))
        rows = _best_rows(overlap, _ON_PERSON, _STRONGER_FIRST * view.cue("chance")[:, None])
        asked = self._counts[rows] & ((rows >= 0) | ~self._is_unlabelled(view, view.xyxy))
        self._add("box", self._table("box", view), np.where(rows >= 0, 1, -1), asked)

    def outlined(self, sides: SideView) -> None:
        if len(self._boxes) == 0:
            return
        view, steps = sides.boxes, sides.steps
        overlap = boxes.iou_matrix(view.xyxy, self._boxes)
        if view.rows is not None:
            overlap *= self._owners(view.step)[view.rows, None] == self._ids[:-1]
        rows, best = overlap.argmax(axis=1), overlap.max(axis=1)
        share = ((self._boxes[rows] - view.xyxy) / np.where(steps == 0, 1, steps)).clip(0, 1).ravel()
        # The error is in proportion to the way, and a box that is further off is less likely to be used.
        weight = np.abs(sides.cue("outwards")) * np.repeat(best * (best >= _NEAR_PERSON) * self._counts[rows], 4)
        names, table = self._table("side", sides)
        self._add("side", ((*names, "share"), np.vstack([table, share])), np.ones(len(share)), weight)

    def associated(self, step: Step, scored: Scored, matches: Matches) -> None:
        offers, targets = scored.offers, step.targets
        assert isinstance(scored.pairs, Pairs)
        overlap = boxes.iou_matrix(step.detections.xyxy, self._boxes)
        # A box on two people is more likely the detection of the one who can be seen.
        visible = boxes.visible_shares(self._boxes)
        bonus = _STRONGER_FIRST * scored.pairs.grades.trust[:, None] + _VISIBLE_FIRST * visible
        self._people = self._ids[_best_rows(overlap, _SAME_PERSON, bonus)]
        for person in self._people[self._people != _NOBODY].tolist():
            self._sightings[person].append(step.time)
        if len(offers.target) == 0:
            return
        same, clear = self._truth_of_pairs(step, offers, overlap)
        # Many sets of labels leave out what the picture's edge cuts off.
        xyxy = step.detections.xyxy
        clear &= ~((self._is_ignored(xyxy) | _is_cut_off(xyxy, step)) & (self._people == _NOBODY))[offers.detection]
        label = np.where(same, 1, -1)
        # A level is only ever asked about the detections that the levels before it left.
        level = np.where(targets.identity.id == 0, 2, ~targets.evidence.active)
        won = matches.pair[matches.pair >= 0]
        taken_at = np.full(len(step.detections), 3)
        taken_at[offers.detection[won]] = level[offers.target[won]]
        asked = clear & (taken_at[offers.detection] >= level[offers.target])
        occluded = level[offers.target] == 1
        gain = offers.score - np.where(occluded, 0, offers.own_score[offers.target])
        weight = self._thinned(label * gain) * asked
        table = self._table("pairs", scored.pairs)
        self._add("occluded", table, label, weight * occluded)
        self._add("active", table, label, weight * ~occluded)

    def judged(self, view: TargetView, shown: Array) -> None:
        step, targets, table = view.step, view.targets, self._table("targets", view)
        confirmed, active, detected = targets.identity.id > 0, targets.evidence.active, targets.evidence.detection >= 0
        self._vote(step, detected)
        # Those with the better claim to a person choose first, so that a duplicate counts as a false alarm.
        claim = 4 * (confirmed & active) + 2 * targets.identity.reported + confirmed
        overlap, least, heeded = (
            boxes.iou_matrix(shown, self._boxes),
            self._generator.uniform(*_ON_TARGET),
            ~self._is_unlabelled(view, shown),
        )
        rows = _best_rows(overlap, least, claim[:, None])
        label, counts = np.where(rows >= 0, 1, -1), self._counts[rows] & (heeded | (rows >= 0))
        claimed = _best_rows(overlap, _NEAR_PERSON, claim[:, None])
        judged = self._with_mistakes(view, table, shown, claimed, Mistake.LOOSE)
        self._add("show_detected", judged, label, counts & confirmed & active)
        self._add("show_missed", judged, label, counts & confirmed & ~active)
        self._add_births(view, table, shown, overlap, heeded, _NEAR_PERSON if step.frame else least)
        self._add("survive", table, label, confirmed & ~active)
        lost = confirmed & ~active
        for serial, missed in zip(
            targets.identity.serial[lost].tolist(), targets.evidence.missed[lost].tolist(), strict=True
        ):
            self._waits.append((self._person_of.get(serial, _NOBODY), step.time, max(_WORTH_WAITING, missed)))
        self._add_boxes(view, table, _best_rows(overlap * targets.identity.reported[:, None], _SAME_PERSON, 0.0))

    def claimed(self, claims: ReidCandidates) -> None:
        targets = claims.view.targets
        shown = self._owners(claims.view.step)
        named = np.array([_leader(self._id_votes[identity]) for identity in targets.identity.id.tolist()])
        person, holder = shown[claims.target], claims.holder
        right = (person == named[holder]) & (claims.is_return | (person != named[claims.target]))
        right &= ~targets.evidence.active[holder] | (shown[holder] != person)
        table = self._table("claims", claims)
        for name in REID_SCORES:
            self._add(
                name, table, np.where(right, 1, -1), (person != _NOBODY) & (claims.is_return == (name == "return"))
            )

    def crossed(self, crossings: Crossings) -> None:
        encounters, detection = crossings.encounters, crossings.view.targets.evidence.detection
        starts = zip(encounters.ids.tolist(), encounters.began.tolist(), strict=True)
        before = np.array([[self._person_at(identity, time) for identity in ids] for ids, time in starts])
        # A stationary target may have no detection, which is the index -1.
        after = np.append(self._people, _NOBODY)[detection[np.column_stack([crossings.target, crossings.holder])]]
        kept, exchanged = (((before == order) & (before != _NOBODY)).sum(axis=1) for order in (after, after[:, ::-1]))
        gain = exchanged - kept
        self._add("crossing", self._table("crossings", crossings), np.sign(gain), np.abs(gain))

    def examples(self) -> dict[str, Examples]:
        """All that was gathered. Whether a target was worth keeping alive is known only now."""
        joined = {}
        for name, batches in self._gathered.items():
            *table, label, weight = np.concatenate(batches, axis=1)
            joined[name] = Examples(dict(zip(self._names[name], table, strict=True)), label, weight)
        if "survive" in joined:
            returned = [self._is_seen_soon(*wait) for wait in self._waits]
            joined["survive"].label[:] = np.where(returned, 1, -1)
        return {
            name: examples.sample(self._generator, _MOST_ROWS.get(name, _USUAL_ROWS))
            for name, examples in joined.items()
        }

    def _owners(self, step: Step) -> Array:
        """The person whom each target shows."""
        return np.array([self._person_of.get(serial, _NOBODY) for serial in step.targets.identity.serial.tolist()])

    def _person_at(self, identity: int, time: float) -> int:
        return next((person for since, person in reversed(self._shown_by[identity]) if since <= time), _NOBODY)

    def _is_seen_soon(self, person: int, time: float, horizon: float) -> bool:
        times = self._sightings[person]
        return bisect(times, time + horizon) > bisect(times, time)

    def _truth_of_pairs(self, step: Step, offers: Offers, overlap: Array) -> tuple[Array, Array]:
        """Whether each pair is of one person, and whether the ground truth gives a clear answer at all."""
        owners = self._owners(step)
        person, owner = self._people[offers.detection], owners[offers.target]
        on_owner = ((overlap[offers.detection] > _SAME_PERSON) & (self._ids[:-1] == owner[:, None])).any(axis=1)
        # A shared box on someone who has no better one is neither right nor wrong; nor is one false alarm for another.
        unclear = on_owner & (person == _NOBODY) & ~(owners[:, None] == self._people).any(axis=1)[offers.target]
        is_owned = (self._people[:, None] == owners).any(axis=1) & (self._people != _NOBODY)
        unclear |= (owner == _NOBODY) & ~is_owned[offers.detection]
        # A target that slipped to another person still has the first one's colours, and would teach that they do not
        # matter.
        slipped_at = np.array(
            [self._slipped_at.get(serial, -np.inf) for serial in step.targets.identity.serial.tolist()]
        )
        unclear |= (step.time - slipped_at < _SLIP_MEMORY)[offers.target]
        return (owner != _NOBODY) & (person == owner), ~unclear

    def _thinned(self, margin: Array) -> Array:
        """Hard examples are all kept; a few of the easy ones stand for the rest."""
        return np.where(margin < _EASY_MARGIN, 1, (self._generator.random(len(margin)) < _EASY_SHARE) / _EASY_SHARE)

    def _is_ignored(self, xyxy: Array) -> Array:
        return lies_inside(xyxy, self._ignored.xyxy[self._ignored.rows(self._number)])

    def _is_unlabelled(self, view: BoxView | TargetView, xyxy: Array) -> Array:
        """Ignored, or else foreground at the picture's edge, where many sets of labels leave a target out."""
        if view.step.frame is None or len(self._truth) == 0:
            return self._is_ignored(xyxy)
        is_apart = boxes.intersection(xyxy[:, None], self._boxes).sum(axis=1) < _APART * boxes.areas(xyxy)
        return self._is_ignored(xyxy) | (is_apart & _is_cut_off(xyxy, view.step) & (view.cue("foreground") > _FILLED))

    def _table(self, kind: str, source: CueSource) -> _Table:
        return self._cues[kind], cue_table(source, self._cues[kind])

    def _add(self, name: str, table: _Table, label: Array, weight: Array) -> None:
        rows = weight.nonzero()[0]
        if len(rows) and table[0]:
            self._names[name] = table[0]
            self._gathered[name].append(np.vstack([table[1][:, rows], label[rows], weight[rows]], dtype=np.float32))

    def _add_births(
        self, view: TargetView, table: _Table, shown: Array, overlap: Array, heeded: Array, least: float
    ) -> None:
        """With frames, a first box need only be near its target, since the next ones may fit better."""
        identity, evidence = view.targets.identity, view.targets.evidence
        confirmed, detected = identity.id > 0, evidence.detection >= 0
        rows = _best_rows(overlap, least, (4 * (confirmed & evidence.active) + detected)[:, None])
        waiting = confirmed & ~evidence.active & (evidence.missed < _WORTH_WAITING)
        awaited = [self._person_of.get(serial, _NOBODY) for serial in identity.serial[waiting].tolist()]
        is_new = (rows >= 0) & ~(self._ids[rows, None] == awaited).any(axis=1)
        weight = 1.0 * (self._counts[rows] & (heeded | (rows >= 0)) & ~confirmed & detected)
        if view.step.frame:
            # To wait one more scan costs little, but whoever stands there in the first one becomes background.
            worth = np.where(view.cue("looks") > 1, np.interp(evidence.hits, *_WORTH_BY_HITS), _FIRST_WORTH)
            weight *= np.where(is_new, worth * np.interp(overlap.max(axis=1, initial=0), *_WORTH_BY_OVERLAP), 1)
        self._add("birth", self._with_mistakes(view, table, shown, rows, Mistake.AWAITED), 2 * is_new - 1, weight)

    def _with_mistakes(self, view: TargetView, table: _Table, shown: Array, rows: Array, matched: Mistake) -> _Table:
        """What each box is on if it is wrong. One that has a label among the `rows` makes the `matched` mistake."""
        if view.step.frame is None:
            return table
        is_part = boxes.intersection(shown[:, None], self._boxes).max(axis=1, initial=0) > _PART * boxes.areas(shown)
        nothing = Mistake.NOTHING if len(self._truth) else Mistake.NOTHING_IN_AN_EMPTY_CLIP
        mistake = np.where(rows >= 0, matched, np.where(is_part, Mistake.PART, nothing))
        return (*table[0], "mistake"), np.vstack([table[1], mistake])

    def _add_boxes(self, view: TargetView, table: _Table, rows: Array) -> None:
        measures = box_measures(view, np.vstack([self._boxes, np.zeros(4)])[rows])
        wider = (*table[0], *measures), np.vstack([table[1], *measures.values()])
        self._add("boxes", wider, np.ones(len(rows)), (rows >= 0) & self._counts[rows])

    def _vote(self, step: Step, detected: Array) -> None:
        """A target shows the person whom its recent detections were on; an ID names the one of a longer past."""
        targets, interval = step.targets, step.stream.scan_interval
        columns = (
            targets.identity.serial[detected],
            targets.identity.id[detected],
            self._people[targets.evidence.detection[detected]],
        )
        for serial, identity, person in zip(*(column.tolist() for column in columns), strict=True):
            if identity:
                _add_vote(self._id_votes[identity], person, math.exp(-interval / _ID_VOTE_MEMORY))
            leader = _add_vote(self._votes[serial], person, math.exp(-interval / _VOTE_MEMORY))
            if self._person_of.get(serial, _NOBODY) not in (leader, _NOBODY):
                self._slipped_at[serial] = step.time
            self._person_of[serial] = leader
            if [leader] != [shown for _, shown in self._shown_by[identity][-1:]]:
                self._shown_by[identity].append((step.time, leader))


def _is_cut_off(xyxy: Array, step: Step) -> Array:
    rim = _RIM * boxes.sizes(xyxy)
    return np.asarray(((xyxy[:, :2] < rim) | (xyxy[:, 2:] + rim > step.stream.size)).any(axis=1))


def _add_vote(votes: dict[int, float], person: int, fade: float) -> int:
    """Fade the old votes, add one for `person`, and return who leads."""
    for other in votes:
        votes[other] *= fade
    votes[person] = votes.get(person, 0.0) + (_FALSE_ALARM_VOTE if person == _NOBODY else 1.0)
    return _leader(votes)


def _leader(votes: Mapping[int, float]) -> int:
    return max(votes, key=votes.__getitem__, default=_NOBODY)


def _best_rows(overlap: Array, least_overlap: float, bonus: Array | float) -> Array:
    """For each row of boxes x ground truth, the column that it is matched with, or -1."""
    # Squared, so that one close fit is not given up for two loose ones.
    gain = np.where(overlap >= least_overlap, overlap**2 + bonus, 0)
    rows = np.full(len(overlap), -1)
    found, truth = linear_sum_assignment(gain, maximize=True)
    rows[found] = np.where(gain[found, truth] > 0, truth, -1)
    return rows
