"""Run every benchmark, one after the other. It takes hours, and needs a quiet machine.

Exits with status 1 if any of them reports a loss or cannot run.
"""

import argparse
import pkgutil
import subprocess
import sys
import time
from pathlib import Path

from scripts.common.printing import print_table

PARTS = {
    "cameras": ("recorded", "video", "others", "cost"),
    "fixed_camera": ("cost", "accuracy", "empty", "cameras"),
    "tud_crossing": ("default", "paper", "per-target"),
}
"""Of the benchmarks that must be told which part to run."""


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.name != "__main__"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=names, help=f"only these, of {', '.join(names)}")
    rows = []
    for name in parser.parse_args().names:
        for command in [[name, part] for part in PARTS.get(name, ())] or [[name]]:
            print(f"\n# {' '.join(command)}", flush=True)
            started = time.monotonic()
            status = subprocess.run(
                [sys.executable, "-m", f"{__package__}.{name}", *command[1:]], check=False
            ).returncode
            rows.append([" ".join(command), "failed" if status else "holds", time.monotonic() - started])
    print_table(["benchmark", "result", "seconds"], rows)
    sys.exit(int(any(row[1] == "failed" for row in rows)))


if __name__ == "__main__":
    main()
