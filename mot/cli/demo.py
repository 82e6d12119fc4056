"""`mot demo`."""

from pathlib import Path
from typing import Annotated

import typer

from mot.cli.console import progress_bar


def command(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")] = Path("mot-demo"),
) -> None:
    """Track a short synthetic scene, and write a video, a table of scores and a report."""
    from mot.runs.demo.run import run_demo

    with progress_bar() as progress:
        summary = run_demo(output, progress=progress)
    print(summary)
