"""Peers run in environments of their own, so that their dependencies never mix with ours."""

import subprocess
import venv
from pathlib import Path


def peer_python(folder: Path, *requirements: str) -> Path:
    """The interpreter of the environment in `folder`, which is made and given `requirements` if need be."""
    python = folder / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "-q", "--disable-pip-version-check", *requirements], check=True)
    return python
