"""`mot report`."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from mot.cli import run_options as flags
from mot.cli.console import progress_bar
from mot.database.schema import STORE_SUFFIXES, is_store
from mot.errors import InputError
from mot.io.sources.addresses import redact


def _of_store(metavar: str, description: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=description, rich_help_panel="For the store of mot watch")


def command(
    source: Annotated[
        str, typer.Argument(help="The video, folder or site file that was tracked, or the store (.db) of mot watch.")
    ],
    tracks: Annotated[Path | None, typer.Argument(help="The tracks file. A store needs none.")] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The web page to write. Its video is put beside it.")
    ] = Path("report.html"),
    scene: Annotated[Path | None, typer.Option(help="A scene file (.toml), with lines and zones to count at.")] = None,
    truth: Annotated[Path | None, typer.Option(help="Ground truth, if it is not in the sequence folder.")] = None,
    fps: Annotated[float | None, typer.Option(help="Frames a second, in place of the source's own rate.")] = None,
    rotate: flags.Rotate = 0,
    names: flags.Names = None,
    start: flags.Start = None,
    timezone: flags.Timezone = None,
    since: flags.From = None,
    until: flags.To = None,
    cameras: flags.Cameras = None,
    visits: Annotated[Path | None, _of_store("FILE", "Write one row for each track to a .csv or .jsonl file.")] = None,
    workbook: Annotated[
        Path | None, _of_store("FILE", "Write the counts, flows and visits to an .xlsx workbook.")
    ] = None,
    snapshots: Annotated[Path | None, _of_store("FOLDER", "Save each track's picture here, as CAMERA-ID.jpg.")] = None,
) -> None:
    """Make a web page that shows tracks over their video or on a site's map, or shows what mot watch has seen."""
    of_camera: dict[str, Any] = {"fps": fps, "rotate": rotate, "names": names, "start": start}
    answers = {"visits": visits, "workbook": workbook, "snapshots": snapshots}
    if tracks is None and (is_store(source) or source.lower().endswith(STORE_SUFFIXES)):
        from mot.analytics.answers.files import AnswerFiles
        from mot.analytics.history.answers import look_back
        from mot.analytics.history.cameras import Request

        flags.refuse_given(
            {"scene": scene, "truth": truth} | of_camera, "not for a store, which has its own scenes and times"
        )
        look_back(Path(source), Request(since, until, cameras or (), timezone), AnswerFiles.of(answers), output)
        logging.getLogger(__name__).info(f"Wrote {' and '.join(map(str, filter(None, [output, *answers.values()])))}.")
        return
    if tracks is None or is_store(source):
        raise InputError(f"{redact(source)}: give a source and its tracks file, or a store of mot watch alone")
    flags.refuse_given({"from": since, "to": until, "camera": cameras} | answers, "only for a store of mot watch")
    _report_tracks(source, tracks, output, scene, truth, of_camera | {"timezone": timezone})


def _report_tracks(
    source: str, tracks: Path, output: Path, scene: Path | None, truth: Path | None, of_camera: dict[str, Any]
) -> None:
    from mot.analytics.report.build import write_report
    from mot.analytics.report.site import write_site_report

    with progress_bar() as progress:
        if not source.lower().endswith(".toml"):
            videos = [
                write_report(source, tracks, output, scene_path=scene, truth_path=truth, progress=progress, **of_camera)
            ]
        else:
            flags.refuse_given({"scene": scene} | of_camera, f"for one camera only; a site's settings are in {source}")
            videos = write_site_report(Path(source), tracks, output, truth_path=truth, progress=progress)
    advice = "Keep them together, and open the page" if videos else "Open it"
    logging.getLogger(__name__).info(f"Wrote {' and '.join(map(str, [output, *videos]))}. {advice}.")
