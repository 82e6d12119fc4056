"""A folder of images as a source."""

import logging
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from mot.boxes import Array
from mot.errors import InputError
from mot.io.sources.base import Frames, Position, Source, SourceFrame, check_size

_log = logging.getLogger(__name__)


class ImageFolder(Source):
    """Images in the given order, each at its own size. One that is damaged is skipped, and keeps its number."""

    is_length_exact = True

    def __init__(self, name: str, images: list[Path], fps: float) -> None:
        self.name, self.fps, self.length = name, fps, len(images)
        self.files = self._images = tuple(images)
        first = next((image for image in map(read_image, images) if image is not None), None)
        if first is None:
            raise InputError(f"{images[0]}: is damaged or is not an image, like every other in its folder")
        self.size = (first.shape[1], first.shape[0])

    def frames_after(self, position: Position) -> Frames:
        for index in range(position.number, len(self._images)):
            image = read_image(self._images[index])
            if image is None:
                _log.warning(f"{self._images[index]}: is damaged or is not an image; frame {index + 1} is skipped")
            else:
                yield SourceFrame(index + 1, index / self.fps, image)


def read_image(path: Path) -> Array | None:
    """The BGR pixels, turned upright; None if the file cannot be decoded."""
    try:
        with Image.open(path) as header:
            width, height = header.size
        check_size(path, width, height)
        return cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR)
    except Image.DecompressionBombError as error:
        raise InputError(f"{path}: is too large. {error}") from error
    except InputError:
        raise
    except (OSError, ValueError, cv2.error):
        return None
