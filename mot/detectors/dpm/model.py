"""A mixture of star models: each component is a root filter and parts at twice its resolution."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mot.boxes import Array
from mot.detectors.dpm.packing import pack_filters
from mot.vision.hog import CHANNELS, MIRRORED_CHANNELS

DEPTH = CHANNELS + 1
"""A filter's channels: HOG, and one that is 1 outside the image and 0 inside."""

MAX_SHIFT = 4
"""How far a part may move from its anchor, in its own cells."""

MAX_COMPONENTS = 64
MAX_PARTS = 64
MAX_FILTER_SIDE = 64
MAX_CELL = 32
MAX_LEVELS_PER_OCTAVE = 20
MAX_WEIGHT = 1e6
MAX_BOX_OVERHANG = 4.0  # In root windows.

_MIRRORED_DEPTH = np.append(MIRRORED_CHANNELS, CHANNELS)


@dataclass(frozen=True, eq=False)
class Component:
    """One view of the object, with P parts. Pairs are x, y. Inconsistent arrays raise `ValueError`.

    root: rows x columns x `DEPTH`.
    parts: P x rows x columns x `DEPTH`.
    anchors: P x 2, each part's resting corner inside the root, in part cells.
    deformation: P x 4, the cost of a shift from the anchor for dx^2, dx, dy^2 and dy.
    box: (2P + 1) x 4, from the shifts and a final 1 to the object's box; the root's window is 0, 0, 1, 1.
    gains: P, the most that the cascade expects of the parts from each one on.
    """

    root: Array
    bias: float
    parts: Array
    anchors: Array
    deformation: Array
    box: Array
    gains: Array

    def __post_init__(self) -> None:
        for name in ("root", "parts", "deformation", "box", "gains", "anchors"):
            values = np.asarray(getattr(self, name), dtype=np.float64)
            _require(bool((abs(values) <= MAX_WEIGHT).all()), f"{name}: a value is not finite, or is huge")
            object.__setattr__(self, name, np.array(values, np.int64 if name == "anchors" else np.float32, order="C"))
        _require(abs(self.bias) <= MAX_WEIGHT, "the bias is not finite, or is huge")
        _require(self.root.ndim == 3 and self.parts.ndim == 4, "a filter has the wrong number of axes")
        count = len(self.parts)
        _require(count <= MAX_PARTS, f"{count} parts; the limit is {MAX_PARTS}")
        for *sides, depth in (self.root.shape, self.parts.shape[1:]):
            _require(depth == DEPTH, f"a filter has {depth} channels; expected {DEPTH}")
            _require(1 <= min(sides) <= max(sides) <= MAX_FILTER_SIDE, f"filter sides must be 1 to {MAX_FILTER_SIDE}")
        shapes = self.anchors.shape, self.deformation.shape, self.box.shape, self.gains.shape
        _require(shapes == ((count, 2), (count, 4), (2 * count + 1, 4), (count,)), f"not all arrays have {count} parts")
        inside = (self.anchors >= 0) & (self.anchors + self.part_size <= 2 * self.size)
        _require(bool(inside.all()), "a part is anchored outside its root")
        resting = self.box[-1]
        plausible = (resting[2:] - resting[:2] > 1 / MAX_FILTER_SIDE).all() and abs(resting).max() <= MAX_BOX_OVERHANG
        _require(bool(plausible), "the predicted box is empty, or far from its root")

    @classmethod
    def rigid(cls, root: Array, bias: float, box: Array) -> Self:
        """A component with no parts, whose object fills the 4 values of `box`."""
        no_parts = np.zeros((0, 1, 1, DEPTH))
        return cls(root, bias, no_parts, np.zeros((0, 2)), np.zeros((0, 4)), np.reshape(box, (1, 4)), np.zeros(0))

    @cached_property
    def size(self) -> Array:
        """The root's width and height in cells."""
        return np.array(self.root.shape[1::-1])

    @cached_property
    def part_size(self) -> Array:
        """A part's width and height in part cells."""
        return np.array(self.parts.shape[2:0:-1])

    @cached_property
    def object_size(self) -> Array:
        """The object's width and height in cells, with every part at rest."""
        return (self.box[-1, 2:] - self.box[-1, :2]).astype(np.float64) * self.size

    @cached_property
    def packed_root(self) -> tuple[Array, float]:
        """The root as the kernels read it: see `pack_filters`."""
        taps, units = pack_filters(self.root[None])
        return taps[0], float(units[0])

    @cached_property
    def packed_parts(self) -> tuple[Array, Array]:
        return pack_filters(self.parts)

    def mirrored(self) -> Self:
        """The component that gives an image's mirror image the same scores."""
        anchors, box = self.anchors.copy(), self.box[:, [2, 1, 0, 3]] * [-1, 1, -1, 1]
        anchors[:, 0] = 2 * self.size[0] - self.part_size[0] - anchors[:, 0]
        box[:-1:2] *= -1
        box[-1, ::2] += 1
        root, parts, deformation = mirror(self.root), mirror(self.parts), self.deformation * [1, -1, 1, 1]
        return replace(self, root=root, parts=parts, anchors=anchors, deformation=deformation, box=box)


@dataclass(frozen=True)
class Reporting:
    """How windows become boxes. The defaults are those of the paper's own code.

    threshold: the least score reported.
    confident: a score above which a box is nearly always right.
    max_overlap, max_cover: a box is dropped if a better one has more IoU with it, or covers a larger share of it.
    vote_overlap: a box becomes the score-weighted mean of the windows with more IoU than this; 1 turns that off.
    clip: whether boxes end at the image's border.
    """

    threshold: float = -0.5
    confident: float = 0.5
    max_overlap: float = 1.0
    max_cover: float = 0.5
    vote_overlap: float = 1.0
    clip: bool = True

    def __post_init__(self) -> None:
        _require(abs(self.threshold) <= MAX_WEIGHT and abs(self.confident) <= MAX_WEIGHT, "a threshold is not finite")
        shares = self.max_overlap, self.max_cover, self.vote_overlap
        _require(all(0 <= share <= 1 for share in shares), "an overlap is not between 0 and 1")


@dataclass(frozen=True, eq=False)
class Model:
    """`cell` is the root's cell in pixels. `octave_bias` is added to the scores of objects of less than twice the
    root's size, and of larger ones."""

    name: str
    components: tuple[Component, ...]
    cell: int = 8
    levels_per_octave: int = 5
    octave_bias: tuple[float, float] = (0.0, 0.0)
    reporting: Reporting = field(default_factory=Reporting)

    def __post_init__(self) -> None:
        _require(1 <= len(self.components) <= MAX_COMPONENTS, f"there must be 1 to {MAX_COMPONENTS} components")
        _require(self.cell in range(2, MAX_CELL + 1, 2), f"the cell size must be even, and at most {MAX_CELL}")
        levels = range(1, MAX_LEVELS_PER_OCTAVE + 1)
        _require(self.levels_per_octave in levels, f"there must be 1 to {MAX_LEVELS_PER_OCTAVE} levels in an octave")
        finite = all(abs(bias) <= MAX_WEIGHT for bias in self.octave_bias)
        _require(len(self.octave_bias) == 2 and finite, "the octave bias is not two finite numbers")

    @cached_property
    def padding(self) -> tuple[int, int]:
        """Cells around the image, so that half of the largest root can lie outside it."""
        columns, rows = np.max([component.size for component in self.components], axis=0) // 2
        return int(columns), int(rows)

    @cached_property
    def object_heights(self) -> tuple[float, float]:
        """The height in pixels of the shortest and of the tallest component's object, at level 0."""
        heights = [float(component.object_size[1]) * self.cell for component in self.components]
        return min(heights), max(heights)

    def scale(self, level: int) -> float:
        """The factor by which a pyramid level resizes the image. Negative levels enlarge it."""
        return 2 ** (-level / self.levels_per_octave)

    def level_of(self, scale: float) -> float:
        """The inverse of `scale`, unrounded."""
        return float(-np.log2(scale) * self.levels_per_octave)

    def level_bias(self, level: int) -> float:
        return self.octave_bias[level >= self.levels_per_octave]


def mirror(cells: Array) -> Array:
    """The left-right mirror image of ... x columns x `DEPTH` features or weights."""
    return cells[..., ::-1, _MIRRORED_DEPTH]


def resting_box(part_count: int) -> Array:
    """A `Component.box` that reports the root's window wherever the parts are."""
    return np.vstack([np.zeros((2 * part_count, 4)), [0, 0, 1, 1]])


# Over a person, the best placement of a trained part scores about in proportion to its filter's norm.
_GAIN_FOR_UNIT_NORM = 0.92
_GAIN_ALLOWANCE = 0.3


def estimated_gains(parts: Array) -> Array:
    """`Component.gains` from the filters alone, for a model that comes with none."""
    norms = np.sqrt((np.asarray(parts, np.float64) ** 2).sum(axis=(1, 2, 3)))
    return _GAIN_FOR_UNIT_NORM * np.cumsum(norms[::-1])[::-1] + _GAIN_ALLOWANCE


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
