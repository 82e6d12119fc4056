"""Pairing ground truth with results, for one sequence or a folder of them, and reading both."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from mot.errors import InputError
from mot.io.folders import list_files, natural_key
from mot.io.sources.opening import open_source
from mot.io.sources.seqinfo import SequenceInfo, read_seqinfo
from mot.io.sources.video import VIDEO_SUFFIXES
from mot.io.tables.labels.traffic import is_uavdt_companion
from mot.io.tables.labels.yolo import find_yolo, refuse_subsets
from mot.io.tables.pictures import Pictures
from mot.io.tables.reading import EXPORT_SUFFIXES, find_labels
from mot.io.tables.table import BoxTable, Kind, read_table
from mot.io.voc import is_voc, read_voc

_TRUTH_NAMES = ("gt/gt.txt", "gt.txt", "groundtruth_rect.txt", "groundtruth.txt", "annotations.xml")
_TABLE_SUFFIXES = (".txt", ".csv", ".jsonl")


@dataclass(frozen=True)
class Case:
    """One sequence to score. `truth` is a file, or a VOC or YOLO folder; `folder` is the sequence's, if any."""

    name: str
    truth: Path
    result: Path
    folder: Path | None


def find_cases(truth: Path, result: Path) -> tuple[list[Case], list[str]]:
    """The sequences that have a result, and the names of those that have none."""
    for path in (truth, result):
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
    sequences = _sequences(truth)
    results = {name: _result_in(result, name) for name, _, _ in sequences}
    if not result.is_dir() or (not any(results.values()) and (find_yolo(result) or _named_truth_in(result))):
        if len(sequences) > 1:
            raise InputError(f"{result}: is one file, but {truth} has {len(sequences)} sequences; give a folder")
        return [Case(name, path, result, folder) for name, path, folder in sequences], []
    missing = [name for name, path in results.items() if path is None]
    if len(missing) == len(sequences):
        raise InputError(f"{result}: has no result for {truth}; name each after its sequence, as {missing[0]}.txt")
    return [Case(name, path, found, folder) for name, path, folder in sequences if (found := results[name])], missing


def find_truth(truth: Path) -> tuple[str, Path, Path | None]:
    """The name, ground truth and folder of the one sequence at `truth`."""
    first, *others = _sequences(truth)
    if others:
        raise InputError(f"{truth}: has {len(others) + 1} sequences, but the result is of one; name that one")
    return first


def read_case(case: Case, kind: Kind, size: tuple[int, int] | None = None) -> tuple[BoxTable, BoxTable]:
    """The ground truth and the result."""
    truth = read_truth(case.truth, case.folder, kind, size, open_footage=_names_images(case.result))
    return truth, read_table(case.result, kind, truth.pictures)


def read_truth(
    path: Path, folder: Path | None, kind: Kind, size: tuple[int, int] | None, *, open_footage: bool = False
) -> BoxTable:
    """Ground truth for results of `kind`. Its `pictures` hold all that it and its sequence say about the frames."""
    if is_voc(path):
        if kind != "detections":
            raise InputError(f"{path}: is a Pascal VOC folder, which has no identities; add --detections")
        images, truth = read_voc(path)
        return replace(truth, pictures=Pictures.of(size, images))
    known = _pictures_of(folder, size, open_footage or _names_images(path))
    truth = read_table(path, "labels" if kind == "detections" else "truth", known)
    return replace(
        truth, pictures=replace(known, **{key: value for key, value in vars(truth.pictures).items() if value})
    )


def _names_images(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in EXPORT_SUFFIXES


def _pictures_of(folder: Path | None, size: tuple[int, int] | None, open_footage: bool) -> Pictures:
    """What a sequence's `seqinfo.ini` states and, on request, what its footage shows."""
    info = read_seqinfo(folder / "seqinfo.ini") if folder and (folder / "seqinfo.ini").is_file() else SequenceInfo()
    pictures = Pictures()
    if folder and open_footage:
        with suppress(InputError):  # There may be none. A format that needs it says so.
            source = open_source(folder)
            pictures = Pictures.of(source.size, source.files)
    return replace(pictures, size=size or pictures.size or info.size, length=info.length)


def _sequences(truth: Path) -> list[tuple[str, Path, Path | None]]:
    """The name, ground truth and folder of each sequence."""
    if not truth.is_dir():
        file = truth.parent.resolve() / truth.name
        folder = next((parent for parent in reversed(file.parents[:2]) if _named_truth_in(parent) == file), None)
        return [(folder.name if folder else truth.stem, truth, folder)]
    if found := _named_truth_in(truth) or find_yolo(truth):
        return [(truth.resolve().name, found, truth)]
    if list_files(truth, VIDEO_SUFFIXES) and (found := find_labels(truth)):  # A table beside them is likely a result.
        return [(truth.resolve().name, found, truth)]
    refuse_subsets(truth)
    inner = sorted((path for path in truth.iterdir() if path.is_dir()), key=natural_key)
    sequences: list[tuple[str, Path, Path | None]] = [
        (folder.name, found, folder) for folder in inner if (found := _named_truth_in(folder))
    ]
    tables = [path for path in list_files(truth, _TABLE_SUFFIXES) if not is_uavdt_companion(path)]
    sequences = sequences or [(path.stem, path, None) for path in tables]
    if not sequences and (found := find_labels(truth)):
        return [(truth.resolve().name, found, truth)]
    sequences = sequences or [(folder.name, found, folder) for folder in inner if (found := find_labels(folder))]
    sequences = sequences or [(path.stem, path, None) for path in list_files(truth, EXPORT_SUFFIXES)]
    if not sequences:
        raise InputError(f"{truth}: has no ground truth; expected gt/gt.txt in it or in each of its folders")
    return sequences


def _named_truth_in(folder: Path) -> Path | None:
    files = (folder / name for name in _TRUTH_NAMES)
    return next((path for path in files if path.is_file()), folder if is_voc(folder) else None)


def _result_in(folder: Path, name: str) -> Path | None:
    stems = name, name.removesuffix("_gt")
    files = [folder / f"{stem}{suffix}" for stem in stems for suffix in (*_TABLE_SUFFIXES, *EXPORT_SUFFIXES)]
    return next((path for path in files if path.is_file()), None)
