"""The labelled sequences, by world, and which of them are left out of training together."""

from pathlib import Path

from scripts.common.locations import DATA, ROOT

PEOPLE, CAMERAS = "people", "cameras"
WORLDS = ("dance", "drone", "slow", "sport", "street", "traffic")
TRAINING = ("PETS09-S2L1", "ETH-Sunnyday", "MOT17-09", "MOT17-02", "MOT17-04", "MOT17-10")
TEST_ONLY = ("TUD-Campus", "TUD-Crossing")
FOLD_WEIGHTS = ROOT / "out" / "folds"

FOLDS = (
    ("dance", "PETS09-S2L1", "highway"),
    ("sport", "ETH-Sunnyday", "motorway-night", "motorway-wet"),
    ("traffic", "MOT17-09", "shaking-road"),
    ("street", "MOT17-02", "lobby-fall", "lobby-walk"),
    ("drone", "MOT17-10", "corridor", "lounge"),
    ("slow", "MOT17-04", "hall", "office"),
)
"""Each leaves out a world and, to save trainings, a sequence of people and a camera or two."""


def folders(world: str) -> list[Path]:
    if world == PEOPLE:
        return [DATA / "mot" / name for name in TEST_ONLY + TRAINING]
    return sorted((DATA / CAMERAS if world == CAMERAS else DATA / "worlds" / world).iterdir())


def classes_of(folder: Path) -> str:
    """What a sequence's labels are of, as `--classes` names it."""
    return "vehicle" if "targets=vehicles" in (folder / "seqinfo.ini").read_text() else "person"


def fold_of(world: str, sequence: str) -> str | None:
    """The fold whose weights score this sequence; None if no weights were ever trained on it."""
    return next((fold[0] for fold in FOLDS if world in fold or sequence in fold), None)


def left_out(fold: str) -> set[str]:
    """The sequences that a fold does not train on. One of `slow` and its original are the same footage."""
    named = {_footage(path.name) for path in folders(fold)} | set(next(each for each in FOLDS if each[0] == fold))
    return {
        path.name for world in (PEOPLE, CAMERAS, *WORLDS) for path in folders(world) if _footage(path.name) in named
    }


def _footage(sequence: str) -> str:
    return sequence.rpartition("-")[0] if sequence.endswith("fps") else sequence
