"""A pinhole camera with a bent lens, and a detector that errs as real ones do."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.special import expit

from mot import boxes
from mot.vision import stripes
from mot.vision.ground import distort

_GRID = (np.stack(np.meshgrid([0.25, 0.5, 0.75], np.linspace(0.08, 0.92, 6)), axis=-1)).reshape(-1, 2)
_ERROR_SECONDS = 0.7  # An error of a box lasts about this long.


class Lens:
    """At `position` (x, y, height), looking at the place `target`, with this field of view in degrees."""

    def __init__(self, position, target, degrees, size, bend=0.0):
        forward = np.append(target, 0.8) - position
        forward /= np.linalg.norm(forward)
        right = np.cross(forward, [0, 0, 1])
        right /= np.linalg.norm(right)
        self.position, self.size, self._turn = position, size, np.array([right, np.cross(forward, right), forward])
        self._centre = np.array(size) / 2
        self.focal = size[0] / 2 / np.tan(np.radians(degrees) / 2)
        self._bend = bend / (self._centre @ self._centre)

    def see(self, places, height=0.0):
        """The pixels and depths of points at `height` above the places."""
        points = (np.column_stack([places, np.broadcast_to(height, len(places))]) - self.position) @ self._turn.T
        depth = np.where(points[:, 2] > 1, points[:, 2], np.nan)
        return distort(self._centre + self.focal * points[:, :2] / depth[:, None], self._centre, self._bend), depth

    def ground_points(self, generator, extent, count, click_error, survey_error):
        """N x 4, as in a scene. The survey's error varies smoothly over the ground, as that of a bad map does."""
        places = generator.uniform(-2, np.add(extent, 2), (3000, 2))
        pixels = self.see(places)[0]
        rows = np.flatnonzero(((pixels > 0) & (pixels < self.size)).all(axis=1))
        chosen = [rows[0]]
        while len(chosen) < count:
            chosen.append(rows[np.linalg.norm(pixels[rows, None] - pixels[chosen], axis=2).min(axis=1).argmax()])
        warp = np.sin(places[chosen] @ generator.normal(0, 0.1, (2, 2)) + generator.uniform(0, 2 * np.pi, 2))
        clicks = generator.normal(0, click_error, (count, 2))
        return np.hstack([pixels[chosen] + clicks, places[chosen] + survey_error * warp])


@dataclass(frozen=True)
class Detector:
    """`noise` is in heights. Half of those who are `needed` visible are found, and half of those `least` pixels tall.

    `junk` counts false boxes in a frame, and `fixtures` things that pass for a person for good. `amodal` is the chance
    that a box includes hidden feet. Scores are probabilities, or `margins`; those under `cut` are dropped.
    """

    noise: float = 0.035
    needed: float = 0.4
    least: float = 22.0
    lapses: float = 0.04
    junk: float = 4.0
    fixtures: float = 1.5
    amodal: float = 0.5
    sharpness: float = 1.5
    cut: float = 0.05
    margins: bool = False


class Watcher:
    """One camera's detections, frame by frame, with the person that each shows or -1."""

    def __init__(self, generator, lens, detector, crowd, extent, clothes=None):
        self._generator, self._lens, self._detector, self._crowd = generator, lens, detector, crowd
        self._fixtures = generator.uniform(-8, np.add(extent, 8), (generator.poisson(2 * detector.fixtures), 2))
        count = len(self._fixtures)
        self._heights = np.append(crowd.heights, 1.7 * np.exp(generator.normal(-0.3, 0.4, count)))
        self._appeal = np.append(np.full(len(crowd.heights), 3.0), generator.normal(-1, 1.5, count))
        self._shapes = generator.normal(0.37, 0.03) * np.exp(generator.normal(0, 0.1, len(self._heights)))
        self._errors, self._time = generator.normal(size=(len(self._heights), 5)), 0.0
        self._padding = generator.normal(0.01, 0.02, 2)
        corners = generator.uniform(0, 1, (generator.poisson(1.0), 2)) * lens.size
        self._obstacles = np.hstack([corners, corners + generator.uniform(0.02, 0.25, corners.shape) * lens.size])
        self._clothes, self._light = clothes, generator.normal(0, 0.04, 3)
        self._colour_noise = generator.uniform(0.02, 0.1)

    def detect(self, time):
        """N x 4 boxes, their scores, whom each shows, and their colours or None."""
        generator, detector = self._generator, self._detector
        kept, self._time = np.exp(-abs(time - self._time) / _ERROR_SECONDS), time
        self._errors = kept * self._errors + np.sqrt(1 - kept**2) * generator.normal(size=self._errors.shape)
        who, xyxy, seen = self._in_view(time)
        visible, height = seen.mean(axis=1), boxes.heights(xyxy)
        errors = 0.7 * (self._errors[who] + generator.standard_t(4, (len(who), 5)))
        quality = np.minimum(self._appeal[who], 10 * (visible - detector.needed))
        quality = np.minimum(quality, 5 * np.log(height / detector.least)) + errors[:, 4]
        xyxy = self._misplaced(xyxy, seen, errors[:, :4] * (detector.noise * (1 + 2 * (1 - visible)))[:, None])
        found = (generator.random(len(who)) > detector.lapses) & (quality + generator.logistic(size=len(who)) > -1)
        who = np.where(who < len(self._crowd.heights), who, -1)[found]
        junk = self._junk(xyxy[found])
        xyxy = boxes.clip(np.vstack([xyxy[found], junk]), *self._lens.size)
        quality = np.append(quality[found], generator.exponential(0.9, len(junk)) - 2.2)
        scores, who = expit(detector.sharpness * quality), np.append(who, np.full(len(junk), -1))
        rows = np.flatnonzero((scores > detector.cut) & (boxes.sizes(xyxy) > 3).all(axis=1))
        xywh = np.hstack([xyxy[rows, :2], boxes.sizes(xyxy[rows])])
        rows = rows[np.array(cv2.dnn.NMSBoxes(xywh.tolist(), scores[rows].tolist(), 0.0, 0.55), int)]
        scores = (quality / 2 if detector.margins else scores)[rows].round(3)
        return (
            xyxy[rows],
            scores,
            who[rows],
            self._colours(who[rows], np.append(visible[found], np.zeros(len(junk)))[rows]),
        )

    def _in_view(self, time):
        """Who is in the picture, their true boxes, and which points of `_GRID` in each can be seen."""
        people, places = self._crowd.at(time)
        who = np.append(people, len(self._crowd.heights) + np.arange(len(self._fixtures)))
        places = np.vstack([places, self._fixtures])
        (foot, depth), head = self._lens.see(places), self._lens.see(places, self._heights[who])[0]
        width = self._shapes[who] * self._heights[who] * self._lens.focal / depth
        middle, height = (foot[:, 0] + head[:, 0]) / 2, foot[:, 1] - head[:, 1]
        top, bottom = head[:, 1] - self._padding[0] * height, foot[:, 1] + self._padding[1] * height
        xyxy = np.column_stack([middle - width / 2, top, middle + width / 2, bottom])
        rows = np.flatnonzero(boxes.share_inside(np.nan_to_num(xyxy), *self._lens.size) > 0.1)
        who, xyxy, depth = who[rows], xyxy[rows], depth[rows]
        points = (xyxy[:, None, :2] + _GRID * boxes.sizes(xyxy)[:, None])[:, :, None]
        bodies = np.vstack([boxes.from_centres(boxes.centres(xyxy), boxes.sizes(xyxy) * [0.8, 0.95]), self._obstacles])
        in_front = np.append(depth, np.zeros(len(self._obstacles))) < depth[:, None, None]
        covered = (((points > bodies[:, :2]) & (points < bodies[:, 2:])).all(axis=3) & in_front).any(axis=2)
        return who, xyxy, ~covered & ((points > 0) & (points < self._lens.size)).all(axis=3)[..., 0]

    def _misplaced(self, xyxy, seen, errors):
        height = boxes.heights(xyxy)
        hidden_rows = (~seen.reshape(-1, 6, 3).any(axis=2))[:, ::-1].cumprod(axis=1).sum(axis=1)
        is_modal = self._generator.random(len(xyxy)) > self._detector.amodal
        shift, growth, top, bottom = errors.T * height
        bottom -= is_modal * np.minimum(hidden_rows, 4) / 6 * height
        return xyxy + np.column_stack([shift - growth / 2, 0.6 * top, shift + growth / 2, bottom])

    def _junk(self, real):
        """Boxes on nothing, and on parts or pairs of people."""
        generator = self._generator
        count = generator.poisson(self._detector.junk / 2)
        height = self._lens.size[1] * np.exp(generator.normal(-2.2, 0.6, count))
        shape = np.column_stack([np.exp(generator.normal(-0.8, 0.3, count)), np.ones(count)])
        anywhere = boxes.from_centres(generator.random((count, 2)) * self._lens.size, height[:, None] * shape)
        near = real[generator.random(len(real)) < self._detector.junk / 25]
        centres = boxes.centres(near) + boxes.sizes(near) * generator.normal(0, [0.35, 0.15], (len(near), 2))
        sizes = boxes.sizes(near) * np.exp(generator.normal(-0.1, 0.3, (len(near), 2)))
        return np.vstack([anywhere, boxes.from_centres(centres, sizes)])

    def _colours(self, who, visible):
        if self._clothes is None:
            return None
        share, others = visible[:, None, None], self._generator.permutation(self._clothes[who])
        values = share * self._clothes[who] + (1 - share) * others + self._light
        values += self._generator.normal(0, self._colour_noise, values.shape)
        histograms = np.exp(-(((values[..., None] - np.linspace(0, 1, stripes.LEVELS)) / 0.15) ** 2)) + 1e-6
        return (histograms / histograms.sum(axis=3, keepdims=True)).astype(np.float32)


def dress(generator, count):
    """Each person's mean colour in each stripe. On some days everybody wears much the same."""
    garments = generator.normal(0, generator.uniform(0.03, 0.2) * np.array([1, 0.6, 0.6]), (count, 2, 3))
    return 0.5 + np.repeat(garments, stripes.STRIPES // 2, axis=1)
