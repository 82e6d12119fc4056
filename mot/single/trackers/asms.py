"""Scale-adaptive mean shift (Vojir, Noskova and Matas 2014), with background weighting and the backward check."""

import math
from dataclasses import dataclass

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.kernels import kernel
from mot.single.base import WindowTracker
from mot.single.parts.histograms import RGB_BINS, counts, normalised, rgb_bins
from mot.single.parts.window import TINY, Window, as_confidence, kept_in_view
from mot.storage.state import Stateful
from mot.vision.colour import bhattacharyya
from mot.vision.frame import Frame

_EVEN_SPREAD = 0.5  # The mean squared radius of an ellipse's pixels.


@dataclass(frozen=True)
class AsmsSettings(Stateful, tag="single.asms_settings"):
    """`target_area` and `settled_shift` are in patch pixels; the changes of scale are logarithms."""

    target_area: float = 1600.0
    padding: float = 3.5
    surroundings: float = 2.0
    kernel_size: float = 1.2  # Times the box, so that the ellipse takes in the target's corners and some background.
    iterations: int = 15
    settled_shift: float = 0.3
    scale_damping: float = 0.3
    scale_prior_limit: float = 0.1
    first_spread_share: float = 0.7  # Of the spread at which size rests. The rest is that of even weights.
    background_limit: float = 0.05
    checked_change: float = 0.05
    inconsistent_change: float = 0.1
    scale_rate: float = 0.3
    doubtful_scale_rate: float = 0.1
    sure_contrast: float = 0.55  # The contrast that counts as full confidence.


class AsmsTracker(WindowTracker, tag="single.asms_tracker"):
    """Climbs the ratio of a candidate's likeness to the target and to the background. Its colours never change.

    The confidence is how much more the candidate is like the target than its surroundings are (Bhattacharyya).
    """

    # Its errors of position last for many frames, so averaging does not remove them. Its size does not drift.
    uncertainty_factors = (2.5, 2.5, 0.3)

    def __init__(self, settings: AsmsSettings | None = None) -> None:
        self.settings = settings or AsmsSettings()

    def _begin(self, frame: Frame) -> None:
        self.window = Window.padded(self.box, self.settings.target_area, self.settings.padding)
        self.first_side = _mean_side(self.box)
        self._remember(self._bins(frame), self.box)
        bins, window = self.last_bins, self.window
        self.target = kernel_histogram(bins, window.middle(), self._radii(1.0))
        self.background = self._surroundings(bins, window.middle(), 1.0)
        # Telling colours gather in a target's middle, which would shrink even a right box. So size is judged against
        # how the weights spread, and how much background there is, in the first box.
        *_, spread, self.first_background = mean_shift_step(
            bins, window.middle(), self._radii(1.0), self.target, self.target, self.background
        )
        self.resting_spread = _EVEN_SPREAD + self.settings.first_spread_share * (spread - _EVEN_SPREAD)

    def _locate(self, frame: Frame) -> tuple[Array, float]:
        bins = self._bins(frame)
        point, scale = self._climb(bins, self.window.middle(), 1.0)
        found = self.window.to_image(self.box, point, scale)
        scale = self._checked_scale(found, scale)
        likeness = bhattacharyya(kernel_histogram(bins, point, self._radii(scale)), self.target)
        contrast = likeness - bhattacharyya(self._surroundings(bins, point, scale), self.target)
        self._remember(bins, self.box)
        box = kept_in_view(self.window.to_image(self.box, point, scale), frame)
        return box, as_confidence(contrast / self.settings.sure_contrast)

    def _move(self, frame: Frame, box: Array) -> None:
        """The remembered patch serves the backward check wherever in it the target is said to be."""

    def _learn(self, frame: Frame) -> None:
        """The method keeps the histograms of the first frame."""

    def _bins(self, frame: Frame) -> Array:
        return rgb_bins(self.window.cut(frame, self.box))

    def _surroundings(self, bins: Array, point: Array, scale: float) -> Array:
        halves = np.outer([self.settings.surroundings, 1], self.window.target_size * scale / 2)
        corners = np.maximum(np.rint(np.hstack([point - halves, point + halves])), 0).astype(int)
        wide, inner = (counts(bins[top:bottom, left:right]) for left, top, right, bottom in corners)
        return normalised(wide - inner)

    def _remember(self, bins: Array, box: Array) -> None:
        self.last_bins, self.last_box = bins, box

    def _radii(self, scale: float) -> Array:
        return self.window.target_size * (self.settings.kernel_size * scale / 2)

    def _climb(self, bins: Array, point: Array, first_scale: float) -> tuple[Array, float]:
        """Mean shift in position and scale. Returns the point reached and the change of scale."""
        settings, scale = self.settings, 1.0
        for _ in range(settings.iterations):
            radii = self._radii(first_scale * scale)
            candidate = kernel_histogram(bins, point, radii)
            shift_x, shift_y, spread, background = mean_shift_step(
                bins, point, radii, candidate, self.target, self.background
            )
            point = point + np.array([shift_x, shift_y])
            # Two terms hold off collapse: sizes change slowly, and a candidate should include some background.
            prior = _limited(-math.log(scale), settings.scale_prior_limit)
            inclusion = _limited(self.first_background - background, settings.background_limit)
            scale += settings.scale_damping * ((spread / self.resting_spread - 1) * scale + prior + inclusion)
            if math.hypot(shift_x, shift_y) < settings.settled_shift:
                break
        return point, scale

    def _checked_scale(self, found: Array, scale: float) -> float:
        """Trust a large change of size only if tracking back into the last frame undoes it."""
        settings = self.settings
        if abs(math.log(scale)) > settings.checked_change:
            offset = (boxes.centres(found) - boxes.centres(self.last_box)) / self.window.step(self.last_box)
            _, back = self._climb(
                self.last_bins, self.window.middle() + offset, _mean_side(found) / _mean_side(self.last_box)
            )
            if abs(math.log(scale * back)) > settings.inconsistent_change:
                towards_first = self.first_side / _mean_side(self.box) - 1
                return 1 + settings.doubtful_scale_rate * (scale - 1 + _limited(towards_first, 1.0))
        return 1 + settings.scale_rate * (scale - 1)


def _mean_side(box: Array) -> float:
    return max(float(boxes.areas(box)) ** 0.5, TINY)


def _limited(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@kernel
def _span(centre: float, radius: float, length: int) -> tuple[int, int]:
    return int(min(max(centre - radius, 0), length)), int(min(max(centre + radius + 1, 0), length))


@kernel
def kernel_histogram(bins: Array, centre: Array, radii: Array) -> Array:
    """The colours inside an ellipse, weighted by the Epanechnikov kernel. It sums to one, or is empty."""
    histogram = np.zeros(RGB_BINS)
    top, bottom = _span(centre[1], radii[1], bins.shape[0])
    left, right = _span(centre[0], radii[0], bins.shape[1])
    total = TINY
    for row in range(top, bottom):
        for column in range(left, right):
            weight = 1 - ((column + 0.5 - centre[0]) / radii[0]) ** 2 - ((row + 0.5 - centre[1]) / radii[1]) ** 2
            if weight > 0:
                histogram[bins[row, column]] += weight
                total += weight
    for colour in range(RGB_BINS):
        histogram[colour] /= total
    return histogram


@kernel
def mean_shift_step(
    bins: Array, centre: Array, radii: Array, candidate: Array, target: Array, background: Array
) -> tuple[float, float, float, float]:
    """The weighted pixels' mean offset (x, y) and mean squared radius, and the background's share of the ellipse."""
    target_likeness = background_likeness = TINY
    for colour in range(RGB_BINS):
        if candidate[colour] > 0:
            target_likeness += math.sqrt(candidate[colour] * target[colour])
            background_likeness += math.sqrt(candidate[colour] * background[colour])
    top, bottom = _span(centre[1], radii[1], bins.shape[0])
    left, right = _span(centre[0], radii[0], bins.shape[1])
    total = sum_x = sum_y = spread = background_mass = target_mass = 0.0
    for row in range(top, bottom):
        for column in range(left, right):
            x, y, colour = column + 0.5 - centre[0], row + 0.5 - centre[1], bins[row, column]
            squared = (x / radii[0]) ** 2 + (y / radii[1]) ** 2
            if squared >= 1 or candidate[colour] <= 0:
                continue
            gain = math.sqrt(target[colour]) / target_likeness - math.sqrt(background[colour]) / background_likeness
            weight = max(gain, 0.0) / math.sqrt(candidate[colour])
            total, spread = total + weight, spread + weight * squared
            sum_x, sum_y = sum_x + weight * x, sum_y + weight * y
            target_mass += target[colour]
            background_mass += candidate[colour] if gain <= 0 else 0.0
    if total < TINY:
        return 0.0, 0.0, _EVEN_SPREAD, 0.0
    return sum_x / total, sum_y / total, spread / total, background_mass / target_mass
