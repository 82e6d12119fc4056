"""`mot count`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from mot.cli import run_options as flags
from mot.cli.console import progress_bar
from mot.database.schema import is_store


def command(
    tracks: Annotated[Path, typer.Argument(help="A tracks file from any tracker, or the store (.db) of mot watch.")],
    scene: Annotated[Path | None, typer.Option(help="A scene file (.toml), with the lines, zones and flows.")] = None,
    counts: Annotated[
        Path | None,
        typer.Option(
            "--counts",
            "-o",
            metavar="FILE",
            help="Write the totals of each interval to a .csv or .jsonl file.",
            rich_help_panel="Outputs",
        ),
    ] = None,
    events: flags.Events = None,
    visits: flags.Visits = None,
    snapshots: flags.Snapshots = None,
    workbook: flags.Workbook = None,
    heat_map: flags.HeatMap = None,
    source: Annotated[
        str | None,
        typer.Option(help="The video or folder that was tracked. It gives the exact times, and the pictures."),
    ] = None,
    fps: Annotated[float | None, typer.Option(help="Frames a second, in place of the file's own times.")] = None,
    rotate: flags.Rotate = 0,
    names: flags.Names = None,
    start: flags.Start = None,
    timezone: flags.Timezone = None,
    since: flags.From = None,
    until: flags.To = None,
    cameras: flags.Cameras = None,
) -> None:
    """Count who crossed lines and stayed in zones, from a tracks file or the store (.db) of mot watch."""
    arguments = dict(locals())
    period = {"from": arguments.pop("since"), "to": arguments.pop("until"), "camera": arguments.pop("cameras")}
    text = _count_in_store(arguments, period) if is_store(tracks) else _count_tracks(arguments, period)
    print(text.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))


def _count_tracks(arguments: dict[str, Any], period: dict[str, Any]) -> str:
    from mot.analytics.answers.tables import sentences
    from mot.analytics.recorded import count

    flags.refuse_given(period, "only for a store of mot watch")
    with progress_bar() as progress:
        found = count(**arguments, progress=progress)
    return "\n".join(sentences(found.totals)) or f"{len(found.visits)} visit(s)"


def _count_in_store(arguments: dict[str, Any], period: dict[str, Any]) -> str:
    from mot.analytics.answers.files import AnswerFiles
    from mot.analytics.answers.tables import sentences
    from mot.analytics.history.answers import look_back
    from mot.analytics.history.cameras import Request

    unused = {name: arguments[name] for name in ("scene", "source", "fps", "rotate", "names", "start")}
    flags.refuse_given(unused, "not for a store, which has its own scenes and times")
    request = Request(period["from"], period["to"], period["camera"] or (), arguments["timezone"])
    totals = look_back(arguments["tracks"], request, AnswerFiles.of(arguments))
    return "\n".join(sentences(totals)) or "No camera has a line or a zone"
