"""XML that can neither expand nor make us open another file."""

import math
import re
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from mot.errors import InputError
from mot.io.text import decode

MAX_XML_BYTES = 256 << 20

_LEGACY_ENCODING = re.compile(rb"<\?xml[^>]{0,80}encoding\s*=\s*[\"'](?!utf)([\w.-]{1,40})", re.IGNORECASE)


def parse_xml(path: Path, content: bytes) -> Element:
    """The root. A declared code page is believed; which of the UTFs it is, the bytes say better than a declaration."""
    if len(content) > MAX_XML_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_XML_BYTES >> 20} MB")
    legacy = _LEGACY_ENCODING.match(content)
    parser = ElementTree.DefusedXMLParser()
    parser.parser.StartDoctypeDeclHandler = _refuse_external_type
    try:
        parser.feed(content.decode(legacy[1].decode()) if legacy else decode(path, content).lstrip())
        return parser.close()
    except InputError:
        raise
    except DefusedXmlException as error:
        place = f"{path} line {parser.parser.CurrentLineNumber}"
        raise InputError(f"{place}: declares an entity or names another file; remove its DOCTYPE") from error
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path}: is not valid XML: {error}") from error


def xml_number(text: str | None, place: str, name: str) -> float:
    """The finite number in an attribute or element called `name`. `place` starts the error."""
    with suppress(ValueError):
        if math.isfinite(value := float(text or "")):
            return value
    raise InputError(f"{place}: {name} is {'missing' if text is None else repr(text[:40])}; expected a number")


def _refuse_external_type(_name: str, system_id: str | None, _public_id: str | None, has_declarations: bool) -> None:
    """Declarations can also give every element a long default attribute."""
    if system_id or has_declarations:
        raise DefusedXmlException
