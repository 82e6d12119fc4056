import numpy as np
import pytest

from mot import evaluate
from mot.errors import InputError
from mot.evaluation.summary import EvalOptions, evaluate_files
from mot.evaluation.table import format_summary
from mot.io.tables.ground import GroundFormat, read_ground
from mot.records import GroundTracks

HEADER = "frame,id,ground_x,ground_y\n"
TRUTH = HEADER + "".join(f"{frame},5,{frame},2\n" for frame in range(1, 5))


@pytest.fixture
def truth(tmp_path):
    (tmp_path / "truth.csv").write_text(TRUTH)
    return tmp_path / "truth.csv"


@pytest.mark.parametrize(("name", "engine"), [("a.csv", "trackeval"), ("a.jsonl", "motmetrics")])
def test_positions_match_within_a_metre(truth, name, engine):
    form, one = GroundFormat.of(name), np.ones(1, int)
    rows = [(1, 1, 2.99), (2, 1, 3.01), (3, 1, 2.0), (4, 2, 2.21)]
    lines = (
        form.lines(f, f, GroundTracks(i * one, np.array([[f, y]]), np.zeros((1, 2)), one, one, one)) for f, i, y in rows
    )
    truth.with_name(name).write_text(form.header + "".join(lines))
    found = evaluate_files(truth, truth.with_name(name), EvalOptions(engine=engine))
    assert [found[key] for key in ("FP", "FN", "IDSW", "MOTA", "IDF1", "Metres")] == pytest.approx(
        [1, 1, 1, 25, 50, 0.4]
    )
    assert "within 1 m" in format_summary(found)


def test_one_cameras_tracks_are_scored_where_they_have_a_position(truth):
    text = "frame,id,x,y,w,h,class_name,ground_x,ground_y,speed\n1,1,5,5,9,9,car,,,\n2,1,5,5,9,9,car,2.5,2,\n"
    truth.with_name("a.csv").write_text(text)
    assert evaluate(truth, truth.with_name("a.csv"), frames=range(1, 3)).mota == 50


def test_a_spreadsheets_copy_scores_the_same(truth):
    text = TRUTH.replace(",", ";").replace(";2\n", ";2,25\r\n").replace("ground_x", "Ground X (m)")
    truth.with_name("a.csv").write_text(text, encoding="utf-16")
    assert evaluate(truth.with_name("a.csv"), truth)["Metres"] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,1,5,5,9,9,1\n", "has no column frame"),
        (HEADER + "1,1,0,0\n1,1,5,5\n", "line 3: its ID is in this frame twice"),
        (HEADER + "1,1,0,nan\n", "line 2: the position"),
        (HEADER + "1,1,0,0\n2,1,0,east\n", "line 3: ground_y is 'east'"),
        (HEADER + "0,1,0,0\n", "from 1"),
        ('{"version": 1, "frame": 1, "tracks": [{"id": 1}]}', "no positions on the ground"),
    ],
)
def test_a_bad_result_is_explained(truth, text, cause):
    truth.with_name("a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        evaluate(truth, truth.with_name("a.csv"))


@pytest.mark.parametrize(
    ("x", "y", "factor"),
    [
        ("ground_x (cm)", "ground_y (cm)", 100),
        ("Ground X [mm]", "Ground Y [mm]", 1000),
        ("ground_x_cm", "ground_y_cm", 100),
        ("ground_x in feet", "ground_y / ft", 1 / 0.3048),
        ("ground_x (m)", "ground_y", 1),
    ],
)
def test_a_headers_units_are_converted(tmp_path, x, y, factor):
    path = tmp_path / "truth.csv"
    path.write_text(f"frame,id,ground_x_error,{x},{y},time (ms),speed (km/h)\n1,1,9,{2 * factor},{3 * factor},500,36\n")
    table = read_ground(path)
    assert [*table.ground[0], table.time[0], table.speed[0]] == pytest.approx([2, 3, 0.5, 10])


@pytest.mark.parametrize(
    ("header", "cause"),
    [("ground_x (px),ground_y (px)", "unit is unknown; .* m, cm, mm"), ("ground_x (cm),ground_y", "for only one")],
)
def test_units_that_cannot_be_converted_are_refused(tmp_path, header, cause):
    (tmp_path / "truth.csv").write_text(f"frame,id,{header}\n1,1,200,300\n")
    with pytest.raises(InputError, match=cause):
        read_ground(tmp_path / "truth.csv")
