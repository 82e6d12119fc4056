"""`mot export`."""

import logging
from pathlib import Path
from typing import Annotated

import typer


def command(
    tracks: Annotated[Path, typer.Argument(help="The tracks, in any format that mot reads.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="The file to write: CVAT's .xml (for video) or .zip (MOT 1.1), or .txt, .csv, .jsonl.",
        ),
    ],
    source: Annotated[
        str | None,
        typer.Option(help="The video of the tracks. It gives the number of frames, their size and their times."),
    ] = None,
    names: Annotated[
        str | None,
        typer.Option(help="The names of classes 0, 1 and so on, with commas. By default, the file's own or COCO's."),
    ] = None,
    size: Annotated[
        str | None, typer.Option(help="The size of the frames, such as 1920x1080, if you do not give --source.")
    ] = None,
) -> None:
    """Convert tracks to another format, for example to correct them in CVAT."""
    from mot.io.tables.pictures import parse_size
    from mot.runs.export import export_tracks

    labels = export_tracks(tracks, output, source, names.split(",") if names else (), parse_size(size))
    logging.getLogger(__name__).info(f"Wrote {output}{', with the labels: ' + ', '.join(labels) if labels else ''}.")
