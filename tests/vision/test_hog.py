import cv2
import numpy as np
import pytest
from skimage.feature import hog as skimage_hog

from mot.errors import InputError
from mot.vision.hog import MIRRORED_CHANNELS, hog


def texture(height, width, seed=0):
    noise = np.random.default_rng(seed).integers(0, 256, (height, width, 3), dtype=np.uint8)
    return cv2.GaussianBlur(noise, (0, 0), 0.8)


def slow_histograms(image, cell):
    pixels = image[..., ::-1].astype(float)
    along_x, along_y = pixels[1:-1, 2:] - pixels[1:-1, :-2], pixels[2:, 1:-1] - pixels[:-2, 1:-1]
    steepest = np.hypot(along_x, along_y).round(9).argmax(axis=2)[..., None]
    along_x, along_y = (np.pad(np.take_along_axis(d, steepest, 2)[..., 0], 1, "edge") for d in (along_x, along_y))
    bins = np.ceil(np.degrees(np.arctan2(along_y, along_x)) / 20 - 0.5).astype(int) % 18
    votes = np.eye(18)[bins] * np.hypot(along_x, along_y)[..., None]
    down, across = (
        np.maximum(1 - abs((np.arange(side) + 0.5) / cell - 0.5 - np.arange(side // cell)[:, None]), 0)
        for side in image.shape[:2]
    )
    return np.einsum("ry,cx,yxo->rco", down, across, votes, optimize=True)


def slow_hog(image, cell):
    signed = slow_histograms(image, cell)
    unsigned = signed[..., :9] + signed[..., 9:]
    energy = np.pad((unsigned**2).sum(axis=2), 1, "edge")
    block = np.sqrt(energy[:-1, :-1] + energy[1:, :-1] + energy[:-1, 1:] + energy[1:, 1:] + 1e-4)
    norms = np.stack([block[1:, 1:], block[:-1, 1:], block[1:, :-1], block[:-1, :-1]], axis=2)
    truncated = np.minimum(np.dstack([signed, unsigned])[..., None] / norms[:, :, None], 0.2)
    return np.dstack([truncated.sum(axis=3) / 2, truncated[:, :, :18].sum(axis=2) / 18**0.5])


@pytest.mark.parametrize("cell", [1, 3, 4, 6, 8])
@pytest.mark.parametrize("size", [(8, 8), (37, 61), (64, 64), (23, 127), (41, 135)])
def test_features_equal_the_obvious_version(size, cell):
    image = texture(*size)
    features = hog(image, cell)
    assert features.dtype == np.float32
    np.testing.assert_allclose(features, slow_hog(image, cell), atol=2e-5)


def test_grey_is_bgr_with_equal_channels():
    grey = texture(40, 40)[..., 0]
    np.testing.assert_array_equal(hog(grey, 4), hog(np.dstack([grey] * 3), 4))


def test_a_flat_image_has_zero_features():
    assert not hog(np.full((32, 32), 90, np.uint8), 8).any()


@pytest.mark.parametrize(("size", "cell", "shape"), [((5, 40), 8, (0, 5)), ((1, 1), 4, (0, 0)), ((2, 9), 1, (2, 9))])
def test_tiny_images_give_tiny_results(size, cell, shape):
    assert hog(texture(*size), cell).shape == (*shape, 31)


def test_mirrored_channels_describe_the_mirror_image():
    y, x = np.mgrid[:48, :48]
    # The ramp keeps gradients off the vertical, whose tie between two bins is not symmetric.
    image = (3 * x + 50 + 45 * np.sin(y / 3 + x / 70)).astype(np.uint8)
    np.testing.assert_allclose(hog(image[:, ::-1], 8), hog(image, 8)[:, ::-1, MIRRORED_CHANNELS], atol=1e-5)


@pytest.mark.parametrize("degrees", [5, 45, 65, 125, 165])
def test_dominant_orientation_agrees_with_scikit_image(degrees):
    y, x = np.mgrid[:48, :48]
    phase = x * np.cos(np.radians(degrees)) + y * np.sin(np.radians(degrees))
    stripes = (128 + 120 * np.sin(phase / 3)).astype(np.uint8)
    theirs = skimage_hog(stripes, 9, (8, 8), (1, 1), feature_vector=False)[2, 2, 0, 0]
    # Their bins start at multiples of 20 degrees and ours are centred there: these angles fall in the same one.
    assert hog(stripes, 8)[2, 2, 18:27].argmax() == theirs.argmax()


def test_a_cell_of_no_pixels_is_refused():
    with pytest.raises(InputError, match="cell size"):
        hog(texture(8, 8), 0)
