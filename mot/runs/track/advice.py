"""Telling the user, once, what would help: much moves that is not tracked, or the camera has moved under a scene."""

import logging
from dataclasses import dataclass

import cv2
import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.runs.settings import TrackSettings
from mot.tracking.camera.view import CameraView
from mot.vision.background import SOLID, Background
from mot.vision.frame import Frame

_INTERVAL = 0.15  # Seconds between two looks at the blobs.
_LEAST_AREA = 0.002  # Of the frame.
_SPECK, _GAP = 3, np.ones((7, 7), np.uint8)
_SAME_BLOB, _COVERED = 0.15, 0.3  # An intersection over union; a share of the blob in tracks' boxes.
_LEAST_TRAVEL, _LEAST_LOOKS = 1.0, 4  # Of its shorter side.
_STEADY = 0.8  # The share of its path that must have taken it further away.
_ENOUGH = 2.0  # Seconds of steady motion with no track, and no fewer than with one.
_log = logging.getLogger(__name__)


@dataclass
class _Blob:
    box: Array
    first_centre: Array
    looks: int = 0
    path: float = 0.0  # Pixels.
    missed: float = 0.0  # Seconds that are not counted until it has shown that it travels,
    tracked: float = 0.0  # ... and the same with a track.


class Advisor:
    """Watches one run. `has_places` says whether its scene has lines or zones."""

    def __init__(self, name: str, settings: TrackSettings, has_places: bool) -> None:
        self._name, self._settings = name, settings
        self._minds_the_camera, self._minds_motion = has_places, settings.detections is None
        self._blobs: list[_Blob] = []
        self._looked_at, self._missed, self._tracked = -np.inf, 0.0, 0.0

    def see(self, camera: CameraView | None, frame: Frame | None, reported: Array) -> None:
        """After each frame, with the N x 4 boxes that were reported in it."""
        if camera is None or frame is None:
            return
        if self._minds_the_camera and camera.has_turned:
            self._minds_the_camera = False
            _log.warning(
                f"{self._name}: the camera has moved, so the lines and zones of --scene may no longer lie where they "
                "should; if it stays there, draw them again with mot report"
            )
        elapsed = frame.timestamp - self._looked_at
        if self._minds_motion and camera.background.time == frame.timestamp and elapsed >= _INTERVAL:
            self._looked_at = frame.timestamp
            self._follow(_blobs(camera.background) / frame.planes_scale, reported, min(elapsed, 1.0))
            if self._missed >= max(_ENOUGH, self._tracked):
                self._minds_motion = False
                _log.warning(f"{self._name}: much is moving that is not tracked; {self._remedies()}")

    def _follow(self, xyxy: Array, reported: Array, elapsed: float) -> None:
        earlier, self._blobs = self._blobs, []
        if len(xyxy) == 0:
            return
        overlap = boxes.iou_matrix(xyxy, np.reshape([blob.box for blob in earlier], (-1, 4)))
        centres, areas = boxes.centres(xyxy), boxes.areas(xyxy)
        are_covered = boxes.intersection(xyxy[:, None], reported).sum(axis=1) >= _COVERED * areas
        for row, is_covered in enumerate(are_covered.tolist()):
            blob = _Blob(xyxy[row], centres[row])
            if overlap[row].max(initial=0) >= _SAME_BLOB:
                blob, overlap[:, overlap[row].argmax()] = earlier[overlap[row].argmax()], 0
            blob.path += np.hypot(*(centres[row] - boxes.centres(blob.box)))
            blob.box, blob.looks = xyxy[row], blob.looks + 1
            blob.missed, blob.tracked = blob.missed + elapsed * (not is_covered), blob.tracked + elapsed * is_covered
            travel = np.hypot(*(centres[row] - blob.first_centre))
            if (
                travel >= max(_LEAST_TRAVEL * boxes.sizes(blob.box).min(), _STEADY * blob.path)
                and blob.looks >= _LEAST_LOOKS
            ):
                self._missed, self._tracked = self._missed + blob.missed, self._tracked + blob.tracked
                blob.missed = blob.tracked = 0.0
            self._blobs.append(blob)

    def _remedies(self) -> str:
        remedies = ["--classes person,vehicle (or the classes that you want)", "--rotate if the picture is on its side"]
        if self._settings.detector in (None, "dpm", "hog") and self._settings.classes in (None, "person"):
            remedies.append("--detector yolox-nano for people who are not upright")
        return f"try {', '.join(remedies)}, or --detector motion for anything that moves"


def _blobs(background: Background) -> Array:
    """N x 4, in its pixels. The motion detector takes targets to be upright, and this picture may be on its side."""
    mask = background.mask(SOLID)
    if not background.is_steady or cv2.countNonZero(mask) < _LEAST_AREA * mask.size:
        return np.zeros((0, 4))
    stats = cv2.connectedComponentsWithStats(cv2.morphologyEx(cv2.medianBlur(mask, _SPECK), cv2.MORPH_CLOSE, _GAP))[2][
        1:
    ]
    stats = stats[stats[:, cv2.CC_STAT_AREA] >= _LEAST_AREA * mask.size]
    return np.column_stack([stats[:, :2], stats[:, :2] + stats[:, 2:4]])
