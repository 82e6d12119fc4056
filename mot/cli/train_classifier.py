"""`mot train classifier`: learn what a target looks like."""

from pathlib import Path
from typing import Annotated

import typer

from mot.cli.console import progress_bar
from mot.cli.options import parse_frames


def command(
    data: Annotated[
        list[Path],
        typer.Argument(help="VOC, YOLO or COCO data sets, labelled footage, and folders of images with no target."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write (.npz).")],
    frames: Annotated[str | None, typer.Option(help="Use only these frames of each sequence, such as 1-25.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same model.")] = 0,
) -> None:
    """Train the paper preset's classifier, which tells a target from background, and test it on held-out images."""
    from mot.learning.classifier.training import train_classifier_file

    chosen = None if frames is None else parse_frames(frames)
    with progress_bar() as progress:
        quality = train_classifier_file(data, output, frames=chosen, seed=seed, progress=progress)
    print(f"Wrote {output}.")
    print("There were too few images to keep any for a test." if quality is None else f"Held out: {quality}.")
