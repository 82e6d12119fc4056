"""Opening any source: a video, a folder of videos or images, a sequence, a camera or a stream."""

import logging
import os
import re
from datetime import datetime
from functools import partial
from pathlib import Path
from urllib.parse import unquote, urlsplit

from mot.errors import InputError
from mot.io.clock import checked_zone, given_clock
from mot.io.folders import list_files, list_frames
from mot.io.sources.addresses import identity_of, normalise, redact, scheme_of
from mot.io.sources.base import MAX_FPS, FramelessSource, Source, SourceFrame
from mot.io.sources.certificates import VerifiedAddress, check_certificate
from mot.io.sources.images import ImageFolder
from mot.io.sources.live.connections import CameraConnection
from mot.io.sources.live.feed import Feed
from mot.io.sources.live.probing import open_live
from mot.io.sources.live.source import LiveSource
from mot.io.sources.recorder import RecorderFolder, videos_below
from mot.io.sources.seqinfo import SequenceInfo, read_seqinfo
from mot.io.sources.turned import check_turn, turned
from mot.io.sources.video import VIDEO_SUFFIXES, VideoFile
from mot.io.tables.single_boxes import is_single_target, read_boxes
from mot.io.tables.table import DEFAULT_FPS, read_table

__all__ = ["Source", "SourceFrame", "open_source"]

_TRUTH_NAMES = ("gt/gt.txt", "gt.txt", "groundtruth_rect.txt", "groundtruth.txt")
_IMAGE_FOLDERS = ("img1", "img", "color", "JPEGImages")
_CAMERA_INDEX = re.compile("[0-9]{1,3}")
_log = logging.getLogger(__name__)


def open_source(
    source: str | Path | int | Source,
    fps: float | None = None,
    *,
    rotate: int = 0,
    start: str | datetime | None = None,
    timezone: str | None = None,
    verify_tls: bool = False,
) -> Source:
    """Open a source. `fps` replaces its own frame rate, which is 25 where it has none, and `start` its own clock.

    A stream with a wrong certificate gets a warning or, with `verify_tls`, is refused.
    """
    if isinstance(source, Source):
        return source
    check_turn(rotate)
    zone = checked_zone(timezone)
    clock = given_clock(start, zone)
    opened = _open(source, fps, zone, verify_tls)
    if clock is not None:
        opened.clock = clock
    return turned(opened, rotate)


def _open(source: str | Path | int, fps: float | None, zone: str | None, verify_tls: bool) -> Source:
    if fps is not None and not 0 < fps <= MAX_FPS:
        raise InputError(f"fps is {fps:g}; expected a number above 0 and up to {MAX_FPS:g}")
    if not isinstance(source, str | int | os.PathLike) or source == "":
        raise InputError("source: expected a path, a stream URL or a camera index")
    text = str(source) if isinstance(source, int) else os.fspath(source)
    if scheme_of(text) == "file":
        text = unquote(urlsplit(text).path)
    if scheme_of(text):
        return _open_address(text, fps, zone, verify_tls)
    if isinstance(source, int) or (_CAMERA_INDEX.fullmatch(text) and not os.path.exists(text)):
        connect = partial(CameraConnection, int(text))
        return LiveSource(f"camera {text}", Feed(connect()), connect, fps)
    if not os.path.exists(text):
        raise InputError(f"{redact(text)}: no such file or folder")
    path = Path(text)
    return _open_folder(path, fps, zone) if path.is_dir() else VideoFile(path.stem, path, fps, zone)


def _open_address(address: str, fps: float | None, zone: str | None, verify_tls: bool) -> Source:
    usable = normalise(address)
    if verify_tls:
        usable = VerifiedAddress(usable)
    else:
        check_certificate(usable)
    source = open_live(usable, fps) or VideoFile(redact(usable), usable, fps, zone)
    source.identity = identity_of(address)
    return source


def _open_folder(folder: Path, fps: float | None, zone: str | None) -> Source:
    info_path = next((path for path in list_files(folder, (".ini",)) if path.stem.lower() == "seqinfo"), None)
    info = read_seqinfo(info_path) if info_path else SequenceInfo()
    truth = next((folder / name for name in _TRUTH_NAMES if (folder / name).is_file()), None)
    name, fps = folder.resolve().name, fps or info.fps
    source = _open_pictures(folder, name, info, fps, zone)
    if source is not None:
        _report_disagreement(info_path, info, source)
    elif info_path or truth:
        source = FramelessSource(name, fps or DEFAULT_FPS, info.length or _length_of(truth), info.size)
        source.is_length_stated = info.length is not None
    else:
        raise InputError(f"{folder}: has no images, video, seqinfo.ini or ground truth")
    source.truth_path = truth
    source.files += tuple(path for path in (info_path, truth) if path)
    return source


def _open_pictures(folder: Path, name: str, info: SequenceInfo, fps: float | None, zone: str | None) -> Source | None:
    for inner in filter(None, (info.image_folder, *_IMAGE_FOLDERS)):
        if (folder / inner).is_dir() and (images := list_frames(folder / inner)):
            return ImageFolder(name, images, fps or DEFAULT_FPS)
    videos, images = list_files(folder, VIDEO_SUFFIXES), list_frames(folder)
    # One image beside a video is its thumbnail; a video beside many images is usually made from them.
    if len(images) > len(videos):
        return ImageFolder(name, images, fps or DEFAULT_FPS)
    if not videos and not images and (nested := videos_below(folder)):
        return RecorderFolder(folder, name, nested, fps, zone)
    if len(videos) > 1:
        videos = [path for path in videos if path.stem == "video"] or videos
    if len(videos) > 1:
        return RecorderFolder(folder, name, videos, fps, zone)
    return VideoFile(name, videos[0], fps, zone) if videos else None


def _length_of(truth: Path | None) -> int | None:
    if truth is None:
        return None
    return len(read_boxes(truth)) if is_single_target(truth) else read_table(truth, "truth").last_frame


def _report_disagreement(path: Path | None, info: SequenceInfo, source: Source) -> None:
    if info.length and source.length and info.length != source.length:
        claim = "there are" if source.is_length_exact else "the video's header suggests"
        _log.warning(f"{path}: seqLength is {info.length}, but {claim} {source.length} frames; using the frames")
    if info.size and source.size and info.size != source.size:
        stated, real = ("{}x{}".format(*size) for size in (info.size, source.size))
        _log.warning(f"{path}: the stated size is {stated}, but the frames are {real}; using the frames")
