import numpy as np
import pytest
from skimage.feature import local_binary_pattern

from mot.vision.lbp import BINS, lbp_codes, lbp_histograms

NOISE = np.random.default_rng(0).integers(0, 256, (50, 37), dtype=np.uint8)


def test_codes_equal_scikit_images():
    assert np.array_equal(lbp_codes(NOISE), local_binary_pattern(NOISE, 8, 1)[1:-1, 1:-1])


def test_histograms_equal_scikit_images_uniform_patterns_in_another_order():
    labels = local_binary_pattern(NOISE, 8, 1, "nri_uniform").astype(int)
    labels[[0, -1]] = labels[:, [0, -1]] = -1
    cells = [labels[y : y + 16, x : x + 16] for y in (0, 16, 32) for x in (0, 16)]
    expected = np.array([np.bincount(cell[cell >= 0], minlength=BINS) / (cell >= 0).sum() for cell in cells])
    found = lbp_histograms(NOISE, 16).reshape(-1, BINS).astype(float) ** 2
    assert sorted(found.T.round(5).tolist()) == sorted(expected.T.round(5).tolist())


def test_a_flat_image_has_one_pattern():
    assert (lbp_codes(np.full((9, 9), 77, np.uint8)) == 255).all()


@pytest.mark.parametrize("shape", [(1, 1), (2, 9), (9, 2)])
def test_an_image_with_no_inner_pixels_has_empty_histograms(shape):
    assert not lbp_histograms(np.zeros(shape, np.uint8), 1).any()
