"""`mot fuse`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mot.cli.console import progress_bar
from mot.cli.follow import Seed
from mot.cli.run_options import loading_libraries


def command(
    files: Annotated[
        list[Path], Argument(help="A file from each tracker with its boxes of the target, in OTB's or VOT's format.")
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The file for the combined boxes, in OTB's format.")
    ],
    seed: Seed = 0,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object instead of a table.")] = False,
) -> None:
    """Combine several trackers' saved boxes of one target, and say how reliable each tracker was."""
    with loading_libraries():
        from mot.runs.single.fuse import format_report, fuse_files

    with progress_bar() as progress:
        report = fuse_files(files, output, seed, progress)
    print(json.dumps(report) if as_json else format_report(report))
