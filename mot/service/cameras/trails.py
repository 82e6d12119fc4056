"""The rows of a camera's tracks: each one's visit, its thinned path and its best picture."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import cv2

from mot.analytics.answers.snapshots import Snapshots
from mot.analytics.counting import Counter
from mot.analytics.history.rows import visit_row
from mot.analytics.totals import DECIMALS, Visit
from mot.boxes import Array, sizes
from mot.database.reading import LONGEST_UNSAVED, Reader
from mot.database.writer import Change
from mot.service.cameras.memory import Memory
from mot.service.cameras.session import Watched

MOST_POINTS = 100
"""A longer path loses every other point, and takes new ones half as often."""

_SPACING = 0.3  # Between two points of a path, in the target's sizes.
_FIRST_SAVE = 2.0  # Seconds. Later ones come each time that the track's age has doubled.
_PICTURE_SIDE, _JPEG_QUALITY = 256, 80


class _Thumbnails(Snapshots):
    def _encoded(self, patch: Array) -> Array:
        if (scale := _PICTURE_SIDE / max(patch.shape[:2])) < 1:
            size = [max(round(side * scale), 1) for side in patch.shape[1::-1]]
            patch = cv2.resize(patch, size, interpolation=cv2.INTER_AREA)
        return cv2.imencode(".jpg", patch, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1]


@dataclass
class _Trail:
    """`visit` is as it was last stored, with a picture of this `clarity`. Points are a time, x and y."""

    visit: Visit
    path: list[list[float]] = field(default_factory=list)
    latest: list[float] | None = None
    spacing: float = _SPACING
    clarity: float = 0.0
    save_at: float = 0.0

    def extend(self, point: list[float], size: float) -> None:
        self.latest = point
        if not self.path or math.dist(point[1:], self.path[-1][1:]) >= self.spacing * size:
            self.path.append(point)
        if len(self.path) >= MOST_POINTS:
            self.path, self.spacing = self.path[::2], 2 * self.spacing

    @property
    def points(self) -> list[list[float]]:
        return self.path if self.latest is None or self.latest is self.path[-1] else [*self.path, self.latest]


class Trails:
    """Follows the tracks that the camera's counter holds. At a restart, those are the ones that a crash cut short."""

    def __init__(self, memory: Memory, reader: Reader) -> None:
        self._memory, self._pictures = memory, _Thumbnails((1, 1), 1.0)
        self._picture_shape: tuple[tuple[int, int], float] | None = None
        self._trails: dict[int, _Trail] = {}
        for identity, target in memory.counter.targets.items() if memory.counter else ():
            assert memory.counter is not None
            row = reader.track(memory.name, identity)
            self._trails[identity] = _Trail(
                memory.counter.named_visit(target.visit()), json.loads(row["path"]) if row else []
            )

    def start(self, counter: Counter) -> list[Visit]:
        """Take up the tracks that are new to the counter, and return them."""
        new = [
            counter.named_visit(one.visit())
            for identity, one in counter.targets.items()
            if identity not in self._trails
        ]
        self._trails |= {visit.id: _Trail(visit) for visit in new}
        return new

    def follow(self, watched: Watched, counter: Counter) -> None:
        tracks, frame = watched.frame.tracks, watched.frame.frame
        if not len(tracks) or frame is None:
            return
        time, points = round(watched.frame.timestamp, DECIMALS), counter.scene.positions(tracks.xyxy).round().tolist()
        for identity, (x, y), size in zip(
            tracks.id.tolist(), points, sizes(tracks.xyxy).max(axis=1).tolist(), strict=True
        ):
            if trail := self._trails.get(identity):
                trail.extend([time, int(x), int(y)], size)
        if (shape := ((frame.width, frame.height), watched.pixel_aspect)) != self._picture_shape:
            self._pictures, self._picture_shape = _Thumbnails(*shape), shape
        self._pictures.add(tracks, lambda: frame.image)
        self._pictures.forget(identity for identity in tracks.id.tolist() if identity not in self._trails)

    def due(self, counter: Counter, now: float) -> Iterator[Change]:
        """The rows of tracks that go on, so that a report shows them and a crash does not lose them."""
        for identity, trail in self._trails.items():
            if now >= trail.save_at and identity in counter.targets:
                trail.visit = counter.named_visit(counter.targets[identity].visit())
                trail.save_at = now + min(max(now - trail.visit.first_time, _FIRST_SAVE), LONGEST_UNSAVED)
                yield from self._rows(trail, has_ended=False)

    def end(self, visit: Visit) -> list[Change]:
        trail = self._trails.pop(visit.id, None) or _Trail(visit)
        trail.visit = visit
        changes = list(self._rows(trail, has_ended=True))
        self._pictures.forget([visit.id, *visit.former_ids])
        return changes

    def recognised(
        self, counter: Counter | None, ended: list[Visit]
    ) -> Iterator[tuple[Visit, int | None, list[Change]]]:
        """Each track that has turned out to be another: its visit so far, the other's ID, and its last rows."""
        targets = counter.targets if counter else {}
        gone = self._trails.keys() - targets.keys() - {visit.id for visit in ended}
        for identity in sorted(gone):
            trail, others = self._trails.pop(identity), [*(one.visit() for one in targets.values()), *ended]
            heir = next((one.id for one in others if identity in one.former_ids), None)
            if heir is not None and (other := self._trails.get(heir)) is not None:
                other.path = sorted(other.path + trail.points)
            yield trail.visit, heir, list(self._rows(trail, has_ended=True, same_as=heir))
            self._pictures.forget([identity] if heir is None else [])

    def _rows(self, trail: _Trail, *, has_ended: bool, same_as: int | None = None) -> Iterator[Change]:
        visit, memory = trail.visit, self._memory
        row = {"camera": memory.name, **visit_row(visit), "path": json.dumps(trail.points, separators=(",", ":"))}
        times = {"first_unix": memory.unix(visit.first_time), "last_unix": memory.unix(visit.last_time)}
        yield Change("tracks", row | times | {"has_ended": has_ended, "same_as": same_as})
        if (best := self._pictures.best([visit.id, *visit.former_ids])) and best[0] > trail.clarity:
            trail.clarity = best[0]
            yield Change("pictures", {"camera": memory.name, "id": visit.id, "jpeg": best[1].tobytes()})
