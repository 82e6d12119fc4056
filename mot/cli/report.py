"""`mot report`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from mot.cli.console import progress_bar


def command(
    source: Annotated[str, typer.Argument(help="The video, image folder or sequence folder that was tracked.")],
    tracks: Annotated[Path, typer.Argument(help="Its tracks file.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The page. Its video goes beside it.")] = Path(
        "report.html"
    ),
    scene: Annotated[Path | None, typer.Option(help="Lines and zones to count at, as scene.toml.")] = None,
    truth: Annotated[Path | None, typer.Option(help="Ground truth, if it is not in the sequence folder.")] = None,
    fps: Annotated[float | None, typer.Option(help="Frames a second, in place of the source's own rate.")] = None,
) -> None:
    """Make a page that shows the tracks over the video, with counts, metrics and an editor for lines and zones."""
    from mot.analytics.report.build import write_report

    with progress_bar() as progress:
        video = write_report(source, tracks, output, scene_path=scene, truth_path=truth, fps=fps, progress=progress)
    logging.getLogger(__name__).info("Wrote %s and %s. Keep them together, and open the page.", output, video)
