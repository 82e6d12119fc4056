"""From a site and its tracks on the ground to the report's page, with a video for each camera that has frames."""

import logging
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mot.analytics.answers.files import check_page_path
from mot.analytics.classes import known_names, name_of, with_class_numbers
from mot.analytics.counting import Counter
from mot.analytics.recorded import counts_of, times_between
from mot.analytics.report.page import (
    describe_counts,
    describe_ground,
    hex_colour,
    link_to,
    render_page,
    rounded,
)
from mot.analytics.report.video import encode_video
from mot.atomic import atomic_path, refuse_overwrite, write_text
from mot.boxes import Array
from mot.errors import InputError
from mot.evaluation.ground import GROUND_RULES, compare_places
from mot.evaluation.tracks import figures, switches_in, tally_frames
from mot.io.scene.places import Scene
from mot.io.scene.reader import read_scene
from mot.io.scene.site import Camera, Site, read_site
from mot.io.sources.base import Source
from mot.io.sources.opening import open_source
from mot.io.tables.ground import GroundTable, read_ground
from mot.io.tables.table import DEFAULT_FPS
from mot.progress import Progress, silent
from mot.records import GroundTracks
from mot.site.calibration import fit_scene
from mot.vision.ground import Ground

_VIDEO_SIDE = 640
_MARGIN = 0.08  # Of the map's longer side.
_LEAST_SIDE = 5.0  # Metres.
_SPEED_SECONDS = 0.5  # A newcomer's speed starts from 0, and means nothing until then.
_MOST_FRAMES = 5_000_000
_OUTLINE_POINTS = 24  # Along each side of a picture.
_log = logging.getLogger(__name__)


def write_site_report(
    site_path: Path, ground_path: Path, page_path: Path, *, truth_path: Path | None = None, progress: Progress = silent
) -> list[Path]:
    """Write the page and its videos, whose paths are returned."""
    check_page_path(page_path)
    site, table = read_site(site_path), read_ground(ground_path)
    names = _class_names(table, ground_path)
    sources = [_recording(camera) for camera in site.cameras]
    videos = {
        camera.name: page_path.with_name(f"{page_path.stem}-{camera.name}.mp4")
        for camera, source in zip(site.cameras, sources, strict=True)
        if source and source.has_frames
    }
    inputs = [site_path, ground_path, truth_path, *(path for source in sources if source for path in source.files)]
    refuse_overwrite([page_path, *videos.values()], inputs)
    fps = next((source.fps for source in sources if source), DEFAULT_FPS)
    times, bounds = _times(table, ground_path, fps, site.cameras[0].offset), _bounds(site, table)
    pairs = list(zip(site.cameras, sources, strict=True))
    cameras = [_describe_camera(camera, source, bounds) for camera, source in pairs]
    data = {
        "name": site_path.resolve().parent.name if site_path.stem == "site" else site_path.stem,
        "fps": fps,
        "size": np.ptp(bounds, axis=0).tolist(),
        "bounds": bounds.tolist(),
        # The map shows the ground from above, not mirrored, whichever way its axes turn.
        "isNorthUp": bool(np.linalg.det(cameras[0]["ground"]["homography"]) < 0),
        "area": [] if site.area is None else site.area.tolist(),
        "scene": site.places.as_dict(),
        "numbers": [number for number, _ in times],
        "times": [round(time, 4) for _, time in times],
        "cameras": cameras,
        "tracks": _describe_tracks(table, fps, names),
        "counts": _counts(with_class_numbers(site.places, names, site_path), table, times, fps, names),
        "accuracy": truth_path and _accuracy(read_ground(truth_path), table),
    }
    with ExitStack() as stack:  # The videos take their names once the page is written.
        for described, (camera, source) in zip(cameras, pairs, strict=True):
            if source and camera.name in videos:
                start = _encode(source, stack.enter_context(atomic_path(videos[camera.name])), camera.name, progress)
                described |= {"video": link_to(videos[camera.name]), "start": start + camera.offset, "fps": source.fps}
        write_text(page_path, render_page(data, "site"))
    return list(videos.values())


def _class_names(table: GroundTable, path: Path) -> dict[int, str]:
    """The file's own. Where they have to be guessed for more than people, the user is told."""
    if not table.class_names and table.class_id.any():
        _log.warning(f"{path}: has no class names, so COCO's are assumed; if wrong, add a class_name column")
    return known_names(table.class_names)


def _recording(camera: Camera) -> Source | None:
    try:
        return open_source(camera.source, camera.fps, rotate=camera.rotate) if isinstance(camera.source, Path) else None
    except InputError as error:
        _log.warning(f"{camera.name}: {error}; the report has no video of it")
        return None


def _encode(source: Source, path: Path, name: str, progress: Progress) -> float:
    """Returns the time of the first frame."""
    start = None
    for frame, _ in encode_video(iter(source), path, source.fps, source.size or (2, 2), _VIDEO_SIDE):
        start = frame.timestamp if start is None else start
        progress(f"Copying {name}", frame.number, source.length)
    return start or 0.0


def _times(table: GroundTable, path: Path, fps: float, offset: float) -> list[tuple[int, float]]:
    last = int(table.frame.max(initial=1))
    if last > _MOST_FRAMES:
        raise InputError(f"{path}: goes up to frame {last:,}; the limit for a report is {_MOST_FRAMES:,}")
    numbers = np.arange(1, last + 1)
    times = offset + (numbers - 1) / fps
    if len(table) and np.isfinite(table.time).all():
        times = np.interp(numbers, *times_between(table.frame, table.time, path))
    return list(zip(numbers.tolist(), times.tolist(), strict=True))


def _bounds(site: Site, table: GroundTable) -> Array:
    """2 x 2: the least and the greatest x and y of the map. Without an area, a few far places do not stretch it."""
    parts = [place.points for place in site.places.lines] + [place.points for place in site.places.zones]
    if site.area is not None or len(table):
        parts.append(np.percentile(table.ground, [0.5, 99.5], axis=0) if site.area is None else site.area)
    points = np.vstack(parts) if parts else np.zeros((1, 2))
    middle, sides = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
    sides = np.maximum(sides, max(sides.max() / 3, _LEAST_SIDE)) + 2 * _MARGIN * sides.max()
    return np.array([middle - sides / 2, middle + sides / 2])


def _describe_camera(camera: Camera, source: Source | None, bounds: Array) -> dict[str, Any]:
    scene = read_scene(camera.scene)
    fit, size = fit_scene(scene, camera.scene), (source and source.size) or scene.size
    view = _view(fit.ground, size, bounds) if size else []
    return {"name": camera.name, "size": size, "ground": describe_ground(fit), "view": view}


def _view(ground: Ground, size: tuple[int, int], bounds: Array) -> list[list[float]]:
    """The outline of the ground in a camera's picture. Its far edge is cut off beyond the map."""
    shares = np.linspace(0, 1, _OUTLINE_POINTS)
    pixels = np.stack(np.meshgrid(shares, np.linspace(0, 1, _OUTLINE_POINTS**2)), axis=-1) * size
    places = ground.metres(pixels)
    is_near = np.linalg.norm(places - bounds.mean(axis=0), axis=2) < 2 * np.ptp(bounds, axis=0).max()
    columns = [places[is_near[:, column], column] for column in range(_OUTLINE_POINTS) if is_near[:, column].any()]
    return np.round([column[0] for column in columns] + [column[-1] for column in columns[::-1]], 2).tolist()


def _describe_tracks(table: GroundTable, fps: float, names: Mapping[int, str]) -> list[dict[str, Any]]:
    order = table.id.argsort(kind="stable")
    identities, starts = np.unique(table.id[order], return_index=True)
    described = []
    for identity, rows in zip(identities.tolist(), np.split(order, starts[1:]), strict=False):
        speeds = np.where(table.frame[rows] - table.frame[rows[0]] < _SPEED_SECONDS * fps, np.nan, table.speed[rows])
        described.append(
            {
                "id": identity,
                "class": name_of(int(table.class_id[rows[-1]]), names),
                "colour": hex_colour(identity),
                "frames": table.frame[rows].tolist(),
                "places": table.ground[rows].round(2).ravel().tolist(),
                "speeds": rounded(speeds, 1),
                "speed": float(np.nanmean(speeds)) if np.isfinite(speeds).any() else None,
            }
        )
    return described


def _counts(
    places: Scene, table: GroundTable, times: list[tuple[int, float]], fps: float, names: Mapping[int, str]
) -> dict[str, Any] | None:
    if not (places.lines or places.zones):
        return None
    counter, records = Counter(places, fps=fps, class_names=names), []
    for number, time in times:
        now = table[table.rows(number)]
        velocity = np.column_stack([now.speed, np.zeros(len(now))])  # Only its length counts.
        none = np.zeros(len(now))
        records += counter.update(number, time, GroundTracks(now.id, now.ground, velocity, none, now.class_id, none))
    return describe_counts(counts_of(counter, records + counter.finish()))


def _accuracy(truth: GroundTable, table: GroundTable) -> dict[str, Any]:
    frames = list(compare_places(truth, table))
    found, switches = (
        figures(tally_frames(frames, truth.id, table.id)),
        switches_in(frames, truth.id, table.id, truth.ground),
    )
    return {"figures": {**found, "rules": GROUND_RULES.name}, "switches": [asdict(switch) for switch in switches]}
