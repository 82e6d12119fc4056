"""Bringing footage and its labels together, wherever the labelling tool left them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mot.errors import InputError
from mot.io.folders import list_files, list_frames
from mot.io.sources.base import FramelessSource, Source
from mot.io.sources.opening import open_source
from mot.io.sources.seqinfo import read_seqinfo
from mot.io.sources.video import VIDEO_SUFFIXES
from mot.io.tables.labels.yolo import labels_of_images, yolo_subsets
from mot.io.tables.labels.zipped import is_zip, leads_outside, unpacked
from mot.io.tables.pictures import Pictures
from mot.io.tables.reading import EXPORT_SUFFIXES, find_labels
from mot.io.tables.table import DEFAULT_FPS, BoxTable, read_table

_LABEL_SUFFIXES = (*EXPORT_SUFFIXES, ".txt", ".csv", ".jsonl")
_IMAGE_FOLDERS = ("img1", "images", "images/*", "obj_train_data")
_log = logging.getLogger(__name__)


@contextmanager
def open_labelled(path: Path, labels: Path | None = None, fps: float | None = None) -> Iterator[Source]:
    """A source whose `truth_path` is its labels, if it has any. It can be read until the block ends.

    `path` is footage, a folder with footage and labels, or labels whose footage is inside or beside them.
    """
    if is_zip(path):
        with unpacked(path, images=True) as folder:
            _refuse_outside_images(folder)
            source = _footage_in(folder, fps)
            if source is not None:
                source.name = path.stem
            yield _labelled(source or _footage_beside(path, fps), labels or path, fps)
    elif path.is_file() and path.suffix.lower() in _LABEL_SUFFIXES:
        yield _labelled(_footage_beside(path, fps), labels or path, fps)
    elif path.is_dir() and (found := labels or find_labels(path)):
        source = _footage_in(path, fps) or (open_source(path, fps) if (path / "seqinfo.ini").is_file() else None)
        if source is None and is_zip(found):
            with open_labelled(found, fps=fps) as inner:
                yield inner
        else:
            yield _labelled(source, found, fps, path.resolve().name)
    else:
        source = open_source(path, fps)
        yield source if labels is None else _labelled(source, labels, fps)


def report_misfit(source: Source, labels: Path) -> None:
    """Warn if the labels seem to be of another video, or of another copy of it."""
    truth = read_table(labels, "labels", Pictures.of(source.size, source.files))
    if truth.last_frame > (source.length or 0) and truth.last_frame > (length := source.count_frames() or 0) > 0:
        _log.warning(f"{labels}: has boxes up to frame {truth.last_frame}, but {source.name} ends at {length}")
    if source.size and truth.pictures.size not in (None, source.size):
        theirs, ours = ("{}x{}".format(*size) for size in (truth.pictures.size or (), source.size))
        _log.warning(f"{labels}: is for frames of {theirs}, but those of {source.name} are {ours}")


def find_images(path: Path) -> BoxTable | None:
    """The labels of a YOLO or COCO data set that lies beside its images, which are then in their `pictures`."""
    labels = (find_labels(path) or labels_of_images(path) or _training_subset(path)) if path.is_dir() else path
    if labels is None or not (labels.is_dir() or labels.suffix.lower() == ".json"):
        return None
    if path.is_dir() and (list_files(path, VIDEO_SUFFIXES) or (path / "img1").is_dir()):
        return None
    table = read_table(labels, "labels")
    return table if table.pictures.files else None


def _training_subset(folder: Path) -> Path | None:
    cocos = sorted(folder.glob("annotations/instances_train*.json"))
    if labels := yolo_subsets(folder).get("train") or next(iter(cocos), None):
        _log.info(f"{folder}: using its training subset, {labels.relative_to(folder)}")
    return labels


def _labelled(source: Source | None, labels: Path, fps: float | None, name: str | None = None) -> Source:
    if source is None:
        table = read_table(labels, "labels")
        source = FramelessSource(name or labels.stem, fps or DEFAULT_FPS, table.last_frame, table.pictures.size)
    if source.is_live:
        raise InputError(f"{source.name}: is live; give the recording that {labels} describes")
    source.truth_path = labels
    source.files += (labels,)
    return source


def _footage_in(folder: Path, fps: float | None) -> Source | None:
    """A sequence's own frames, or the images that CVAT and YOLO keep in a folder of theirs."""
    has_own = list_files(folder, (*VIDEO_SUFFIXES, ".ini")) or list_frames(folder) or (folder / "img").is_dir()
    if has_own and (source := open_source(folder, fps)).has_frames:
        return source
    places = [place for pattern in _IMAGE_FOLDERS for place in folder.glob(pattern) if place.is_dir()]
    if images := next((place for place in places if list_frames(place)), None):
        source = open_source(images, fps)
        source.name = folder.resolve().name
        return source
    with suppress(InputError):
        return source if (source := open_source(folder, fps)).has_frames else None
    return None


def _footage_beside(labels: Path, fps: float | None) -> Source | None:
    """The video of the same name, or else the footage of a folder that has no other labels."""
    folder = labels.resolve().parent
    videos = [video for video in list_files(folder, VIDEO_SUFFIXES) if video.stem == labels.stem]
    folder = folder.parent if folder.name in ("gt", "annotations") else folder
    source = open_source(videos[0], fps) if videos else None
    if source is None and find_labels(folder) == labels.resolve():
        with suppress(InputError):
            source = _footage_in(folder, fps)
    if source is not None:
        _log.info(f"{labels}: its footage is taken to be {source.files[0]}")
    return source


def _refuse_outside_images(folder: Path) -> None:
    for path in list_files(folder, (".ini",)):
        if path.stem.lower() == "seqinfo" and leads_outside(read_seqinfo(path).image_folder or ""):
            raise InputError(f"{path}: imDir names a path outside the archive")
