"""`mot batch`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mot.cli import run_options as flags
from mot.cli.console import progress_bar
from mot.runs.settings import TrackSettings


@flags.with_settings(without=("detections", "start", "verify_tls"))
def command(
    settings: TrackSettings,
    folder: Annotated[Path, Argument(metavar="FOLDER", help="The folder of videos. Its subfolders are searched too.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FOLDER", help="The folder for the results.")],
    extension: Annotated[str, Option("--format", metavar="txt|csv|jsonl", help="The format of the tracks.")] = "txt",
    workers: Annotated[
        int | None, Option(metavar="N", help="How many processes to use. By default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Track on the Dask cluster that has this scheduler.")
    ] = None,
) -> None:
    """Track every video in a folder, in parallel. If you run it again, it skips those that are finished."""
    with flags.loading_libraries():
        from mot.runs.batch.run import summary_lines, track_folder

    with progress_bar() as progress:
        results = track_folder(
            folder, output, settings, suffix=f".{extension}", workers=workers, scheduler=scheduler, progress=progress
        )
    print(*summary_lines(results), sep="\n", file=sys.stderr)
    if any(result.status == "failed" for result in results):
        raise Exit(1)
