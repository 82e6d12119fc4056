"""Opening and running an ONNX model that takes images, with errors that name the file."""

import mmap
import os
from pathlib import Path
from typing import Any

import numpy as np

from mot.boxes import Array
from mot.detectors.neural.open_size import with_open_size
from mot.errors import InputError
from mot.storage.archive import MAX_UNPACKED_BYTES

MAX_INPUT_SIDE = 4096

_INPUT_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}
_SIZE_TYPES = {**_INPUT_TYPES, "tensor(int64)": np.int64, "tensor(int32)": np.int32}
_SIZE_INPUTS = ("orig_target_sizes", "im_shape", "scale_factor")
_FATAL_ONLY = 4


class ImageModel:
    """A model that takes N x 3 x H x W images and, as some DETRs do, perhaps the size to scale its boxes to.

    Its `batch`, `height` and `width` are None where it leaves them open.
    """

    def __init__(self, path: str | Path, threads: int | None = None, content: bytes | None = None) -> None:
        self.path, self._threads = Path(path), threads
        self._session = _open(self.path, threads, content)
        declared = self._session.get_inputs()
        self.inputs: list[str] = [each.name for each in declared]
        self._size_types = {
            each.name: _SIZE_TYPES[each.type]
            for each in declared
            if each.name in _SIZE_INPUTS and each.type in _SIZE_TYPES
        }
        inputs = [each for each in declared if each.name not in self._size_types]
        shape = [size if isinstance(size, int) and size > 0 else None for size in inputs[0].shape] if inputs else []
        if len(inputs) != 1 or len(shape) != 4 or shape[1] not in (3, None) or inputs[0].type not in _INPUT_TYPES:
            found = ", ".join(f"{each.name}, {each.type} {each.shape}" for each in declared) or "nothing"
            raise InputError(f"{path}: takes {found}; expected one float image, N x 3 x height x width")
        if max(size or 0 for size in shape) > MAX_INPUT_SIDE:
            raise InputError(f"{path}: takes images of shape {shape}; the limit is {MAX_INPUT_SIDE} pixels a side")
        self.batch, _, self.height, self.width = shape
        self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map
        self._input_name, self._input_type = inputs[0].name, _INPUT_TYPES[inputs[0].type]
        self._outputs = [each.name for each in self._session.get_outputs() if each.type.startswith("tensor")]
        if not self._outputs:
            raise InputError(f"{path}: gives no array")

    def run(self, images: Array) -> dict[str, Array]:
        """The outputs by name, as float32, for N x H x W x 3 images. Boxes stay in the pixels of these images.

        A lone image is repeated to fill a fixed batch.
        """
        count, height, width, _ = images.shape
        count = self.batch or count
        if len(images) == 1:
            images = np.broadcast_to(images, (count, height, width, 3))
        planes = np.ascontiguousarray(images.transpose(0, 3, 1, 2), dtype=self._input_type)
        sizes = dict(zip(_SIZE_INPUTS, [(width, height), (height, width), (1, 1)], strict=True))
        feed = {name: np.array([sizes[name]] * count, kind) for name, kind in self._size_types.items()}
        try:
            values = self._session.run(self._outputs, {self._input_name: planes, **feed})
            return {name: np.asarray(value, np.float32) for name, value in zip(self._outputs, values, strict=True)}
        except Exception as error:  # onnxruntime's errors share no narrower base.
            raise InputError(f"{self.path}: fails on images of shape {planes.shape}: {_cause(error)}") from error

    def with_open_size(self) -> "ImageModel":
        """The same model with its height and width left open, though it may fail on any but its own."""
        if self.height is None and self.width is None:
            return self
        return ImageModel(self.path, self._threads, with_open_size(self.path.read_bytes(), self._input_name))

    def mentions(self, word: bytes) -> bool:
        """Whether the file holds `word`, as the names of a backbone's layers do."""
        with self.path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            return content.find(word) >= 0


def _open(path: Path, threads: int | None, content: bytes | None) -> Any:
    # onnxruntime's wheels report usage to their maker unless this is set before they load.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    if not path.is_file():
        raise InputError(f"{path}: no such file")
    if path.stat().st_size > MAX_UNPACKED_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_UNPACKED_BYTES >> 20} MB")
    options = onnxruntime.SessionOptions()
    options.log_severity_level = _FATAL_ONLY
    options.intra_op_num_threads = threads or 0
    # Idle workers would otherwise spin on the cores that the tracker needs between frames.
    options.add_session_config_entry("session.force_spinning_stop", "1")
    try:
        source = str(path) if content is None else content
        return onnxruntime.InferenceSession(source, options, providers=["CPUExecutionProvider"], enable_fallback=0)
    except Exception as error:
        raise InputError(f"{path}: is damaged, or is not an ONNX model that runs here: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    """The end of onnxruntime's message, which is where it says why."""
    return " ".join(str(error).split()).rpartition("failed:")[2].strip()[-200:]
