"""Why each target got the box that it got."""

from typing import Any

import numpy as np

from mot.boxes import Array
from mot.tracking.association import Matches
from mot.tracking.preset import Scored, StepObserver
from mot.tracking.score import Score
from mot.tracking.step import Step
from mot.tracking.targets import Targets

_DIGITS = 4


class Explainer(StepObserver):
    """Watches one step. In each entry the `shares`, with `bias` among them, add up to the winner's `score`."""

    def __init__(self) -> None:
        self._by_serial: dict[int, dict[str, Any]] = {}

    def associated(self, step: Step, scored: Scored, matches: Matches) -> None:
        targets, offers = step.targets, scored.offers
        own_shares = scored.own_score.shares(scored.own)
        pair_shares = [score.shares(scored.pairs) for score in scored.scores] if len(scored.pairs) else []
        for row, pair in enumerate(matches.pair.tolist()):
            occluded = int(targets.identity.id[row] > 0 and not targets.evidence.active[row])
            if pair >= 0:
                shares = _named(scored.scores[occluded], pair_shares[occluded][:, pair])
                shares |= {name: float(share[pair]) for name, share in scored.extra_shares.items() if share[pair]}
            else:
                shares = _named(scored.own_score, own_shares[:, row])
            rejected = offers.score[(offers.target == row) & (np.arange(len(offers.score)) != pair)]
            self._by_serial[int(targets.identity.serial[row])] = {
                "winner": "detection" if pair >= 0 else "tracker",
                "was": "occluded" if occluded else "active" if targets.identity.id[row] else "new",
                "score": _rounded(sum(shares.values())),
                "shares": {name: _rounded(share) for name, share in shares.items()},
                "tracker_score": _rounded(offers.own_score[row]),
                "best_other_detection": _rounded(rejected.max(initial=-np.inf)),
            }

    def entries(
        self, targets: Targets, detection_index: dict[int, int], measured: list[dict[str, Any]]
    ) -> list[dict[str, Any]]:
        """One entry for each target that has an ID. `detection_index` has that of each reported ID."""
        of_class = {entry["class_id"]: entry for entry in measured}
        first_sight: dict[str, Any] = {"winner": "detection", "was": "new", "shares": {}}
        first_sight |= dict.fromkeys(("score", "tracker_score", "best_other_detection"))
        identity = targets.identity
        rows = (identity.id > 0).nonzero()[0]
        return [
            {
                "id": int(identity.id[row]),
                "reported": bool(identity.reported[row]),
                "detection_index": detection_index.get(int(identity.id[row]), -1),
                **self._by_serial.get(int(identity.serial[row]), first_sight),
                "measured": of_class.get(int(identity.class_id[row])),
            }
            for row in rows[identity.id[rows].argsort()]
        ]


def _named(score: Score, shares: Array) -> dict[str, float]:
    return {"bias": score.bias, **dict(zip(score.parts, shares.tolist(), strict=True))}


def _rounded(value: float) -> float | None:
    return round(float(value), _DIGITS) if np.isfinite(value) else None


def describe_measured(entry: dict[str, Any], class_name: str) -> str:
    """The part of one entry of `Tracker.measured` that a user can act on."""
    return f"The detector missed a tracked target of the class {class_name} in {entry['miss_rate']:.0%} of its scans."
