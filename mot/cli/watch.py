"""`mot watch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from mot.cli import run_options as flags


def command(
    cameras: Annotated[
        Path, Argument(metavar="FILE", help="A .toml file that lists the cameras, and where to send their events.")
    ],
) -> None:
    """Track live cameras until stopped, keep a store of who comes, and send each event to MQTT and webhooks."""
    with flags.loading_libraries():
        from mot.service.reading import read_service

        settings = read_service(cameras)
        from mot.service.run import watch

    watch(settings)
