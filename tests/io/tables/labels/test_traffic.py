"""One labelled car, and a second one inside an ignored region."""

import pytest

import mot
from mot.io.tables.table import read_table
from tests.io.tables.labels.writers import write

FRAMES = range(1, 6)


def lines(form):
    return "".join(form.format(n=n, x=10 + 3 * n) + "\n" for n in FRAMES)


def uavdt(folder):
    write(folder / "GT/M0001_gt_ignore.txt", lines("{n},1,400,10,200,100,1,-1,-1"))
    write(folder / "GT/M0001_gt_whole.txt", lines("{n},1,{x},100,40,20,1,1,2"))
    return write(folder / "GT/M0001_gt.txt", lines("{n},1,{x},100,40,20,1,1,-1"))


def uavdt_whole(folder):
    return uavdt(folder).with_name("M0001_gt_whole.txt")


def detrac(folder):
    target = '<target id="1"><box left="{x}" top="100" width="40" height="20"/><attribute vehicle_type="van"/></target>'
    frames = lines(f'<frame num="{{n}}"><target_list>{target}</target_list></frame>')
    region = '<ignored_region><box left="400" top="10" width="200" height="100"/></ignored_region>'
    return write(folder / "road.xml", f'<sequence name="road">{region}{frames}</sequence>')


def visdrone(folder):
    return write(folder / "uav.txt", lines("{n},1,{x},100,40,20,1,4,0,0") + lines("{n},0,400,10,200,100,0,0,0,0"))


def result(path, number=-1):
    return write(path, lines(f"{{n}},1,{{x}},100,40,20,1,{number},-1,-1\n{{n}},2,450,40,30,20,1,{number},-1,-1"))


@pytest.mark.parametrize("number", [-1, 2])
@pytest.mark.parametrize(
    ("writer", "name"), [(uavdt, "vehicle"), (uavdt_whole, "truck"), (detrac, "van"), (visdrone, "car")]
)
def test_a_box_in_an_ignored_region_is_not_false(writer, name, number, tmp_path):
    labels = writer(tmp_path)
    found = mot.evaluate(labels, result(tmp_path / "result.txt", number))
    assert (found.mota, found.motp) == (100, 100)
    table = read_table(labels, "tracks")
    assert [table.class_names[number] for number in table.class_id] == [name] * len(FRAMES)


def test_uavdts_folder_has_one_sequence_for_its_three_files(tmp_path):
    found = mot.evaluate(uavdt(tmp_path).parent, result(tmp_path / "results/M0001.txt").parent)
    assert (found.mota, list(found.sequences), found["missing"]) == (100, ["M0001_gt"], [])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [('top="100"', "", "frame 1 target 1: top is missing"), ('num="5"', 'num="1e30"', "more than the limit")],
)
def test_a_fault_in_detracs_xml_is_placed(tmp_path, old, new, cause):
    path = detrac(tmp_path)
    with pytest.raises(mot.InputError, match=cause):
        read_table(write(path, path.read_text().replace(old, new)), "truth")
