"""What decides a training run, apart from its data."""

from dataclasses import dataclass

from mot.detectors.dpm.model import Reporting


@dataclass(frozen=True)
class TrainingSettings:
    """A round is one relabelling of the positives, one search of some images for negatives, and one SVM.

    components: shapes of object, each with its mirror image.
    object_cells: the object's area in root cells. context: cells of background around it in the root.
    parts, part_side: how many parts, and their side in part cells. No parts gives a HOG detector.
    cost: the SVM's C.
    root_prior: the share of the root-only solution that the root is pulled towards once it has parts.
    min_overlap: the IoU with its box that a positive window needs.
    max_negative_overlap: the IoU with every box that a negative window stays under.
    views_in_a_round: images searched for negatives in each round.
    cache_bytes: the bound on the negatives' features.
    complete_labels: whether every object in a still image has a box, as it is taken to have in a sequence.
    """

    components: int = 1
    object_cells: float = 50.0
    context: int = 1
    parts: int = 8
    part_side: int = 6
    cost: float = 0.004
    root_prior: float = 0.5
    min_overlap: float = 0.7
    max_negative_overlap: float = 0.3
    root_rounds: int = 4
    part_rounds: int = 6
    views_in_a_round: int = 500
    max_objects: int = 3000
    cache_bytes: int = 700 << 20
    epochs: int = 40
    seed: int = 0
    complete_labels: bool = False


REPORTING = Reporting(threshold=-1.0, confident=0.3, max_overlap=0.4, max_cover=0.7, vote_overlap=0.5, clip=False)
"""Weak boxes are kept, because a tracker can continue a track with them, and so are people who overlap."""

KINDS = {"dpm": TrainingSettings(), "hog": TrainingSettings(parts=0, root_rounds=7, part_rounds=0, cost=0.01)}
