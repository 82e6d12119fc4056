"""Where boxes stand against a scene's lines and zones, worked out for many boxes at once."""

from collections.abc import Iterator
from math import isnan

import numpy as np

from mot.analytics.totals import DECIMALS
from mot.boxes import Array, heights
from mot.io.scene.places import Scene, distance_outside
from mot.io.tables.table import BoxTable
from mot.records import GroundTracks, Tracks

Sighting = tuple[int, int, float, float | None, list[float]]
"""A track's ID, class, margin and speed in one frame, and its position: along and across each line, and then its
distance outside each zone."""

_HEIGHT_ON_GROUND = 1.7  # Metres. A site knows no heights, so its margins are in those of a person.
_ROWS_AT_ONCE = 4096


def sightings_of(scene: Scene, tracks: Tracks | GroundTracks) -> list[Sighting]:
    """Those of one frame that are not ignored, in order of ID."""
    if not len(tracks):
        return []
    if isinstance(tracks, GroundTracks):
        rows, points, sizes = np.arange(len(tracks)), tracks.ground, np.full(len(tracks), _HEIGHT_ON_GROUND)
    else:
        rows = np.flatnonzero(~scene.ignores(tracks.xyxy, tracks.class_id))
        points, sizes = scene.positions(tracks.xyxy), heights(tracks.xyxy)
    rows = rows[np.argsort(tracks.id[rows], kind="stable")]
    speeds = None if tracks.speed is None else tracks.speed[rows]
    return _sightings(scene, tracks.id[rows], tracks.class_id[rows], points[rows], sizes[rows], speeds)


def table_sightings(scene: Scene, table: BoxTable) -> Iterator[tuple[int, list[Sighting]]]:
    """The number and the sightings of each frame that has any."""
    start = 0
    while start < len(table):
        stop = table.rows(table.frame[min(start + _ROWS_AT_ONCE, len(table)) - 1]).stop
        rows = start + np.flatnonzero(~scene.ignores(table.xyxy[start:stop], table.class_id[start:stop]))
        rows = rows[np.lexsort((table.id[rows], table.frame[rows]))]
        xyxy = table.xyxy[rows]
        found = _sightings(scene, table.id[rows], table.class_id[rows], scene.positions(xyxy), heights(xyxy), None)
        numbers, firsts = (values.tolist() for values in np.unique(table.frame[rows], return_index=True))
        for number, first, last in zip(numbers, firsts, [*firsts[1:], len(found)], strict=False):
            yield number, found[first:last]
        start = stop


def _sightings(
    scene: Scene, ids: Array, classes: Array, points: Array, sizes: Array, speeds: Array | None
) -> list[Sighting]:
    columns = [values for line in scene.lines for values in line.coordinates(points)]
    columns += [distance_outside(zone.points, points) for zone in scene.zones]
    positions = np.reshape(columns, (len(columns), len(points))).T.tolist()
    known = [None] * len(ids) if speeds is None else [None if isnan(x) else x for x in speeds.round(DECIMALS).tolist()]
    return list(zip(ids.tolist(), classes.tolist(), (scene.margin * sizes).tolist(), known, positions, strict=True))
