"""`mot serve-tracker`."""

from contextlib import suppress
from functools import partial
from typing import Annotated

from typer import Argument, Option

from mot.cli.follow import Members, Seed
from mot.cli.run_options import loading_libraries
from mot.single.registry import NAMES, create_tracker

_MEGABYTE = 1 << 20


def command(
    name: Annotated[str, Argument(metavar="NAME", help=f"The tracker to serve: {', '.join(NAMES)}.")],
    host: Annotated[str, Option(help="The address to listen on. There is no password.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="The port to listen on. 0 picks a free one.")] = 8765,
    max_request_mb: Annotated[int, Option(min=1, help="The largest request to accept, in megabytes.")] = 32,
    members: Members = None,
    seed: Seed = 0,
) -> None:
    """Serve a single-target tracker over HTTP, so that another process can use it, alone or in an ensemble."""
    with loading_libraries():
        from mot.single.service.server import TrackerService

    create = partial(create_tracker, name, seed=seed, members=members)
    with TrackerService(create, host, port, max_request_mb * _MEGABYTE) as service, suppress(KeyboardInterrupt):
        print(f"Serving {name} at {service.address}", flush=True)
        service.serve_forever()
