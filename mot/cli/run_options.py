"""The options that `mot track`, `mot detect` and `mot batch` share, and how such a run starts and ends."""

import gc
import inspect
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from mot.errors import InputError
from mot.runs.settings import Summary, TrackSettings
from mot.runs.threads import keep_linear_algebra_on_one_thread

_INTERRUPTED = 130
_Command = Callable[..., None]


def _option(panel: str, metavar: str | None, description: str, *names: str) -> typer.models.OptionInfo:
    return Option(*names, metavar=metavar, help=description, rich_help_panel=panel)


Source = Annotated[
    str, Argument(metavar="SOURCE", help="A video, a folder of videos or images, a sequence, a camera index or a URL.")
]
Output = Annotated[
    str, _option("Outputs", "FILE", ".txt (MOTChallenge), .csv or .jsonl; - streams JSON lines.", "--output", "-o")
]
Fps = Annotated[float | None, _option("Options", "N", "Frames a second, where the source has none (25) or is wrong.")]
Rotate = Annotated[int, _option("Options", "90|180|270", "Turn every frame clockwise by these degrees first.")]
Start = Annotated[
    str | None, _option("Clock", "TIME", "When the first frame was taken, such as 2026-05-04T07:00:00+02:00.")
]
Timezone = Annotated[
    str | None, _option("Clock", "ZONE", "The camera's time zone, such as Europe/Berlin; by default this machine's.")
]

# The flag of each field of `TrackSettings`, which has the defaults.
_SETTING_FLAGS = {
    "fps": Fps,
    "rotate": Rotate,
    "start": Start,
    "timezone": Timezone,
    "verify_tls": Annotated[
        bool, _option("Options", None, "Refuse a stream whose certificate is wrong, and not just warn.", "--verify-tls")
    ],
    "detector": Annotated[
        list[str] | None,
        _option("Detection", "NAME|FILE", "dpm, hog, yolox-nano, motion or a model file. Repeat to combine."),
    ],
    "detections": Annotated[Path | None, _option("Detection", "FILE", "Recorded boxes to use in place of a detector.")],
    "layout": Annotated[
        str | None, _option("Detection", "WORDS", "How to read an ONNX model, such as yolov8,obb or deim,imagenet.")
    ],
    "classes": Annotated[
        str | None, _option("Detection", "A,B", "What to track, such as person,vehicle. Alone, it picks a detector.")
    ],
    "min_height": Annotated[float | None, _option("Detection", "PIXELS", "The smallest target to look for.")],
    "max_height": Annotated[float | None, _option("Detection", "PIXELS", "The tallest target to look for.")],
    "detect_every": Annotated[int, _option("Detection", "N", "Detect on every Nth frame; trackers carry the rest.")],
    "scan": Annotated[
        str, _option("Detection", "auto|full", "Detect only where something moves, or in all of every frame.")
    ],
    "per_target": Annotated[str | None, _option("Tracking", "NAME", "The tracker that follows each target.")],
    "weights": Annotated[Path | None, _option("Tracking", "FILE", "Score weights from mot train score.")],
    "preset": Annotated[str | None, _option("Tracking", "default|paper", "paper is the system of Yan et al. (2012).")],
    "candidates": Annotated[str, _option("Tracking", "both|detector|tracker", "Whose boxes may continue a track.")],
    "reid": Annotated[Path | None, _option("Tracking", "FILE", "An ONNX re-identification model, as one more cue.")],
    "classifier": Annotated[Path | None, _option("Tracking", "FILE", "From mot train classifier; for --preset paper.")],
    "scene": Annotated[
        Path | None, _option("Tracking", "FILE", "scene.toml: lines, zones, entries, exits, areas to ignore.")
    ],
    "refine": Annotated[bool, _option("Tracking", None, "Afterwards join, fill and smooth the tracks.", "--refine")],
    "seed": Annotated[int, _option("Tracking", "N", "The same seed gives the same bytes.")],
}

Video = Annotated[Path | None, _option("Outputs", "FILE", "An H.264 video with the tracks drawn on it.")]
Explain = Annotated[Path | None, _option("Outputs", "FILE", "JSON lines: which candidate won, and each cue's share.")]
Events = Annotated[Path | None, _option("Outputs", "FILE", "Each crossing, entry, exit and flow; .csv or .jsonl.")]
Counts = Annotated[Path | None, _option("Outputs", "FILE", "Totals of --scene for each interval; .csv or .jsonl.")]
Visits = Annotated[Path | None, _option("Outputs", "FILE", "One row for each track; .csv or .jsonl.")]
Snapshots = Annotated[Path | None, _option("Outputs", "FOLDER", "The best picture of each track, as ID.jpg.")]
Workbook = Annotated[Path | None, _option("Outputs", "FILE", "Counts, flows and visits for a spreadsheet; .xlsx.")]
HeatMap = Annotated[Path | None, _option("Outputs", "FILE", "Where targets spent their time; .png or .jpg.")]
Names = Annotated[
    str | None, _option("Options", "A,B", "The names of classes 0, 1 and so on; by default the file's own, or COCO's.")
]
From = Annotated[
    str | None,
    _option("A store of mot watch", "TIME", "Such as 2026-05-04T07:00, 07:00, yesterday or 2h (ago).", "--from"),
]
To = Annotated[
    str | None, _option("A store of mot watch", "TIME", "The period's end. A date means that day's end.", "--to")
]
Cameras = Annotated[
    list[str] | None, _option("A store of mot watch", "NAME", "Only this camera. Repeat for several.", "--camera")
]
Show = Annotated[bool, _option("Outputs", None, "Open a preview window; q stops the run.", "--show")]
Resume = Annotated[
    bool, _option("Outputs", None, "Keep a checkpoint, and continue from it if it is there.", "--resume")
]


def with_settings(*, only: tuple[str, ...] = (), without: tuple[str, ...] = ()) -> Callable[[_Command], _Command]:
    """Give a command the flags of `TrackSettings`, which it gets as one argument, `settings`."""
    chosen = [
        field for field in fields(TrackSettings) if field.name not in without and (not only or field.name in only)
    ]
    keyword = inspect.Parameter.KEYWORD_ONLY
    flags = [inspect.Parameter(f.name, keyword, default=f.default, annotation=_SETTING_FLAGS[f.name]) for f in chosen]

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            command(settings=TrackSettings(**{flag.name: arguments.pop(flag.name) for flag in flags}), **arguments)

        own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "settings"]
        vars(run)["__signature__"] = inspect.Signature([*own, *flags])
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *flags)}
        return run

    return decorate


@contextmanager
def loading_libraries() -> Iterator[None]:
    """Around the heavy imports. What they create lives forever, so searching it for garbage only slows the start."""
    keep_linear_algebra_on_one_thread()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def refuse_given(flags: Mapping[str, Any], reason: str) -> None:
    """Raise if any of these flags has a value."""
    if given := [f"--{name.replace('_', '-')}" for name, value in flags.items() if value]:
        raise InputError(f"{' and '.join(given)}: {reason}")


def conclude(summary: Summary, output: str) -> None:
    """Say what was done. A recording that was stopped early exits as an interrupted program does."""
    log, place = logging.getLogger(__name__), "standard output" if output == "-" else output
    if not summary.is_complete:
        log.info(f"Stopped after frame {summary.last_frame}; the results so far are in {place}")
        raise typer.Exit(_INTERRUPTED)
    rate = summary.frames / summary.seconds if summary.seconds else 0
    log.info(f"{summary.frames} frames in {summary.seconds:.1f} s ({rate:.1f} a second); the results are in {place}")
