"""One camera from a first connection until it fails for good: its source, its detector and its tracker."""

import json
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace

from mot.io.scene.places import Scene
from mot.io.sources.live.source import Live
from mot.io.sources.turned import turned
from mot.records import Tracks
from mot.runs.loop.checkpoint import lasting_part
from mot.runs.settings import TrackSettings
from mot.runs.track.fingerprint import describe, differences
from mot.runs.track.frames import TrackedFrame, TrackedSource
from mot.runs.track.steadying import Places, steadied
from mot.service.cameras.detectors import Models, ThinnedDetector, ThinnedScanner
from mot.service.cameras.load import Load
from mot.service.cameras.memory import Memory, pack, unpacked
from mot.service.cameras.moves import Moves
from mot.service.cameras.source import WatchedSource
from mot.service.settings import CameraSettings
from mot.tracking.tracker import camera_of
from mot.vision.frame import Frame


@dataclass(frozen=True)
class Watched:
    """A tracked frame. `counted` are its tracks as the counter takes them, and `dropped` the frames since the last."""

    frame: TrackedFrame
    counted: Tracks
    has_moved: bool = False
    dropped: int = 0
    pixel_aspect: float = 1.0


class Session:
    """It carries on from the camera's `memory`. `scene` is the camera's, with numbers for its classes."""

    def __init__(
        self, camera: CameraSettings, scene: Scene, live: Live, memory: Memory, models: Models, load: Load
    ) -> None:
        self._live, self._memory, settings = live, memory, camera.tracking
        self._watched = WatchedSource(live, memory.clock.start, load)
        self.source = turned(self._watched, settings.rotate)
        self._description = describe(live, replace(settings, scene=None, timezone=None))
        self._description["regions"] = [
            [one.tolist() for one in of] for of in (scene.entry_regions, scene.exit_regions)
        ]
        self._keep_size(json.dumps([self._description["source"], settings.rotate, camera.scene.as_dict()]))
        own = models.detector_for(settings, live.fps, self.source.pixels)
        detector = ThinnedDetector(own, load, lambda: self._watched.waited)
        tracking = TrackSettings(
            detector, per_target=settings.per_target, weights=settings.weights, scene=settings.scene
        )
        self._tracked = TrackedSource(self.source, tracking, threads=1, scene=scene)
        if detector.can_scan:
            self._tracked.detection_source.scanner = ThinnedScanner(detector)
        self._recall()
        self._watched.on_lap, self._moves = self._tracked.tracker.reset_targets, Moves()

    def frames(self, on_outage: Callable[[float], None]) -> Generator[Watched, None, None]:
        """`on_outage` is called again and again while the connection is lost."""
        places, dropped, tracker = Places(), 0, self._tracked.tracker

        def wait(time: float) -> None:
            tracker.reset_targets()
            on_outage(time)

        self.source.call_in_outages(wait)
        with closing(self._tracked.results(self._memory.position)) as results:
            for result in results:
                counted, has_moved = steadied(result.tracks, tracker, places), self._has_moved(result.frame)
                new_drops, dropped = self._live.dropped - dropped, self._live.dropped
                yield Watched(result, counted, has_moved, new_drops, self._tracked.pixels.aspect)

    def learned(self) -> bytes:
        """The state of its tracker, between two frames."""
        tracked = self._tracked
        state = {"tracker": lasting_part(tracked.tracker), "detector": tracked.detection_source.state()}
        return pack(state | {"description": self._description, "time": self._memory.position.timestamp})

    def _keep_size(self, settings: str) -> None:
        """Lines and zones lie in the pixels of the first frames, even if the camera comes back at another size."""
        memory = self._memory
        if memory.sized == settings and memory.size is not None:
            self.source.size = memory.size
        memory.size, memory.sized = self.source.size, settings

    def _recall(self) -> None:
        memory = self._memory
        state = unpacked(memory.learned, memory.name) if memory.learned else None
        if state and not differences(state["description"], self._description) and state["time"] <= memory.now():
            self._tracked.tracker = state["tracker"]
            if self._tracked.detection_source.scanner is not None:
                self._tracked.detection_source.restore(state["detector"])
        self._tracked.go_on_after(memory.highest_id)

    def _has_moved(self, frame: Frame | None) -> bool:
        if frame is None or (view := camera_of(self._tracked.tracker)) is None:
            return False
        is_suspected, view.has_turned = view.has_turned, False
        return self._moves.see(frame, is_suspected)
