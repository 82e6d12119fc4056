"""`mot report`."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from mot.cli import run_options as flags
from mot.cli.console import progress_bar
from mot.errors import InputError


def command(
    source: Annotated[str, typer.Argument(help="The video, folder or site.toml that was tracked.")],
    tracks: Annotated[Path, typer.Argument(help="Its tracks file.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The page. Its video goes beside it.")] = Path(
        "report.html"
    ),
    scene: Annotated[Path | None, typer.Option(help="Lines and zones to count at, as scene.toml.")] = None,
    truth: Annotated[Path | None, typer.Option(help="Ground truth, if it is not in the sequence folder.")] = None,
    fps: Annotated[float | None, typer.Option(help="Frames a second, in place of the source's own rate.")] = None,
    rotate: flags.Rotate = 0,
    names: flags.Names = None,
    start: flags.Start = None,
    timezone: flags.Timezone = None,
) -> None:
    """Make a page of the tracks over the video, or on a site's map, with counts, metrics and a scene editor."""
    from mot.analytics.report.build import write_report
    from mot.analytics.report.site import write_site_report

    of_camera: dict[str, Any] = {"fps": fps, "rotate": rotate, "names": names, "start": start, "timezone": timezone}
    with progress_bar() as progress:
        if not source.lower().endswith(".toml"):
            videos = [
                write_report(source, tracks, output, scene_path=scene, truth_path=truth, progress=progress, **of_camera)
            ]
        elif given := [f"--{name}" for name, value in ({"scene": scene} | of_camera).items() if value]:
            raise InputError(f"{' and '.join(given)}: for one camera only; a site's settings are in {source}")
        else:
            videos = write_site_report(Path(source), tracks, output, truth_path=truth, progress=progress)
    advice = "Keep them together, and open the page" if videos else "Open it"
    logging.getLogger(__name__).info(f"Wrote {' and '.join(map(str, [output, *videos]))}. {advice}.")
