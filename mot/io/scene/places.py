"""The named places of a camera's view. Points are 0-based pixels, with y growing downwards."""

import logging
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mot.boxes import Array, centres
from mot.records import Detections

SCENE_VERSION = 1

Classes = tuple[int | str, ...]
"""Numbers or names, as a file gives them. Only numbers match a target, so names are looked up before counting."""


@dataclass(frozen=True, eq=False)
class Line:
    """A counting line between 2 x 2 `points`. No `classes` means every class.

    The first of `directions` is a crossing from left to right, for someone who looks along the line on the screen.
    """

    name: str
    points: Array
    directions: tuple[str, str] = ("forward", "backward")
    classes: Classes = ()

    def coordinates(self, points: Array) -> tuple[Array, Array]:
        """Where N x 2 points lie: along the line (0 to 1 between its ends), and in pixels to the right of it."""
        span = self.points[1] - self.points[0]
        offset = points - self.points[0]
        return offset @ span / (span @ span), (span[0] * offset[:, 1] - span[1] * offset[:, 0]) / np.hypot(*span)


@dataclass(frozen=True, eq=False)
class Zone:
    """A K x 2 polygon whose visitors are counted. No `classes` means every class.

    A stay of less than `min_dwell` seconds is no visit, and one that reaches `loiter` seconds is reported at once.
    """

    name: str
    points: Array
    classes: Classes = ()
    min_dwell: float = 0.0
    loiter: float | None = None


@dataclass(frozen=True, eq=False)
class Flow:
    """The tracks that pass the line or zone named `origin`, and later the one named `destination`."""

    name: str
    origin: str
    destination: str
    classes: Classes = ()


@dataclass(frozen=True, eq=False)
class Scene:
    """What a scene file holds. `margin` is in target heights; `interval` and `patience` are in seconds.

    `ground` has a row for each point that is known on the ground: x and y in pixels, then x and y in metres.
    `ignored_classes` has those of the `ignored` areas, by index, that hold for some classes only.
    """

    lines: list[Line] = field(default_factory=list)
    zones: list[Zone] = field(default_factory=list)
    entry_regions: list[Array] = field(default_factory=list)
    exit_regions: list[Array] = field(default_factory=list)
    ignored: list[Array] = field(default_factory=list)
    interval: float = 60.0
    margin: float = 0.2
    patience: float = 10.0
    anchor: str = "feet"
    size: tuple[int, int] | None = None
    ground: Array | None = None
    flows: list[Flow] = field(default_factory=list)
    ignored_classes: dict[int, Classes] = field(default_factory=dict)
    align: str = "start"

    def positions(self, xyxy: Array) -> Array:
        """The point that stands for each of N x 4 boxes, N x 2."""
        points = centres(xyxy)
        if self.anchor == "feet":
            points[:, 1] = xyxy[:, 3]
        return points

    def ignores(self, xyxy: Array, class_id: Array) -> Array:
        """For each of N x 4 boxes, whether its centre is in an area that ignores its class."""
        hidden = np.zeros(len(xyxy), bool)
        for index, polygon in enumerate(self.ignored):
            is_meant = np.isin(class_id, self.ignored_classes[index]) if index in self.ignored_classes else True
            hidden |= (distance_outside(polygon, centres(xyxy)) == 0) & is_meant
        return hidden

    def without_ignored(self, detections: Detections) -> Detections:
        return detections[~self.ignores(detections.xyxy, detections.class_id)]

    def check_size(self, size: tuple[int, int] | None) -> None:
        """Warn if the scene was drawn on frames of another width and height."""
        if self.size and size and self.size != tuple(size):
            message = "the scene was drawn on %dx%d frames and these are %dx%d; its points are used unscaled"
            logging.getLogger(__name__).warning(message, *self.size, *size)

    def as_dict(self) -> dict[str, Any]:
        """The scene in plain values, under the keys of its file.

        A site's checkpoint holds a digest of this, so keys that older releases lacked appear only when they are set.
        """
        polygons = {"entry": self.entry_regions, "exit": self.exit_regions, "ignore": self.ignored}
        regions = {key: [{"points": points.tolist()} for points in each] for key, each in polygons.items()}
        for index, classes in self.ignored_classes.items():
            regions["ignore"][index]["classes"] = list(classes)
        return {
            "version": SCENE_VERSION,
            **({"size": list(self.size)} if self.size else {}),
            **{key: getattr(self, key) for key in ("interval", "margin", "patience", "anchor")},
            **({} if self.ground is None else {"ground": _ground_as_dict(self.ground)}),
            "line": [{**_place_as_dict(line), "directions": list(line.directions)} for line in self.lines],
            "zone": [_place_as_dict(zone) | _set(min_dwell=zone.min_dwell, loiter=zone.loiter) for zone in self.zones],
            **regions,
            **_set(flow=[_flow_as_dict(flow) for flow in self.flows], align=self.align != Scene.align and self.align),
        }


def distance_outside(polygon: Array, points: Array) -> Array:
    """The distance from each of N x 2 points to a K x 2 polygon: 0 inside it, by the even-odd rule, or on it."""
    edges = np.roll(polygon, -1, axis=0) - polygon
    offsets = points[:, None] - polygon
    turn = edges[:, 0] * offsets[..., 1] - edges[:, 1] * offsets[..., 0]
    below_start = offsets[..., 1] >= 0
    level_with_edge = below_start != np.roll(below_start, -1, axis=1)
    inside = np.logical_xor.reduce(level_with_edge & (turn * edges[:, 1] > 0), axis=1)
    squared_lengths = (edges**2).sum(axis=1)
    along = np.clip((offsets * edges).sum(axis=2) / np.where(squared_lengths > 0, squared_lengths, 1), 0, 1)
    distance = np.linalg.norm(offsets - along[..., None] * edges, axis=2).min(axis=1)
    return np.where(inside | np.isclose(distance, 0), 0.0, distance)


def _place_as_dict(place: Line | Zone) -> dict[str, Any]:
    return {"name": place.name, "points": place.points.tolist(), "classes": list(place.classes)}


def _flow_as_dict(flow: Flow) -> dict[str, Any]:
    return {"name": flow.name, "from": flow.origin, "to": flow.destination, "classes": list(flow.classes)}


def _set(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value}


def _ground_as_dict(ground: Array) -> dict[str, Any]:
    return {"pixels": ground[:, :2].tolist(), "metres": ground[:, 2:].tolist()}
