import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot import boxes

whole_boxes = st.builds(
    lambda x, y, width, height: np.array([x, y, x + width, y + height], float),
    *[st.integers(0, 20)] * 2,
    *[st.integers(1, 12)] * 2,
)


def pixels(box):
    return {(x, y) for x in range(int(box[0]), int(box[2])) for y in range(int(box[1]), int(box[3]))}


@given(whole_boxes, whole_boxes)
def test_overlap_is_what_counting_pixels_gives(one, other):
    assert boxes.iou(one, other) == pytest.approx(len(pixels(one) & pixels(other)) / len(pixels(one) | pixels(other)))


@given(whole_boxes)
def test_share_inside_is_what_counting_pixels_gives(box):
    assert boxes.share_inside(box, 15, 10) == pytest.approx(
        len(pixels(box) & pixels([0, 0, 15, 10])) / len(pixels(box))
    )


@given(whole_boxes)
def test_centre_and_size_give_the_box_back(box):
    assert (boxes.from_centres(boxes.centres(box), boxes.sizes(box)) == box).all()
