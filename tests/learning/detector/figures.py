"""Small training sets of stick figures among clutter."""

import cv2
import numpy as np


def picture(seed, box_width=0.4):
    """An image with one figure in it, and the figure's box."""
    generator = np.random.default_rng(seed)
    image = cv2.resize(generator.integers(90, 220, (6, 8, 3), np.uint8), (200, 170), interpolation=cv2.INTER_CUBIC)
    for ends in generator.integers(0, 200, (10, 4)):
        cv2.line(image, ends[:2], ends[2:], generator.integers(0, 255, 3).tolist(), 3)
    height, stride = generator.uniform(90, 130), generator.uniform(0.05, 0.18)
    top = np.array([generator.uniform(40, 160), generator.uniform(5, 165 - height)])

    def at(x, y):
        return (top + height * np.array([x, y])).astype(int)

    cv2.circle(image, at(0, 0.09), int(0.09 * height), (20, 20, 20), -1)
    cv2.rectangle(image, at(-0.13, 0.2), at(0.13, 0.55), (20, 20, 20), -1)
    for side in (-1, 1):
        cv2.line(image, at(0.05 * side, 0.55), at(stride * side, 0.97), (20, 20, 20), int(0.08 * height))
    return image, np.concatenate([at(-box_width / 2, 0), at(box_width / 2, 1)])


def write_voc(folder, count, box_width=0.4, labelled=True):
    for name in ("Annotations", "JPEGImages"):
        (folder / name).mkdir(parents=True)
    for number in range(count):
        image, box = picture(number, box_width)
        sides = zip(("xmin", "ymin", "xmax", "ymax"), box + np.array([1, 1, 0, 0]), strict=True)
        corners = "".join(f"<{tag}>{value}</{tag}>" for tag, value in sides)
        entry = f"<object><name>person</name><bndbox>{corners}</bndbox></object>" if labelled else ""
        cv2.imwrite(str(folder / "JPEGImages" / f"{number}.jpg"), image)
        (folder / "Annotations" / f"{number}.xml").write_text(f"<annotation>{entry}</annotation>")
    return folder


def write_sequence(folder, count, box_width=0.4):
    for name in ("img1", "gt"):
        (folder / name).mkdir(parents=True)
    rows = []
    for number in range(1, count + 1):
        image, (x1, y1, x2, y2) = picture(100 + number, box_width)
        cv2.imwrite(str(folder / "img1" / f"{number:06d}.jpg"), image)
        rows.append(f"{number},1,{x1 + 1},{y1 + 1},{x2 - x1},{y2 - y1},1,-1,-1,-1\n")
    (folder / "gt" / "gt.txt").write_text("".join(rows))
    return folder
