"""`mot watch`: starts the store, the couriers, the health server and the cameras, and ends them in good order."""

import hashlib
import logging
import socket
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from mot.atomic import refuse_overwrite
from mot.database.reading import Reader
from mot.database.schema import companions, explaining
from mot.database.writer import Writer
from mot.runs.stopping import Stop, stop_on_signals
from mot.runs.threads import usable_cores, use_one_thread
from mot.service.cameras.camera import Camera, Prepared, prepare
from mot.service.cameras.detectors import Models
from mot.service.cameras.load import Load
from mot.service.cameras.producer import Shared
from mot.service.cameras.warming import warm_up
from mot.service.delivery.courier import Courier, Receiver, couriers_for
from mot.service.delivery.mqtt import Broker
from mot.service.delivery.webhook import webhooks_for
from mot.service.health import Health, open_health_server
from mot.service.reading import naming
from mot.service.secrets import Secrets
from mot.service.settings import ServiceSettings

_POLL_SECONDS = 0.05
_CAMERA_PATIENCE, _STORE_PATIENCE, _COURIER_PATIENCE = 5.0, 1.0, 2.0  # Seconds, as the service stops.
_CLIENT_ID_LENGTH = 16
_log = logging.getLogger(__name__)


def watch(settings: ServiceSettings, stop: Stop | None = None) -> None:
    """Run until Ctrl-C, SIGTERM or `stop`. Whatever is wrong with the settings is raised before anything starts."""
    use_one_thread()
    shared = Shared(Models(), Load(usable_cores()), Secrets(camera.source for camera in settings.cameras))
    with ExitStack() as stack:
        stack.enter_context(shared.secrets.kept_from_the_log())
        stop = stack.enter_context(stop_on_signals(stop=stop))
        prepared = [prepare(camera, shared.models) for camera in settings.cameras]
        if server := open_health_server(settings):
            stack.callback(server.close)
        writer = stack.enter_context(closing(_open_store(settings)))
        cameras, couriers = _recall(settings, prepared, shared, writer, stop)
        if server:
            server.serve(Health([camera.status for camera in cameras], couriers, writer, shared.load))
        for courier in couriers:
            courier.start()
        stack.callback(_send_the_rest, couriers, writer)
        warm_up([camera.tracking for camera in settings.cameras], shared.models, stop)
        _log.info(f"Watching {len(cameras)} camera(s); the store is {settings.store}")
        _run_cameras(cameras, stop)


def _open_store(settings: ServiceSettings) -> Writer:
    inputs = [settings.path, *(camera.source for camera in settings.cameras if isinstance(camera.source, Path))]
    inputs += [path for camera in settings.cameras for path in camera.tracking.files().values()]
    with naming(f"{settings.path}: store"):
        refuse_overwrite(companions(settings.store), inputs)
        return Writer(settings.store, settings.limits)


def _recall(
    settings: ServiceSettings, prepared: Sequence[Prepared], shared: Shared, writer: Writer, stop: Stop
) -> tuple[list[Camera], list[Courier]]:
    """Each goes on from where the store has it."""
    receivers: list[Receiver] = [*webhooks_for(settings.webhooks)]
    if settings.broker is not None:
        digest = hashlib.sha256(f"{socket.gethostname()} {settings.store.resolve()}".encode(errors="replace"))
        receivers.append(Broker(settings.broker, f"mot{digest.hexdigest()[:_CLIENT_ID_LENGTH]}"))
    with closing(Reader(settings.store)) as reader, explaining(settings.store):
        return [Camera(one, shared, writer, reader, stop) for one in prepared], couriers_for(receivers, writer, reader)


def _run_cameras(cameras: Sequence[Camera], stop: Stop) -> None:
    for camera in cameras:
        camera.thread.start()
    while not stop.is_requested:
        time.sleep(_POLL_SECONDS)
    deadline = time.monotonic() + _CAMERA_PATIENCE
    while time.monotonic() < deadline and (running := [camera for camera in cameras if camera.thread.is_alive()]):
        for camera in running:
            camera.producer.interrupt()
        time.sleep(_POLL_SECONDS)


def _send_the_rest(couriers: Sequence[Courier], writer: Writer) -> None:
    """What a receiver does not take soon is sent after the next start."""
    deadline = time.monotonic() + _STORE_PATIENCE
    while writer.waiting_rows and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
    deadline = time.monotonic() + _COURIER_PATIENCE
    for courier in couriers:
        courier.leave()
    for courier in couriers:
        courier.join(max(deadline - time.monotonic(), 0.0))
