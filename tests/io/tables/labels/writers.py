"""One set of boxes as other tools write it. A row is frame (from 1), id, x1, y1, x2, y2 (from 0), score, class."""

import json
import zipfile

import numpy as np

from tests.footage import HEIGHT, WIDTH, boxes_at

NAMES = ("person", "bicycle", "car")
SIZE = (WIDTH, HEIGHT)


def walkers(frames=12, classes=(0, 0)):
    """The figures of `tests.footage`, as rows."""
    return [
        (index + 1, number + 1, *box, 0.75, classes[number])
        for index in range(frames)
        for number, box in enumerate(boxes_at(index).tolist())
    ]


def rows_of(table):
    return np.column_stack([table.frame, table.id, table.xyxy, table.confidence, table.class_id])


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def pack(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def motchallenge(folder, rows):
    lines = (f"{f},{i},{x + 1},{y + 1},{r - x},{b - y},{s},{c or -1},-1,-1\n" for f, i, x, y, r, b, s, c in rows)
    return write(folder / "boxes.txt", "".join(lines))


def cvat_mot(folder, rows):
    lines = (f"{f},{i},{x},{y},{r - x},{b - y},{s},{c + 1},1.0\n" for f, i, x, y, r, b, s, c in rows)
    return pack(folder / "mot.zip", {"gt/gt.txt": "".join(lines), "gt/labels.txt": "\n".join(NAMES)})


def cvat_document(body, meta=""):
    labels = "".join(f"<label><name>{name}</name></label>" for name in NAMES)
    head = f"<version>1.1</version><meta><job>{meta}<labels>{labels}</labels></job></meta>"
    return f'<?xml version="1.0" encoding="utf-8"?>\n<annotations>{head}\n{body}</annotations>'


def cvat_box(frame, x, y=0, right=None, bottom=20, inner="", **flags):
    attributes = {"frame": frame, "xtl": x, "ytl": y, "xbr": x + 10 if right is None else right, "ybr": bottom, **flags}
    return f"<box {' '.join(f'{name}={str(value)!r}' for name, value in attributes.items())}>{inner}</box>\n"


def cvat_xml(folder, rows):
    tracks, present = {}, {row[:2] for row in rows}
    for frame, identity, *box, score, number in sorted(rows):
        shapes = tracks.setdefault(f'<track id="{identity - 1}" label="{NAMES[number]}">', [])
        shapes.append(cvat_box(frame - 1, *box, f'<attribute name="score">{score}</attribute>', outside=0))
        if (frame + 1, identity) not in present:
            shapes.append(cvat_box(frame, *box, outside=1))
    body = "".join(f"{start}{''.join(shapes)}</track>" for start, shapes in tracks.items())
    return write(folder / "annotations.xml", cvat_document(body))


def cvat_xml_zip(folder, rows):
    return pack(folder / "video.zip", {"annotations.xml": cvat_xml(folder, rows).read_text()})


def _annotations(rows):
    return [
        {"image_id": f, "track_id": i, "bbox": [x, y, r - x, b - y], "score": s, "category_id": c}
        for f, i, x, y, r, b, s, c in rows
    ]


def coco_results(folder, rows):
    return write(folder / "results.json", json.dumps(_annotations(rows)))


def coco_set(folder, rows):
    """Its image IDs run against the frames, so only the names can tell them."""
    frames = range(1, max(row[0] for row in rows) + 1)
    content = {
        "images": [{"id": 900 - frame, "file_name": f"img1/{frame:06}.jpg"} for frame in reversed(frames)],
        "annotations": [{**entry, "image_id": 900 - entry["image_id"]} for entry in _annotations(rows)],
        "categories": [{"id": number, "name": name} for number, name in enumerate(NAMES)],
    }
    return write(folder / "instances.json", json.dumps(content, indent=1))


def yolo(folder, rows):
    files = {}
    for frame, identity, x, y, right, bottom, score, number in rows:
        shares = np.divide([(x + right) / 2, (y + bottom) / 2, right - x, bottom - y], SIZE * 2)
        files.setdefault(frame, []).append(f"{number} {' '.join(f'{v:.6f}' for v in shares)} {score} {identity}\n")
    for frame, lines in files.items():
        write(folder / "labels" / f"clip_{frame}.txt", "".join(lines))
    return folder / "labels"


def kitti_line(frame, identity, kind, box, truncated=0, occluded=0, score=""):
    corners = " ".join(map(str, box))
    return f"{frame} {identity} {kind} {truncated} {occluded} -1.5 {corners} 1.5 1.6 3.9 -2 1.7 13 -1.6 {score}\n"


def kitti(folder, rows):
    kinds = ("Pedestrian", "Cyclist", "Car")
    lines = (kitti_line(f - 1, i, kinds[c], box, score=s) for f, i, *box, s, c in rows)
    return write(folder / "0001.txt", "".join(lines))


WRITERS = (motchallenge, cvat_mot, cvat_xml, cvat_xml_zip, coco_results, coco_set, yolo, kitti)


def cvat_job(folder, rows, frames):
    """Of the rows in `frames`, a range, as CVAT exports a job of part of a video or of every Nth frame."""
    tracks = {}
    for frame, identity, *box, _, number in (row for row in sorted(rows) if row[0] in frames):
        tracks.setdefault(f'<track id="{identity - 1}" label="{NAMES[number]}">', []).append(cvat_box(frame - 1, *box))
    meta = f"<size>{len(frames)}</size><start_frame>{frames[0] - 1}</start_frame>"
    meta += f"<stop_frame>{frames.stop - 2}</stop_frame>"
    body = "".join(f"{start}{''.join(shapes)}</track>" for start, shapes in tracks.items())
    return write(folder / "job.xml", cvat_document(body, f"{meta}<frame_filter>step={frames.step}</frame_filter>"))
