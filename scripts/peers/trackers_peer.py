"""Runs in the peers' environment: trackers of Roboflow's `trackers` package, or trackforge, over one case.

Reads a JSON job from standard input. Prints, for each run, its rows and the seconds spent in `update`.
"""

import json
import sys
import time
from pathlib import Path

import cv2
import numpy as np
import supervision
import trackers
import trackforge

CLASSES = {
    "ByteTrack": trackers.ByteTrackTracker,
    "OC-SORT": trackers.OCSORTTracker,
    "C-BIoU": trackers.CBIoUTracker,
    "BoT-SORT": trackers.BoTSORTTracker,
}
ACTIVATION_ABOVE_CUTOFF = 0.1


def images(folder: Path):
    if (folder / "video.mp4").exists():
        capture = cv2.VideoCapture(str(folder / "video.mp4"))
        while (image := capture.read()[1]) is not None:
            yield image
    else:
        yield from (cv2.imread(str(path)) for path in sorted((folder / "img1").glob("*.jpg")))


def run_trackforge(job: dict, cutoff: float) -> dict:
    """Its ByteTrack, which is written in Rust. Only its speed is wanted."""
    tracker, seconds = trackforge.BYTETRACK(track_thresh=cutoff), 0.0
    for boxes in job["detections"]:
        found = [([left, top, right - left, bottom - top], score, 0) for left, top, right, bottom, score in boxes]
        started = time.perf_counter()
        tracker.update(found)
        seconds += time.perf_counter() - started
    return {"rows": [], "seconds": seconds}


def run(job: dict, name: str, cutoff: float) -> dict:
    if name == "trackforge":
        return run_trackforge(job, cutoff)
    options = {"frame_rate": job["fps"], "high_conf_det_threshold": cutoff}
    if name != "OC-SORT":
        options["track_activation_threshold"] = cutoff + ACTIVATION_ABOVE_CUTOFF
    if name == "BoT-SORT":
        options["enable_cmc"] = job["has_frames"]
    tracker, rows, seconds = CLASSES[name](**options), [], 0.0
    frames = images(Path(job["folder"])) if options.get("enable_cmc") else None
    for number, boxes in enumerate(job["detections"], 1):
        boxes = np.reshape(boxes, (-1, 5))
        found = supervision.Detections(boxes[:, :4], confidence=boxes[:, 4], class_id=np.zeros(len(boxes), int))
        arguments = (found,) if frames is None else (found, next(frames))
        started = time.perf_counter()
        tracks = tracker.update(*arguments)
        seconds += time.perf_counter() - started
        rows += [
            [number, int(i), *box] for i, box in zip(tracks.tracker_id, tracks.xyxy.tolist(), strict=True) if i >= 0
        ]
    return {"rows": rows, "seconds": seconds}


if __name__ == "__main__":
    request = json.load(sys.stdin)
    json.dump([run(request, name, cutoff) for name, cutoff in request["runs"]], sys.stdout)
