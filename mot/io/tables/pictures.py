"""What is known of the footage that a table describes, and which frame an image's name stands for."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Self

from mot.errors import InputError
from mot.io.folders import IMAGE_SUFFIXES, natural_key

_LAST_NUMBER = re.compile(r"(.*?)([0-9]{1,9})")
_COUNTS_FROM_0 = re.compile(r"frame_[0-9]{6}|.*_(mp4|mov|avi|mkv|webm|m4v)-[0-9]+", re.IGNORECASE)  # CVAT, Roboflow.
_ROBOFLOW_ENDING = re.compile(r"(_(jpe?g|png|bmp|webp|tiff?))*\.rf\.[0-9a-z]+", re.IGNORECASE)
_SIZE = re.compile(r"([1-9][0-9]{0,4}) ?[xX,] ?([1-9][0-9]{0,4})")
_MAX_NAME_LENGTH = 255
_log = logging.getLogger(__name__)

FrameSet = range | frozenset[int]
"""Some frames, which count from 1."""


@dataclass(frozen=True)
class Pictures:
    """`size` is the frames' width and height, `files` their images and `length` their number, where known.

    `frame_of_name` is by an image's name without its folder and extension; `frame_of_id` is by COCO's image ID.
    """

    size: tuple[int, int] | None = None
    files: tuple[Path, ...] = ()
    frame_of_name: Mapping[str, int] = field(default_factory=dict)
    frame_of_id: Mapping[int | str, int] = field(default_factory=dict)
    length: int | None = None

    @classmethod
    def of(cls, size: tuple[int, int] | None, files: Iterable[Path] = ()) -> Self:
        """From a source's size and files, of which only the images matter."""
        images = tuple(file for file in files if file.suffix.lower() in IMAGE_SUFFIXES)
        return cls(
            size, images, {image.stem: frame for frame, image in enumerate(images, 1)}, length=len(images) or None
        )

    def number(self, path: str | Path, names: Sequence[str]) -> dict[str, int]:
        """The frame of each name: that of the image so named, else the number that ends it, else its rank."""
        found = {name: frame for name in names if (frame := self.frame_of(name))}
        unknown = [name for name in names if name not in found]
        if not unknown:
            return found
        known = self.frame_of_name if found else {}
        numbered = None if known and self.files else by_last_number([*known, *unknown])
        if self.frame_of_name and (numbered is None or not known.items() <= numbered.items()):
            raise InputError(f"{path}: has labels for {unknown[0][:80]!r}, and there is no image of that name")
        if numbered is None:
            _log.info(f"{path}: the images' names are not one numbered series, so their order gives the frames")
            return {name: frame for frame, name in enumerate(in_natural_order(names), 1)}
        if max(numbered.values()) > len(numbered):
            first = min(numbered, key=numbered.__getitem__)
            _log.info(f"{path}: frames are told by the numbers in the names, so {first} is frame {numbered[first]}")
        return numbered | found

    def frame_of(self, name: str) -> int | None:
        """The frame of the image that has this name, or had it before Roboflow renamed it."""
        return self.frame_of_name.get(name) or self.frame_of_name.get(_ROBOFLOW_ENDING.sub("", name))


def in_natural_order(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: natural_key(Path(f"{name}.jpg")))


def parse_size(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if (found := _SIZE.fullmatch(text.strip())) is None:
        raise InputError(f"--size: {text!r} is not a size; write it as 1920x1080")
    return int(found[1]), int(found[2])


def image_name(file_name: str) -> str:
    """Without its folders and its extension. The file itself is never opened."""
    name = PurePosixPath(file_name.replace("\\", "/")[-_MAX_NAME_LENGTH:])
    return name.stem if name.suffix.lower() in IMAGE_SUFFIXES else name.name


def by_last_number(names: Sequence[str]) -> dict[str, int] | None:
    """None unless the names are one numbered series. It counts from 0 if it has a 0, or its maker is known to."""
    originals = [_ROBOFLOW_ENDING.sub("", name) for name in names]
    parts = [found for name in originals if (found := _LAST_NUMBER.fullmatch(name))]
    numbers = [int(found[2]) for found in parts]
    if len({found[1] for found in parts}) != 1 or len(set(numbers)) < len(names):
        return None
    shift = int(min(numbers) == 0 or all(map(_COUNTS_FROM_0.fullmatch, originals)))
    return {name: number + shift for name, number in zip(names, numbers, strict=True)}
