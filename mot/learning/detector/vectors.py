"""A component as one weight vector, and a window as the feature vector whose product with it is the score (Eq. 5-7).

A model in training lists each component and then its mirror image. The two share one vector.
"""

from dataclasses import dataclass, replace

import numpy as np

from mot.boxes import Array
from mot.detectors.dpm.model import Component, mirror
from mot.detectors.dpm.pyramid import Level

_BIAS_FEATURE = 5.0  # Large, so that the bias is hardly regularised.
_SHIFT_FEATURE = 0.2  # Small, so that the deformation costs are strongly regularised.
_MIN_QUADRATIC_COST = 0.01  # Keeps every deformation cost convex.


@dataclass(frozen=True, eq=False)
class Vectors:
    """The order is root, parts, deformation, bias.

    `mean_cell` is taken from every cell of features, and its score moved into the bias. That changes no score, but
    HOG's mean dwarfs its spread, and gradient descent is slow along such a direction.
    """

    mean_cell: Array

    def length(self, component: Component) -> int:
        return component.root.size + component.parts.size + component.deformation.size + 1

    def of_cells(self, root: Array, parts: list[Array], shifts: Array, *, mirrored: bool = False) -> Array:
        """The feature vector of the cells under a root and its P parts, which have moved by P x 2 `shifts`."""
        cells = [(mirror(block) if mirrored else block) - self.mean_cell for block in (root, *parts)]
        across, down = shifts[:, 0] * (-1 if mirrored else 1), shifts[:, 1]
        movement = -_SHIFT_FEATURE * np.column_stack([across**2, across, down**2, down])
        return np.concatenate([*cells, movement, [_BIAS_FEATURE]], axis=None, dtype=np.float32)

    def of_window(
        self, level: Level, components: tuple[Component, ...], index: int, place: Array, shifts: Array
    ) -> Array:
        """The feature vector of a window of `components[index]`, as the first of its pair would see it."""
        root, parts = level.root_cells(components[index], place), level.part_cells(components[index], place, shifts)
        return self.of_cells(root, parts, shifts, mirrored=index % 2 == 1)

    def weights(self, component: Component) -> Array:
        bias = (component.bias + self._mean_score(component.root, component.parts)) / _BIAS_FEATURE
        blocks = component.root, component.parts, component.deformation / _SHIFT_FEATURE, [bias]
        return np.concatenate(blocks, axis=None, dtype=np.float64)

    def with_weights(self, component: Component, weights: Array) -> Component:
        """The inverse of `weights`."""
        ends = np.cumsum([component.root.size, component.parts.size, component.deformation.size])
        root, parts, deformation, (bias,) = np.split(weights, ends)
        root, parts = root.reshape(component.root.shape), parts.reshape(component.parts.shape)
        deformation = deformation.reshape(-1, 4) * _SHIFT_FEATURE
        deformation[:, ::2] = np.maximum(deformation[:, ::2], _MIN_QUADRATIC_COST)
        bias = float(bias * _BIAS_FEATURE - self._mean_score(root, parts))
        return replace(component, root=root, parts=parts, deformation=deformation, bias=bias)

    def _mean_score(self, root: Array, parts: Array) -> float:
        return float((root * self.mean_cell).sum(dtype=np.float64) + (parts * self.mean_cell).sum(dtype=np.float64))


def with_mirrors(components: list[Component]) -> tuple[Component, ...]:
    """Each component followed by its mirror image."""
    return tuple(view for component in components for view in (component, component.mirrored()))
