"""`mot train score`: learn the tracker's weights from labelled footage."""

from pathlib import Path
from typing import Annotated

import typer

from mot.cli.console import progress_bar
from mot.cli.options import parse_frames


def command(
    data: Annotated[list[Path], typer.Argument(help="Sequence folders with ground truth, or videos with --labels.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The weights file to write (.json).")],
    labels: Annotated[
        list[Path] | None, typer.Option(help="The labelled tracks, such as CVAT's export. Give it once for each video.")
    ] = None,
    fps: Annotated[float | None, typer.Option(help="Frames a second, in place of the footage's own rate.")] = None,
    frames: Annotated[str | None, typer.Option(help="Use only these frames of each sequence, such as 1-25.")] = None,
    preset: Annotated[
        str | None, typer.Option(help="The preset to train: default, or paper for that of Yan et al.")
    ] = None,
    weights: Annotated[Path | None, typer.Option(help="Start from these weights, not the shipped ones.")] = None,
    detections: Annotated[
        list[Path] | None,
        typer.Option(help="A file of detections; give it once for each video. By default, all files in det/."),
    ] = None,
    detector: Annotated[
        str | None, typer.Option(help="Get the boxes from this detector, given by its name or file.")
    ] = None,
    classifier: Annotated[
        Path | None, typer.Option(help="For the paper preset, a file from mot train classifier.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same weights.")] = 0,
) -> None:
    """Adapt the tracker to your own labelled footage, and show what that gains on held-out frames."""
    from mot.learning.score.run import train_score_file

    with progress_bar() as progress:
        held_out = train_score_file(
            data,
            output,
            labels=labels or (),
            fps=fps,
            frames=None if frames is None else parse_frames(frames),
            preset=preset,
            start=weights,
            detections=detections or (),
            detector=detector,
            classifier=classifier,
            seed=seed,
            progress=progress,
        )
    print(f"Wrote {output}, trained on all of the frames.")
    if held_out is None:
        print("There were too few frames to hold any out.")
        return
    print(f"On the last {held_out.frames} frames, held out of a second training:")
    for name, figures in (("before", held_out.before), ("after", held_out.after)):
        print(f"  {name:7}" + "  ".join(f"{metric} {value:.1f}" for metric, value in figures.items()))
