"""`/healthz` and `/metrics`. They tell how the service is doing, and nothing of what it has seen."""

import json
import logging
import os
import socket
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from mot.database.schema import companions
from mot.database.writer import Writer
from mot.errors import InputError
from mot.service.cameras.load import Load
from mot.service.cameras.status import Status
from mot.service.delivery.courier import Courier
from mot.service.settings import DEFAULT_LISTEN, ServiceSettings

_PATIENCE = 10.0  # Seconds for which a client may be silent.
_POLL_SECONDS = 0.1
_OF_CAMERAS = (
    (GaugeMetricFamily, "up", "is_up", "1 while the camera gives frames."),
    (GaugeMetricFamily, "frame_rate", "frame_rate", "Frames tracked a second, over the last 5 s."),
    (GaugeMetricFamily, "delay_seconds", "delay", "From the latest frame's arrival until it was tracked."),
    (GaugeMetricFamily, "last_frame_timestamp_seconds", "last_frame", "When the latest frame was tracked; 0 if none."),
    (GaugeMetricFamily, "tracks", "in_view", "Tracks in the latest frame."),
    (CounterMetricFamily, "frames", "frames", "Frames tracked."),
    (CounterMetricFamily, "dropped_frames", "dropped", "Frames dropped because tracking was behind."),
    (CounterMetricFamily, "scans", "scans", "Frames in which the detector looked where it had to."),
)
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Health(Collector):
    cameras: Sequence[Status]
    couriers: Sequence[Courier]
    writer: Writer
    load: Load

    def report(self) -> dict[str, Any]:
        """The service is `failing` if it cannot store or sees nothing, and `degraded` if anything else is amiss."""
        cameras = {one.name: "ok" if one.is_up else one.trouble or "it has stalled" for one in self.cameras}
        receivers = {one.name: one.trouble or "ok" for one in self.couriers}
        is_failing = self.writer.trouble is not None or not any(one.is_up for one in self.cameras)
        is_whole = {*cameras.values(), *receivers.values()} == {"ok"} and not self.load.scan_interval
        return {
            "status": "failing" if is_failing else "ok" if is_whole else "degraded",
            "store": self.writer.trouble or "ok",
            "overloaded": bool(self.load.scan_interval),
            "cameras": cameras,
            "receivers": receivers,
        }

    def collect(self) -> Iterator[Metric]:
        for kind, name, attribute, meaning in _OF_CAMERAS:
            family = kind(f"mot_camera_{name}", meaning, labels=["camera"])
            for camera in self.cameras:
                family.add_metric([camera.name], float(getattr(camera, attribute)))
            yield family
        up = GaugeMetricFamily("mot_receiver_up", "0 while deliveries fail.", labels=["receiver"])
        waiting = GaugeMetricFamily("mot_receiver_waiting_events", "Stored, and not yet taken.", labels=["receiver"])
        for courier in self.couriers:
            up.add_metric([courier.name], courier.trouble is None)
            waiting.add_metric([courier.name], courier.waiting)
        yield from (up, waiting, *self._of_store())
        yield GaugeMetricFamily(
            "mot_scan_interval_seconds", "Least time between scans; 0 unless overloaded.", self.load.scan_interval
        )

    def _of_store(self) -> Iterator[Metric]:
        size = sum(path.stat().st_size for path in companions(self.writer.path) if path.exists())
        yield GaugeMetricFamily("mot_store_up", "0 while the store cannot be written.", self.writer.trouble is None)
        yield GaugeMetricFamily("mot_store_bytes", "The size of the store's files.", size)
        yield CounterMetricFamily(
            "mot_store_lost_rows", "Given up while it could not be written.", self.writer.lost_rows
        )
        yield CounterMetricFamily("mot_events", "Stored since the store was made.", self.writer.newest_event)


class HealthServer(ThreadingTCPServer):
    """It holds its port from the start, and answers once it is told to `serve`."""

    daemon_threads, allow_reuse_address = True, os.name == "posix"

    def __init__(self, address: tuple[str, int]) -> None:
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self.health: Health | None = None
        self.registry = CollectorRegistry()
        super().__init__(address, _Handler)

    def serve(self, health: Health) -> None:
        self.health, (host, port) = health, self.socket.getsockname()[:2]
        self.registry.register(health)
        ProcessCollector(registry=self.registry)
        threading.Thread(target=self.serve_forever, args=(_POLL_SECONDS,), name="mot-health", daemon=True).start()
        _log.info(
            f"Health and metrics are at http://{f'[{host}]' if ':' in host else host}:{port}/healthz and /metrics"
        )

    def close(self) -> None:
        if self.health is not None:
            self.shutdown()
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A client that hangs up is no news."""


def open_health_server(settings: ServiceSettings) -> HealthServer | None:
    """A port that nobody asked for is no reason not to start."""
    if settings.listen == ():
        return None
    host, port = settings.listen or DEFAULT_LISTEN
    try:
        return HealthServer((host, port))
    except (OSError, UnicodeError) as error:
        cause = f"{settings.path}: listen: cannot listen on {host}:{port}: {getattr(error, 'strerror', None) or error}"
        if settings.listen is not None:
            raise InputError(f"{cause}; give another address") from error
        _log.warning(f"{cause}; going on without /healthz and /metrics")
        return None


class _Handler(BaseHTTPRequestHandler):
    server: HealthServer
    timeout = _PATIENCE

    def do_GET(self) -> None:
        self.wfile.write(self._begin_answer())

    def do_HEAD(self) -> None:
        self._begin_answer()

    def log_message(self, format: str, *args: Any) -> None:
        """Requests come every few seconds, for weeks."""

    def _begin_answer(self) -> bytes:
        """Send the headers, and return the body."""
        path, status = self.path.partition("?")[0], HTTPStatus.OK
        if path == "/metrics":
            kind, body = CONTENT_TYPE_LATEST, generate_latest(self.server.registry)
        elif path == "/healthz" and self.server.health is not None:
            report = self.server.health.report()
            kind, body = "application/json", json.dumps(report).encode() + b"\n"
            status = HTTPStatus.SERVICE_UNAVAILABLE if report["status"] == "failing" else status
        else:
            status, kind, body = HTTPStatus.NOT_FOUND, "text/plain", b"There are /healthz and /metrics.\n"
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return body
