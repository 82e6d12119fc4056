"""What the default preset has learned, for one kind of input: with frames, or boxes alone."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

from mot.boxes import Array
from mot.storage.state import Stateful
from mot.tracking.default.cues import target_cues
from mot.tracking.default.cues.box_cues import BOX_CUES, SIDE_CUES
from mot.tracking.default.cues.colour_cues import COLOUR_CUES
from mot.tracking.default.cues.pairs import PAIR_CUES
from mot.tracking.default.cues.view import TARGET_CUES
from mot.tracking.default.identities.crossings import CROSSING_CUES, CROSSINGS_NEED_A_FRAME
from mot.tracking.default.identities.reidentification import REID_CUES, REID_NEEDS_A_FRAME
from mot.tracking.default.settings import MotionSettings
from mot.tracking.score import Score, ScoreSet

PAIR_SCORES = ("active", "occluded")
LIFE_SCORES = ("birth", "show_detected", "show_missed", "survive")
REID_SCORES = ("return", "exchange")
SHAPE_SCORES = ("log_width", "log_height")
PICTURE_SCORES = {"box": BOX_CUES, "side": SIDE_CUES}
BLEND_SCORES = ("detected_place", "steady_place", "detected_size", "steady_size")
NEED_A_FRAME = set(COLOUR_CUES) | target_cues.NEED_A_FRAME | REID_NEEDS_A_FRAME | CROSSINGS_NEED_A_FRAME
NEED_A_FRAME |= {"detection_belief", "belief_step"}


@dataclass(frozen=True)
class DefaultModel(Stateful, tag="default.model"):
    """One score for each question; the answer is yes above 0.

    box (with frames only): is this detection on a target, by its score and the picture?
    active, occluded: is this detection that of this active (or tentative), or occluded, target?
    own: the score of the target's own tracker's box, which an active target's detection must beat.
    birth: should this tentative target get an ID?
    show_detected, show_missed: is this target's box on someone, given that the detector's last look found or missed it?
    survive: may this occluded target yet come back?
    return: is this newcomer the target of that occluded ID?
    exchange (with frames only): is this established target that of the other ID?
    crossing: did these two targets take each other's IDs while they overlapped?

    The rest are not questions, but make boxes: see `candidates.py` for `side`, and `shown.py`.
    """

    scores: dict[str, Score]
    motion: MotionSettings

    transient = ("packed", "of_pairs", "of_targets")

    @cached_property
    def packed(self) -> Array:
        return self.motion.packed()

    @cached_property
    def of_pairs(self) -> ScoreSet:
        return ScoreSet({name: self.scores[name] for name in PAIR_SCORES})

    @cached_property
    def of_targets(self) -> ScoreSet:
        return ScoreSet({name: self.scores[name] for name in LIFE_SCORES + SHAPE_SCORES + BLEND_SCORES})

    def with_scores(self, **scores: Score) -> Self:
        return replace(self, scores=self.scores | scores)

    def to_json(self) -> dict[str, Any]:
        motion = {name: float(f"{value:.4g}") for name, value in asdict(self.motion).items()}
        return {"motion": motion, "scores": {name: self.scores[name].to_json() for name in sorted(self.scores)}}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], has_frames: bool) -> Self:
        claims = REID_SCORES if has_frames else ("return",)
        names = (*PAIR_SCORES, "own", *LIFE_SCORES, *claims, "crossing", *SHAPE_SCORES, *BLEND_SCORES)
        names += tuple(name for name in PICTURE_SCORES if has_frames and name in stored["scores"])
        scores = {name: Score.from_json(stored["scores"][name]) for name in names}
        for name, score in scores.items():
            known = {*TARGET_CUES, *((*PAIR_CUES, *COLOUR_CUES) if name in PAIR_SCORES else ())}
            known = set(REID_CUES) if name in REID_SCORES else set(CROSSING_CUES) if name == "crossing" else known
            known = set(PICTURE_SCORES.get(name, known))
            if unknown := set(score.inputs) - (known if has_frames else known - NEED_A_FRAME):
                raise ValueError(f"the score {name} cannot use the cue {min(unknown)}")
        motion = {name: float(value) for name, value in stored["motion"].items()}
        if not all(0 < value < float("inf") for value in motion.values()):
            raise ValueError("a motion setting is not a positive number")
        return cls(scores, MotionSettings(**motion))
