import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


# No test may reach the real address of a model. Nothing listens at this one.
os.environ["MOT_MODEL_MIRROR"] = "http://127.0.0.1:9"


@pytest.fixture(scope="session")
def data():
    """The folder of public data. Tests that ask for it are skipped where it is absent, but not in `.ci/run`."""
    folder = Path(os.environ.get("MOT_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        is_required = os.environ.get("MOT_REQUIRE_SYSTEM_TESTS") == "1"
        (pytest.fail if is_required else pytest.skip)(f"no public data in {folder}; set MOT_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def run_mot():
    """Runs the real command in a new process and returns its `CompletedProcess`."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "mot", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)

    return run
