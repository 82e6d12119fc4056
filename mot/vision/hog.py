"""The 31-channel HOG features of Felzenszwalb, Girshick, McAllester and Ramanan (2010), section 6.

Channels 0-17 are signed orientations (channel k is k x 20 degrees, with y down), 18-26 unsigned ones, and 27-30 the
gradient energy under each of the four normalisations. Border cells are kept: their missing neighbours repeat them.
"""

import math

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.kernels import kernel
from mot.vision.frame import as_bgr
from mot.vision.lanes import LANES, TAG_MASK, load, minimum, multiply_add, splat, square_root, store, where_tagged

CHANNELS = 31
MIRRORED_CHANNELS = np.array(
    [*((9 - k) % 18 for k in range(18)), *(18 + (9 - k) % 9 for k in range(9)), 29, 30, 27, 28]
)
"""The channels of an image's features in the order that gives those of its left-right mirror image."""

_UNSIGNED = 9
_SIGNED = 2 * _UNSIGNED
_ENERGY_CHANNEL = _SIGNED + _UNSIGNED
_BIN_EDGE_SLOPES = tuple(np.float32(math.tan(math.radians(angle))) for angle in (10, 30, 50, 70))
_TRUNCATION = 0.2
_ENERGY_FLOOR = 1e-4
_ORIENTATION_WEIGHT = 0.5
_ENERGY_WEIGHT = 1 / math.sqrt(_SIGNED)
_RING = 4  # Rows of cells in flight: one being summed, one being written, and its two neighbours.


def hog(image: Array, cell: int) -> Array:
    """Features of a BGR or grey `uint8` image: float32, (H // cell) x (W // cell) x 31."""
    if cell < 1:
        raise InputError(f"hog: the cell size is {cell}; it must be 1 pixel or more")
    return _hog(as_bgr(image), cell)


@kernel
def _hog(image: Array, cell: int) -> Array:
    rows, columns = image.shape[0] // cell, image.shape[1] // cell
    gradients = np.empty(image.shape[:2], np.float32)
    find_gradients(image, gradients)
    planes = np.empty((CHANNELS, rows, columns + LANES), np.float32)
    write_planes(gradients, cell, planes, np.int64(0), np.int64(0))
    features = np.empty((rows, columns, CHANNELS), np.float32)
    for row in range(rows):
        for column in range(columns):
            for channel in range(CHANNELS):
                features[row, column, channel] = planes[channel, row, column]
    return features


@kernel
def find_gradients(image: Array, gradients: Array) -> None:
    """Fill H x W `gradients` with the magnitude in each pixel's steepest colour, tagged with its orientation bin.

    The tag is the float's `TAG_MASK` bits. Pixels on the border repeat their inner neighbours.
    """
    height, width = gradients.shape
    if height < 3 or width < 3:
        gradients[:] = 0
        return
    pixels, packed = image.reshape(height, 3 * width), gradients.view(np.int32)
    for y in range(height):
        inner = min(max(y, 1), height - 2)
        above, row, below, out = pixels[inner - 1], pixels[inner], pixels[inner + 1], packed[y]
        for x in range(width - 2):
            best_x = best_y = best = np.float32(0)
            for colour in range(3):
                # Unsigned indexes spare the test for negative ones, which would turn these loads into gathers.
                start = 3 * x + colour
                before, here, after = np.uint64(start), np.uint64(start + 3), np.uint64(start + 6)
                along_x = np.float32(row[after]) - np.float32(row[before])
                along_y = np.float32(below[here]) - np.float32(above[here])
                squared = along_x * along_x + along_y * along_y
                steeper = squared >= best
                best_x = along_x if steeper else best_x
                best_y = along_y if steeper else best_y
                best = squared if steeper else best
            magnitude = np.float32(np.sqrt(best)).view(np.int32) & ~TAG_MASK
            out[np.uint64(x + 1)] = magnitude | _orientation(best_x, best_y)
        out[0], out[width - 1] = out[1], out[width - 2]


@kernel
def _orientation(along_x: np.float32, along_y: np.float32) -> np.int32:
    """The nearest of 18 directions. A vertical gradient lies between two, and takes the lower."""
    run, rise, zero = abs(along_x), abs(along_y), np.float32(0)
    first, second, third, fourth = _BIN_EDGE_SLOPES
    steps = np.float32(1) if rise > first * run else zero
    steps = np.float32(2) if rise > second * run else steps
    steps = np.float32(3) if rise > third * run else steps
    steps = np.float32(4) if rise > fourth * run else steps
    downward = np.float32(_UNSIGNED) - steps if along_x < zero else steps
    upward = np.float32(_SIGNED) - steps if along_x > zero else np.float32(_UNSIGNED) + steps
    nearest = upward if along_y < zero else downward
    return np.int32(nearest if nearest < np.float32(_SIGNED) else zero)


@kernel
def write_planes(gradients: Array, cell: int, planes: Array, top: int, left: int) -> None:
    """Write the features of `find_gradients`' result into channel x row x column `planes`, from `top`, `left` on.

    Up to `LANES` further columns, which must exist, are set to 0.
    """
    rows, columns = gradients.shape[0] // cell, gradients.shape[1] // cell
    if rows == 0 or columns == 0:
        return
    # Cell c is at column c + 1 of these, so that the cells beside the image have a place.
    span = (columns // LANES + 2) * LANES
    histograms = np.zeros((_RING, _SIGNED, span), np.float32)
    energies = np.zeros((_RING, span), np.float32)
    phases = np.zeros((cell * cell, span), np.float32)
    right_shares = np.zeros((2, _SIGNED, span), np.float32)
    weights = _corner_weights(cell)
    for row in range(-1, rows + 1):
        if row < rows:
            _split_phases(gradients, cell, row, phases)
            _vote(phases, weights, columns, histograms, row, right_shares)
        if 0 <= row < rows:
            _measure_energy(histograms, row % _RING, columns, energies)
        if row >= 1:
            _normalise(histograms, energies, row - 1, rows, columns, planes, top, left)


@kernel
def _corner_weights(cell: int) -> Array:
    """Bilinear shares, for each pixel of a block between four cell centres, of upper left and right, then lower."""
    weights = np.empty((cell * cell, 4), np.float32)
    for phase in range(cell * cell):
        down = (phase // cell + cell // 2 + 0.5) / cell - 0.5
        across = (phase % cell + cell // 2 + 0.5) / cell - 0.5
        weights[phase, 0] = (1 - down) * (1 - across)
        weights[phase, 1] = (1 - down) * across
        weights[phase, 2] = down * (1 - across)
        weights[phase, 3] = down * across
    return weights


@kernel
def _split_phases(gradients: Array, cell: int, row: int, phases: Array) -> None:
    """Sort the pixels between the centres of cell rows `row` and `row + 1` by their place in a block."""
    height, width = gradients.shape
    for down in range(cell):
        y = row * cell + cell // 2 + down
        for across in range(cell):
            phase, start = down * cell + across, cell // 2 + across - cell
            if not 0 <= y < height:
                phases[phase] = 0
                continue
            first = 1 if start < 0 else 0
            last = min((width - 1 - start) // cell, width // cell)
            for block in range(first, last + 1):
                phases[phase, np.uint64(block)] = gradients[y, np.uint64(start + block * cell)]


@kernel
def _vote(phases: Array, weights: Array, columns: int, histograms: Array, row: int, right_shares: Array) -> None:
    """Add a row of blocks to the histograms of cell row `row`, and start those of the row below."""
    upper, lower = row % _RING, (row + 1) % _RING
    for x in range(0, columns + 1, LANES):
        for one in range(_UNSIGNED):
            other = one + _UNSIGNED
            one_0, other_0 = load(histograms, (upper, one, x)), load(histograms, (upper, other, x))
            one_1 = one_2 = one_3 = other_1 = other_2 = other_3 = splat(0)
            for phase in range(len(phases)):
                tagged = load(phases, (phase, x))
                ones, others = where_tagged(tagged, one), where_tagged(tagged, other)
                weight = splat(weights[phase, 0])
                one_0, other_0 = multiply_add(ones, weight, one_0), multiply_add(others, weight, other_0)
                weight = splat(weights[phase, 1])
                one_1, other_1 = multiply_add(ones, weight, one_1), multiply_add(others, weight, other_1)
                weight = splat(weights[phase, 2])
                one_2, other_2 = multiply_add(ones, weight, one_2), multiply_add(others, weight, other_2)
                weight = splat(weights[phase, 3])
                one_3, other_3 = multiply_add(ones, weight, one_3), multiply_add(others, weight, other_3)
            store(histograms, (upper, one, x), one_0)
            store(histograms, (upper, other, x), other_0)
            store(histograms, (lower, one, x), one_2)
            store(histograms, (lower, other, x), other_2)
            store(right_shares, (0, one, x + 1), one_1)
            store(right_shares, (0, other, x + 1), other_1)
            store(right_shares, (1, one, x + 1), one_3)
            store(right_shares, (1, other, x + 1), other_3)
    for side in range(2):
        ring = (row + side) % _RING
        for signed in range(_SIGNED):
            for x in range(0, columns + 1, LANES):
                total = load(histograms, (ring, signed, x)) + load(right_shares, (side, signed, x))
                store(histograms, (ring, signed, x), total)


@kernel
def _measure_energy(histograms: Array, ring: int, columns: int, energies: Array) -> None:
    """Squared length of each unsigned histogram in a finished row. Votes beyond the last cell are dropped."""
    for x in range(0, columns + 1, LANES):
        energy = splat(0)
        for one in range(_UNSIGNED):
            both = load(histograms, (ring, one, x)) + load(histograms, (ring, one + _UNSIGNED, x))
            energy = multiply_add(both, both, energy)
        store(energies, (ring, x), energy)
    energies[ring, 0], energies[ring, columns + 1] = energies[ring, 1], energies[ring, columns]
    for signed in range(_SIGNED):
        store(histograms, (ring, signed, columns + 1), splat(0))


@kernel
def _inverse_norm(energies: Array, ring: int, other_ring: int, x: int) -> Array:
    """One over the norm of the 2 x 2 cells from column `x` on in two rows."""
    one_row = load(energies, (ring, x)) + load(energies, (ring, x + 1))
    other_row = load(energies, (other_ring, x)) + load(energies, (other_ring, x + 1))
    return splat(1) / square_root(one_row + other_row + splat(_ENERGY_FLOOR))


@kernel
def _normalise(
    histograms: Array, energies: Array, row: int, rows: int, columns: int, planes: Array, top: int, left: int
) -> None:
    """Normalise and truncate one row of cells in four ways, and sum over each axis in turn (section 6.2)."""
    ring, above, below = row % _RING, max(row - 1, 0) % _RING, min(row + 1, rows - 1) % _RING
    limit, y = splat(_TRUNCATION), top + row
    for x in range(0, columns, LANES):
        norm_0, norm_1 = _inverse_norm(energies, ring, below, x + 1), _inverse_norm(energies, ring, above, x + 1)
        norm_2, norm_3 = _inverse_norm(energies, ring, below, x), _inverse_norm(energies, ring, above, x)
        sum_0 = sum_1 = sum_2 = sum_3 = splat(0)
        for channel in range(_ENERGY_CHANNEL):
            votes = load(histograms, (ring, channel % _SIGNED, x + 1))
            if channel >= _SIGNED:
                votes = votes + load(histograms, (ring, channel - _UNSIGNED, x + 1))
            part_0, part_1 = minimum(votes * norm_0, limit), minimum(votes * norm_1, limit)
            part_2, part_3 = minimum(votes * norm_2, limit), minimum(votes * norm_3, limit)
            store(planes, (channel, y, left + x), (part_0 + part_1 + part_2 + part_3) * splat(_ORIENTATION_WEIGHT))
            if channel < _SIGNED:
                sum_0, sum_1, sum_2, sum_3 = sum_0 + part_0, sum_1 + part_1, sum_2 + part_2, sum_3 + part_3
        store(planes, (_ENERGY_CHANNEL, y, left + x), sum_0 * splat(_ENERGY_WEIGHT))
        store(planes, (_ENERGY_CHANNEL + 1, y, left + x), sum_1 * splat(_ENERGY_WEIGHT))
        store(planes, (_ENERGY_CHANNEL + 2, y, left + x), sum_2 * splat(_ENERGY_WEIGHT))
        store(planes, (_ENERGY_CHANNEL + 3, y, left + x), sum_3 * splat(_ENERGY_WEIGHT))
