import tempfile
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot.errors import InputError
from mot.io.tables.pictures import Pictures
from mot.io.tables.table import read_table
from mot.learning.labelled_images import read_labelled_images
from tests.io.tables.labels.writers import write

BOX = "0 0.5 0.5 0.2 0.4"
SQUARE = Pictures((100, 100))


def data_set(root, layout, subsets=("train", "val")):
    """Each subset has an image with a box, a wider one with the same shares, and one with no labels."""
    for subset in subsets:
        images, labels = (root / layout.format(kind=kind, subset=subset) for kind in ("images", "labels"))
        images.mkdir(parents=True)
        for name, width in (("ant", 100), ("bee", 200), ("cat", 100)):
            cv2.imwrite(str(images / f"{name}.png"), np.zeros((50, width, 3), np.uint8))
        for name in ("ant", "bee"):
            write(labels / f"{name}.txt", BOX)
    write(root / "data.yaml", "names:\n  0: cone\n")
    return images, labels


@pytest.mark.parametrize(
    ("line", "identity", "score"),
    [
        (BOX, -1, 1),
        (f"{BOX} 0.25", -1, 0.25),
        (f"{BOX} 7", 7, 1),
        (f"{BOX} 0.25 7", 7, 0.25),
        ("0 0.4 0.3 0.6 0.4 0.5 0.7", -1, 1),
        ("0 0.5 0.3 0.6 0.5 0.5 0.7 0.4 0.5 0.25", -1, 0.25),
    ],
)
def test_scores_identities_and_polygons_are_told_apart(tmp_path, line, identity, score):
    table = read_table(write(tmp_path / "1.txt", line).parent, "labels", SQUARE)
    assert (table.xyxy.tolist(), table.id[0], table.confidence[0]) == ([[40, 30, 60, 70]], identity, score)


@pytest.mark.parametrize(
    ("names", "frames"),
    [(("v_2", "v_10"), [2, 10]), (("0", "3"), [1, 4]), (("frame_000004",), [5]), (("b", "a"), [1, 2])],
)
def test_names_give_the_frames(tmp_path, names, frames):
    for name in names:
        write(tmp_path / f"{name}.txt", BOX)
    assert read_table(tmp_path, "detections", SQUARE).frame.tolist() == frames


@pytest.mark.parametrize("layout", ["{kind}/{subset}", "{subset}/{kind}"])
def test_a_data_set_gives_each_images_own_size_and_its_training_subset(tmp_path, layout):
    images, labels = data_set(tmp_path, layout)
    table = read_table(labels, "labels")
    assert (table.xyxy.tolist(), table.class_names) == ([[40, 15, 60, 35], [80, 15, 120, 35]], {0: "cone"})
    for path, subset in ((tmp_path, "train"), (images, "val")):
        found = read_labelled_images([path])
        assert [len(image.xyxy) for image in found] == [1, 1, 0]
        assert subset in found[0].content.parts[-3:]
    with pytest.raises(InputError, match="has several subsets; give one"):
        read_table(tmp_path, "labels")


def test_key_points_need_the_data_sets_word(tmp_path):
    write(tmp_path / "1.txt", f"{BOX}{' 0.5 0.5 2' * 4}\n" * 2)
    with pytest.raises(InputError, match="put kpt_shape in data"):
        read_table(tmp_path, "labels", SQUARE)
    write(tmp_path / "data.yaml", "kpt_shape: [4, 3]")
    assert read_table(tmp_path, "labels", SQUARE).xyxy.tolist() == [[40, 30, 60, 70]] * 2


@pytest.mark.parametrize(
    ("line", "pictures", "cause"),
    [
        (BOX, Pictures(), "size is unknown"),
        ("0 50 50 20 40", SQUARE, "50 is no share of the frame"),
        (BOX, Pictures((9, 9), frame_of_name={"dog": 1}), "no image of that name"),
    ],
)
def test_what_cannot_be_placed_is_refused(tmp_path, line, pictures, cause):
    with pytest.raises(InputError, match=cause):
        read_table(write(tmp_path / "cat.txt", line).parent, "labels", pictures)


_OUTLINES = {
    "box": lambda n: [0.5, 0.5, 0.2, 0.4],
    "oriented": lambda n: [0.5, 0.3, 0.6, 0.5, 0.5, 0.7, 0.4, 0.5],
    "mask": lambda n: [0.5, 0.3, 0.6, 0.5, 0.5, 0.7, 0.4, 0.5] + [0.45, 0.4] * n,
    "pose": lambda n: [0.5, 0.5, 0.2, 0.4, 0, 0, 0.01] + [0.52, 0.41, 0.9] * 16,
}


@pytest.mark.parametrize("kind", _OUTLINES)
@given(
    score=st.sampled_from([None, 0.25]), ids=st.sampled_from([(None,), (1,), (1, 2), (3,)]), frames=st.integers(1, 3)
)
def test_what_ultralytics_saves_is_read_with_its_scores_and_ids(kind, score, ids, frames):
    with tempfile.TemporaryDirectory() as folder:
        for frame in range(1, frames + 1):
            rows = ([0, *_OUTLINES[kind](frame + n), *filter(None, (score, one))] for n, one in enumerate(ids))
            write(Path(folder, f"clip_{frame}.txt"), "\n".join(" ".join(map(str, row)) for row in rows))
        table = read_table(folder, "labels", SQUARE)
    assert table.xyxy.tolist() == [[40, 30, 60, 70]] * len(ids) * frames
    assert (table.id.tolist(), set(table.confidence)) == ([identity or -1 for identity in ids] * frames, {score or 1})


def test_a_pose_of_a_stated_shape_keeps_its_score_and_id(tmp_path):
    write(tmp_path / "1.txt", f"{BOX}{' 0.5 0.5' * 4} 0.25 1")
    write(tmp_path / "data.yaml", "kpt_shape: [4, 2]")
    table = read_table(tmp_path, "tracks", SQUARE)
    assert (table.xyxy.tolist(), table.id[0], table.confidence[0]) == ([[40, 30, 60, 70]], 1, 0.25)


def test_masks_of_one_length_need_the_data_sets_word(tmp_path):
    write(tmp_path / "1.txt", f"0 {' '.join(map(str, _OUTLINES['mask'](2)))}\n" * 2)
    with pytest.raises(InputError, match="for masks task: segment"):
        read_table(tmp_path, "labels", SQUARE)
    write(tmp_path / "data.yaml", "task: segment")
    assert read_table(tmp_path, "labels", SQUARE).xyxy.tolist() == [[40, 30, 60, 70]] * 2


def test_a_polygon_that_ends_on_the_lower_edge_has_no_id(tmp_path):
    table = read_table(write(tmp_path / "1.txt", "0 0.4 0.3 0.5 0.2 0.6 0.3 0.6 1 0.4 1").parent, "labels", SQUARE)
    assert (table.xyxy.tolist(), table.id[0]) == ([[40, 20, 60, 100]], -1)


@pytest.mark.parametrize(
    ("names", "pictures", "frames"),
    [
        (("gate_mp4-4_jpg.rf.0a1b", "gate_mp4-10_jpg.rf.ff07"), SQUARE, [5, 11]),
        (("frame_000004_PNG.rf.77aa",), SQUARE, [5]),
        (("bee_png.rf.0a1b",), Pictures((100, 100), frame_of_name={"ant": 1, "bee": 2}), [2]),
    ],
)
def test_roboflows_endings_do_not_hide_the_frames(tmp_path, names, pictures, frames):
    for name in names:
        write(tmp_path / f"{name}.txt", BOX)
    assert read_table(tmp_path, "detections", pictures).frame.tolist() == frames
