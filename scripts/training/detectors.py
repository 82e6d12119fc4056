"""Rebuild the shipped person detectors, and print the time and memory that it took.

This is `mot train detector` on INRIA Person, the backgrounds and two sequences, with INRIA's boxes widened.
ETH-Sunnyday is left out: its many unlabelled people would be learned as background.
"""

import argparse
import resource
import time
from dataclasses import replace

from mot.boxes import centres, from_centres, sizes
from mot.cli.console import progress_bar, show_messages
from mot.detectors.dpm.files import write_model
from mot.learning.detector.settings import KINDS
from mot.learning.detector.training import train_model
from mot.learning.labelled_images import LabelledImage, read_labelled_images
from scripts.common.locations import DATA, MODELS

PHOTOGRAPHS = (DATA / "people" / "inria-train", DATA / "people" / "backgrounds")
SEQUENCES = (DATA / "mot" / "PETS09-S2L1", DATA / "mot" / "MOT17-09")
FRAMES_OF_EACH = 120
# INRIA's boxes are 0.34 as wide as tall; those of tracking benchmarks leave room for a stride, and are 0.36 to 0.40.
WIDENING = 1.13


def widened(image: LabelledImage) -> LabelledImage:
    return replace(image, xyxy=from_centres(centres(image.xyxy), sizes(image.xyxy) * [WIDENING, 1]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    kind, start = parser.parse_args().kind, time.perf_counter()
    show_messages()
    with progress_bar() as progress:
        images = [*map(widened, read_labelled_images(PHOTOGRAPHS, progress=progress))]
        images += read_labelled_images(SEQUENCES, frames_per_sequence=FRAMES_OF_EACH, progress=progress)
        write_model(MODELS / f"person_{kind}.npz", train_model(images, KINDS[kind], progress=progress))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{time.perf_counter() - start:.0f} s, {time.process_time():.0f} s of CPU, {peak:.2f} GB at the peak")


if __name__ == "__main__":
    main()
