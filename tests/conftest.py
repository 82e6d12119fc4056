import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public data. Tests that ask for it are skipped where it is absent."""
    folder = Path(os.environ.get("MOT_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no public data in {folder}; set MOT_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def run_mot():
    """Runs the real command in a new process and returns its `CompletedProcess`."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "mot", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)

    return run
