"""`mot follow`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mot.cli import run_options as flags
from mot.cli.console import progress_bar
from mot.single.registry import DEFAULT, NAMES

Members = Annotated[
    str | None,
    Option(metavar="A,B,C", help="The trackers that kfebt, ebt, sc-ebt or mean combines: names or HTTP addresses."),
]
Seed = Annotated[int, Option(metavar="N", min=0, help="Runs with the same seed give the same result.")]


def command(
    source: flags.Source,
    output: Annotated[
        str,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The file to write: .txt (OTB), .csv or .jsonl. Give - to print JSON lines.",
        ),
    ],
    box: Annotated[
        str | None,
        Option(metavar="X,Y,W,H", help="The target's box in the first frame. By default, the ground truth's."),
    ] = None,
    tracker: Annotated[
        str, Option(metavar="NAME", help=f"The tracker: {', '.join(NAMES)}, or an HTTP address.")
    ] = DEFAULT,
    members: Members = None,
    video: Annotated[Path | None, Option(metavar="FILE", help="Also write a video with the box drawn on it.")] = None,
    seed: Seed = 0,
) -> None:
    """Follow one target through a video, starting from its box in the first frame."""
    with flags.loading_libraries():
        from mot.runs.single.follow import follow_to_file, parse_box
        from mot.single.registry import create_tracker

    first_box = None if box is None else parse_box(box)
    follower = create_tracker(tracker, seed=seed, members=members)
    with progress_bar() as progress:
        summary = follow_to_file(source, output, follower, first_box, video=video, progress=progress)
    flags.conclude(summary, output)
