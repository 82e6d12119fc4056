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
    str, Argument(metavar="SOURCE", help="A video, a folder of videos or images, a camera's index or a URL.")
]
Output = Annotated[
    str,
    _option(
        "Outputs",
        "FILE",
        "The file to write: .txt (MOTChallenge), .csv or .jsonl. Give - to print JSON lines.",
        "--output",
        "-o",
    ),
]
Fps = Annotated[
    float | None,
    _option("Options", "N", "Frames a second, in place of the source's own rate. A source that has none gets 25."),
]
Rotate = Annotated[int, _option("Options", "90|180|270", "Turn every frame clockwise by these degrees first.")]
Start = Annotated[
    str | None, _option("Clock", "TIME", "When the first frame was taken, such as 2026-05-04T07:00:00+02:00.")
]
Timezone = Annotated[
    str | None, _option("Clock", "ZONE", "The camera's time zone, such as Europe/Berlin. By default, this machine's.")
]

# The flag of each field of `TrackSettings`, which has the defaults.
_SETTING_FLAGS = {
    "fps": Fps,
    "rotate": Rotate,
    "start": Start,
    "timezone": Timezone,
    "verify_tls": Annotated[
        bool,
        _option(
            "Options",
            None,
            "Refuse a stream whose TLS certificate is wrong. By default, it only gets a warning.",
            "--verify-tls",
        ),
    ],
    "detector": Annotated[
        list[str] | None,
        _option(
            "Detection",
            "NAME|FILE",
            "The detector: dpm, hog, yolox-nano, motion or a model file. Repeat the flag to combine several.",
        ),
    ],
    "detections": Annotated[
        Path | None, _option("Detection", "FILE", "Use the boxes in this file, and run no detector.")
    ],
    "layout": Annotated[
        str | None,
        _option(
            "Detection",
            "WORDS",
            "The kind of an ONNX model, if it is not recognised, such as yolov8,obb or deim,imagenet.",
        ),
    ],
    "classes": Annotated[
        str | None,
        _option(
            "Detection",
            "A,B",
            "The classes to look for, such as person,vehicle. Without --detector, this also chooses the detector.",
        ),
    ],
    "min_height": Annotated[
        float | None, _option("Detection", "PIXELS", "The height of the smallest target to look for.")
    ],
    "max_height": Annotated[
        float | None, _option("Detection", "PIXELS", "The height of the tallest target to look for.")
    ],
    "detect_every": Annotated[
        int,
        _option(
            "Detection",
            "N",
            "Run the detector only on every Nth frame. In between, each target's own tracker follows it.",
        ),
    ],
    "scan": Annotated[
        str,
        _option(
            "Detection",
            "auto|full",
            "With auto, the detector runs mainly where something moves. With full, it runs on whole frames.",
        ),
    ],
    "per_target": Annotated[
        str | None,
        _option("Tracking", "NAME", "The single-target tracker that follows each target from frame to frame."),
    ],
    "weights": Annotated[
        Path | None,
        _option("Tracking", "FILE", "Use the weights that mot train score wrote, in place of the shipped ones."),
    ],
    "preset": Annotated[
        str | None,
        _option(
            "Tracking", "default|paper", "The tracking method: default is ours, and paper is that of Yan et al. (2012)."
        ),
    ],
    "candidates": Annotated[
        str,
        _option(
            "Tracking",
            "both|detector|tracker",
            "Which boxes may continue a track: the detector's, those of the target's own tracker, or both.",
        ),
    ],
    "reid": Annotated[
        Path | None,
        _option(
            "Tracking", "FILE", "An ONNX re-identification model, which helps to tell targets apart by their looks."
        ),
    ],
    "classifier": Annotated[
        Path | None, _option("Tracking", "FILE", "For --preset paper, a file from mot train classifier.")
    ],
    "scene": Annotated[
        Path | None,
        _option("Tracking", "FILE", "A scene file (.toml), with lines and zones to count at, and areas to ignore."),
    ],
    "refine": Annotated[
        bool,
        _option(
            "Tracking", None, "When the video ends, join broken tracks, fill their gaps and smooth them.", "--refine"
        ),
    ],
    "seed": Annotated[int, _option("Tracking", "N", "Runs with the same seed give the same result.")],
}

Video = Annotated[Path | None, _option("Outputs", "FILE", "Also write a video with the tracks drawn on it.")]
Explain = Annotated[
    Path | None, _option("Outputs", "FILE", "Write JSON lines that say which box continued each track, and why.")
]
Events = Annotated[
    Path | None, _option("Outputs", "FILE", "Write each crossing, entry, exit and flow to a .csv or .jsonl file.")
]
Counts = Annotated[
    Path | None, _option("Outputs", "FILE", "Write the totals of each interval to a .csv or .jsonl file.")
]
Visits = Annotated[Path | None, _option("Outputs", "FILE", "Write one row for each track to a .csv or .jsonl file.")]
Snapshots = Annotated[Path | None, _option("Outputs", "FOLDER", "Save the best picture of each track here, as ID.jpg.")]
Workbook = Annotated[
    Path | None, _option("Outputs", "FILE", "Write the counts, flows and visits to an .xlsx workbook.")
]
HeatMap = Annotated[
    Path | None, _option("Outputs", "FILE", "Draw where targets spent their time, in a .png or .jpg file.")
]
Names = Annotated[
    str | None,
    _option(
        "Options", "A,B", "The names of classes 0, 1 and so on, with commas. By default, the file's own or COCO's."
    ),
]
From = Annotated[
    str | None,
    _option(
        "For the store of mot watch",
        "TIME",
        "The start of the period, such as 2026-05-04T07:00, 07:00, yesterday, or 2h for two hours ago.",
        "--from",
    ),
]
To = Annotated[
    str | None,
    _option(
        "For the store of mot watch",
        "TIME",
        "The end of the period. A date alone means the end of that day.",
        "--to",
    ),
]
Cameras = Annotated[
    list[str] | None,
    _option("For the store of mot watch", "NAME", "Use only this camera. Repeat the flag for several.", "--camera"),
]
Show = Annotated[
    bool, _option("Outputs", None, "Show the tracks in a window. Press q there to stop the run.", "--show")
]
Resume = Annotated[
    bool,
    _option(
        "Outputs", None, "Save the progress as it runs, and continue from there if the command is repeated.", "--resume"
    ),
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
