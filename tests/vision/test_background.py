import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot import Frame
from mot.vision.background import CHANGED, SOLID, STIRRING, Background, shares_in
from mot.vision.cuts import Breaks
from tests.fixed_camera import filmed, infrared, scenery, with_figures

VIEW = scenery()
BOX = np.array([[100.0, 80, 130, 160]])


def small(image):
    return Frame(image).thumbnail


def planes(image):
    return Frame(image).planes


def changed_in(background, box=BOX):
    return shares_in(background.flags, CHANGED, box)[0]


def test_noise_and_drifting_light_change_nothing():
    background = Background()
    for index in range(100):
        background.see(planes(filmed(VIEW, index, 1 - index / 200, index / 10)), index / 10)
        assert background.is_steady and not background.mask(CHANGED).any()


@pytest.mark.parametrize("is_protected", [True, False])
def test_what_has_stopped_for_a_minute_is_background_unless_it_is_protected(is_protected):
    background, there = Background(), with_figures(VIEW, BOX)
    background.see(planes(VIEW), 0)
    for index in range(1, 120):
        background.see(planes(filmed(there, index)), index / 2, BOX if is_protected else None)
        if index == 1:
            assert shares_in(background.flags, STIRRING, BOX) > 0.9
    assert not background.mask(STIRRING).any()
    assert changed_in(background) == pytest.approx(float(is_protected), abs=0.1)


def test_what_was_there_from_the_start_leaves_no_ghost_though_its_place_is_protected():
    background, shares = Background(), []
    for index in range(70):
        background.see(planes(filmed(with_figures(VIEW, BOX) if index < 50 else VIEW, index)), index / 10, BOX)
        shares.append(changed_in(background))
    assert shares[50] > 0.9 and shares[-1] == 0


def test_the_hidden_background_follows_the_light():
    background, there = Background(), with_figures(VIEW, BOX)
    for index in range(60):
        background.see(planes(filmed(there if 0 < index < 59 else VIEW, index, 1 - index / 150)), index / 5, BOX)
    assert not background.mask(CHANGED).any()


def test_a_shadow_has_changed_and_is_not_solid():
    background, shaded = Background(), VIEW.copy()
    shaded[80:160, 100:130] = shaded[80:160, 100:130] * 0.78
    for index, image in enumerate([VIEW] * 5 + [shaded]):
        background.see(planes(image), index / 10)
    assert changed_in(background) > 0.7 and shares_in(background.flags, SOLID, BOX) < 0.05


def test_a_shaking_camera_shows_its_targets_and_nothing_else():
    background, wide, generator = Background(), scenery(size=(360, 280)), np.random.default_rng(0)
    for index in range(30):
        left, top = generator.integers(10, 30, 2)
        image = wide[top : top + 240, left : left + 320]
        background.see(planes(with_figures(image, BOX) if index == 29 else image), index / 10)
    assert background.is_steady and background.is_shaking and changed_in(background) > 0.8
    assert background.mask(CHANGED).sum() < 1.05 * 30 * 80


def test_it_steps_aside_once_the_camera_has_turned():
    background, wide, steady = Background(), scenery(size=(480, 240)), []
    for index in range(40):
        left = 15 * np.clip(index - 9, 0, 10)
        background.see(planes(wide[:, left : left + 320]), index / 10)
        steady.append(background.is_steady)
    assert all(steady[:10]) and not any(steady[12:27]) and all(steady[31:])


@given(st.lists(st.integers(-8, 20), min_size=4, max_size=4))
def test_shares_are_the_means_of_the_parts_in_view(corners):
    mask = np.random.default_rng(0).integers(0, 2, (9, 13), np.uint8)
    left, top, right, bottom = np.maximum(corners, 0)
    part = mask[top:bottom, left:right]
    assert shares_in(mask, 1, np.array([corners], float))[0] == pytest.approx(part.mean() if part.size else 0)


@pytest.mark.parametrize(
    "after, expected",
    [
        ([with_figures(VIEW, BOX)], ["none"]),
        ([np.roll(VIEW, 40, axis=1)], ["none"]),
        ([infrared(VIEW)], ["light"]),
        ([VIEW // 3], ["light"]),
        ([VIEW * 0, infrared(VIEW)], ["light", "light"]),
        ([scenery(1)], ["cut"]),
        ([VIEW * 0, scenery(1)], ["light", "cut"]),
    ],
    ids=["newcomer", "jolt", "infrared", "lights out", "black then infrared", "cut", "cut through black"],
)
def test_a_cut_is_told_from_a_change_of_light(after, expected):
    breaks = Breaks()
    seen = [breaks.see(small(filmed(image, index)), 0.04) for index, image in enumerate([VIEW] * 3 + after)]
    assert seen == ["none"] * 3 + expected


def test_frames_that_are_never_alike_have_no_cuts():
    breaks = Breaks()
    assert "cut" not in [breaks.see(small(scenery(seed)), 1.0) for seed in range(6)]
