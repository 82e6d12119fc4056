"""`mot watch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from mot.cli import run_options as flags


def command(
    cameras: Annotated[Path, Argument(metavar="FILE", help="cameras.toml: the cameras, the store and the receivers.")],
) -> None:
    """Keep cameras running, store who comes, and send each event to MQTT and webhooks."""
    with flags.loading_libraries():
        from mot.service.reading import read_service

        settings = read_service(cameras)
        from mot.service.run import watch

    watch(settings)
