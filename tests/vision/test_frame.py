import numpy as np
import pytest

from mot import Frame
from mot.vision.camera import CameraMotion
from mot.vision.colour import rgi_bins, rgi_histograms
from mot.vision.flow import Flow
from mot.vision.frame import WORKING_AREA
from mot.vision.stripes import STRIPES, stripe_colours, stripe_distances, stripe_gaps
from tests.tracking.scenes import BLUE, RED, box_at, draw


def test_large_frame_is_worked_on_at_a_bounded_size():
    frame = Frame(np.zeros((2160, 3840), np.uint8))
    assert frame.grey.size == pytest.approx(WORKING_AREA, rel=0.01)
    assert frame.grey.shape[1] == round(3840 * frame.scale)


@pytest.mark.parametrize("size", [(64, 32), (8, 4)])
def test_patch_samples_the_box_at_any_reduction(size):
    ramp = np.tile(np.arange(256, dtype=np.uint8), (128, 1))
    patch = Frame(ramp).patch(np.array([64, 32, 192, 96.0]), size)
    assert patch[0, :, 0] == pytest.approx(63.5 + (np.arange(size[0]) + 0.5) * 128 / size[0], abs=2.1)


def test_rgi_bins_match_numpy():
    image = np.random.default_rng(0).integers(0, 256, (20, 30, 3), np.uint8)
    total = image.sum(axis=2) + 0.5
    red, green, intensity = (
        (5 * share).astype(int) for share in (image[..., 2] / total, image[..., 1] / total, (total - 0.5) / 765.5)
    )
    assert (rgi_bins(Frame(image)) == 25 * red + 5 * green + intensity).all()


def test_histogram_is_weighted_to_the_centre_and_empty_outside_the_image():
    image = np.zeros((100, 100), np.uint8)
    image[25:75, 25:75] = 255
    inside, outside = rgi_histograms(Frame(image), np.array([[0, 0, 100, 100.0], [200, 0, 300, 100]]))
    y, x = np.mgrid[-1:1:100j, -1:1:100j]
    kernel = np.maximum(1 - x**2 - y**2, 0)
    assert inside[rgi_bins(Frame(image))[50, 50]] == pytest.approx(kernel[25:75, 25:75].sum() / kernel.sum(), abs=0.03)
    assert not outside.any()


def test_stripes_tell_shirt_from_trousers_and_match_numpy():
    upper, lower, box = np.array([100, 60, 132, 100]), np.array([100, 100, 132, 140]), box_at(100)[None]
    one, swapped = (stripe_colours(Frame(draw([(upper, a), (lower, b)])), box) for a, b in ((RED, BLUE), (BLUE, RED)))
    row = np.zeros(1, int)
    hellinger = np.sqrt(1 - np.sqrt(one * swapped).sum(axis=3))[0]
    assert one.sum(axis=3) == pytest.approx(np.ones((1, STRIPES, 3)), abs=1e-5)
    assert stripe_distances(one, swapped, row, row)[:2, 0] == pytest.approx(
        [hellinger[:, 0].mean(), hellinger[:, 1:].mean()], abs=1e-3
    )
    assert stripe_gaps(one, one, row, row) < 0.01 < 0.4 < stripe_gaps(one, swapped, row, row)
    assert np.isnan(stripe_gaps(one, 0 * one, row, row))


def test_flow_separates_a_walker_from_the_cameras_pan():
    before, after = box_at(100, 40, 120), box_at(104, 40, 120)
    flow = Flow.between(Frame(draw([(before, RED)])).grey, Frame(draw([(after, RED)], pan=6)))
    moved, _ = flow.follow(before[None], np.zeros(1, bool), np.zeros((1, 2)), np.full(1, 12.0))
    assert moved[0] == pytest.approx(after, abs=1.5)
    assert CameraMotion.from_flow(flow, before[None]).move(np.array([[160, 100.0]]))[0] == pytest.approx(
        [154, 100], abs=0.7
    )
