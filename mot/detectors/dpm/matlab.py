"""One variable of a MATLAB file as plain Python values."""

import io
import math
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from mot.errors import InputError

MAX_UNPACKED_BYTES = 512 << 20

_HEADER_BYTES = 128
_VERSION_5_MARK = b"\x00\x01IM"
_TAG = struct.Struct("<II")
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCTURE, _TEXT, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15
_COMPLEX_FLAG = 0x800


def read_variable(path: Path, name: str) -> Any:
    """A structure array becomes a list of dicts, a cell array a list, and text a string. None if it is absent."""
    content = path.read_bytes()
    if content[_HEADER_BYTES - len(_VERSION_5_MARK) : _HEADER_BYTES] != _VERSION_5_MARK:
        raise InputError(f"{path}: is not a MATLAB file of version 5 to 7; in MATLAB, save it again with -v7")
    try:
        _check_elements(memoryview(content)[_HEADER_BYTES:], MAX_UNPACKED_BYTES)
        with warnings.catch_warnings(action="error"):
            variables = loadmat(io.BytesIO(content), variable_names=[name])
        return _plain(variables[name]) if name in variables else None
    except Exception as error:  # SciPy has no one class for a file that it cannot parse.
        raise InputError(f"{path}: is damaged, or holds more than a model: {error}") from error


def _check_elements(data: memoryview, allowance: int) -> None:
    """SciPy's reader trusts a file's types and sizes, and a wrong one can kill the process, so walk them first."""
    for kind, body in _elements(data):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            unpacked = inflater.decompress(body, max(allowance, 1))
            if not inflater.eof:
                raise ValueError(f"it is cut short, or unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")
            allowance -= len(unpacked)
            _check_elements(memoryview(unpacked), allowance)
        elif kind != _MATRIX:
            raise ValueError(f"an array is expected where there is type {kind}")
        elif len(body):
            _check_matrix(body)


def _check_matrix(body: memoryview) -> None:
    (_, flags), (_, dimensions), _, *contents = _elements(body)
    bits, count = _TAG.unpack(flags)[0], math.prod(np.frombuffer(dimensions, "<u4").tolist())
    array_class = bits & 0xFF
    if len(dimensions) < _TAG.size or count > len(body) or bits & _COMPLEX_FLAG:
        raise ValueError("an array's shape does not fit its data")
    if array_class == _STRUCTURE:
        (_, name_length), (_, names), *contents = contents
        count *= len(names) // int.from_bytes(name_length, "little")
    if array_class in (_CELL, _STRUCTURE):
        if len(contents) != count or any(kind != _MATRIX for kind, _ in contents):
            raise ValueError("a cell or structure array has the wrong members")
        for _, member in contents:
            if len(member):
                _check_matrix(member)
    elif not _TEXT <= array_class <= _LAST_NUMERIC or array_class == _SPARSE:
        raise ValueError(f"an array has class {array_class}")
    elif len(contents) != 1 or contents[0][0] not in _PLAIN_TYPES:
        raise ValueError("an array's values have an unknown type")


def _elements(data: memoryview) -> list[tuple[int, memoryview]]:
    """The type and the bytes of each element in a row of them."""
    elements, start = [], 0
    while start < len(data):
        kind, length = _TAG.unpack_from(data, start)
        if kind >> 16:  # Up to four bytes are stored inside the tag.
            elements.append((kind & 0xFFFF, data[start + 4 : start + 4 + (kind >> 16)]))
            length = 0
        elif start + _TAG.size + length > len(data):
            raise ValueError("it is cut short")
        else:
            elements.append((kind, data[start + _TAG.size : start + _TAG.size + length]))
        start += _TAG.size + length + (0 if kind == _COMPRESSED else -length % _TAG.size)
    return elements


def _plain(value: Any) -> Any:
    if value is None:  # A structure with no fields.
        return {}
    if value.dtype.names:
        return [{name: _plain(item[name]) for name in value.dtype.names} for item in value.ravel(order="F")]
    if value.dtype == object:
        return [_plain(item) for item in value.ravel(order="F")]
    return "".join(value.ravel()) if value.dtype.kind == "U" else value.astype(np.float64)
