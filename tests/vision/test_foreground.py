import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot import Frame
from mot.vision.background import CHANGED, SOLID, Background
from mot.vision.foreground import MEASURES, Foreground
from tests.fixed_camera import scenery, with_figures

VIEW, FIGURE = scenery(), np.array([100.0, 80, 140, 160])


def seen(*images):
    background = Background()
    for index, image in enumerate(images):
        background.see(Frame(image).planes, index / 10)
    return background, Foreground(background, Frame(images[-1]))


BACKGROUND, FOREGROUND = seen(VIEW, VIEW, with_figures(VIEW, FIGURE))


def measures(foreground, box):
    return dict(zip(MEASURES, foreground.measure(np.array([box], float))[0][0], strict=True))


@given(st.lists(st.integers(-12, 12), min_size=4, max_size=4))
def test_the_outline_is_the_figure_from_any_box_near_it(errors):
    box = FIGURE + errors
    outwards = FOREGROUND.measure(box[None])[1][0, :, 0]
    is_in_reach = box[2] - box[0] >= 20 and np.abs(errors)[::2].max() < 0.4 * (box[2] - box[0])
    assert not is_in_reach or box + outwards * (box - box[[2, 3, 0, 1]]) == pytest.approx(FIGURE, abs=1)


@given(st.integers(-50, 330), st.integers(-50, 250), st.integers(1, 200), st.integers(1, 200))
def test_the_foreground_is_the_mean_weight_in_view_and_all_is_finite(left, top, width, height):
    weights = 0.25 * BACKGROUND.mask(CHANGED) + 0.75 * BACKGROUND.mask(SOLID)
    part = weights[max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)]
    found, sides = FOREGROUND.measure(np.array([[left, top, left + width, top + height]], float))
    assert found[0, 0] == pytest.approx(part.mean() if part.size else 0)
    assert np.isfinite(found).all() and np.isfinite(sides).all()


def test_light_alone_keeps_the_likeness_and_a_figure_does_not():
    lit = VIEW.copy()
    lit[60:180, 80:160] = lit[60:180, 80:160] * 1.35
    beam, figure = measures(seen(VIEW, VIEW, lit)[1], FIGURE), measures(FOREGROUND, FIGURE)
    assert beam["foreground"] > 0.7 and beam["likeness"] > 0.9 and beam["brightening"] > 0.1
    assert figure["likeness"] < 0.5 and figure["fit"] > 0.95
