import numpy as np

from mot.records import Tracks
from mot.vision.drawing import colour_of, draw_tracks


def test_boxes_are_drawn_on_a_copy_in_their_own_colour():
    image = np.zeros((100, 100), np.uint8)
    boxes = np.array([[10, 30, 40, 90], [60, 30, 1e7, 90], [-50, -50, -10, -10]])
    drawn = draw_tracks(image, Tracks(boxes, np.array([1, 2, 3]), *np.zeros((3, 3))))
    assert not image.any()
    assert tuple(drawn[60, 10]) == colour_of(1) != colour_of(2) == tuple(drawn[60, 60])
    assert not drawn[60, 25].any() and not drawn[:5, :5].any()
