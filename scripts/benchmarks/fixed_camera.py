"""What does `mot track` cost from video alone, and what does it find?

cost: its CPU time over that of `ffmpeg -threads 1`, on an empty 1080p minute and on MOT17-09.
accuracy: HOTA on the five sequences with frames, as they are and mirrored, for each choice of detectors.
empty: tracks in empty scenes with noise and drifting light, and PETS09-S2L1 after its own empty minute.
cameras: the delay of eight live 640x480 cameras on loopback, two of them busy.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from itertools import chain, islice
from pathlib import Path

import cv2
import numpy as np

from mot.io.sources.opening import open_source
from mot.io.voc import read_voc
from mot.runs.threads import use_one_thread
from scripts.common.footage import VARIANTS, Film, Variant, scored, tracks_of, varied_tracks
from scripts.common.locations import DATA, YOLOX
from scripts.common.looping import write_loop
from scripts.common.processes import cpu_seconds
from scripts.common.verdicts import Bar

SEQUENCES = DATA / "mot"
NAMES = ("TUD-Campus", "TUD-Crossing", "PETS09-S2L1", "ETH-Sunnyday", "MOT17-09")
PETS = SEQUENCES / "PETS09-S2L1"
DETECTORS = {"dpm": "dpm", "yolox-nano": YOLOX, "both": ["dpm", YOLOX]}
ACCURACY = {"dpm": Bar(62.9, 1.5, 64), "yolox-nano": Bar(62.0, 1.5, 63), "both": Bar(62.5, 1.5, 66)}
COSTS = {
    ("empty", "dpm"): Bar(2.6, 0.3, 2, is_cost=True),
    ("empty", "yolox-nano"): Bar(1.9, 0.3, 2, is_cost=True),
    ("MOT17-09", "dpm"): Bar(3.1, 0.6, 5, is_cost=True),
}
MOTION_MOTA = Bar(74.5, 3, 65)
RUNS = 2
MOST_FALSE_SECONDS = {"dpm": 0, "yolox-nano": 2}
MOST_MOTA_LOSS = 2
MOST_DELAY, START_UP_SECONDS = 1.0, 10
EMPTY_FPS, LEAST_SIDE = 7, 330
WITH_UNLABELLED_PEOPLE = ("crop001706", "person_062", "person_and_bike_153")


def without_people(sequence: Path, step: int = 25) -> np.ndarray:
    return np.median([frame.image for frame in islice(open_source(sequence), 0, None, step)], axis=0).astype(np.uint8)


def unseen_scenes() -> Iterator[np.ndarray]:
    """Empty views that the detectors were not trained on: three streets, and the sides of some test photographs."""
    for street in (SEQUENCES / "TUD-Campus", SEQUENCES / "TUD-Crossing", DATA / "single" / "Crossing"):
        yield without_people(street, step=2)
    files, people = read_voc(DATA / "people" / "inria-test")
    for number, path in enumerate(files, 1):
        image, xyxy = cv2.imread(str(path)), people.xyxy[people.rows(number)].astype(int)
        side = max(image[:, : max(xyxy[:, 0].min() - 15, 0)], image[:, xyxy[:, 2].max() + 15 :], key=np.size)
        if min(side.shape[:2]) >= LEAST_SIDE and path.stem not in WITH_UNLABELLED_PEOPLE:
            yield np.ascontiguousarray(side)


def drifting(image: np.ndarray, count: int) -> Iterator[np.ndarray]:
    """The light falls by a quarter and comes back, under a sensor's noise."""
    generator = np.random.default_rng(0)
    noises = [generator.normal(0, 3, image.shape).astype(np.int16) for _ in range(11)]
    for index in range(count):
        gain = 1 - 0.25 * np.sin(np.pi * index / count)
        yield cv2.addWeighted(image, gain, noises[generator.integers(len(noises))], 1, 0, dtype=cv2.CV_8U)


def write_empty(path: Path, size: tuple[int, int], seconds: float) -> Path:
    """Two seconds of noise, repeated: encoding a whole minute of it would take far longer than tracking it."""
    still, once = path.with_suffix(".png"), path.with_stem(f"{path.stem}-once")
    cv2.imwrite(str(still), cv2.resize(without_people(PETS), size, interpolation=cv2.INTER_CUBIC))
    ffmpeg = ["ffmpeg", "-v", "error", "-y"]
    noise = ["-vf", "format=yuv420p,loop=49:1,noise=alls=5:allf=t"]
    subprocess.run([*ffmpeg, "-i", still, *noise, "-c:v", "libx264", once], check=True)
    subprocess.run([*ffmpeg, "-stream_loop", str(round(seconds / 2) - 1), "-i", once, "-c", "copy", path], check=True)
    return path


def cost(folder: Path, scan: str) -> Iterator[bool]:
    clips = {"empty": write_empty(folder / "empty.mp4", (1920, 1080), 60), "MOT17-09": SEQUENCES / "MOT17-09/video.mp4"}
    track = [sys.executable, "-m", "mot", "track", "-o", folder / "tracks.txt", "--scan", scan]
    cpu_seconds(*track, SEQUENCES / "TUD-Campus")  # Compiles the kernels.
    decoding = {
        name: cpu_seconds("ffmpeg", "-threads", "1", "-i", clip, "-f", "null", "-") for name, clip in clips.items()
    }
    for (name, detector), bar in COSTS.items():
        tracking = cpu_seconds(*track, clips[name], "--detector", DETECTORS[detector])
        yield bar.holds(
            f"{name} with {detector}, {tracking:.1f} s over {decoding[name]:.1f} s", tracking / decoding[name]
        )


def varied_hota(sequence: Path, variant: Variant, label: str, scan: str) -> float:
    tracks = varied_tracks(sequence, variant, detector=DETECTORS[label], scan=scan)
    return scored(sequence, tracks, variant.late)["HOTA"]


def accuracy(folder: Path, scan: str) -> Iterator[bool]:
    """One switch moves a short sequence's HOTA by several points, so a single run says little."""
    print("HOTA on", ", ".join(NAMES))
    jobs = [(SEQUENCES / name, variant) for variant in VARIANTS[:RUNS] for name in NAMES]
    with ProcessPoolExecutor(initializer=use_one_thread) as pool:
        for label, bar in ACCURACY.items():
            runs = pool.map(partial(varied_hota, label=label, scan=scan), *zip(*jobs, strict=True))
            hota = np.reshape(list(runs), (RUNS, -1))
            print(f"{label}: {hota.mean(axis=0).round(1)}; each run's mean: {hota.mean(axis=1).round(1)}")
            yield bar.holds(label, hota.mean())
    motion = scored(PETS, tracks_of(PETS, detector="motion"))
    yield MOTION_MOTA.holds(f"motion on {PETS.name}, with HOTA {motion['HOTA']:.1f}, MOTA", motion["MOTA"])


def empty(folder: Path, scan: str) -> Iterator[bool]:
    minute, scenes = 60 * EMPTY_FPS, [without_people(PETS), *unseen_scenes()]
    for label, most in MOST_FALSE_SECONDS.items():
        films = (Film(drifting(scene, minute), EMPTY_FPS) for scene in scenes)
        seconds = [len(tracks_of(film, detector=DETECTORS[label], scan=scan)) / EMPTY_FPS for film in films]
        print(f"{label}: seconds of tracks in each empty minute: {np.round(seconds, 1)} (target: {most})", flush=True)
        yield max(seconds) <= most
    film = Film(chain(drifting(scenes[0], minute), (frame.image for frame in open_source(PETS))), EMPTY_FPS)
    usual, late = (
        scored(PETS, table)["MOTA"] for table in (tracks_of(PETS, scan=scan), tracks_of(film, minute, scan=scan))
    )
    print(f"{PETS.name}: MOTA {usual:.1f}, and {late:.1f} after an empty minute (target: within {MOST_MOTA_LOSS})")
    yield late >= usual - MOST_MOTA_LOSS


def cameras(folder: Path, scan: str) -> Iterator[bool]:
    from scripts.benchmarks.live import delays

    busy = write_loop(SEQUENCES / "TUD-Crossing", folder / "busy.mp4", 25 * 90)
    videos = [busy] * 2 + [write_empty(folder / "quiet.mp4", (640, 480), 90)] * 6
    with ThreadPoolExecutor(len(videos)) as pool:
        runs = list(pool.map(lambda video: delays(video, 25, 40, ["--scan", scan]), videos))
    for video, rows in zip(videos, runs, strict=True):
        due, delay = rows[rows[:, 0] >= START_UP_SECONDS].T
        share = len(due) / (np.ptp(due) * 25 + 1)
        print(f"{video.stem}: {share:.0%} of frames, longest delay {delay.max():.2f} s (target: {MOST_DELAY:g})")
        yield delay.max() < MOST_DELAY


def main() -> None:
    parts = {part.__name__: part for part in (cost, accuracy, empty, cameras)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--scan", default="auto", choices=("auto", "full"))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        verdicts = list(parts[options.part](Path(folder), options.scan))
    sys.exit(int(not all(verdicts)))


if __name__ == "__main__":
    main()
