"""A long file, read in blocks, is the table that it is when read at once."""

import numpy as np
import pytest

from mot.errors import InputError
from mot.io.tables import blocks
from mot.io.tables.table import BoxTable, read_table, write_table

ROWS = 400


def written(path):
    random, frames = np.random.default_rng(0), np.arange(ROWS) // 2 + 1
    xyxy = np.tile(random.uniform(0, 99, (ROWS, 2)), 2) + np.array([0, 0, 9, 20])
    table = BoxTable(frames, np.arange(ROWS) % 2 + 1, xyxy, np.ones(ROWS), 2 * (frames > 150), np.ones(ROWS))
    write_table(path, table, class_names={0: "person", 2: "car"})
    return path


def assert_same_in_blocks(path, monkeypatch):
    whole = read_table(path, "tracks")
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 1000)
    np.testing.assert_equal(vars(read_table(path, "tracks")), vars(whole))


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".jsonl"])
def test_each_of_our_formats_is_read_in_blocks(tmp_path, monkeypatch, suffix):
    path = written(tmp_path / f"tracks{suffix}")
    assert_same_in_blocks(path, monkeypatch)
    assert blocks.long_file_columns(path, None) is not None


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(",", ";").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("class_id,", "other,").encode(),
    ],
    ids=["UTF-16", "semicolons", "old line ends", "classes by name alone"],
)
def test_irregular_files_are_read_as_before(tmp_path, monkeypatch, change):
    path = written(tmp_path / "tracks.csv")
    path.write_bytes(change(path.read_text()))
    assert_same_in_blocks(path, monkeypatch)


@pytest.mark.parametrize(
    ("row", "cause"), [("300,1,5,5,-4,9,1,-1,-1,-1", "width is -4"), ("300,1,5,x", "has 4 columns")]
)
def test_a_fault_in_a_late_block_is_named_by_its_line(tmp_path, monkeypatch, row, cause):
    path = written(tmp_path / "tracks.txt")
    path.write_text(f"{path.read_text()}\n{row}\n")
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 1000)
    with pytest.raises(InputError, match=f"line {ROWS + 2}: {cause}"):
        read_table(path, "tracks")
