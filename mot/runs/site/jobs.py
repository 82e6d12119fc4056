"""From a site file to what its run needs: each camera's job and geometry, and the files that it reads."""

import hashlib
import uuid
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mot.errors import InputError
from mot.io.scene.reader import read_scene
from mot.io.scene.site import Camera, Site, read_site
from mot.io.sources.base import FramelessSource, Source
from mot.io.sources.opening import open_source
from mot.runs.settings import TrackSettings
from mot.runs.site.stretches import Job
from mot.runs.track.fingerprint import describe
from mot.site.calibration import calibrate
from mot.site.cameras.rig import Rig


@dataclass(frozen=True)
class Plan:
    """`sources` has each recording that opens; None for one that does not, and for an address."""

    path: Path
    site: Site
    jobs: list[Job]
    rig: Rig
    sources: list[Source | None]

    def inputs(self) -> list[Path]:
        files = [self.path, *(path for job in self.jobs for path in job.settings.files().values())]
        files += [job.camera.source for job in self.jobs if isinstance(job.camera.source, Path)]
        return files + [path for source in self.sources if source for path in source.files]

    def description(self) -> dict[str, Any]:
        """JSON that is equal for two runs only if they would give the same tracks. It holds no password."""
        site = self.site
        layout = [(camera.name, camera.offset) for camera in site.cameras]
        text = repr([layout, None if site.area is None else site.area.tolist(), site.places.as_dict()])
        described: dict[str, Any] = {"site file": {"digest": hashlib.sha256(text.encode()).hexdigest()}}
        for job, source in zip(self.jobs, self.sources, strict=True):
            described[f"camera {job.camera.name}"] = describe(
                source or FramelessSource("", 1, None, None), job.settings
            )
        return described


def plan_site(path: Path, settings: TrackSettings) -> Plan:
    """`settings` hold for every camera, but for what the site file says of one."""
    site = read_site(path)
    settings, run = settings.with_absolute_paths(), uuid.uuid4().hex
    jobs = [
        Job(f"{run}-{index}", index, camera, _settings_of(camera, settings))
        for index, camera in enumerate(site.cameras)
    ]
    scenes = [read_scene(camera.scene) for camera in site.cameras]
    grounds = [calibrate(scene, _shortened(camera.scene)) for scene, camera in zip(scenes, site.cameras, strict=True)]
    rig = Rig(grounds, [scene.anchor == "centre" for scene in scenes])
    return Plan(path, site, jobs, rig, [_recording(camera) for camera in site.cameras])


def _settings_of(camera: Camera, settings: TrackSettings) -> TrackSettings:
    own = camera.detector[0] if len(camera.detector) == 1 else camera.detector or settings.detector
    detector = None if camera.detections else own
    settings = replace(settings, scene=camera.scene, fps=camera.fps, rotate=camera.rotate)
    return replace(settings, detector=detector, detections=camera.detections)


def _recording(camera: Camera) -> Source | None:
    """A fault is the camera's alone, and is reported when its worker meets it."""
    with suppress(InputError):
        return open_source(camera.source, camera.fps, rotate=camera.rotate) if isinstance(camera.source, Path) else None
    return None


def _shortened(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
