"""Running `mot` in a process that is killed at a chosen moment."""

import subprocess
import sys
import time
from pathlib import Path

from tests.footage import find_figures

ROOT = Path(__file__).parents[2]

_DYING_COMMAND = """
import os, signal, sys
from mot.cli.app import main
from mot.runs import detection_source
from mot.runs.loop import recorder, resuming
from tests.runs.processes import Drifting

last_frame, write = int(sys.argv.pop(1)), recorder.Recorder.write

def write_and_die(self, step):
    write(self, step)
    if step.number >= last_frame:
        os.kill(os.getpid(), signal.SIGKILL)

recorder.Recorder.write, resuming.CHECKPOINT_SECONDS = write_and_die, 0.02
detection_source.detector_for = lambda *_: Drifting()
main()
"""


class Drifting:
    """A detector whose scores depend on how many frames it has seen, as those of one that adapts do."""

    class_names = ("figure",)

    def __init__(self):
        self.seen = {"frames": 0}

    def __call__(self, image):
        self.seen["frames"] += 1
        return [[*box[:4], 0.9 + self.seen["frames"] % 7 / 100] for box in find_figures(image)]

    def state(self):
        return self.seen

    def restore(self, state):
        self.seen = state


def track_until_killed(frame, *arguments):
    """Run `mot track` with the `Drifting` detector, and `kill -9` it once it has written `frame`."""
    command = [sys.executable, "-c", _DYING_COMMAND, str(frame), "track", *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == -9, done.stderr
    return done


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return result
