"""What a preset must supply to the frame step, and what it may show to an observer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from mot.boxes import Array
from mot.records import Detections
from mot.storage.state import Stateful
from mot.tracking.association import Matches, Offers
from mot.tracking.own_trackers import OwnTrackers
from mot.tracking.regions import Regions
from mot.tracking.score import CueSource, Score
from mot.tracking.step import Step
from mot.tracking.targets import Targets
from mot.vision.frame import Frame

Candidates = Literal["both", "detector", "tracker"]


@dataclass(frozen=True)
class Rules(Stateful, tag="rules"):
    """The user's choices that both presets obey. Times are in seconds; the paper counts frames at 25 a second."""

    candidates: Candidates = "both"
    entry: Regions = field(default_factory=lambda: Regions(None, "entry_regions"))
    exit: Regions = field(default_factory=lambda: Regions(None, "exit_regions"))
    exit_time: float = 0.2
    late_entry_time: float = 0.4  # How long a target that appears outside the entry regions must prove itself.
    opening_looks: int = 2  # During which targets may appear anywhere.


@dataclass(frozen=True)
class Scored:
    """The `offers`, with the cues and the scores that they came from. `scores` are for active and occluded targets."""

    offers: Offers
    pairs: CueSource
    scores: tuple[Score, Score]
    own: CueSource
    own_score: Score
    threshold: float
    extra_shares: dict[str, Array] = field(default_factory=dict)


class StepObserver:
    """Sees a frame step from inside, to explain it or to learn from it."""

    def associated(self, step: Step, scored: Scored, matches: Matches) -> None:
        """The winners are known; the targets still hold their predictions."""


class Preset(Stateful, ABC):
    """One way to move, score, bear and bury targets. If it `watches`, it is told of the background and of cuts."""

    watches: ClassVar[bool] = False

    def prepare(self, detections: Detections) -> Detections:
        """Adjust the detector's boxes before anything else sees them."""
        return detections

    def measured(self) -> list[dict[str, Any]]:
        """What it has measured of each class of the stream."""
        return []

    def forget_places(self) -> None:
        """The image has another size or shows another scene."""

    def forget_colours(self, targets: Targets, frame: Frame) -> None:
        """The light has changed all at once."""

    @abstractmethod
    def predict(self, step: Step, own_trackers: OwnTrackers, observer: StepObserver) -> None:
        """Move each target to where it should be in this frame."""

    @abstractmethod
    def score(self, step: Step) -> Scored:
        """Score each target's candidates."""

    @abstractmethod
    def advance(
        self, step: Step, scored: Scored, matches: Matches, own_trackers: OwnTrackers, observer: StepObserver
    ) -> Array:
        """Take in the winners, start and end targets, and set who is `reported`. Return the box to show for each."""
