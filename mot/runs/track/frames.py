"""A source through a detector and a tracker, one frame at a time."""

import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mot.analytics.classes import known_names, with_class_numbers
from mot.analytics.intervals import least_gap
from mot.boxes import Array
from mot.errors import InputError
from mot.io.scene.places import Scene
from mot.io.scene.reader import read_scene
from mot.io.sources.base import LONGEST_BRIDGED_GAP, Position, Source
from mot.io.sources.opening import open_source
from mot.io.sources.pixels import SQUARE, PixelShape
from mot.records import Detections, TrackEvent, Tracks
from mot.runs.detection_source import open_detection_source
from mot.runs.settings import TrackSettings
from mot.runs.track.advice import Advisor
from mot.runs.track.looking import Looking
from mot.site.speedometer import Speedometer
from mot.tracking.tracker import (
    Tracker,
    camera_of,
    can_guide_scans,
    latest_sightings,
    search_hints,
    skip_ids,
    stationary_detections,
)
from mot.vision.frame import Frame


@dataclass(frozen=True, eq=False)
class TimedTracks(Tracks):
    """`Tracks` that know their 1-based `frame_number`, and their `timestamp` in seconds."""

    frame_number: int
    timestamp: float


class TrackedFrame(NamedTuple):
    """One tracked frame, in stored pixels.

    `detector_state` is as it was after this frame, though the detector has run on since.
    """

    number: int
    timestamp: float
    frame: Frame | None
    tracks: Tracks
    detector_state: Any
    detections: Detections | None = None
    events: Sequence[TrackEvent] = ()

    @property
    def highest_id(self) -> int:
        return max([*self.tracks.id.tolist(), *(event.id for event in self.events)], default=0)


def track(source: str | Path | int, **settings: Any) -> Iterator[tuple[Array | None, TimedTracks]]:
    """Yield `(frame, tracks)` for each frame of a video, a folder of videos or images, a sequence, camera or stream.

    `frame` is the BGR image, or None for a sequence that has none. The keywords are `mot track`'s flags: `detector`
    (a callable too, or a list), `detections`, `layout`, `classes`, `min_height`, `max_height`, `detect_every`, `scan`,
    `per_target`, `weights`, `preset`, `candidates`, `reid`, `classifier`, `scene`, `fps`, `rotate`,
    `start`, `timezone` and `seed`.
    """
    if "refine" in settings:
        raise InputError(
            "refine: needs the whole video, so it cannot yield frames as they come; use mot track --refine"
        )
    return _frames_and_tracks(TrackedSource(source, TrackSettings(**settings)))


def _frames_and_tracks(tracked: "TrackedSource") -> Iterator[tuple[Array | None, TimedTracks]]:
    with closing(tracked.results(Position())) as results:
        for result in results:
            tracks = TimedTracks(**vars(result.tracks), frame_number=result.number, timestamp=result.timestamp)
            # A copy: callers draw on it, while the tracker still needs it for the next frame's flow.
            yield None if result.frame is None else result.frame.image.copy(), tracks


def tracker_for(
    settings: TrackSettings,
    scene: Scene | None,
    fps: float,
    size: tuple[int, int] | None,
    *,
    pixels: PixelShape = SQUARE,
    explain: bool = False,
) -> Tracker:
    """A tracker that works in square pixels, where `scene` and `size` are in stored ones."""
    scene = scene or Scene()
    return Tracker(
        fps=fps,
        per_target=settings.per_target,
        weights=settings.weights,
        preset=settings.preset,
        seed=settings.seed,
        candidates=settings.candidates,
        reid=settings.reid,
        classifier=settings.classifier,
        entry_regions=[region * pixels.stretch for region in scene.entry_regions] or None,
        exit_regions=[region * pixels.stretch for region in scene.exit_regions] or None,
        frame_size=size and pixels.square_size(size),
        explain=explain,
    )


class TrackedSource:
    """A source with its detector and its tracker. The results are the same for any number of `threads`.

    `busy` is held from the tracker's update until the next result is asked for.
    `scene` is that of the settings, if it has been read already.
    """

    def __init__(
        self,
        source: str | Path | int | Source,
        settings: TrackSettings,
        *,
        explain: bool = False,
        threads: int | None = None,
        on_ground: bool = True,
        scene: Scene | None = None,
    ) -> None:
        self.settings, self._threads = settings, threads
        self.scene = scene if scene or settings.scene is None else read_scene(settings.scene)
        self.source = open_source(source, **settings.of_source())
        if self.scene:
            self.scene.check_size(self.source.size)
        self.detection_source = open_detection_source(settings, self.source, threads)
        self.class_names = known_names(self.detection_source.class_names)
        self.scene = self.scene and with_class_numbers(self.scene, self.class_names, settings.scene)
        self.pixels, self.busy = self.source.pixels, threading.Lock()
        self.speedometer = Speedometer.of(self.scene, settings.scene, self.source.size) if on_ground else None
        self.tracker = tracker_for(
            settings, self.scene, self.source.fps, self.source.size, pixels=self.pixels, explain=explain
        )

    def results(self, position: Position) -> Generator[TrackedFrame, None, None]:
        """Track the frames after `position`. The tracker does nothing between two results, so it can be saved there."""
        if self.settings.candidates == "detector" or not can_guide_scans(self.tracker):
            self.detection_source.scanner = None  # Nothing would carry the targets between two scans.
        looking = Looking(self.source, self.detection_source, self.pixels, self.settings.detect_every, self._threads)
        number, timestamp = position.number, position.timestamp
        advisor = Advisor(self.source.name, self.settings, bool(self.scene and (self.scene.lines or self.scene.zones)))
        longest_step = max(LONGEST_BRIDGED_GAP, least_gap(1 / self.source.fps))
        with closing(looking.after(position, partial(search_hints, self.tracker))) as looks:
            for look in looks:
                is_after_gap = self.source.ends_tracks_at_gaps and look.timestamp - timestamp > longest_step
                number, timestamp = look.number, look.timestamp
                found = look.detections
                if found is not None and self.scene:
                    found = self.scene.without_ignored(found)
                with self.busy:
                    if is_after_gap:
                        self.tracker.reset_targets()
                    tracks = self._update(found, look.square, timestamp)
                    advisor.see(camera_of(self.tracker), look.square, self.pixels.to_square(tracks).xyxy)
                    tracks = self.speedometer.locate(tracks, timestamp) if self.speedometer else tracks
                    yield TrackedFrame(
                        number, timestamp, look.stored, tracks, look.detector_state, found, self.tracker.events
                    )
        self.detection_source.finish(number)

    def go_on_after(self, highest_id: int) -> None:
        """After a restart: end every track, and give no ID up to `highest_id`, which a later state had reached."""
        self.tracker.reset_targets()
        skip_ids(self.tracker, highest_id)

    def sightings(self) -> Tracks:
        """What `refine` needs of the latest frame."""
        return self.pixels.to_stored(latest_sightings(self.tracker))

    def with_standing(self, latest: TrackedFrame) -> tuple[Detections | None, Tracks]:
        """Its detections and tracks, as if the detector had also reported the targets at rest, which it may skip."""
        standing, ids = stationary_detections(self.tracker)
        if latest.detections is None or not len(standing):
            return latest.detections, latest.tracks
        indexes = latest.tracks.detection_index.copy()
        indexes[latest.tracks.id.searchsorted(ids)] = len(latest.detections) + np.arange(len(ids))
        found = Detections.joined([latest.detections, self.pixels.to_stored(standing)])
        return found, replace(latest.tracks, detection_index=indexes)

    def _update(self, detections: Detections | None, frame: Frame | None, timestamp: float) -> Tracks:
        squared = None if detections is None else self.pixels.to_square(detections)
        return self.pixels.to_stored(self.tracker.update(squared, frame, timestamp))
