"""The clips that the default preset's shipped weights are trained on."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cv2

from mot import Frame, load_detector
from mot.io.tables.table import BoxTable
from mot.learning.score.clips import Clip, ClipFrame, read_clips
from mot.progress import Progress
from scripts.common.locations import DATA
from scripts.common.remembered import RememberedYolox
from scripts.common.worlds import CAMERAS, PEOPLE, TEST_ONLY, WORLDS, classes_of, folders

WEIGHTS = {PEOPLE: 4, CAMERAS: 1, "scanned": 4, "motion": 0.8, "opposite": 1, "stills": 0.8}
"""Of each group of clips, however many it has, against 1 for each other world."""
STILL_SIZE, STILL_FPS, STILL_FRAMES, STILL_CLIPS = (480, 360), 5, 10, 6


def training_clips(without: set[str], progress: Progress) -> list[Clip]:
    detectors = {name: RememberedYolox(name) for name in ("person", "vehicle")}
    detectors |= {name: load_detector(name, threads=1) for name in ("dpm", "motion")}
    grouped = []
    for world in (PEOPLE, CAMERAS, *WORLDS):
        for folder in (path for path in folders(world) if path.name not in {*TEST_ONLY, *without}):
            recorded = read_clips(folder, detections=sorted(folder.glob("det/*.txt")), progress=progress)
            grouped += [(world, clip) for clip in recorded]
            grouped += from_video(world, folder, recorded[0], detectors) if recorded[0].has_frames else []
    grouped += [("stills", scanned(clip, name, detectors)) for clip in stills() for name in ("person", "dpm")]
    counts = Counter(group for group, _ in grouped)
    return [replace(clip, weight=WEIGHTS.get(group, 1) / counts[group]) for group, clip in grouped]


def from_video(world: str, folder: Path, clip: Clip, detectors: dict) -> Iterator[tuple[str, Clip]]:
    """With each detector that users have. A search for people on a road, or for vehicles indoors, should find none."""
    classes = classes_of(folder)
    yield "scanned", scanned(clip, classes, detectors)
    if classes == "person":
        yield "scanned", scanned(clip, "dpm", detectors)
    if world == CAMERAS:
        yield "motion", scanned(clip, "motion", detectors)
        for name in ("vehicle",) if classes == "person" else ("person", "dpm"):
            yield "opposite", replace(scanned(clip, name, detectors), truth=clip.truth[:0])


def scanned(clip: Clip, name: str, detectors: dict) -> Clip:
    return replace(clip, detector=f"scan for {name}", detections=clip.detections[:0], scanning=detectors[name])


def stills() -> Iterator[Clip]:
    """Photographs with nobody in them, each held for two seconds: what static clutter is like."""
    paths, nothing = sorted((DATA / "people" / "backgrounds").rglob("*.jpg")), BoxTable.from_tracks([])
    for part in range(STILL_CLIPS):
        frames = [Frame(cv2.resize(cv2.imread(str(path)), STILL_SIZE)) for path in paths[part::STILL_CLIPS]]
        held = [frame for frame in frames for _ in range(STILL_FRAMES)]
        moments = [ClipFrame(index + 1, index / STILL_FPS, frame) for index, frame in enumerate(held)]
        yield Clip(f"stills {part}", "", STILL_FPS, STILL_SIZE, moments, nothing, nothing)
