"""Accuracy on the first 300 frames of one case of each world. No shipped weights were trained on TUD-Campus."""

import pytest

from mot.learning.score.clips import read_clips

TOLERANCE = 1.0  # Other processors round differently.


@pytest.mark.parametrize(
    ("sequence", "detector", "reached"),
    [
        ("worlds/dance/DanceTrack-0018", "yolox_x", 90.7),
        ("worlds/drone/UAVDT-M1004", "spotnet", 47.6),
        ("worlds/slow/KITTI-car-0011-5fps", "rrc", 80.9),
        ("worlds/sport/SportsMOT-0kUtTtmLaJA_c006", "truth", 88.0),
        ("worlds/street/KITTI-car-0000", "pointrcnn", 77.4),
        ("worlds/traffic/AICity-c010-full", "mask_rcnn", 51.5),
        ("mot/MOT17-10", "det", 51.2),
        ("mot/TUD-Campus", "dpm", 54.0),
        ("mot/TUD-Campus", "yolox-nano", 58.4),
    ],
)
def test_hota_has_not_dropped(sequence, detector, reached, data):
    (clip,) = read_clips(data / sequence, range(1, 301), [data / sequence / "det" / f"{detector}.txt"])
    assert clip.figures()["HOTA"] > reached - TOLERANCE
