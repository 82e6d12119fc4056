"""Does `mot watch` lose nothing, keep up, write little and stay level? Give the trials to run; by default, all.

crashes: kills at random moments, and an outage of the broker and of the webhook.
cameras: RTSP cameras of 640x480 at 15 frames a second with YOLOX-nano, two of them busy. It needs a quiet machine.
idle: the bytes that the service writes for a camera that sees nobody, once it has settled.
resume: the bytes that a live `mot track --resume` writes for a busy camera, from its start to its exit.
month: made-up visitors through the service's counter and store, and then the report of one hour.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path

import cv2
import numpy as np
import psutil

from mot.database.pruning import Limits
from mot.database.schema import companions
from mot.io.sources.opening import open_source
from scripts.common.locations import DATA
from scripts.common.looping import write_loop
from scripts.common.verdicts import Bar
from tests.rtsp_server import RtspServer
from tests.runs.processes import wait_until
from tests.service.receivers import USER, Mosquitto, WebhookServer
from tests.service.running import Service, faults_of
from tests.service.simulation import SimulatedCamera, simulated_writer

BUSY, QUIET = DATA / "mot" / "TUD-Crossing", DATA / "cameras" / "hall"
MODEL = DATA / "models" / "yolox_nano.onnx"
FPS, SIZE, SENSOR_NOISE, BUSY_CAMERAS = 15, (640, 480), 2.0, 2
DAY, MEGABYTE, SETTLING_SECONDS = 86400, 1e6, 20
SCENE = "[[line]]\npoints = [[320, 0], [320, 480]]\n[[zone]]\npoints = [[0, 0], [200, 0], [200, 480], [0, 480]]\n"

LATENCY, MEMORY = Bar(1.0, 0, 1.0, is_cost=True), Bar(1000, 0, 1000, is_cost=True)
DROPPED, CAMERAS = Bar(0, 0.5, 0, is_cost=True), Bar(20, 4, 32)
IDLE_WRITES, TRACK_WRITES = Bar(27, 13, 50, is_cost=True), Bar(0.65, 0.3, 1, is_cost=True)
GROWTH, REPORT = Bar(1.0, 0.05, 1.05, is_cost=True), Bar(0.5, 1.0, 2, is_cost=True)
EARLIER_TRACK_WRITES = 177_000
"""Megabytes a day that commit 9630592 wrote in two minutes of the same trial."""


def busy_camera(folder: Path, seconds: float) -> RtspServer:
    return RtspServer(write_loop(BUSY, folder / "busy.mp4", round(seconds * FPS), fps=FPS))


def idle_camera(folder: Path, seconds: float) -> RtspServer:
    """An empty hall, with a sensor's noise."""
    with closing(iter(open_source(QUIET))) as frames:
        still, noise = cv2.resize(next(frames).image, SIZE), np.random.default_rng(0)
    (folder / "still").mkdir()
    for number in range(50):
        cv2.imwrite(
            str(folder / "still" / f"{number}.bmp"), noise.normal(still, SENSOR_NOISE).clip(0, 255).astype(np.uint8)
        )
    return RtspServer(write_loop(folder / "still", folder / "idle.mp4", round(seconds * FPS), fps=FPS))


def settings_for(
    folder: Path, sources: list[str], broker: Mosquitto | None = None, webhook: WebhookServer | None = None
) -> str:
    (folder / "scene.toml").write_text(SCENE)
    tables = [f'[mqtt]\nurl = "mqtt://{USER}:${{MQTT_PASSWORD}}@127.0.0.1:{broker.port}"'] if broker else []
    tables += [f'[[webhook]]\nurl = "{webhook.url}"'] if webhook else []
    camera = '[[camera]]\nname = "{}"\nsource = "{}"\nscene = "scene.toml"\ndetector = "{}"'
    return "\n".join([*tables, *(camera.format(row, source, MODEL) for row, source in enumerate(sources))])


def crashes(folder: Path, options: argparse.Namespace) -> bool:
    moments = random.Random(0)
    with ExitStack() as stack:
        camera = stack.enter_context(busy_camera(folder, 2 * options.outage + 60))
        broker, webhook = stack.enter_context(Mosquitto(folder)), stack.enter_context(WebhookServer())
        service = stack.enter_context(Service(folder, settings_for(folder, [camera.url, str(BUSY)], broker, webhook)))
        for kill in range(options.kills):
            if kill == options.kills // 2:
                broker.stop(), webhook.stop()
                time.sleep(options.outage)
                broker.start(), webhook.start()
            if kill % 4:  # The others may fall anywhere in the start.
                wait_until(lambda: service.get("/healthz")[0] == 200)
            time.sleep(moments.uniform(0, 6))
            service.kill()
            service.start()
        wait_until(lambda: service.get("/healthz")[0] == 200)
        wait_until(lambda: max(service.metric("mot_receiver_waiting_events").values()) == 0)
        status, stored = service.stop(), len(service.events())
        time.sleep(2)
        faults = faults_of(service.store, broker, webhook) + [f"the exit status is {status}"] * bool(status)
    again = [len(receiver.events) - stored for receiver in (broker, webhook)]
    print(f"{options.kills} kills: {stored} events; {again[0]} came twice to the broker, and {again[1]} to the webhook")
    print("faults:", "; ".join(faults) or "none", flush=True)
    return not faults


def cameras(folder: Path, options: argparse.Namespace) -> bool:
    """A track's start is certain in the very frame that it is dated by, so its latency counts from its `at`."""
    length, fitting, holds = options.seconds + 4 * SETTLING_SECONDS, 0, True
    with busy_camera(folder, length) as busy, idle_camera(folder, length) as quiet:
        for count in options.cameras:
            (place := folder / str(count)).mkdir()
            sources = [busy.url] * BUSY_CAMERAS + [quiet.url] * (count - BUSY_CAMERAS)
            with Mosquitto(place) as broker, Service(place, settings_for(place, sources, broker)) as service:
                latency, memory, dropped = load_figures(service, broker, options.seconds)
            fits = [LATENCY.holds("  longest latency (s)", latency), MEMORY.holds("  most memory (MB)", memory)]
            fits.append(DROPPED.holds("  dropped frames (%)", dropped))
            fitting, holds = (
                count if all(fits) else fitting,
                holds and (all(fits) or count > CAMERAS.reached - CAMERAS.noise),
            )
    return (max(options.cameras) < CAMERAS.reached or CAMERAS.holds("cameras that fit", fitting)) and holds


def load_figures(service: Service, broker: Mosquitto, seconds: float) -> tuple[float, float, float]:
    def totals() -> np.ndarray:
        frames, dropped, scans = (
            service.metric(f"mot_camera_{one}_total") for one in ("frames", "dropped_frames", "scans")
        )
        return np.array([sum(frames.values()), sum(dropped.values()), scans["0"], sum(process.cpu_times()[:2])])

    process, memory = psutil.Process(service.process.pid), 0.0
    wait_until(lambda: set(service.metric("mot_camera_up").values()) == {1})
    time.sleep(SETTLING_SECONDS)
    began, before = time.time(), totals()
    while time.time() < began + seconds:
        memory = max(memory, process.memory_info().rss / MEGABYTE)
        time.sleep(0.2)
    (frames, dropped, scans, cores), count = (totals() - before) / seconds, len(service.metric("mot_camera_up"))
    starts = [
        (came, json.loads(text)) for came, topic, text in broker.messages if came > began and topic.endswith("/start")
    ]
    latencies = [came - datetime.fromisoformat(event["at"]).timestamp() for came, event in starts] or [np.inf]
    print(
        f"{count} cameras: {frames / count:.1f} frames a second each, on {cores:.2f} cores; "
        f"a busy one scans {scans:.1f} times a second; {len(starts)} starts, with a median latency of "
        f"{np.median(latencies):.2f} s; {before[1]:.0f} frames were dropped in the first {SETTLING_SECONDS} s"
    )
    return max(latencies), memory, 100 * max(dropped / (frames + dropped), 1 - round(frames / count / FPS, 2))


def idle(folder: Path, options: argparse.Namespace) -> bool:
    seconds = options.minutes * 60
    with idle_camera(folder, seconds + 90) as camera, Service(folder, settings_for(folder, [camera.url])) as service:
        wait_until(lambda: service.get("/healthz")[0] == 200)
        time.sleep(SETTLING_SECONDS)
        before = bytes_written(service.process.pid)
        time.sleep(seconds)
        written = (bytes_written(service.process.pid) - before).max()
    return IDLE_WRITES.holds("an idle camera (MB a day)", written / MEGABYTE * DAY / seconds)


def resume(folder: Path, options: argparse.Namespace) -> bool:
    (folder / "scene.toml").write_text(SCENE)
    with busy_camera(folder, options.minutes * 60 + 90) as camera:
        written = tracking_writes(folder, camera.url, options.minutes * 60, options.release)
    print(f"mot track --resume writes {written:,.0f} MB a day, its tracks included")
    return TRACK_WRITES.holds("of what commit 9630592 writes (%)", 100 * written / EARLIER_TRACK_WRITES)


def tracking_writes(folder: Path, source: str, seconds: float, release: Path | None) -> float:
    """Megabytes a day."""
    flags = ["--detector", MODEL, "--scene", "scene.toml", "-o", "tracks.csv", "--events", "events.csv", "--resume"]
    environment = os.environ | {"PYTHONPATH": str(release or Path(__file__).parents[2])}
    with subprocess.Popen([sys.executable, "-m", "mot", "track", source, *flags], cwd=folder, env=environment) as run:
        wait_until((folder / "tracks.csv").exists)
        time.sleep(seconds)
        run.terminate()
        os.waitid(os.P_PID, run.pid, os.WEXITED | os.WNOWAIT)
        return bytes_written(run.pid).max() / MEGABYTE * DAY / seconds


def bytes_written(pid: int) -> np.ndarray:
    """As handed to the system, and as whole blocks for the disk."""
    counters = psutil.Process(pid).io_counters()
    return np.array([counters.write_chars, counters.write_bytes])


def month(folder: Path, options: argparse.Namespace) -> bool:
    """Rows are kept for a third of the time. Growth is from the end of the second third to the end of the last."""
    store, watched, samples = folder / "mot.db", [], []
    with (
        closing(iter(open_source(BUSY))) as frames,
        closing(simulated_writer(store, Limits(options.days / 3), watched)) as writer,
    ):
        watched.append(camera := SimulatedCamera(writer, period=10.0, image=next(frames).image))
        for _ in range(6):
            camera.watch(options.days * DAY / 6)
            size = sum(path.stat().st_size for path in companions(store)) / MEGABYTE
            samples.append((psutil.Process().memory_info().rss / MEGABYTE, size))
            print(
                f"{writer.newest_event:>9,} events: {samples[-1][0]:.0f} MB of memory, {size:.0f} MB stored", flush=True
            )
        hour = [datetime.fromtimestamp(camera.now - back, UTC).isoformat() for back in (DAY / 4, DAY / 4 - 3600)]
        flags = ["--from", hour[0], "--to", hour[1], "--visits", "visits.csv", "--workbook", "hour.xlsx"]
        began = time.monotonic()
        subprocess.run([sys.executable, "-m", "mot", "report", store, *flags], cwd=folder, check=True)
        seconds = time.monotonic() - began
    memory, size = np.divide(samples[-1], samples[3])
    verdicts = [GROWTH.holds("growth of memory", memory), GROWTH.holds("growth of the store", size)]
    return all([*verdicts, REPORT.holds("an hour's report, visits and workbook (s)", seconds)])


TRIALS: dict[str, Callable[[Path, argparse.Namespace], bool]] = {
    one.__name__: one for one in (crashes, cameras, idle, resume, month)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("trials", nargs="*", choices=[*TRIALS, []], metavar="TRIAL")
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--outage", type=float, default=60, help="seconds")
    parser.add_argument("--cameras", type=int, nargs="+", default=[8, 16, 20, 24], help="the numbers to try")
    parser.add_argument("--seconds", type=float, default=45, help="for each number of cameras")
    parser.add_argument("--minutes", type=float, default=5, help="for each count of bytes")
    parser.add_argument("--release", type=Path, help="another checkout, whose mot track is measured in place of ours")
    parser.add_argument("--days", type=float, default=30)
    options, holds = parser.parse_args(), []
    for name in options.trials or TRIALS:
        with tempfile.TemporaryDirectory() as folder:
            holds.append(TRIALS[name](Path(folder), options))
    sys.exit(int(not all(holds)))


if __name__ == "__main__":
    main()
