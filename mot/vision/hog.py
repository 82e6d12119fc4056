"""The 31-channel HOG features of Felzenszwalb, Girshick, McAllester and Ramanan (2010), section 6.

Channels 0-17 are signed orientations (channel k is k x 20 degrees, with y down), 18-26 unsigned ones, and 27-30 the
gradient energy under each of the four normalisations. Border cells are kept: their missing neighbours repeat them.
"""

import math
from typing import Any

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.kernels import kernel
from mot.vision.frame import as_bgr
from mot.vision.lanes import (
    LANES,
    TAG_MASK,
    choose_by_tag,
    evens,
    load,
    maximum,
    minimum,
    multiply_add,
    odds,
    splat,
    square_root,
    store,
)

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
_AT_ONCE = 3  # Orientations whose sums fit in the registers together.
_RING = 4  # Rows of cells in flight: one being summed, one being written, and its two neighbours.

CEILINGS = np.repeat([4 * _ORIENTATION_WEIGHT, _SIGNED * _ENERGY_WEIGHT], [_ENERGY_CHANNEL, 4]) * _TRUNCATION
"""The largest value that each channel can have."""


def hog(image: Array, cell: int) -> Array:
    """Features of a BGR or grey `uint8` image: float32, (H // cell) x (W // cell) x 31."""
    if cell < 1:
        raise InputError(f"hog: the cell size is {cell}; it must be 1 pixel or more")
    image = as_bgr(image)
    if cell > min(image.shape[:2]):
        return np.zeros((image.shape[0] // cell, image.shape[1] // cell, CHANNELS), np.float32)
    return _hog(image, cell)


@kernel
def _hog(image: Array, cell: int) -> Array:
    rows, columns = image.shape[0] // cell, image.shape[1] // cell
    gradients = np.empty(image.shape[:2], np.float32)
    find_gradients(image, gradients)
    features, buffers = np.empty((rows, columns, CHANNELS), np.float32), row_buffers(gradients, cell)
    for row in range(rows):
        cells = describe_row(gradients, cell, row, buffers)
        for column in range(columns):
            for channel in range(CHANNELS):
                features[row, column, channel] = cells[channel, column]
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
def row_buffers(gradients: Array, cell: int) -> tuple[Array, ...]:
    """What `describe_row` carries from one row to the next. It is small enough to stay in the processor's cache."""
    # In histograms and energies, cell c is at column c + 1, so that the cells beside the image have a place.
    span = (gradients.shape[1] // cell // LANES + 2) * LANES
    histograms, energies = np.zeros((_RING, _SIGNED, span), np.float32), np.zeros((_RING, span), np.float32)
    phases, line = np.zeros((cell + 2, cell * span), np.float32), np.zeros(cell * span, np.float32)
    right_shares, cells = np.zeros((2, _SIGNED, span), np.float32), np.zeros((CHANNELS, span), np.float32)
    # The bilinear share of the farther cell, for each pixel between two cell centres.
    shares = np.zeros(cell, np.float32)
    for phase in range(cell):
        shares[phase] = (phase + cell // 2 + 0.5) / cell - 0.5
    return histograms, energies, phases, line, right_shares, shares, cells


@kernel
def describe_row(gradients: Array, cell: int, row: int, buffers: tuple[Array, ...]) -> Array:
    """The features of one row of cells, channel x column, with spare columns. Ask for each row in turn, from 0."""
    histograms, energies, phases, line, right_shares, shares, cells = buffers
    rows, columns = gradients.shape[0] // cell, gradients.shape[1] // cell
    for summed in range(-1 if row == 0 else row + 1, min(row + 2, rows)):
        _split_phases(gradients, cell, summed, phases, line)
        _vote(phases, shares, columns, histograms, summed, right_shares)
        if summed >= 0:
            _measure_energy(histograms, summed % _RING, columns, energies)
    _normalise(histograms, energies, row, rows, columns, cells)
    return cells


@kernel
def _split_phases(gradients: Array, cell: int, row: int, phases: Array, line: Array) -> None:
    """Reorder each pixel row between the centres of cell rows `row` and `row + 1`, so that lanes can be blocks.

    A block lies between four cell centres. Every block's first pixel comes first, then every second one, and so on.
    The last two rows of `phases` are working space, and `line` is zeros that get the pixels shifted to block edges.
    """
    (height, width), length, lead = gradients.shape, len(line), cell - cell // 2
    for down in range(cell):
        y = row * cell + cell // 2 + down
        if not 0 <= y < height:
            phases[down] = 0
            continue
        for x in range(width):
            line[np.uint64(lead + x)] = gradients[y, x]
        if cell > 1 and cell & (cell - 1) == 0:
            # Putting the even places before the odd ones, once for each factor of two, is the same reordering.
            source, factor = line, cell
            for turn in range(cell):
                target = phases[down if factor == 2 else cell + turn % 2]
                for x in range(0, length // 2, LANES):
                    one, other = load(source, (2 * x,)), load(source, (2 * x + LANES,))
                    store(target, (x,), evens(one, other))
                    store(target, (length // 2 + x,), odds(one, other))
                source, factor = target, factor // 2
                if factor == 1:
                    break
        else:
            for across in range(cell):
                for block in range(length // cell):
                    phases[down, across * (length // cell) + block] = line[block * cell + across]


@kernel
def _add_pixel(sums: Any, tagged: Any, orientation: int, right_share: Any) -> Any:
    """`sums` are a pixel row's votes for one orientation: in all, and for the cell on the right."""
    whole = choose_by_tag(tagged, orientation, sums[0] + tagged, sums[0])
    return whole, choose_by_tag(tagged, orientation, multiply_add(tagged, right_share, sums[1]), sums[1])


@kernel
def _add_row(sums: Any, row: Any, lower_share: Any) -> Any:
    """`sums` are a block's votes: in all, for the right cells, for the lower cells, and for the lower right one."""
    lower, lower_right = multiply_add(row[0], lower_share, sums[2]), multiply_add(row[1], lower_share, sums[3])
    return sums[0] + row[0], sums[1] + row[1], lower, lower_right


@kernel
def _vote(phases: Array, shares: Array, columns: int, histograms: Array, row: int, right_shares: Array) -> None:
    """Add a row of blocks to the histograms of cell row `row`, and start those of the row below."""
    upper_ring, lower_ring, span, zero = row % _RING, (row + 1) % _RING, histograms.shape[2], splat(0)
    for x in range(0, columns + 1, LANES):
        for first in range(0, _SIGNED, _AT_ONCE):
            block_0 = block_1 = block_2 = (zero, zero, zero, zero)
            for down in range(len(shares)):
                row_0 = row_1 = row_2 = (zero, zero)
                for across in range(len(shares)):
                    tagged, share = load(phases, (down, across * span + x)), splat(shares[across])
                    row_0 = _add_pixel(row_0, tagged, first, share)
                    row_1 = _add_pixel(row_1, tagged, first + 1, share)
                    row_2 = _add_pixel(row_2, tagged, first + 2, share)
                share = splat(shares[down])
                block_0, block_1 = _add_row(block_0, row_0, share), _add_row(block_1, row_1, share)
                block_2 = _add_row(block_2, row_2, share)
            for offset, (whole, right, lower, lower_right) in enumerate((block_0, block_1, block_2)):
                signed, upper_right = first + offset, right - lower_right
                so_far = load(histograms, (upper_ring, signed, x))
                store(histograms, (upper_ring, signed, x), so_far + (whole - lower - upper_right))
                store(histograms, (lower_ring, signed, x), lower - lower_right)
                store(right_shares, (0, signed, x + 1), upper_right)
                store(right_shares, (1, signed, x + 1), lower_right)
    for side in range(2):
        ring = (row + side) % _RING
        for signed in range(_SIGNED):
            for x in range(0, columns + 1, LANES):
                total = load(histograms, (ring, signed, x)) + load(right_shares, (side, signed, x))
                store(histograms, (ring, signed, x), total)


@kernel
def _measure_energy(histograms: Array, ring: int, columns: int, energies: Array) -> None:
    """Squared length of each unsigned histogram in a finished row. Each end repeats its neighbour."""
    for x in range(0, columns + 1, LANES):
        energy = splat(0)
        for one in range(_UNSIGNED):
            both = load(histograms, (ring, one, x)) + load(histograms, (ring, one + _UNSIGNED, x))
            energy = multiply_add(both, both, energy)
        store(energies, (ring, x), energy)
    energies[ring, 0], energies[ring, columns + 1] = energies[ring, 1], energies[ring, columns]


@kernel
def _inverse_norm(energies: Array, ring: int, other_ring: int, x: int) -> Array:
    """One over the norm of the 2 x 2 cells from column `x` on in two rows."""
    one_row = load(energies, (ring, x)) + load(energies, (ring, x + 1))
    other_row = load(energies, (other_ring, x)) + load(energies, (other_ring, x + 1))
    return splat(1) / square_root(one_row + other_row + splat(_ENERGY_FLOOR))


@kernel
def _normalise(histograms: Array, energies: Array, row: int, rows: int, columns: int, cells: Array) -> None:
    """Normalise and truncate one row of cells in four ways, and sum over each axis in turn (section 6.2)."""
    ring, above, below = row % _RING, max(row - 1, 0) % _RING, min(row + 1, rows - 1) % _RING
    limit = splat(_TRUNCATION)
    for x in range(0, columns, LANES):
        norm_0, norm_1 = _inverse_norm(energies, ring, below, x + 1), _inverse_norm(energies, ring, above, x + 1)
        norm_2, norm_3 = _inverse_norm(energies, ring, below, x), _inverse_norm(energies, ring, above, x)
        sum_0 = sum_1 = sum_2 = sum_3 = splat(0)
        for channel in range(_ENERGY_CHANNEL):
            votes = load(histograms, (ring, channel % _SIGNED, x + 1))
            if channel >= _SIGNED:
                votes = votes + load(histograms, (ring, channel - _UNSIGNED, x + 1))
            votes = maximum(votes, splat(0))  # Shares found by subtraction can fall a rounding error below 0.
            part_0, part_1 = minimum(votes * norm_0, limit), minimum(votes * norm_1, limit)
            part_2, part_3 = minimum(votes * norm_2, limit), minimum(votes * norm_3, limit)
            store(cells, (channel, x), (part_0 + part_1 + part_2 + part_3) * splat(_ORIENTATION_WEIGHT))
            if channel < _SIGNED:
                sum_0, sum_1, sum_2, sum_3 = sum_0 + part_0, sum_1 + part_1, sum_2 + part_2, sum_3 + part_3
        store(cells, (_ENERGY_CHANNEL, x), sum_0 * splat(_ENERGY_WEIGHT))
        store(cells, (_ENERGY_CHANNEL + 1, x), sum_1 * splat(_ENERGY_WEIGHT))
        store(cells, (_ENERGY_CHANNEL + 2, x), sum_2 * splat(_ENERGY_WEIGHT))
        store(cells, (_ENERGY_CHANNEL + 3, x), sum_3 * splat(_ENERGY_WEIGHT))
