"""What a fixed camera sees when nothing is there, and which pixels differ from that now."""

import cv2
import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.storage.state import Stateful
from mot.vision.shake import Offset, find_offset, has_moved, shifted

CHANGED, SOLID, STIRRING, MOVING = 1, 2, 4, 8
"""A pixel's flags. It is not background; nor a shadow; it is changed and has moved lately; it has just moved."""

# Times are in seconds.
_MOVING_TIME, _STIRRING_TIME = 0.15, 0.5
_SETTLING_TIME = 1.0  # After which a camera that has moved counts as fixed again.
_WARY_TIME = 3.0  # For which less will show that it moves again.
_MEMORY = 2.0  # Over which the background follows local light.
_PATIENCE = 10.0  # After which something that has stopped becomes background, unless it is protected,
_LEAST_PATIENCE = 0.25  # ... or after this much longer than the background had been seen there.
_NOISE_MEMORY = 3.0
_GHOST_INTERVAL = 0.25

_LEAST_CHANGE, _LEAST_CHANGE_SHARE = 6.0, 0.04  # Grey levels, and this share of the brightness.
_CHROMA_WEIGHT = 1.3
_NOISE_FACTOR = 4.0  # A pixel's threshold, in its mean absolute deviations.
_FIRST_NOISE = 2.0
_HABITUATION = 0.1  # The rate at which a changed pixel adds to its noise, so that foliage and water fall silent.
_EDGE_SLACK, _SHAKEN_EDGE_SLACK = 0.15, 0.5  # Of the local contrast.
_BLACK = 10.0
_DARKEST_SHADOW, _SHADOW_TINT = 0.68, 5.0  # A shadow leaves this share of the light, and the colour within this.
_MOST_OFFSET = 0.12  # Of the width. Beyond it the camera is taken to have turned.
_LIGHT_SAMPLES = 1500
_LIGHT_TOLERANCES = (40.0, 16.0, 8.0)  # Grey levels, in each round of the robust fit.
_LIGHT_STIFFNESS = 100.0  # Squared grey levels: a picture with less contrast than this says little about the gain.
_LEAST_GHOST = 30  # Pixels.
_MOST_GHOST_STIRRING = 0.05
_GHOST_EDGE = 0.8  # The outline's contrast in the picture, over that in the background.
_NEIGHBOURS = np.ones((3, 3), np.uint8)

# The rows of the model. The anchor is the value when the pixel last moved, and support how long the mean has been seen.
_MEAN, _ANCHOR, _NOISE, _STILL_FOR, _SUPPORT, _ROWS = 0, 3, 6, 7, 8, 9


class Background(Stateful, tag="background"):
    """A running mean and noise for each pixel of `Frame.planes`. Boxes are in the pixels of those.

    `flags` is H x W, for the latest picture. `since` is the time at which it last started afresh, as it does when the
    camera has `moved_at` a new view. `offset` is how far the latest picture was shaken, as it was last at `shaken_at`.
    """

    def __init__(self) -> None:
        self.since = self.time = self._ghosts_sought_at = self._disturbed = 0.0
        self.moved_at = self.shaken_at = -np.inf
        self.offset: Offset = (0, 0)
        self.flags: Array = np.zeros((0, 0), np.uint8)
        self._model = np.zeros((_ROWS, 0), np.float32)

    @property
    def is_steady(self) -> bool:
        """Whether the camera has been fixed for a while, or from the start. If not, the flags mean nothing."""
        return self.flags.size > 0 and self.time - self.moved_at >= _SETTLING_TIME

    @property
    def is_shaking(self) -> bool:
        return self.time - self.shaken_at < _SETTLING_TIME

    @property
    def grey(self) -> Array:
        """The background's own brightness, H x W, where the latest picture shows it."""
        return shifted(self._model[_MEAN].reshape(self.flags.shape), *self.offset)

    def mask(self, flag: int) -> Array:
        """H x W: 1 where the pixel has this flag."""
        return cv2.threshold(self.flags & flag, 0, 1, cv2.THRESH_BINARY)[1]

    def see(self, planes: Array, time: float, protected: Array | None = None) -> None:
        """Take in the next picture. What has changed in N x 4 `protected` boxes stays so, however long it waits."""
        if planes.shape[1:] != self.flags.shape:
            self.restart(planes, time)
            return
        interval, self.time, shape = time - self.time, time, self.flags.shape
        grey = self._model[_MEAN].reshape(shape)
        contrast = cv2.morphologyEx(cv2.convertScaleAbs(grey), cv2.MORPH_GRADIENT, _NEIGHBOURS)
        offset, self._disturbed = find_offset(planes[0], grey, contrast, self.offset, self._disturbed)
        if offset != self.offset:
            self.offset, self.shaken_at = offset, time
        aligned = self._aligned(planes)
        _follow_light(aligned.reshape(3, -1), self._model)
        is_free = _outside((np.zeros((0, 4)) if protected is None else protected) - np.array(offset * 2), *shape)
        # Noise is a plain mean at first, so that a noisy camera is known for one within a few frames.
        of_noise = max(1 - np.exp(-interval / _NOISE_MEMORY), interval / (time - self.since + 3 * interval + 1e-9))
        slack = _SHAKEN_EDGE_SLACK if self.is_shaking else _EDGE_SLACK
        rates = np.array([interval, 1 - np.exp(-interval / _MEMORY), of_noise, slack], np.float32)
        flags = _learn(aligned.reshape(3, -1), self._model, contrast.ravel(), is_free.ravel(), rates).reshape(shape)
        was_moving = time - self.moved_at < _WARY_TIME
        if max(map(abs, offset)) > _MOST_OFFSET * shape[1] or has_moved(flags & CHANGED, contrast, was_moving):
            self.restart(planes, time)
            self.moved_at = time
            return
        if time - self._ghosts_sought_at >= _GHOST_INTERVAL:
            self._ghosts_sought_at = time
            self._absorb_ghosts(flags, aligned, contrast)
        self.flags = shifted(flags, *offset)

    def restart(self, planes: Array, time: float) -> None:
        """Take the picture for the background, as after a cut or a change of light."""
        self._model = np.zeros((_ROWS, planes[0].size), np.float32)
        self._model[_MEAN:_ANCHOR] = self._model[_ANCHOR:_NOISE] = planes.reshape(3, -1)
        self._model[_NOISE], self._model[_STILL_FOR] = _FIRST_NOISE, _STIRRING_TIME
        self.flags, self.offset, self._disturbed = np.zeros(planes.shape[1:], np.uint8), (0, 0), 0.0
        self.since = self.time = self._ghosts_sought_at = time

    def _aligned(self, planes: Array) -> Array:
        """The picture as the background lies. What it does not show is filled in from there."""
        if self.offset == (0, 0):
            return planes
        (across, down), (height, width) = self.offset, self.flags.shape
        aligned = self._model[_ANCHOR:_NOISE].clip(0, 255).astype(np.uint8).reshape(planes.shape)
        rows, columns = (slice(max(-step, 0), side - max(step, 0)) for step, side in ((down, height), (across, width)))
        aligned[:, rows, columns] = planes[
            :, max(down, 0) : height + min(down, 0), max(across, 0) : width + min(across, 0)
        ]
        return aligned

    def _absorb_ghosts(self, flags: Array, planes: Array, contrast: Array) -> None:
        """A ghost is left where something has gone. Its outline is an edge in the background and not in the picture."""
        if cv2.countNonZero(changed := flags & CHANGED) < _LEAST_GHOST:
            return
        count, labels = cv2.connectedComponents(cv2.morphologyEx(changed, cv2.MORPH_CLOSE, _NEIGHBOURS))
        edges = cv2.morphologyEx(planes[0], cv2.MORPH_GRADIENT, _NEIGHBOURS)
        pixels, stirring, now, before = _blob_sums(labels, count, flags, edges, contrast)
        is_ghost = (pixels >= _LEAST_GHOST) & (stirring < _MOST_GHOST_STIRRING * pixels) & (now < _GHOST_EDGE * before)
        if is_ghost.any():
            where = np.flatnonzero(cv2.dilate(is_ghost[labels].view(np.uint8), _NEIGHBOURS))
            self._model[_MEAN:_ANCHOR, where], flags.ravel()[where] = planes.reshape(3, -1)[:, where], 0


@kernel
def shares_in(flags: Array, flag: int, xyxy: Array) -> Array:
    """The share of each of N x 4 boxes whose pixels have the `flag`; 0 for one that is outside the picture."""
    shares = np.zeros(len(xyxy))
    for index in range(len(xyxy)):
        left, top, right, bottom = _bounds(xyxy[index], flags.shape[0], flags.shape[1])
        for y in range(top, bottom):
            count = 0
            for x in range(left, right):
                count += (flags[y, x] & flag) > 0
            shares[index] += count / max((right - left) * (bottom - top), 1)
    return shares


@kernel
def _bounds(box: Array, height: int, width: int) -> tuple[int, int, int, int]:
    """The pixels that a box touches."""
    left, top = int(min(max(box[0], 0), width)), int(min(max(box[1], 0), height))
    return left, top, int(min(max(np.ceil(box[2]), 0), width)), int(min(max(np.ceil(box[3]), 0), height))


@kernel
def _outside(xyxy: Array, height: int, width: int) -> Array:
    mask = np.ones((height, width), np.uint8)
    for index in range(len(xyxy)):
        left, top, right, bottom = _bounds(xyxy[index], height, width)
        for y in range(top, bottom):
            for x in range(left, right):
                mask[y, x] = 0
    return mask


@kernel
def _follow_light(planes: Array, model: Array) -> None:
    """Give the whole background the gain and offset that most of the picture has, so that hidden parts keep up."""
    for channel in range(len(planes)):
        values, means, anchors = planes[channel], model[_MEAN + channel], model[_ANCHOR + channel]
        slope = offset = 0.0
        for tolerance in _LIGHT_TOLERANCES:
            count = level_sum = gap_sum = square_sum = product_sum = 0.0
            for pixel in range(0, len(values), len(values) // _LIGHT_SAMPLES | 1):
                level = float(means[pixel])
                gap = values[pixel] - level
                weight = max(1 - ((gap - slope * level - offset) / tolerance) ** 2, 0.0) ** 2
                count, level_sum, gap_sum = count + weight, level_sum + weight * level, gap_sum + weight * gap
                square_sum, product_sum = square_sum + weight * level**2, product_sum + weight * level * gap
            if count >= 1:
                spread = square_sum - level_sum**2 / count + _LIGHT_STIFFNESS * count
                slope = (product_sum - level_sum * gap_sum / count) / spread
                offset = (gap_sum - slope * level_sum) / count
        gain, shift = np.float32(1 + slope), np.float32(offset)
        for pixel in range(len(values)):
            means[pixel] = gain * means[pixel] + shift
        for pixel in range(len(values)):
            anchors[pixel] = gain * anchors[pixel] + shift


@kernel
def _learn(planes: Array, model: Array, contrast: Array, is_free: Array, rates: Array) -> Array:
    """Return the flags. It is several flat loops with no branches, so that each is vectorised."""
    interval, of_mean, of_noise, slack = rates[0], rates[1], rates[2], rates[3]
    grey, noise, still_for, support = model[_MEAN], model[_NOISE], model[_STILL_FOR], model[_SUPPORT]
    gap, step, zero, one = _gaps(planes, model, _MEAN), _gaps(planes, model, _ANCHOR), np.float32(0), np.float32(1)
    limits, flags = np.empty_like(gap), _shadows(planes, model)
    for pixel in range(len(gap)):
        least = np.float32(_LEAST_CHANGE) + np.float32(_LEAST_CHANGE_SHARE) * grey[pixel]
        limit = max(least, np.float32(_NOISE_FACTOR) * noise[pixel]) + slack * contrast[pixel]
        limits[pixel] = limit
        still_for[pixel] = zero if step[pixel] > limit else still_for[pixel] + interval
        step[pixel] = one if step[pixel] > limit else of_mean  # From here on it holds the rate of the anchor.
    for pixel in range(len(gap)):
        is_changed, is_stirring = gap[pixel] > limits[pixel], still_for[pixel] < np.float32(_STIRRING_TIME)
        kind = CHANGED + SOLID * (1 - flags[pixel]) + STIRRING * is_stirring
        flags[pixel] = kind * is_changed + MOVING * (still_for[pixel] < np.float32(_MOVING_TIME))
    for pixel in range(len(gap)):
        habit = np.float32(_HABITUATION) * is_free[pixel] * (still_for[pixel] < np.float32(_STIRRING_TIME))
        rate = of_noise * (habit if gap[pixel] > limits[pixel] else one)
        noise[pixel] += rate * (min(gap[pixel], limits[pixel]) - noise[pixel])
    for pixel in range(len(gap)):
        patience = min(support[pixel] + np.float32(_LEAST_PATIENCE), np.float32(_PATIENCE))
        is_changed, is_over = gap[pixel] > limits[pixel], (still_for[pixel] > patience) & (is_free[pixel] > 0)
        seen = still_for[pixel] if is_over else support[pixel]
        support[pixel] = seen if is_changed else support[pixel] + interval
        gap[pixel] = (one if is_over else zero) if is_changed else of_mean  # ... and this, that of the mean.
    _approach(model, _MEAN, planes, gap)
    _approach(model, _ANCHOR, planes, step)
    return flags


@kernel
def _gaps(planes: Array, model: Array, row: int) -> Array:
    """The difference in brightness or, if that is more, in colour."""
    gaps, grey, blue, red = np.empty(planes.shape[1], np.float32), model[row], model[row + 1], model[row + 2]
    for pixel in range(len(gaps)):
        chroma = abs(np.float32(planes[1, pixel]) - blue[pixel]) + abs(np.float32(planes[2, pixel]) - red[pixel])
        gaps[pixel] = max(abs(np.float32(planes[0, pixel]) - grey[pixel]), np.float32(_CHROMA_WEIGHT) * chroma)
    return gaps


@kernel
def _shadows(planes: Array, model: Array) -> Array:
    """1 where the picture is the background with somewhat less light."""
    shadows, grey, blue, red = np.empty(planes.shape[1], np.uint8), model[_MEAN], model[_MEAN + 1], model[_MEAN + 2]
    for pixel in range(len(shadows)):
        light, usual = np.float32(planes[0, pixel]) - np.float32(_BLACK), grey[pixel] - np.float32(_BLACK)
        tint = max(abs(np.float32(planes[1, pixel]) - blue[pixel]), abs(np.float32(planes[2, pixel]) - red[pixel]))
        shadows[pixel] = (light < usual) & (light > np.float32(_DARKEST_SHADOW) * usual) & (tint < _SHADOW_TINT)
    return shadows


@kernel
def _approach(model: Array, row: int, planes: Array, rates: Array) -> None:
    for channel in range(len(planes)):
        values, seen = model[row + channel], planes[channel]
        for pixel in range(len(rates)):
            values[pixel] += rates[pixel] * (np.float32(seen[pixel]) - values[pixel])


@kernel
def _blob_sums(labels: Array, count: int, flags: Array, edges: Array, contrast: Array) -> Array:
    """For each blob: its pixels, those that stir, and its outline's contrast in the picture and in the background."""
    sums = np.zeros((4, count))
    for y in range(1, labels.shape[0] - 1):
        for x in range(1, labels.shape[1] - 1):
            label = labels[y, x]
            if label > 0:
                sums[0, label] += 1
                sums[1, label] += (flags[y, x] & STIRRING) > 0
                if min(labels[y - 1, x], labels[y + 1, x], labels[y, x - 1], labels[y, x + 1]) == 0:
                    sums[2, label] += edges[y, x]
                    sums[3, label] += contrast[y, x]
    return sums
