"""`mot train score`: from labelled footage to a weights file, with a check on frames that were held out."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path

import numpy as np

from mot.atomic import refuse_overwrite
from mot.detectors.base import Detector
from mot.detectors.registry import load_detector
from mot.errors import InputError
from mot.evaluation.tracks import evaluate_tracks
from mot.io.sources.base import Source
from mot.io.tables.given import as_path
from mot.learning.footage import open_labelled, report_misfit
from mot.learning.score.clips import Clip, read_clips
from mot.learning.score.default import Training
from mot.learning.score.paper import train_paper
from mot.progress import Progress, silent
from mot.tracking.paper.model import PaperModel
from mot.tracking.weights import Weights, choose_weights, write_weights

_HELD_OUT_SHARE = 0.25
_LEAST_FRAMES = 12  # A shorter clip is not split.
_FIGURES = ("HOTA", "MOTA", "IDF1")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class HeldOut:
    """Mean figures on the last quarter of each clip, `before` training and `after` training on the rest."""

    frames: int
    before: dict[str, float]
    after: dict[str, float]


def train_score_file(
    folders: Sequence[Path],
    output: Path,
    *,
    labels: Sequence[Path] = (),
    fps: float | None = None,
    frames: range | None = None,
    preset: str | None = None,
    start: Path | None = None,
    detections: Sequence[Path] = (),
    detector: str | Path | Detector | None = None,
    classifier: Path | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> HeldOut | None:
    """Train on all of the chosen frames and write the weights. None if there were too few frames to hold any out."""
    first = choose_weights(preset, start)
    if classifier is not None and not isinstance(first, PaperModel):
        raise InputError("--classifier: only the paper preset uses one; add --preset paper")
    boxes = _box_sources(folders, detections, detector is not None)
    if isinstance(first, PaperModel) and any(len(files) > 1 for files in boxes):
        _log.warning("the paper preset fits one detector best; name the one that you will use with --detections")
    if labels and len(labels) != len(folders):
        raise InputError(f"--labels: given {len(labels)} times for {len(folders)} sequences; give one for each")
    clips: list[Clip] = []
    with ExitStack() as unpacked:
        given = zip_longest(folders, labels)
        sources = [unpacked.enter_context(open_labelled(folder, truth, fps)) for folder, truth in given]
        inputs = [*folders, *(path for source in sources for path in source.files), *chain.from_iterable(boxes)]
        refuse_overwrite([output], [start, classifier, as_path(detector), *inputs])
        for folder, source, files in zip(folders, sources, boxes, strict=True):
            _check_source(folder, source, files)
            clips += read_clips(
                source,
                frames,
                files or load_detector(detector, fps=source.fps),
                progress,
                may_scan=not isinstance(first, PaperModel),
            )

    def train(part: Sequence[Clip]) -> Weights:
        if isinstance(first, PaperModel):
            return train_paper(part, classifier, seed, progress)
        training = Training(part, seed, progress)
        weights = training.adapt(first)
        if not any(episode.examples for episode in training.episodes if not episode.is_augmented):
            raise InputError(f"{part[0].sequence}: the detector finds nothing, so there is nothing to learn from")
        return weights

    write_weights(output, train(clips))
    return _check(clips, first, train, classifier)


def _check_source(path: Path, source: Source, detections: Sequence[Path]) -> None:
    if source.truth_path is None:
        raise InputError(f"{path}: has no ground truth; give --labels, or a sequence folder with gt/gt.txt")
    if not (source.has_frames or detections):
        advice = "give --detections, or the video with its labels as --labels"
        raise InputError(f"{path}: has no frames to detect in; {advice}")
    report_misfit(source, source.truth_path)


def _box_sources(folders: Sequence[Path], detections: Sequence[Path], detector: bool) -> list[list[Path]]:
    """Each folder's detections files; none where a detector is to run."""
    if detections and detector:
        raise InputError("--detections and --detector: give one or the other")
    if detections and len(folders) == 1:
        return [list(detections)]
    if detections and len(detections) != len(folders):
        raise InputError(f"--detections: given {len(detections)} times for {len(folders)} sequences; give one for each")
    if detections:
        return [[path] for path in detections]
    found = [[] if detector else sorted((folder / "det").glob("*.txt")) for folder in folders]
    for folder, files in zip(folders, found, strict=True):
        if files:
            _log.info(f"{folder}: using {', '.join(path.name for path in files)} of det/")
    return found


def _check(
    clips: Sequence[Clip], first: Weights, train: Callable[[Sequence[Clip]], Weights], classifier: Path | None
) -> HeldOut | None:
    splits = [(clip, round(len(clip.moments) * (1 - _HELD_OUT_SHARE))) for clip in clips]
    splits = [
        (clip, split)
        for clip, split in splits
        if len(clip.moments) >= _LEAST_FRAMES and len(clip.part(slice(split, None)).truth)
    ]
    if not splits:
        return None
    try:
        trained = train([clip.part(slice(split)) for clip, split in splits])
    except InputError:  # All that could be learned from lies in the last quarter.
        return None
    held_out = {clip.sequence: len(clip.moments) - split for clip, split in splits}
    before, after = (_figures(splits, weights, classifier) for weights in (first, trained))
    return HeldOut(sum(held_out.values()), before, after)


def _figures(splits: Sequence[tuple[Clip, int]], weights: Weights, classifier: Path | None) -> dict[str, float]:
    """Each clip is tracked from its start, so that the held-out frames meet targets with a history."""
    results = []
    for clip, split in splits:
        tracks = clip.track(weights=weights, classifier=classifier)
        results.append(
            evaluate_tracks(clip.part(slice(split, None)).truth, tracks[tracks.frame >= clip.moments[split].number])
        )
    return {name: float(np.mean([result[name] for result in results])) for name in _FIGURES}
