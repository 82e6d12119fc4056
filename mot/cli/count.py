"""`mot count`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from mot.cli import run_options as flags
from mot.cli.console import progress_bar


def command(
    tracks: Annotated[Path, typer.Argument(help="A tracks file, from mot track or any other tracker.")],
    scene: Annotated[Path | None, typer.Option(help="The lines, zones and flows, as scene.toml.")] = None,
    counts: Annotated[
        Path | None,
        typer.Option(
            "--counts",
            "-o",
            metavar="FILE",
            help="Totals for each interval; .csv or .jsonl.",
            rich_help_panel="Outputs",
        ),
    ] = None,
    events: flags.Events = None,
    visits: flags.Visits = None,
    snapshots: flags.Snapshots = None,
    workbook: flags.Workbook = None,
    heat_map: flags.HeatMap = None,
    source: Annotated[
        str | None, typer.Option(help="The video or recorder's folder, for the clock, exact times and pictures.")
    ] = None,
    fps: Annotated[float | None, typer.Option(help="Frames a second, for a tracks file that has no times.")] = None,
    rotate: flags.Rotate = 0,
    names: flags.Names = None,
    start: flags.Start = None,
    timezone: flags.Timezone = None,
) -> None:
    """Count crossings, flows, occupancy and dwell time in a tracks file, and list who came and when."""
    arguments = dict(locals())
    from mot.analytics.answers.tables import sentences
    from mot.analytics.recorded import count

    with progress_bar() as progress:
        found = count(**arguments, progress=progress)
    text, encoding = "\n".join(sentences(found.totals)) or f"{len(found.visits)} visit(s)", sys.stdout.encoding
    print(text.encode(encoding, "backslashreplace").decode(encoding))
