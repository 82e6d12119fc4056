"""Making new situations from labelled footage: pillars, pauses, targets that use one spot in turn, and nuisances.

Each takes a clip and a random generator, and changes its frames, labels and recorded detections alike.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import cv2
import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.io.tables.table import BoxTable
from mot.learning.score.clips import Clip, ClipFrame
from mot.vision.frame import Frame

Staging = Callable[[Clip, np.random.Generator], Clip]

_OCCLUDER_WIDTH = (0.4, 1.2)  # In the targets' usual extent across it.
_LEAST_VISIBLE = 0.3
_WIDE = 0.9  # Width for each unit of height.
_PAUSE = (2.0, 4.0)  # Seconds.
_TURNING_AFTER = (0.2, 1.2)  # Seconds after a target has left.
_CHANGED = 25  # Grey levels.
_PAN_REACH, _PAN_PERIOD = 0.25, (3.0, 8.0)  # A share of the picture, and seconds.
_DIM_GAINS, _DIM_BLURS = (0.3, 0.5), (0.004, 0.008)  # The second are shares of the height.
_PAN_ZOOM = 0.12


def mirrored(clip: Clip, generator: np.random.Generator) -> Clip:
    assert clip.size is not None
    width = clip.size[0]
    moved = _with_boxes(clip, lambda table: table.xyxy[:, [2, 1, 0, 3]] * [-1, 1, -1, 1] + [width, 0, width, 0])
    return _painted(moved, lambda image, _: cv2.flip(image, 1))


def turned(clip: Clip, generator: np.random.Generator) -> Clip:
    """On its side or upside down, where a detector is as unsure as it is of a view from above."""
    assert clip.size is not None
    width, height = clip.size
    if generator.random() < 0.5:
        moved = _with_boxes(clip, lambda table: table.xyxy[:, [0, 3, 2, 1]] * [1, -1, 1, -1] + [0, height, 0, height])
        return _painted(moved, lambda image, _: cv2.flip(image, 0))
    moved = _with_boxes(clip, lambda table: table.xyxy[:, [1, 0, 3, 2]])
    return _painted(replace(moved, size=(height, width)), lambda image, _: cv2.transpose(image))


def dimmed(clip: Clip, generator: np.random.Generator) -> Clip:
    """Dark, pale and blurred, as at night."""
    assert clip.size is not None
    gain, blur = generator.choice(_DIM_GAINS), generator.choice(_DIM_BLURS) * clip.size[1]
    paling = gain * (0.3 * np.eye(3) + 0.7 / 3)
    return _painted(clip, lambda image, _: cv2.transform(cv2.GaussianBlur(image, (0, 0), blur), paling))


def behind_an_occluder(clip: Clip, generator: np.random.Generator) -> Clip:
    """A pillar or a gantry across the targets' way. Boxes keep their larger visible part, as detectors give it."""
    truth = clip.truth
    if len(truth) == 0:
        return clip
    ways = np.array([np.ptp(boxes.centres(truth.xyxy[rows]), axis=0) for rows in truth.rows_by_id().values()])
    axis, sample = int(ways.sum(axis=0).argmax()), truth.xyxy[generator.integers(len(truth))]
    half = generator.uniform(*_OCCLUDER_WIDTH) * boxes.sizes(sample)[axis] / 2
    bar = np.array([-1.0, -1, 1e5, 1e5])
    bar[[axis, axis + 2]] = boxes.centres(sample)[axis] + np.array([-half, half])
    colour = (generator.uniform(40, 190) + generator.uniform(-15, 15, 3)).tolist()
    corners = bar.round().astype(int).reshape(2, 2).tolist()
    # Whether a target is reported while it is hidden there is neither right nor wrong.
    bars = _of_every_frame(clip, bar)
    ignored = BoxTable.from_tracks([]) if truth.ignored is None else truth.ignored
    hidden = replace(_visible_parts(truth, bar, axis), ignored=_joined(ignored, bars))
    clip = replace(clip, truth=hidden, detections=_visible_parts(clip.detections, bar, axis))
    return _painted(clip, lambda image, _: cv2.rectangle(image.copy(), *corners, colour, -1))


def with_pauses(clip: Clip, generator: np.random.Generator) -> Clip:
    """All stand still for a while. Wide targets also do from the first frame, as parked cars do and people do not."""
    count, held = len(clip.moments), np.ones(len(clip.moments), np.int64)
    held[np.array([0, generator.integers(count)])] = np.ceil(generator.uniform(*_PAUSE, 2) * clip.fps)
    width, height = boxes.sizes(clip.truth.xyxy).sum(axis=0)
    held[0] = held[0] if width >= _WIDE * height else 1
    return _in_order(clip, np.repeat(np.arange(count), held))


def in_turn(clip: Clip, generator: np.random.Generator) -> Clip:
    """Soon after a target has left, the clip runs backwards. Those who come back are strangers in other colours."""
    numbers, truth = np.array([moment.number for moment in clip.moments]), clip.truth
    lasts = np.array([numbers.searchsorted(truth.frame[rows].max()) for rows in truth.rows_by_id().values()])
    turns = lasts + round(generator.uniform(*_TURNING_AFTER) * clip.fps) + 1
    if not (turns < len(numbers)).any() or not clip.has_frames:
        return clip
    turn = int(generator.choice(turns[turns < len(numbers)]))
    way = np.arange(max(turn - len(numbers) // 2, 0), turn)
    usual = np.median([frame.image for _, _, frame in clip.moments[:: len(numbers) // 9 + 1] if frame], axis=0)
    clip = _in_order(clip, np.concatenate([way, [turn], way[::-1]]))
    truth = clip.truth
    is_stranger = (truth.frame > len(way)) & ~np.isin(truth.id, truth.id[truth.rows(len(way) + 1)])
    strangers, tint = truth[is_stranger], generator.uniform(0.5, 1.6, 3)

    def recoloured(image: Array, number: int) -> Array:
        image = image.copy()
        for left, top, right, bottom in strangers.xyxy[strangers.rows(number)].clip(0).astype(int).tolist():
            part = image[top:bottom, left:right]
            is_target = np.abs(part - usual[top:bottom, left:right]).max(axis=2, initial=0) > _CHANGED
            part[is_target] = (part[is_target][:, [1, 2, 0]] * tint).clip(0, 255)
        return image

    renamed = replace(truth, id=truth.id + is_stranger * truth.id.max(initial=0))
    return _painted(replace(clip, truth=renamed), recoloured)


def panned(clip: Clip, generator: np.random.Generator) -> Clip:
    """The camera turns to and fro, and zooms."""
    if clip.size is None:
        return clip
    size, last = np.array(clip.size), max(moment.number for moment in clip.moments)
    phases = 2 * np.pi * np.arange(last + 1)[:, None] / clip.fps / generator.uniform(*_PAN_PERIOD, 3)
    zoom = 1 / (1 - _PAN_REACH) + _PAN_ZOOM * (1 + np.sin(phases[:, 2:]))
    shift = -(zoom - 1) * size * (1 + np.sin(phases[:, :2]) * [1, 0.4]) / 2
    moved = _with_boxes(clip, lambda table: table.xyxy * zoom[table.frame] + np.tile(shift[table.frame], 2))
    truth, found = (
        replace(table, xyxy=boxes.clip(table.xyxy, *clip.size))[
            boxes.share_inside(table.xyxy, *clip.size) > _LEAST_VISIBLE
        ]
        for table in (moved.truth, moved.detections)
    )
    return _painted(
        replace(moved, truth=truth, detections=found),
        lambda image, number: cv2.warpAffine(
            image, np.column_stack([zoom[number] * np.eye(2), shift[number]]), clip.size
        ),
    )


def with_nuisances(clip: Clip, generator: np.random.Generator) -> Clip:
    """What changes and is no target: drops that last one frame, an insect at the lens, and a counter on the screen."""
    assert clip.size is not None
    size, unit = np.array(clip.size), min(clip.size) / 100
    drop, count = unit * generator.uniform((-3, 4), (3, 12)), int(generator.choice([0, 6, 15, 30]))
    insect, course, corner = (
        generator.random(2) * size,
        generator.uniform(0, 2 * np.pi),
        generator.random(2) * size * 0.5,
    )
    pace, radii = (
        unit * generator.uniform(10, 30),
        np.ceil(unit * generator.uniform((2, 1), (6, 3))).astype(int).tolist(),
    )
    light, scale = (generator.uniform(60, 200),) * 3, unit * generator.uniform(0.12, 0.25)

    def disturbed(image: Array, number: int) -> Array:
        nonlocal insect, course
        layer = np.zeros_like(image)
        for start in generator.random((count, 2)) * size:
            cv2.line(layer, start.astype(int).tolist(), (start + drop).astype(int).tolist(), light, int(0.5 * unit) + 1)
        course += generator.normal(0.3, 0.5)
        insect = (insect + pace * np.array([np.cos(course), np.sin(course)])) % (1.4 * size)
        cv2.ellipse(layer, insect.astype(int).tolist(), radii, np.degrees(course), 0, 360, light, -1)
        text = f"CAM 3 {int(number / clip.fps) * 7 % 1000:04d}"
        cv2.putText(layer, text, corner.astype(int).tolist(), cv2.FONT_HERSHEY_SIMPLEX, scale, (255,) * 3, 2)
        return cv2.add(image, cv2.blur(layer, (3, 3)))

    return _painted(clip, disturbed)


def _painted(clip: Clip, paint: Callable[[Array, int], Array]) -> Clip:
    moments = [at._replace(frame=at.frame and Frame(paint(at.frame.image, at.number), at.time)) for at in clip.moments]
    return replace(clip, moments=moments)


def _with_boxes(clip: Clip, move: Callable[[BoxTable], Array]) -> Clip:
    last = clip.moments[-1].number

    def moved(table: BoxTable) -> BoxTable:
        ignored = table.ignored and moved(table.ignored[table.ignored.frame <= last])
        return replace(table, xyxy=move(table), ignored=ignored)

    return replace(clip, truth=moved(clip.truth), detections=moved(clip.detections))


def _in_order(clip: Clip, order: Array) -> Clip:
    """The moments at these places, numbered anew from 1."""
    moments = [ClipFrame(index + 1, index / clip.fps, clip.moments[place].frame) for index, place in enumerate(order)]

    def ordered(table: BoxTable) -> BoxTable:
        rows = [np.arange(len(table))[table.rows(clip.moments[place].number)] for place in order]
        frame = np.repeat(np.arange(len(order)) + 1, [len(each) for each in rows])
        # A table sorts itself by frame, so the rows are taken while all are in one.
        taken = replace(table, frame=0 * table.frame)[np.concatenate(rows)]
        return replace(taken, frame=frame, ignored=table.ignored and ordered(table.ignored))

    return replace(clip, moments=moments, truth=ordered(clip.truth), detections=ordered(clip.detections))


def _visible_parts(table: BoxTable, bar: Array, axis: int) -> BoxTable:
    xyxy, low, high = table.xyxy.copy(), table.xyxy[:, axis], table.xyxy[:, axis + 2]
    before, after = np.minimum(high, bar[axis]) - low, high - np.maximum(low, bar[axis + 2])
    is_cut = np.minimum(before, after) < _LEAST_VISIBLE * (high - low)  # Otherwise it shows on both sides.
    xyxy[:, axis] = np.where(is_cut & (after > before), high - after, low)
    xyxy[:, axis + 2] = np.where(is_cut & (after <= before), low + before, high)
    return replace(table, xyxy=xyxy)[np.maximum(before, after) >= _LEAST_VISIBLE * (high - low)]


def _of_every_frame(clip: Clip, box: Array) -> BoxTable:
    numbers = np.array([moment.number for moment in clip.moments])
    return _table(numbers, np.tile(box, (len(numbers), 1)))


def _joined(*tables: BoxTable) -> BoxTable:
    parts: Iterable[tuple[Array, Array]] = ((table.frame, table.xyxy) for table in tables)
    return _table(*map(np.concatenate, zip(*parts, strict=True)))


def _table(frame: Array, xyxy: Array) -> BoxTable:
    return BoxTable(frame, 0 * frame, xyxy, np.ones(len(frame)), 0 * frame, np.ones(len(frame)))
