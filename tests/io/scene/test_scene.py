import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mot.errors import InputError
from mot.io.scene.places import Scene, distance_outside
from mot.io.scene.reader import read_scene
from mot.io.tables.spreadsheet import text_cell
from mot.records import Detections

CLEAN = """\
version = 1
size = [640, 480]
interval = 30

[[line]]
name = "Tür"
points = [[100.5, 0], [100.5, 400]]
directions = ["in", "out"]

[[zone]]
name = "till"
points = [[0, 0], [50, 0], [50, 50]]
classes = [0, 2]

[[entry]]
points = [[0, 0], [10, 0], [10, 480]]

[[exit]]
points = [[630, 0], [640, 0], [640, 480]]

[[ignore]]
points = [[200, 200], [300, 200], [300, 300], [200, 300]]
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("scene") / "scene.toml"

    def read_content(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_scene(path)

    return read_content


def test_every_kind_of_place_is_read(read):
    scene = read(CLEAN)
    assert (scene.size, scene.interval, scene.anchor) == ((640, 480), 30, "feet")
    assert (scene.lines[0].name, scene.lines[0].directions) == ("Tür", ("in", "out"))
    assert scene.lines[0].points.tolist() == [[100.5, 0], [100.5, 400]]
    assert (scene.zones[0].name, scene.zones[0].classes) == ("till", (0, 2))
    assert [regions[0][0, 0] for regions in (scene.entry_regions, scene.exit_regions, scene.ignored)] == [0, 630, 200]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "  \n\n\t"),
        CLEAN.replace("version = 1\n", "# Camera 3\n"),
        CLEAN.replace("[[line]]", "[[Lines]]").replace("name", "Name"),
        CLEAN.replace("[[zone]]", "[zone]"),
        CLEAN.replace("= 1\n", "= 1.0\n").replace("640, 480]\n", "640.0, 480.0]\n"),
        CLEAN.replace('"Tür"', '" Tu\u0308r "'),
    ],
    ids=["bom", "utf-16", "crlf", "spaces", "no version", "capitals", "one table", "floats", "decomposed accent"],
)
def test_files_as_people_save_them_equal_the_clean_one(read, content):
    assert read(content).as_dict() == read(CLEAN).as_dict()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2\nnovelty = 1", "version 2; upgrade mot"),
        ("version = 1", 'version = "one"', "write version = 1"),
        ('"till"', "\u201ctill\u201d", "line 11: .*curly quotes"),
        ('"till"', "till", "line 11: .*in quotes"),
        ("interval = 30", "interval = 30,5", "line 3: .*decimals with a point"),
        ("interval = 30", "interval = 0", "interval is 0"),
        ("interval = 30", "interval = nan", "interval is nan"),
        ("interval = 30", "intervall = 30", "did you mean interval"),
        ("interval = 30", 'anchor = "head"', "anchor is 'head'"),
        ("[640, 480]\n", '"640x480"\n', "expected .width, height"),
        ("classes = [0, 2]", "interval = 5", "move it above the first heading"),
        ("classes = [0, 2]", "classes = [1.5]", "expected class names or numbers"),
        ("[100.5, 0]", "[100,5, 0]", r"\[\[line\]\] number 1: point 1 is \[100, 5, 0\]"),
        ("[100.5, 0]", "[inf, 0]", "point 1 is"),
        ("[100.5, 0]", "[100.5, 400]", "2 different points"),
        ("[[100.5, 0], [100.5, 400]]", "[[0.5, 0], [0.5, 1]]", "give pixels"),
        ("[[100.5, 0], [100.5, 400]]", "[" * 5000, "nested too deeply"),
        ("[[100.5, 0], [100.5, 400]]", str([[5, 5]] * 1001), "the limit is 1,000"),
        ("[50, 50]", "[70, 0]", "enclose no area"),
        ('"out"', '"in"', "2 different names"),
        ('"till"', '"Tür"', "two places are named"),
        ('"till"', '"a\\nb"', "is no name"),
        ("[[exit]]", "[[entries]]", "spelled in two ways"),
        ("version", "#" * (1 << 20), "limit of 1 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_place(read, old, new, message):
    with pytest.raises(InputError, match=rf"scene\.toml.*{message}"):
        read(CLEAN.replace(old, new, 1))


def test_a_legacy_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match=r"line 6: .*save the file as UTF-8"):
        read(CLEAN.encode("cp1252"))


@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text('[]{}"=,.-\n 019enx', max_size=6))
def test_a_mistyped_file_is_read_or_refused_in_one_line(read, start, length, typed):
    try:
        scene = read(CLEAN[:start] + typed + CLEAN[start + length :])
    except InputError as error:
        assert "scene.toml" in str(error) and "\n" not in str(error)
    else:
        assert all(line.points.shape == (2, 2) for line in scene.lines)


CORNERS = st.tuples(st.integers(0, 12), st.integers(0, 12))


@given(st.lists(CORNERS, min_size=3, max_size=8), st.lists(CORNERS, min_size=1, max_size=20))
def test_distance_to_a_polygon_equals_opencvs(corners, points):
    expected = [max(0, -cv2.pointPolygonTest(np.float32(corners), point, True)) for point in points]
    assert distance_outside(np.float64(corners), np.float64(points)) == pytest.approx(expected, abs=1e-5)


def test_a_detection_centred_in_an_ignored_area_is_dropped(read):
    detections = Detections.of([[240, 150, 260, 350, 0.9], [290, 150, 330, 350, 0.8]])
    assert read(CLEAN).without_ignored(detections).confidence.tolist() == [0.8]
    assert len(read(CLEAN).without_ignored(Detections.empty())) == 0


def test_another_frame_size_is_reported(caplog):
    Scene(size=(640, 480)).check_size((640, 480))
    assert not caplog.text
    Scene(size=(640, 480)).check_size((1280, 960))
    assert "drawn on 640x480 frames and these are 1280x960" in caplog.text


def test_only_names_that_a_spreadsheet_would_run_get_an_apostrophe():
    assert [text_cell(name) for name in ("=1+1", " @a", "-2", "a=b")] == ["'=1+1", "' @a", "'-2", "a=b"]
