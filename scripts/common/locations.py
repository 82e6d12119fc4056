"""Where the scripts find the checkout and the public data."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PEERS = ROOT / "scripts" / "peers"
PETS09_SCENE = ROOT / "scripts" / "benchmarks" / "pets09_scene.toml"
MODELS = ROOT / "mot" / "models"
DATA = Path(os.environ.get("MOT_DATA", ROOT.parent / "shared" / "data"))
YOLOX = DATA / "models" / "yolox_nano.onnx"
