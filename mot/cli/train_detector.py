"""`mot train detector`: learn a part model or a HOG detector."""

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
    kind: Annotated[str, typer.Option(help="dpm has movable parts; hog is one rigid template, and quicker.")] = "dpm",
    start: Annotated[
        str | None,
        typer.Option(help="Adapt this model instead of making a new one: dpm, hog, or a .npz, .xml or .mat file."),
    ] = None,
    frames: Annotated[str | None, typer.Option(help="Use only these frames of each sequence, such as 1-25.")] = None,
    name: Annotated[
        str, typer.Option(help="The name of a new model's class. It does not choose which labels are used.")
    ] = "person",
    components: Annotated[
        int | None,
        typer.Option(min=1, max=8, help="How many shapes of target a new model learns, each with its mirror image."),
    ] = None,
    complete_labels: Annotated[
        bool,
        typer.Option(
            "--complete-labels", help="Every target in the still images has a box, so learn the rest as background."
        ),
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same model.")] = 0,
) -> None:
    """Train a detector, and test it on images that it held out. Run it again to resume after an interruption."""
    from mot.learning.detector.run import train_detector_file

    chosen = None if frames is None else parse_frames(frames)
    with progress_bar() as progress:
        precision = train_detector_file(
            data,
            output,
            kind=kind,
            start=start,
            frames=chosen,
            name=name,
            components=components,
            complete_labels=complete_labels,
            seed=seed,
            progress=progress,
        )
    print(f"Wrote {output}.")
    if precision["trained"] is None:
        print("There were too few images to keep any for a test.")
    else:
        before = f" (the starting model: {precision['start']:.3f})" if "start" in precision else ""
        print(f"Held out: AP {precision['trained']:.3f}{before}.")
