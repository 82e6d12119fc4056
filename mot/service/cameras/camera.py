"""One camera's thread, and what must be checked and loaded before it starts."""

import logging
import threading
import time
from collections.abc import Mapping
from typing import NamedTuple

from mot.analytics.classes import known_names, with_class_numbers
from mot.database.reading import Reader
from mot.database.writer import Writer
from mot.detectors.classes import names_of
from mot.errors import InputError, cause_of
from mot.io.scene.places import Scene
from mot.io.tables.table import DEFAULT_FPS
from mot.runs.loop.run import Run
from mot.runs.settings import TrackSettings
from mot.runs.stopping import Stop
from mot.runs.track.frames import tracker_for
from mot.service.cameras.detectors import Models
from mot.service.cameras.memory import Memory
from mot.service.cameras.producer import CameraProducer, Shared
from mot.service.cameras.status import Status
from mot.service.cameras.storing import StoreSink
from mot.service.reading import naming
from mot.service.settings import CameraSettings
from mot.site.speedometer import Speedometer

_RETRY_SECONDS = 2.0


class Prepared(NamedTuple):
    """A camera whose settings are known to work. Its `scene` has numbers for its classes."""

    settings: CameraSettings
    scene: Scene
    class_names: Mapping[int, str]


def prepare(camera: CameraSettings, models: Models) -> Prepared:
    """Load its models, and raise for whatever no retry could mend."""
    settings = camera.tracking
    try:
        names = known_names(names_of(models.detector_for(settings)))
    except InputError as error:
        with naming(camera.where if str(error).startswith(("--", "classes")) else f"{camera.where}: detector"):
            raise
    with naming(f"{camera.where}: scene"):
        scene = with_class_numbers(camera.scene, names, settings.scene)
        Speedometer.of(scene, settings.scene, None)
    for key in ("per_target", "weights"):
        if value := getattr(settings, key):
            with naming(f"{camera.where}: {key}"):
                tracker_for(TrackSettings(**{key: value}), scene, DEFAULT_FPS, None)
    return Prepared(camera, scene, names)


class Camera:
    """It runs from `start` until a stop is requested."""

    def __init__(self, prepared: Prepared, shared: Shared, writer: Writer, reader: Reader, stop: Stop) -> None:
        settings = prepared.settings
        memory = Memory.recall(settings.name, settings.tracking.timezone, reader)
        self.status, self._sink = Status(memory), StoreSink(settings, memory, writer, reader)
        self.producer = CameraProducer(settings, prepared.scene, prepared.class_names, memory, shared)
        self.thread = threading.Thread(target=self._run, args=(stop,), name="mot-camera", daemon=True)

    def _run(self, stop: Stop) -> None:
        while not stop.is_requested:
            try:
                Run(self.producer, [self._sink, self.status]).until(stop)
            except Exception as error:  # The producer deals with its own failures, so this is a sink's.
                logging.getLogger(__name__).warning(f"{self.status.name}: {cause_of(error)}; it starts again")
                time.sleep(_RETRY_SECONDS)
