"""Cells in quotes that run over several lines, as spreadsheets write them."""

import pandas as pd
import pytest

from mot.errors import InputError
from mot.io.tables import blocks
from mot.io.tables.given import as_table
from mot.io.tables.ground import read_ground
from mot.io.tables.table import read_table

HEADER = "frame,id,label,x,y,w,h\n"
LABELS = {
    "traffic\ncone": "traffic cone",
    "traffic\r\n\r\n# cone\n": "traffic # cone",
    'a ""big"",\n""red"" cone': 'a "big", "red" cone',
    '""tall""\ncone, 5""': '"tall" cone, 5"',
    "cone\n9,9,9,9,9,9,9\nend": "cone 9,9,9,9,9,9,9 end",
}


def table_of(tmp_path, text):
    (tmp_path / "a.csv").write_bytes(text.encode())
    return read_table(tmp_path / "a.csv", "tracks")


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize(
    "form", ["{frame},{id},{label},{box}", "{label},{frame},{id},{box}", "{frame},{id},{box},{label}"]
)
def test_a_label_may_hold_line_breaks_in_any_column(tmp_path, form, label):
    rows = [form.format(frame="frame", id="id", label="label", box="x,y,w,h")]
    rows += [form.format(frame=n, id=1, label=f'"{label}"' if n != 2 else "car", box="1,1,4,9") for n in (1, 2, 3)]
    table = table_of(tmp_path, "\n".join(rows))
    assert table.frame.tolist() == [1, 2, 3]
    assert [table.class_names[number] for number in table.class_id] == [LABELS[label], "car", LABELS[label]]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_heading_may_hold_a_line_break(tmp_path, separator):
    text = 'frame,id,x,y,w,h,"time\n(ms)","class\nname"\n1,1,1,1,4,9,500,"traffic\ncone"\n'
    table = table_of(tmp_path, text.replace(",", separator))
    assert (table.time.tolist(), table.class_names) == ([0.5], {0: "traffic cone"})


def test_a_later_fault_is_named_by_its_line_in_the_file(tmp_path):
    with pytest.raises(InputError, match="line 5: width is -4"):
        table_of(tmp_path, HEADER + '1,1,"a\n\nb",1,1,4,9\n2,1,car,1,1,-4,9\n')


def test_a_quote_that_is_never_closed_is_refused_and_swallows_no_rows(tmp_path):
    with pytest.raises(InputError, match=r"line 2: has a quote that .* never closed"):
        table_of(tmp_path, 'frame,id,x,y,w,h,label\n1,1,1,1,4,9,"cone\n2,1,1,1,4,9,car\n3,1,1,1,4,9,"car"\n')


def test_quotes_in_comments_and_inside_cells_join_no_lines(tmp_path):
    text = f'# sizes,"inches\n{HEADER}1,1,pipe 5",1,1,4,9\n2,1,pipe 7",1,1,4,9\n'
    assert table_of(tmp_path, text).frame.tolist() == [1, 2]


@pytest.mark.parametrize("block_bytes", range(200, 230, 3))
def test_a_long_file_may_be_cut_into_blocks_inside_a_cell(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", block_bytes)
    rows = "".join(f'{n},1,1,1,4,9,"traffic\ncone"\n' for n in range(1, 41))
    table = table_of(tmp_path, f"frame,id,x,y,w,h,label\n{rows}")
    assert (len(table), table.class_names) == (40, {0: "traffic cone"})


@pytest.mark.parametrize("mark", ["\n", "\r", "\r\n"])
def test_a_data_frames_label_may_hold_a_line_break(mark):
    boxes = pd.DataFrame({"frame": [1, 2], "id": 1, "label": f"traffic{mark}cone", "x": 1, "y": 1, "w": 4, "h": 9})
    assert as_table(boxes, "tracks", "tracks").class_names == {0: "traffic cone"}


def test_positions_on_the_ground_may_follow_a_note_of_several_lines(tmp_path):
    (path := tmp_path / "a.csv").write_text('frame,id,note,ground_x,ground_y\n1,1,"came\nlate",2,3\n')
    assert read_ground(path).ground.tolist() == [[2, 3]]
    path.write_text('frame,id,note,ground_x,ground_y\n1,1,"came late,2,3\n')
    with pytest.raises(InputError, match="line 2: has a quote"):
        read_ground(path)
