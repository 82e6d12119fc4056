"""Small made-up scenes: striped figures on a textured floor, with a detector that sees exactly what is asked."""

import cv2
import numpy as np

WIDTH, HEIGHT = 320, 200
RED, BLUE, GREEN = (40, 40, 200), (200, 70, 30), (50, 170, 50)


def texture(seed, height, width):
    noise = np.random.default_rng(seed).uniform(0, 1, (height // 4 + 1, width // 4 + 1))
    return cv2.resize(noise, (width, height), interpolation=cv2.INTER_CUBIC).clip(0, 1)


def box_at(x, y=60.0, height=80.0):
    return np.array([x, y, x + 0.4 * height, y + height], dtype=float)


def draw(figures, pan=0):
    """`figures` are (box, colour) from back to front, in image coordinates. The floor moves left by `pan`."""
    floor = 70 + 110 * texture(0, HEIGHT, 4 * WIDTH)[:, pan : pan + WIDTH]
    canvas = np.pad(np.dstack([floor] * 3), ((HEIGHT, HEIGHT), (WIDTH, WIDTH), (0, 0)))
    for box, colour in figures:
        left, top, right, bottom = np.round(box).astype(int) + np.array([WIDTH, HEIGHT] * 2)
        canvas[top:bottom, left:right] = (0.5 + 0.6 * texture(colour[0], bottom - top, right - left))[
            ..., None
        ] * colour
    return canvas[HEIGHT:-HEIGHT, WIDTH:-WIDTH].clip(0, 255).astype(np.uint8)


def rows(*boxes, score=0.9, class_id=0):
    return np.array([[*box, score, class_id] for box in boxes]).reshape(-1, 6)


def id_at(tracks, box):
    """The ID of the track on `box`, or None."""
    distance = np.abs(tracks.xyxy - box).max(axis=1)
    return int(tracks.id[distance.argmin()]) if len(tracks) and distance.min() < 0.2 * (box[3] - box[1]) else None
