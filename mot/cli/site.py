"""`mot site`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mot.cli import run_options as flags
from mot.cli.console import progress_bar
from mot.runs.settings import TrackSettings

_Folder = Annotated[
    Path | None, Option(metavar="FOLDER", help="Also write each camera's boxes here, under the shared IDs.")
]


@flags.with_settings(without=("detections", "scene", "refine", "fps", "rotate", "start", "timezone"))
def command(
    settings: TrackSettings,
    site: Annotated[Path, Argument(metavar="SITE", help="A site file (.toml), which lists the cameras.")],
    output: Annotated[
        str,
        Option("--output", "-o", metavar="FILE", help="The file to write: .csv or .jsonl. Give - to print JSON lines."),
    ],
    tracks: _Folder = None,
    extension: Annotated[
        str, Option("--format", metavar="txt|csv|jsonl", help="The format of the files in --tracks.")
    ] = "txt",
    events: Annotated[
        Path | None, Option(metavar="FILE", help="Write each crossing, entry, exit and flow to a .csv or .jsonl file.")
    ] = None,
    counts: Annotated[
        Path | None, Option(metavar="FILE", help="Write the totals of each interval to a .csv or .jsonl file.")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="How many processes to use. By default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Track recordings on the Dask cluster that has this scheduler.")
    ] = None,
    resume: flags.Resume = False,
) -> None:
    """Track several cameras that see the same ground, and give each target one track in metres."""
    with flags.loading_libraries():
        from mot.runs.site.recorder import SiteOutputs
        from mot.runs.site.run import track_site

    outputs = SiteOutputs(output, tracks, events, counts, f".{extension}", resume)
    with progress_bar() as progress:
        summary = track_site(site, outputs, settings, workers=workers, scheduler=scheduler, progress=progress)
    flags.conclude(summary, output)
    for failure in summary.failures:
        print(f"failed: {failure}", file=sys.stderr)
    if summary.failures:
        raise Exit(1)
