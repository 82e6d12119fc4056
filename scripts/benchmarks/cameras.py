"""Ten real fixed cameras, beside a small YOLO with ByteTrack. Exits with status 1 on a loss.

recorded: HOTA from each camera's recorded YOLOX-nano boxes, with and without its frames.
video: HOTA from video alone with YOLOX-nano, and the vehicles over the four counting lines.
others: HOTA from video alone with no flags, on the cameras with people, and with `--detector motion` on all.
cost: the CPU time of `mot track` over that of `mot detect` with the same network. Run it on a quiet machine.

HOTA is a mean over runs that are mirrored or begun a few frames late. The left-out figures need the weights that
`scripts.training.scores` writes. The peer's figures are quoted: see `scripts/common/quoted.py`.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from mot import Tracker, boxes, count
from mot.io.tables.table import BoxTable
from mot.runs.threads import use_one_thread
from scripts.common.cases import Case
from scripts.common.footage import VARIANTS, Variant, scored, truth_of, varied_tracks
from scripts.common.locations import YOLOX
from scripts.common.printing import print_table
from scripts.common.processes import cpu_seconds
from scripts.common.quoted import quoted_run
from scripts.common.remembered import RememberedYolox
from scripts.common.verdicts import Bar
from scripts.common.worlds import CAMERAS, classes_of, folders

PEER = ("ByteTrack", "0.4")
LINES = {
    "highway": [[0, 140], [320, 140]],
    "motorway-night": [[0, 320], [640, 320]],
    "motorway-wet": [[0, 320], [640, 320]],
    "shaking-road": [[160, 240], [160, 0]],
}
BARS = {
    "recorded boxes, left out": Bar(59.7, 1, 56),
    "its worst camera, less the peer": Bar(-0.4, 2, -2),
    "its worst camera, less boxes alone": Bar(-0.5, 2, -1),
    "from video": Bar(66.0, 1, 64),
    "from video, left out": Bar(62.3, 1, 62),
    "the worst camera from video, less the peer": Bar(-0.6, 2, -1),
    "mean error of the counts, %": Bar(10.9, 3, 10, is_cost=True),
    "worst error of the counts, %": Bar(16, 6, 20, is_cost=True),
    "no flags": Bar(41.5, 1.5, 44),
    "motion": Bar(48.5, 1.5, 46),
    "CPU time over mot detect's": Bar(0.78, 0.1, 0.8, is_cost=True),
}


def crossings(folder: Path, tracks: BoxTable) -> np.ndarray:
    """In each direction, as `mot count` gives them."""
    with tempfile.TemporaryDirectory() as temporary:
        scene = Path(temporary) / "scene.toml"
        scene.write_text(f'[[line]]\nname = "line"\npoints = {LINES[folder.name]}\n')
        rows = np.column_stack([tracks.frame, tracks.id, tracks.xyxy[:, :2] + 1, boxes.sizes(tracks.xyxy)])
        events = count(rows, scene, fps=Case(folder.name, "", CAMERAS).source.fps).events if len(rows) else []
    return np.array([sum(event.direction == way for event in events) for way in ("forward", "backward")])


def measure(folder: Path, variant: Variant, detector: str, is_left_out: bool) -> list[float]:
    """HOTA, and the error of the counts in percent where there is a line."""
    case = Case(folder.name, "yolox-nano", CAMERAS)
    weights = case.left_out_weights if is_left_out else None
    if detector == "boxes alone":
        tracker = Tracker(case.source.fps, frame_size=case.source.size, weights=weights)
        numbers = range(variant.late + 1, case.source.length + 1)
        tracks = BoxTable.from_tracks((at, tracker.update(case.detections.detections(at))) for at in numbers)
    elif detector == "recorded":
        tracks = varied_tracks(folder, variant, folder / "det" / "yolox-nano.txt", weights=weights)
    else:
        chosen = RememberedYolox(classes_of(folder)) if detector == "yolox-nano" else detector
        tracks = varied_tracks(folder, variant, detector=chosen, weights=weights)
    hota = scored(folder, tracks, variant.late)["HOTA"]
    if folder.name not in LINES:
        return [hota, np.nan]
    found, true = crossings(folder, tracks), crossings(folder, truth_of(folder))
    return [hota, 100 * np.abs(found - true).sum() / true.sum()]


def columns(cameras: list[Path], runs: int, **wanted: tuple[str, bool]) -> dict[str, np.ndarray]:
    """For each wanted detector and whether it is left out: cameras x runs x what `measure` gives."""
    jobs = [(folder, variant) for folder in cameras for variant in VARIANTS[:runs]]
    found = {}
    with ProcessPoolExecutor(initializer=use_one_thread) as pool:
        for name, (detector, is_left_out) in wanted.items():
            figures = pool.map(partial(measure, detector=detector, is_left_out=is_left_out), *zip(*jobs, strict=True))
            found[name] = np.reshape(list(figures), (len(cameras), runs, 2))
    return found


def show(cameras: list[Path], found: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Print a table, and return each camera's mean HOTA, with the peer's."""
    means = {name: figures[..., 0].mean(axis=1) for name, figures in found.items()}
    means["peer"] = np.array([quoted_run(PEER, folder.name, "yolox-nano")[0] for folder in cameras])
    rows = [[folder.name, *values] for folder, *values in zip(cameras, *means.values(), strict=True)]
    of_runs = [figures[..., 0].mean(axis=0) for figures in found.values()]
    rows += [
        ["mean", *map(np.mean, means.values())],
        ["range", *(f"{min(x):.1f} to {max(x):.1f}" for x in of_runs), ""],
    ]
    print_table(["camera", *means], rows)
    return means


def recorded(runs: int) -> Iterator[tuple[str, float]]:
    cameras = folders(CAMERAS)
    means = show(cameras, columns(cameras, runs, left_out=("recorded", True), boxes_alone=("boxes alone", True)))
    yield "recorded boxes, left out", means["left_out"].mean()
    yield "its worst camera, less the peer", (means["left_out"] - means["peer"]).min()
    yield "its worst camera, less boxes alone", (means["left_out"] - means["boxes_alone"]).min()


def video(runs: int) -> Iterator[tuple[str, float]]:
    cameras = folders(CAMERAS)
    found = columns(cameras, runs, shipped=("yolox-nano", False), left_out=("yolox-nano", True))
    means, roads = show(cameras, found), [folder.name in LINES for folder in cameras]
    errors = {name: figures[roads, :, 1].mean(axis=1) for name, figures in found.items()}
    print_table(["error of the counts, %", *errors], zip(sorted(LINES), *errors.values(), strict=True))
    yield "from video", means["shipped"].mean()
    yield "from video, left out", means["left_out"].mean()
    yield "the worst camera from video, less the peer", (means["shipped"] - means["peer"]).min()
    yield "mean error of the counts, %", errors["shipped"].mean()
    yield "worst error of the counts, %", errors["shipped"].max()


def others(runs: int) -> Iterator[tuple[str, float]]:
    with_people = [folder for folder in folders(CAMERAS) if classes_of(folder) == "person"]
    for name, detector, cameras in (("no flags", "dpm", with_people), ("motion", "motion", folders(CAMERAS))):
        found = columns(cameras, runs, shipped=(detector, False), left_out=(detector, True))
        yield name, show(cameras, found)["shipped"].mean()


def cost(runs: int) -> Iterator[tuple[str, float]]:
    with tempfile.TemporaryDirectory() as temporary:

        def seconds(command: str, folder: Path) -> float:
            flags = ["--detector", YOLOX, "--classes", classes_of(folder), "-o", Path(temporary) / "boxes.txt"]
            return cpu_seconds(sys.executable, "-m", "mot", command, folder / "video.mp4", *flags)

        seconds("track", folders(CAMERAS)[0])  # Compiles the kernels.
        rows = [[folder.name, seconds("track", folder), seconds("detect", folder)] for folder in folders(CAMERAS)]
    print_table(["camera", "mot track, s", "mot detect, s"], rows)
    yield "CPU time over mot detect's", sum(row[1] for row in rows) / sum(row[2] for row in rows)


def main() -> None:
    parts = {part.__name__: part for part in (recorded, video, others, cost)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=2, choices=range(1, len(VARIANTS) + 1))
    options = parser.parse_args()
    verdicts = [BARS[name].holds(name, figure) for name, figure in parts[options.part](options.runs)]
    sys.exit(int(not all(verdicts)))


if __name__ == "__main__":
    main()
