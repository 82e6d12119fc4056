"""Tracks as CVAT imports them: "MOT 1.1" in a `.zip`, or "CVAT for video 1.1" in an `.xml`."""

import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring
from xml.sax.saxutils import quoteattr

import numpy as np

from mot.atomic import atomic_path
from mot.boxes import Array
from mot.errors import InputError
from mot.io.tables.labels.xml_file import MAX_XML_BYTES
from mot.io.tables.table import BoxTable

CVAT_SUFFIXES = (".zip", ".xml")


def write_cvat(path: Path, table: BoxTable, names: Sequence[str], frames: range) -> None:
    """`names` has one for each class number, and `frames` are those that the boxes cover."""
    identities = table.id + max(0, 1 - table.id.min(initial=1))  # CVAT takes an ID of 0 for a box without a track.
    with atomic_path(path) as temporary:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(temporary, "w") as archive:
                for name, text in (("gt/gt.txt", _rows(table, identities)), ("gt/labels.txt", "\n".join(names))):
                    archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
            return
        with temporary.open("wb") as file:
            for text in _xml(table, identities, names, frames):
                file.write(text.encode())
                if file.tell() > MAX_XML_BYTES:
                    cause = f"{len(table):,} boxes take more than the {MAX_XML_BYTES >> 20} MB of XML that mot can read"
                    raise InputError(f"{path}: {cause}; export a .zip instead, or the tracks of a shorter clip")


def _rows(table: BoxTable, identities: Array) -> str:
    columns = (table.frame, identities, table.xyxy.round(2), table.confidence, table.class_id, table.visibility)
    return "".join(
        f"{frame},{identity},{x1:.2f},{y1:.2f},{x2 - x1:.2f},{y2 - y1:.2f},{score:.6g},{class_id + 1},{abs(seen):.6g}\n"
        for frame, identity, (x1, y1, x2, y2), score, class_id, seen in zip(
            *map(np.ndarray.tolist, columns), strict=True
        )
    )


def _xml(table: BoxTable, identities: Array, names: Sequence[str], frames: range) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="utf-8"?>\n<annotations>\n  <version>1.1</version>\n'
    yield f"  {_meta(table, names, frames)}\n"
    for rows in table.rows_by_id().values():
        name = names[int(np.bincount(table.class_id[rows]).argmax())]
        yield f'  <track id="{identities[rows[0]] - 1}" label={quoteattr(name)}>\n'
        yield "".join(_boxes(table[rows], frames))
        yield "  </track>\n"
    yield "</annotations>\n"


def _meta(table: BoxTable, names: Sequence[str], frames: range) -> str:
    meta = Element("meta")
    task = SubElement(meta, "task")
    stop = frames[-1] - 1 if frames else 0
    _add_texts(task, size=len(frames), mode="interpolation", start_frame=frames.start - 1, stop_frame=stop)
    if frames.step > 1:
        _add_texts(task, frame_filter=f"step={frames.step}")
    labels = SubElement(task, "labels")
    for name in names:
        label = SubElement(labels, "label")
        _add_texts(label, name=name)
        score = SubElement(SubElement(label, "attributes"), "attribute")
        _add_texts(score, name="score", mutable=True, input_type="text", default_value=1, values=1)
    # Datumaro cannot read a video's labels without a size.
    width, height = table.pictures.size or np.ceil(table.xyxy[:, 2:].max(axis=0, initial=1)).astype(int).tolist()
    size = SubElement(task, "original_size", {} if table.pictures.size else {"estimated": "1"})
    _add_texts(size, width=width, height=height)
    indent(meta, level=1)
    return tostring(meta, "unicode")


def _add_texts(parent: Element, **texts: object) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = str(text)


def _boxes(track: BoxTable, frames: range) -> Iterator[str]:
    """CVAT carries a box on until one is `outside`, and refuses a frame that is not one of its task's."""
    numbers = track.frame.tolist()
    columns = numbers, [*numbers[1:], None], track.xyxy.tolist(), track.confidence.tolist(), track.visibility.tolist()
    for frame, following, (x1, y1, x2, y2), score, visibility in zip(*columns, strict=True):
        corners = f'xtl="{x1:.2f}" ytl="{y1:.2f}" xbr="{x2:.2f}" ybr="{y2:.2f}"'
        shared = f'keyframe="1" occluded="{int(visibility == 0)}" {corners} z_order="0"'
        yield f'    <box frame="{frame - 1}" outside="0" {shared}>\n'
        yield f'      <attribute name="score">{score:.6g}</attribute>\n    </box>\n'
        if (after := frame + frames.step) != following and after in frames:
            yield f'    <box frame="{after - 1}" outside="1" {shared} />\n'
