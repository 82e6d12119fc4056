"""`mot eval`: score a result against ground truth."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from mot.cli.console import progress_bar
from mot.cli.options import parse_frames


def command(
    ground_truth: Annotated[
        Path, typer.Argument(help="A file of labels, a sequence folder, or a folder of sequence folders.")
    ],
    results: Annotated[
        list[Path],
        typer.Argument(help="A result file, or a folder with one for each sequence. Give several to compare."),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")] = False,
    detections: Annotated[
        bool, typer.Option("--detections", help="The result is a detector's boxes; give their average precision.")
    ] = False,
    frames: Annotated[str | None, typer.Option(help="Score only these frames, such as 26-201.")] = None,
    rules: Annotated[
        str | None,
        typer.Option(
            help="The rules of scoring: mot15, mot16, mot17, mot20, kitti or classes. By default, the labels decide."
        ),
    ] = None,
    classes: Annotated[str | None, typer.Option(help="Score only these classes, such as car,person.")] = None,
    size: Annotated[
        str | None, typer.Option(help="The size of the frames, such as 1920x1080. YOLO's labels need it.")
    ] = None,
    engine: Annotated[
        str | None, typer.Option(help="The library that scores: trackeval (the default) or motmetrics.")
    ] = None,
    events: Annotated[
        Path | None, typer.Option(help="Write every match, miss and switch to this CSV file. This uses motmetrics.")
    ] = None,
    plots: Annotated[
        Path | None,
        typer.Option(help="For a single target, draw success and precision in this folder or picture file."),
    ] = None,
) -> None:
    """Score tracks, detections or a single target against ground truth."""
    from mot.evaluation.summary import EvalOptions, compare_files
    from mot.evaluation.table import format_summary
    from mot.io.tables.pictures import parse_size

    chosen = None if frames is None else parse_frames(frames)
    options = EvalOptions(detections, chosen, rules, engine, events, plots, classes, parse_size(size))
    with progress_bar() as progress:
        summary = compare_files(ground_truth, results, options, progress)
    text, encoding = json.dumps(summary) if as_json else format_summary(summary), sys.stdout.encoding
    print(text.encode(encoding, "backslashreplace").decode(encoding))
