"""A part model as a `Detector`."""

import logging
import math
from dataclasses import replace
from typing import Any

from mot.boxes import Array, heights
from mot.detectors.dpm.model import Model
from mot.detectors.dpm.pyramid import last_level
from mot.detectors.dpm.regions import plan_regions
from mot.detectors.dpm.scanner import Workers, scan, scan_regions
from mot.detectors.dpm.size_range import SizeRange
from mot.detectors.search import SearchRegions
from mot.errors import InputError
from mot.records import Detections, chance_of_margin, meaning_of
from mot.vision.frame import Frame, as_bgr

SMALLEST_HEIGHT = 56
"""In video, frames are enlarged to find objects of about this many pixels, but to no more than `_ENLARGED_AREA`."""

_ENLARGED_AREA = 1920 * 1080
_MAX_ENLARGEMENT = 4.0
_WEAKER = 0.5  # How far below the model's threshold a scan reports.
_MAX_LEVEL_AREA = 40_000_000  # Its pixels and features take about 0.4 GB.


class PartDetector:
    """Finds a model's objects in BGR or grey images. Scores are margins: above 0 is nearly sure, below -0.5 doubtful.

    With no `min_height` or `max_height`, in pixels, it learns the useful range of sizes from the frames it is given.
    An image that does not continue a video is scanned at every size from the model's own up.
    """

    can_scan = True

    def __init__(
        self,
        model: Model,
        *,
        min_height: float | None = None,
        max_height: float | None = None,
        threads: int | None = None,
    ) -> None:
        self.model, self.class_names = model, (model.name,)
        self._min_height, self._max_height = min_height, max_height
        self._workers, self._sizes = Workers(threads), SizeRange()
        limit = model.object_heights[0] / _MAX_ENLARGEMENT
        if max_height is not None and max_height < limit:
            raise InputError(
                f"--max-height: is {max_height:g}, but this detector finds nothing under {limit:.0f} pixels"
            )
        if min_height is not None and min_height < limit:
            logging.getLogger(__name__).warning(f"--min-height: this detector finds nothing under {limit:.0f} pixels")

    def __call__(self, image: Array) -> Detections:
        image = as_bgr(image)
        levels = self._levels(image.shape[1], image.shape[0])
        if self._min_height is None and self._max_height is None:
            return self._scan_useful_levels(image, levels)
        return self._of_wanted_heights(scan(self.model, image, levels, self._workers)[0])

    def scan(self, frame: Frame, search: SearchRegions) -> Detections:
        """The boxes at the places and sizes that need `search`, best first."""
        plan = plan_regions(self.model, self._levels(frame.width, frame.height), frame, search)
        if not plan:
            return Detections.empty()
        found = scan_regions(self.model, frame, plan, self.model.reporting.threshold - _WEAKER, self._workers)
        return self._of_wanted_heights(replace(found, meaning=meaning_of(self.chances(found.confidence))))

    def chances(self, scores: Array) -> Array:
        """The probability that each score stands for."""
        return chance_of_margin(scores)

    def state(self) -> dict[str, Any]:
        return self._sizes.state()

    def restore(self, state: dict[str, Any]) -> None:
        try:
            self._sizes = self._sizes.restored(state)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the detector's saved state is damaged: {error!r}") from error

    def _of_wanted_heights(self, found: Detections) -> Detections:
        tall = heights(found.xyxy)
        return found[(tall >= (self._min_height or 0)) & (tall <= (self._max_height or math.inf))]

    def _scan_useful_levels(self, image: Array, levels: range) -> Detections:
        if not self._sizes.advance(image):
            first = max(levels.start, min(0, self._sizes.useful(levels).start))
            return scan(self.model, image, range(first, levels.stop), self._workers)[0]
        found, found_levels = scan(self.model, image, self._sizes.to_scan(levels), self._workers)
        self._sizes.record(found_levels[found.confidence >= self.model.reporting.confident].tolist())
        # Weak boxes that only a recheck can see would blink on and off, so they are left out.
        useful = self._sizes.useful(levels) or levels
        return found[(found_levels >= useful.start) & (found_levels < useful.stop)]

    def _levels(self, width: int, height: int) -> range:
        """Every level that may be scanned in an image of this size."""
        model, (shortest, tallest) = self.model, self.model.object_heights
        last = last_level(model, width, height)
        if self._max_height is not None:
            last = min(last, math.ceil(model.level_of(shortest / self._max_height)))
        if self._min_height is not None:
            first = math.floor(model.level_of(min(tallest / self._min_height, _MAX_ENLARGEMENT)))
        else:
            affordable = max(1.0, math.sqrt(_ENLARGED_AREA / (width * height)))
            first = math.ceil(model.level_of(min(max(1.0, shortest / SMALLEST_HEIGHT), affordable, _MAX_ENLARGEMENT)))
            if self._max_height is not None:
                first = min(first, math.floor(model.level_of(shortest / self._max_height)))
        return range(max(first, math.ceil(model.level_of(math.sqrt(_MAX_LEVEL_AREA / (width * height))))), last + 1)
