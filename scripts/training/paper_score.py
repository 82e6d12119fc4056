"""The paper preset's shipped weights: frames 1-25 of TUD-Crossing, with the shipped DPM's boxes."""

from pathlib import Path

from mot.detectors.registry import load_detector
from mot.learning.score.clips import read_clips
from mot.learning.score.paper import train_paper
from mot.progress import Progress
from mot.tracking.weights import write_weights
from scripts.common.cases import SEQUENCES

TRAINING_FRAMES = 25


def rebuild(path: Path, progress: Progress) -> None:
    clips = read_clips(SEQUENCES / "TUD-Crossing", range(1, TRAINING_FRAMES + 1), load_detector("dpm"), progress)
    write_weights(path, train_paper(clips, progress=progress))
