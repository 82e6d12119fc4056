"""Decoding text files as editors and spreadsheets save them."""

import codecs
import unicodedata
from pathlib import Path

from mot.errors import InputError

MAX_TEXT_BYTES = 1 << 30
MAX_LINE_LENGTH = 2_000_000

_JOINERS = "\u200c\u200d"  # They change how Persian and emoji look.
_SAMPLE_BYTES = 64
_CHUNK_BYTES = 1 << 20
# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path, *, max_bytes: int = MAX_TEXT_BYTES, lenient: bool = False) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with LF line ends and no byte-order mark.

    Bytes of a legacy code page are an error or, with `lenient`, become U+FFFD: enough where only numbers matter.
    """
    text = decode(path, read_bytes(path, max_bytes), lenient=lenient)
    check_line_lengths(path, text)
    return text


def decode(path: str | Path, content: bytes, *, lenient: bool = False) -> str:
    """As `read_text`, with lines of any length."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding, "replace" if lenient else "strict")
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{path} line {line}: is not {encoding.upper()} text; save the file as UTF-8") from error
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{path} line {_line_at(text, text.index(chr(0)))}: holds binary data; expected text")
    return text.rstrip("\x1a")  # The end-of-file mark of DOS.


def read_bytes(path: str | Path, max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    too_large = InputError(f"{path}: is larger than the limit of {max_bytes / (1 << 20):g} MB")
    try:
        if Path(path).stat().st_size > max_bytes:
            raise too_large
        content = bytearray()
        with open(path, "rb") as file:
            while chunk := file.read(_CHUNK_BYTES):  # A pipe has no size to check beforehand.
                content += chunk
                if len(content) > max_bytes:
                    raise too_large
        return bytes(content)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from error


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:_SAMPLE_BYTES:2], content[1:_SAMPLE_BYTES:2]
    if 0 not in even and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if 0 not in odd and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return "utf-8"


def check_line_lengths(path: str | Path, text: str) -> None:
    start = 0
    while len(text) - start > MAX_LINE_LENGTH:
        end = text.rfind("\n", start, start + MAX_LINE_LENGTH + 1)
        if end < 0:
            raise InputError(f"{path} line {_line_at(text, start)}: is longer than {MAX_LINE_LENGTH:,} characters")
        start = end + 1


def _line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def clean_name(name: str) -> str:
    """A name as it looks: with single plain spaces, composed accents, and nothing that cannot be seen or printed."""
    visible = "".join(mark for mark in name if mark.isprintable() or mark.isspace() or mark in _JOINERS)
    return " ".join(unicodedata.normalize("NFC", visible).split())
