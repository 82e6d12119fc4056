import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot import Frame
from mot.boxes import intersection, iou_matrix
from mot.detectors.neural.crops import plan_mosaics, sweep_tiles
from mot.detectors.neural.mosaic import Crop, pack
from mot.detectors.search import SearchRegions
from mot.records import Detections
from mot.vision.background import Background

SIZE = (416, 416)
STEADY = Background()
STEADY.restart(np.zeros((3, 9, 16), np.uint8), 0.0)
NOBODY = STEADY, np.zeros((0, 4)), np.zeros(0)


def scan(xyxy, search):
    """What a network that finds white boxes of 20 pixels or more would report in a 4K frame."""
    image = np.zeros((2160, 3840, 3), np.uint8)
    for x1, y1, x2, y2 in xyxy.astype(int):
        image[y1:y2, x1:x2] = 255
    frame, parts = Frame(image), []
    mosaics = plan_mosaics(frame, search, SIZE)
    for mosaic in mosaics:
        stats = cv2.connectedComponentsWithStats((mosaic.draw(frame, SIZE)[..., 0] > 127).view(np.uint8))[2][1:]
        parts += mosaic.to_frame(Detections.of([[x, y, x + w, y + h] for x, y, w, h, _ in stats if h >= 20]), frame)
    return Detections.joined(parts), len(mosaics)


def test_small_targets_far_apart_share_a_canvas_with_a_large_one():
    xyxy = np.array([[0, 0, 30, 80], [3700, 2000, 3730, 2080], [900, 1500, 930, 1580], [2000, 500, 2400, 1600]], float)
    found, canvases = scan(xyxy, SearchRegions(STEADY, xyxy, np.full(4, 10.0), None))
    assert canvases == 1 and (iou_matrix(xyxy, found.xyxy).max(axis=1) > 0.93).all()


def test_a_first_look_finds_small_targets_whole_wherever_the_tiles_cut_them():
    xyxy = np.array([[x, x // 2, x + 50, x // 2 + 110] for x in range(20, 3700, 97)], float)
    found, _ = scan(xyxy, SearchRegions(*NOBODY, None, is_all_new=True))
    overlap = iou_matrix(xyxy, found.xyxy)
    assert (overlap.max(axis=1) > 0.9).all() and (overlap.max(axis=0) > 0.8).all()


def test_motion_is_looked_at_closely():
    xyxy, motion = np.array([[1600.0, 800, 1632, 880]]), np.zeros((270, 480), np.uint8)
    motion[100:110, 200:204] = 1
    assert scan(xyxy, SearchRegions(*NOBODY, motion))[0].xyxy == pytest.approx(xyxy, abs=1)


def test_a_frame_near_the_networks_size_is_swept_whole():
    assert len(sweep_tiles((768, 576), SIZE)) == 1


@given(st.lists(st.tuples(st.integers(1, 416), st.integers(1, 416)), max_size=12))
def test_packed_crops_lie_on_their_canvas_and_never_overlap(extents):
    mosaics = pack([Crop(np.array([0.0, 0, *extent]), 1.0) for extent in extents], SIZE)
    assert sorted(crop.size for mosaic in mosaics for crop, _ in mosaic.pieces) == sorted(extents)
    for mosaic in mosaics:
        places = np.array([[*corner, *np.add(corner, crop.size)] for crop, corner in mosaic.pieces])
        assert places.max() <= 416 and not np.triu(intersection(places[:, None], places[None]), 1).any()
