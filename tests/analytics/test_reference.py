"""Counts, flows and visits of real cameras' labels, against a slow and obvious way to find them."""

from itertools import groupby

import cv2
import numpy as np
import pytest

import mot

# The axis that the lines cut, where they lie on it, and the zone's corners.
CAMERAS = {
    "highway": (25, 1, (100.25, 180.25), (40.25, 90.25, 200.25, 200.25)),
    "corridor": (25, 1, (105.25, 112.25), (60.25, 100.25, 300.25, 220.25)),
    "motorway-wet": (10, 1, (300.25, 380.25), (0.25, 280.25, 320.25, 420.25)),
    "shaking-road": (25, 0, (100.25, 220.25), (80.25, 0.25, 240.25, 400.25)),
}
MIN_DWELL = 0.3


def scene_text(axis, lines, zone):
    text = "margin = 0\ninterval = 10\n"
    for name, at in zip("ab", lines, strict=True):
        points = [[-999, at], [9999, at]] if axis else [[at, 9999], [at, -999]]
        text += f'[[line]]\nname = "{name}"\npoints = {points}\ndirections = ["up", "down"]\n'
    x1, y1, x2, y2 = zone
    text += f'[[zone]]\nname = "z"\npoints = {[[x1, y1], [x2, y1], [x2, y2], [x1, y2]]}\nmin_dwell = {MIN_DWELL}\n'
    return text + "".join(f'[[flow]]\nname = "{a}{b}"\nfrom = "{a}"\nto = "{b}"\n' for a, b in ("ab", "ba"))


def reference(rows, fps, axis, lines, zone):
    crossings, stays, flows, visits = [], [], [], []
    corners = cv2.boxPoints(((np.add(zone[:2], zone[2:]) / 2).tolist(), np.subtract(zone[2:], zone[:2]).tolist(), 0))
    for identity in np.unique(rows[:, 1]).astype(int).tolist():
        own = sorted(rows[rows[:, 1] == identity].tolist())
        frames, feet = [int(row[0]) for row in own], [(x - 1 + w / 2, y - 1 + h) for _, _, x, y, w, h, *_ in own]
        visits.append((identity, frames[0], frames[-1]))
        passes = [
            (frames[n], name, "up" if feet[n][axis] > at else "down")
            for n in range(1, len(own))
            for name, at in zip("ab", lines, strict=True)
            if (feet[n - 1][axis] > at) != (feet[n][axis] > at)
        ]
        crossings += [(identity, *one) for one in passes]
        for origin, destination in ("ab", "ba"):
            for n, (frame, name, _) in enumerate(passes):
                if name == destination and (starts := [one[0] for one in passes[:n] if one[1] == origin]):
                    flows.append((identity, frame, origin + destination, round((frame - starts[-1]) / fps, 3)))
                    break
        inside = [cv2.pointPolygonTest(corners, point, False) >= 0 for point in feet]
        for is_inside, run in groupby(zip(frames, inside, strict=True), key=lambda pair: pair[1]):
            stay = [frame for frame, _ in run]
            if is_inside and (dwell := round((stay[-1] - stay[0]) / fps, 3)) >= MIN_DWELL:
                stays.append((identity, round((stay[0] - 1) / fps, 3), dwell))
    return crossings, stays, flows, visits


@pytest.mark.parametrize("camera", CAMERAS)
def test_labels_give_the_answers_of_a_plain_reference(camera, data, tmp_path):
    (fps, *places), labels = CAMERAS[camera], data / "cameras" / camera / "gt" / "gt.txt"
    (tmp_path / "scene.toml").write_text(scene_text(*places))
    crossings, stays, flows, visits = reference(np.loadtxt(labels, delimiter=","), fps, *places)
    found = mot.count(labels, tmp_path / "scene.toml", fps=fps)
    assert crossings and stays and flows
    assert sorted((e.id, e.frame, e.name, e.direction) for e in found.events if e.event == "cross") == sorted(crossings)
    assert sorted((e.id, e.frame, e.name, e.travel_time) for e in found.events if e.event == "flow") == sorted(flows)
    assert sorted((visit.id, visit.first_frame, visit.last_frame) for visit in found.visits) == visits
    assert sorted((v.id, p.time, p.dwell) for v in found.visits for p in v.places if p.name == "z") == stays
    dated = [((frame - 1) / fps, name, direction) for _, frame, name, direction in crossings]
    dated += [(time, "z", None) for _, time, _ in stays] + [
        ((frame - 1) / fps, name, None) for _, frame, name, _ in flows
    ]
    for total in found.intervals:
        assert total.count == sum(
            0 <= time - total.start < 10 and tuple(what) == (total.name, total.direction) for time, *what in dated
        )
