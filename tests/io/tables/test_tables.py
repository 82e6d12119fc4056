import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot.errors import InputError
from mot.io.tables.table import BoxTable, read_table, write_table
from mot.io.text import MAX_LINE_LENGTH, read_text
from mot.records import Detections, Tracks

CLEAN = "1,1,11,21,30.5,60,0.9,-1,-1,-1\n1,2,101.25,41,20,50,0.5,-1,-1,-1\n2,1,13,21,30.5,60,0.75,-1,-1,-1\n"
ROWS = [line.split(",") for line in CLEAN.splitlines()]
XYXY = [[10, 20, 40.5, 80], [100.25, 40, 120.25, 90], [12, 20, 42.5, 80]]
CORNERS = "1,1,11,21,41.5,81,0.9\n1,2,101.25,41,121.25,91,0.5\n2,1,13,21,43.5,81,0.75\n"
CENTRES = "1,1,26.25,51,30.5,60,0.9\n1,2,111.25,66,20,50,0.5\n2,1,28.25,51,30.5,60,0.75\n"


def joined(rows):
    return "".join(",".join(row) + "\n" for row in rows)


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "commas and spaces": CLEAN.replace(",", ", "),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted": joined([f'"{field}"' for field in row] for row in ROWS),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "blank lines": "\n" + CLEAN.replace("\n", "\n \n,,,,,,,,,\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "comments": "# made by hand\n" + CLEAN + "# the end\n",
    "header": "frame,id,bb_left,bb_top,bb_width,bb_height,conf,x,y,z\n" + CLEAN,
    "header with world coordinates": "frame,id,x,y,w,h,conf,x,y,z\n" + CLEAN,
    "unknown header": "Bild,Nr,links,oben,Breite,Höhe,Wert,a,b,c\n" + CLEAN,
    "title in a code page": ("Caméra 2, 2024\n\n" + CLEAN).encode("cp1252"),
    "title and header": "2024 export\nframe,id,x1,y1,x2,y2,score\n" + CORNERS,
    "corners": "Frame, Track ID, X1, Y1, X2, Y2, Confidence\n" + CORNERS,
    "commented corners": "# frame id x1 y1 x2 y2 score\n" + CORNERS,
    "centres": "frame,id,cx,cy,w,h,score\n" + CENTRES,
    "pandas index": ",frame,id,x,y,w,h,score\n" + joined([str(n), *row[:7]] for n, row in enumerate(ROWS)),
    "other order": "label,score,h,w,y,x,id,frame\n" + joined(["person", *row[6::-1]] for row in ROWS),
    "seven columns": joined(row[:7] for row in ROWS),
    "eight columns": joined(row[:8] for row in ROWS),
    "nine columns": joined(row[:9] for row in ROWS),
    "unsorted": joined([ROWS[2], ROWS[0], ROWS[1]]),
    "frames as 1.0": joined([f"{row[0]}.0", f"{row[1]}.0", *row[2:]] for row in ROWS),
    "numpy's savetxt": joined([f"{float(field):.18e}" for field in row] for row in ROWS).replace(",", " "),
}


@pytest.fixture
def read(tmp_path):
    def read(content, kind="tracks"):
        path = tmp_path / "boxes.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, kind)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(read, form):
    table = read(FORMS[form])
    assert table.frame.tolist() == [1, 1, 2]
    assert table.id.tolist() == [1, 2, 1]
    assert table.xyxy.tolist() == XYXY
    assert table.confidence.tolist() == [0.9, 0.5, 0.75]
    assert table.class_id.tolist() == [0, 0, 0]


def test_six_columns_mean_a_confidence_of_one(read):
    assert read(joined(row[:6] for row in ROWS), "truth").confidence.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "3,1,1,1,-4,9,1,-1,-1,-1", "line 4: width is -4; columns are frame,id,x,y,w,h,score"),
        ("title\n\n" + CLEAN + "3,1,abc,1,4,9,1,-1,-1,-1", "line 6: column 3 is 'abc'"),
        ("1,1,abc,1,4,9\n" + CLEAN, "line 1: column 3 is 'abc'"),
        ("1,1,a,b,c,d\n" + CLEAN, "line 1: column 3 is 'a'"),
        (CLEAN + "3,1,1,1,4,9", "line 4: has 6 columns where 10 are expected"),
        (CLEAN + "3,1,1,,4,9,1,-1,-1,-1", "line 4: column 4 is ''"),
        (CLEAN + "3,1,nan,1,4,9,1,-1,-1,-1", "line 4: x is nan"),
        (CLEAN + "3,1,1,1,4,9,inf,-1,-1,-1", "line 4: score is inf"),
        ("0,1,1,1,4,9\n", "line 1: frame is 0; frames count from 1"),
        ("1.5,1,1,1,4,9\n", "line 1: frame is 1.5"),
        ("2000000000,1,1,1,4,9\n", "line 1: frame is 2000000000; the limit is"),
        (CLEAN + "1,2,1,1,4,9,1,-1,-1,-1", r"line 4: ID 2 is in frame 1 twice \(also on line 2\)"),
        ("1,-1,1,1,4,9\n1,-1,5,1,4,9\n", "are these detections"),
        ("1,2,3,4\n", "line 1: has 4 columns; expected 6 to 10"),
        (CLEAN.replace(".", ","), "line 1: has 12 columns"),
        ("1;1;1,234;1.5;4;9\n", "line 1: the file has both commas and points"),
        ("frame,id,x,y,w,h\n1,1,1,1,4,9\n2,1,1,5,1,4,9\n", "line 3: has 7 columns where others have 6"),
        ("just some words\n", "has no rows of numbers"),
        ("x1,y1,x2,y2\n1,2,3,4\n", "names no frame column"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
        ('{"frame": 1}\n', "line 1: is not a frame of mot's JSON lines"),
        ('{"version": 2}\n', "version 2; upgrade mot"),
        pytest.param("1,1,1,1,4,9\n" * 10_001, "frame 1 has 10,001 boxes; the limit is 10,000", id="crowd"),
        pytest.param(CLEAN + "1," * MAX_LINE_LENGTH, "line 4: is longer than", id="long line"),
    ],
)
def test_a_fault_is_named_with_its_line(read, content, message):
    with pytest.raises(InputError, match=f"boxes.txt.*{message}"):
        read(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.txt: cannot read"):
        read_table(tmp_path / "none.txt", "truth")


@pytest.mark.parametrize("content", ["", "\n\n", "frame,id,x,y,w,h\n"])
def test_a_file_with_no_rows_is_an_empty_table(read, content):
    table = read(content)
    assert (len(table), table.last_frame, table.detections(1).xyxy.shape) == (0, 0, (0, 4))


def test_class_and_visibility_are_told_from_world_coordinates(read):
    mot17 = read("1,1,1,1,4,9,0,7,0.25\n", "truth")
    assert (mot17.style, mot17.class_id[0], mot17.visibility[0], mot17.confidence[0]) == ("mot17", 7, 0.25, 0)
    for kind in ("truth", "detections"):
        mot15 = read("1,1,1,1,4,9,1,4.15,0.35,0\n", kind)
        assert (mot15.style, mot15.class_id[0], mot15.visibility[0]) == ("mot15", 0, 1)


def test_rows_are_found_by_frame_and_by_mask(read):
    table = read(CLEAN)
    assert table.detections(1).xyxy.tolist() == XYXY[:2]
    assert len(table.detections(3)) == 0
    assert table[table.id == 1].tracks(2).xyxy.tolist() == XYXY[2:]


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".jsonl"])
@given(st.lists(st.tuples(st.integers(1, 9), st.floats(-1e4, 1e4), st.floats(0, 1e3), st.integers(0, 3)), max_size=8))
def test_what_is_written_reads_back(tmp_path_factory, suffix, rows):
    path = tmp_path_factory.getbasetemp() / f"round{suffix}"
    table = BoxTable.from_tracks(
        (frame, Tracks(*map(np.array, ([[x, -x, x + w, w - x]], [identity], [0.5], [class_id], [-1]))))
        for identity, (frame, x, w, class_id) in enumerate(rows, 1)
    )
    write_table(path, table, fps=10, class_names=("person", '=a,"b"'))
    again = read_table(path, "tracks")
    for column in ("frame", "id", "class_id", "confidence"):
        assert getattr(again, column).tolist() == getattr(table, column).tolist()
    np.testing.assert_allclose(again.xyxy, table.xyxy, atol=0.011)
    if rows and suffix != ".txt":
        np.testing.assert_allclose(again.time, (table.frame - 1) / 10)


def test_written_text_is_one_based_and_names_stay_text(tmp_path):
    table = BoxTable.from_tracks([(3, Detections.of([[0, 1, 10, 21, 0.5, 0]]))])
    for name in ("a.txt", "a.csv"):
        write_table(tmp_path / name, table, class_names=["=1+1,x"])
    assert (tmp_path / "a.txt").read_text() == "3,-1,1.00,2.00,10.00,20.00,0.5,-1,-1,-1\n"
    assert (tmp_path / "a.csv").read_text().splitlines()[1] == '3,-1,1.00,2.00,10.00,20.00,0.5,0,"\'=1+1,x",0.08'


@given(st.integers(0, len(CLEAN)), st.text('0123456789,;.\t \n-e"#x{\x0c\u2028', max_size=12), st.integers(0, 40))
def test_any_damage_gives_a_sound_table_or_an_input_error(tmp_path_factory, place, insertion, removed):
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_bytes((CLEAN[:place] + insertion + CLEAN[place + removed :]).encode())
    try:
        table = read_table(path, "tracks")
    except InputError as error:
        assert str(error).startswith(f"{path} line ")
    else:
        assert (table.frame >= 1).all() and (table.xyxy[:, 2:] >= table.xyxy[:, :2]).all()


def test_names_in_a_code_page_are_not_guessed(tmp_path):
    (tmp_path / "scene.toml").write_bytes("\nname = 'Entrée'".encode("cp1252"))
    with pytest.raises(InputError, match="line 2: is not UTF-8"):
        read_text(tmp_path / "scene.toml")
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(tmp_path / "scene.toml", max_bytes=4)


def test_a_headers_units_are_heeded(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("frame,id,x (px),y (px),w (px),h (px),time (ms)\n2,1,5,5,9,9,40\n")
    assert read_table(path, "tracks").time.tolist() == [0.04]
    path.write_text("frame,id,x (%),y (%),w (%),h (%)\n2,1,5,5,9,9\n")
    with pytest.raises(InputError, match="boxes must be in pixels"):
        read_table(path, "tracks")
