"""Days of a camera in seconds: made-up tracks through the service's own counter, sink and store."""

import time

import numpy as np

from mot.analytics.counting import Counter
from mot.database.reading import Reader
from mot.database.writer import Writer
from mot.io.clock import Clock
from mot.io.scene.places import Flow, Line, Scene, Zone
from mot.io.sources.base import Position
from mot.records import TrackEvent, Tracks
from mot.runs.loop.step import Step
from mot.runs.settings import TrackSettings
from mot.runs.track.frames import TrackedFrame
from mot.service.cameras.memory import Memory
from mot.service.cameras.producer import Outage
from mot.service.cameras.session import Watched
from mot.service.cameras.storing import StoreSink
from mot.service.settings import CameraSettings
from mot.vision.frame import Frame
from tests.footage import picture

START = 1777870800.0  # 2026-05-04T07:00:00+02:00
ZONE = "Europe/Berlin"
PLACES = (0.1, 0.4, 0.7)  # Of a visitor in its frames, as shares of the width. In the next, it has gone.
SCENE = Scene(
    lines=[Line("middle", np.array([[0.6, -1], [0.6, 2]]), ("west", "east"))],
    zones=[Zone("left", np.array([[0, -1], [0.3, -1], [0.3, 2], [0, 2]]))],
    flows=[Flow("through", "left", "middle")],
    align="clock",
)


class SimulatedCamera:
    """A visitor crosses in every four frames, which come each `period`. Every third is a car."""

    def __init__(self, writer, name="gate", period=5.0, image=None):
        self._image, self._writer, self._period = picture(0) if image is None else image, writer, period
        self._size = self._image.shape[1::-1]
        scene = Scene(
            **vars(SCENE) | {kind: [self._scaled(one) for one in getattr(SCENE, kind)] for kind in ("lines", "zones")}
        )
        reader = Reader(writer.path)
        memory = self.memory = Memory(name, Clock(START, ZONE, "a simulation"), size=self._size)
        memory.counter = Counter(
            scene, fps=1 / period, clock=memory.clock, class_names={0: "person", 2: "car"}, is_live=True
        )
        self.sink = StoreSink(
            CameraSettings(name, "", TrackSettings(timezone=ZONE), scene, name), memory, writer, reader
        )
        self.sink.open()
        reader.close()
        self._number = 0

    @property
    def now(self):
        return START + self._number * self._period

    def watch(self, seconds):
        for _ in range(round(seconds / self._period)):
            visitor, stage = divmod(self._number, len(PLACES) + 1)
            is_in_view = stage < len(PLACES)
            self.see(
                [(visitor + 1, PLACES[stage])] if is_in_view else [],
                [] if is_in_view else [TrackEvent("end", visitor + 1)],
            )
            while self._writer.waiting_rows > 1000 and not self._writer.trouble:
                time.sleep(0.001)

    def see(self, visitors, events=()):
        """One frame, with each visitor's ID and place."""
        ids, (width, height), memory = np.array([identity for identity, _ in visitors], int), self._size, self.memory
        xyxy = np.reshape([[x * width, 0.3 * height, (x + 0.1) * width, 0.7 * height] for _, x in visitors], (-1, 4))
        tracks, timestamp = Tracks(xyxy, ids, np.ones(len(ids)), 2 * (ids % 3 == 0), ids), self._number * self._period
        self._number += 1
        records = memory.counter.update(self._number, timestamp, tracks, events)
        memory.position = Position(self._number, timestamp)
        frame = TrackedFrame(self._number, timestamp, Frame(self._image), tracks, None)
        self.sink.write(Step(self._number, timestamp, records, Watched(frame, tracks)))

    def go_down(self, seconds):
        self._number += round(seconds / self._period)
        now = self._number * self._period
        records = [*self.memory.counter.end_tracks(), *self.memory.counter.wait_until(now)]
        self.sink.write(Outage(self._number, now, records, reason="its connection was lost"))

    def _scaled(self, place):
        return type(place)(**vars(place) | {"points": place.points * self._size})


def simulated_writer(path, limits, cameras):
    """A writer for which it is always the time of the first of the `cameras`, a list that may be filled later."""
    return Writer(path, limits, lambda: cameras[0].now if cameras else START)
