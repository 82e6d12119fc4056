"""The list of commands, and the one place where errors become exit statuses."""

import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from mot.cli.console import show_messages
from mot.errors import InputError, MotError

_COMMANDS = (
    "track",
    "detect",
    "follow",
    "fuse",
    "serve-tracker",
    "eval",
    "export",
    "count",
    "report",
    "batch",
    "site",
    "watch",
    "demo",
)
_TRAINERS = ("score", "classifier", "detector")
_SYSTEM_LIBRARIES = ("libGL.so", "libglib-2.0.so", "libgthread-2.0.so", "libxcb.so")

app = typer.Typer(help="Track many targets in video, on a CPU.", add_completion=False, pretty_exceptions_enable=False)
_train = typer.Typer(help="Train a model on your own footage.")
app.add_typer(_train, name="train")
for _group, _prefix, _names in ((app, "", _COMMANDS), (_train, "train_", _TRAINERS)):
    for _name in _names:
        _group.command(_name)(import_module(f"mot.cli.{_prefix}{_name.replace('-', '_')}").command)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print("mot", version("mot-ensemble"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Options that come before any command."""


def main() -> None:
    """Run the command line. Exit with 0 when done, 2 for bad input and 1 for anything else."""
    show_messages()
    try:
        app(prog_name="mot")
    except InputError as error:
        _fail(str(error), 2)
    except (MotError, OSError) as error:
        _fail(str(error), 1)
    except ImportError as error:
        missing = next((library for library in _SYSTEM_LIBRARIES if library in str(error)), None)
        if missing is None:
            raise
        _fail(f"OpenCV needs {missing}; install it with: apt-get install libgl1 libglib2.0-0", 1)


def _fail(message: str, status: int) -> NoReturn:
    print("error:", " ".join(message.splitlines()), file=sys.stderr)
    sys.exit(status)
