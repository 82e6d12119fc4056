"""Parsers for option values that several commands share."""

import re

from mot.errors import InputError

_FRAME_RANGE = re.compile(r"\s*([0-9]{1,9})\s*(?:(-)\s*([0-9]{1,9})?\s*)?")
_OPEN_END = 10**9


def parse_frames(text: str) -> range:
    """The 1-based frames that `1-25` (both ends included), `26-` (to the end) or `7` names."""
    found = _FRAME_RANGE.fullmatch(text)
    if found is None:
        raise InputError(f"--frames: {text!r} is not a range; write it as 1-25, or 26- for the rest")
    first = int(found[1])
    last = int(found[3] or _OPEN_END) if found[2] else first
    if not 1 <= first <= last:
        raise InputError(f"--frames: {text!r} is not a range of frames; they count from 1, and the lower comes first")
    return range(first, last + 1)
