"""What a service is asked to do. Whatever may hold a secret is left out of each `repr`."""

from dataclasses import dataclass, field
from pathlib import Path

from mot.database.pruning import Limits
from mot.io.scene.places import Scene
from mot.runs.settings import TrackSettings

DEFAULT_LISTEN = ("127.0.0.1", 8750)


@dataclass(frozen=True, eq=False)
class CameraSettings:
    """A `source` that is a `str` is an address or a camera's index. `where` locates the camera in a message."""

    name: str
    source: Path | str = field(repr=False)
    tracking: TrackSettings
    scene: Scene
    where: str


@dataclass(frozen=True)
class BrokerSettings:
    """`topic` is the first part of every topic. The files are those of TLS."""

    host: str
    port: int
    uses_tls: bool = False
    user: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    topic: str = "mot"
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None


@dataclass(frozen=True)
class WebhookSettings:
    url: str = field(repr=False)
    headers: dict[str, str] = field(default_factory=dict, repr=False)
    ca_file: Path | None = None


@dataclass(frozen=True)
class ServiceSettings:
    """`listen` is None if the file says nothing of it, and empty if it turns the health server off."""

    path: Path
    cameras: list[CameraSettings]
    store: Path
    limits: Limits
    listen: tuple[str, int] | tuple[()] | None
    broker: BrokerSettings | None
    webhooks: list[WebhookSettings]
