"""Where the scripts find the checkout and the public data."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MODELS = ROOT / "mot" / "models"
DATA = Path(os.environ.get("MOT_DATA", ROOT.parent / "shared" / "data"))
