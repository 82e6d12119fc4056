import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

from mot.errors import InputError
from mot.io.tables.pictures import Pictures
from mot.io.tables.table import read_table
from mot.runs.export import export_tracks
from tests.footage import write_video
from tests.io.tables.labels.writers import cvat_box, cvat_document, motchallenge, pack, walkers, write


@pytest.fixture
def read(tmp_path):
    def read(body, kind="truth", pictures=None, meta=""):
        return read_table(write(tmp_path / "a.xml", cvat_document(body, meta)), kind, pictures)

    return read


def track(*shapes):
    return f'<track id="0" label="car">{"".join(shapes)}</track>'


def test_key_frames_are_interpolated_except_while_the_target_is_outside(read):
    table = read(track(cvat_box(0, 0), cvat_box(2, 20), cvat_box(3, 20, outside=1), cvat_box(6, 50, occluded=1)))
    assert (table.frame.tolist(), table.xyxy[:, 0].tolist()) == ([1, 2, 3, 7], [0, 10, 20, 50])
    assert table.visibility.tolist() == [1, 1, 1, 0]
    assert (table.id[0], table.class_names[table.class_id[0]]) == (1, "car")


def test_turned_boxes_and_polygons_are_enclosed_and_other_shapes_are_reported(read, caplog):
    shapes = cvat_box(0, 0, rotation=90), '<polygon frame="1" points="1,9;5,2;8,4"/>', '<points frame="2"/>'
    assert read(track(*shapes)).xyxy.tolist() == [[-5, 5, 15, 15], [1, 2, 8, 9]]
    assert "and not points" in caplog.text


def test_a_job_that_starts_late_fits_both_the_whole_video_and_its_own_images(read):
    meta = "<size>3</size><start_frame>100</start_frame><frame_filter>step=2</frame_filter>"
    body = track(cvat_box(100, 0), cvat_box(102, 2), cvat_box(104, 4))
    assert read(body, meta=meta).frame.tolist() == [101, 103, 105]
    own = read(body, meta=meta, pictures=Pictures.of(None, [Path(f"frame_000{n}.PNG") for n in (100, 102, 104)]))
    assert (own.frame.tolist(), own.xyxy[:, 0].tolist()) == ([1, 2, 3], [0, 2, 4])


def test_images_are_frames_in_our_order_and_not_in_cvats(read):
    shapes = {name: cvat_box(0, name, label="car") + cvat_box(0, 99, label="car", outside=1) for name in (1, 10, 2)}
    body = "".join(f'<image id="{n}" name="{name}.jpg">{shapes[name]}</image>' for n, name in enumerate(shapes))
    assert read(body, "detections").xyxy[:, 0].tolist() == [1, 2, 10]
    folder = Pictures.of(None, [Path(f"{name}.jpg") for name in range(1, 11)])
    assert read(body, "detections", folder).frame.tolist() == [1, 2, 10]
    with pytest.raises(InputError, match="image 0 shape 1: the box has no identity"):
        read(body)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk", "cp932"])
def test_a_declared_encoding_is_believed(tmp_path, encoding):
    text = cvat_document(track(cvat_box(0, 0))).replace("car", "大人").replace("utf-8", encoding)
    (tmp_path / "a.xml").write_text(text, encoding)
    assert read_table(tmp_path / "a.xml", "truth").class_names[2] == "大人"


@pytest.mark.parametrize("name", ["a.xml", "a.json"])
def test_a_failed_export_is_not_taken_for_one_with_no_boxes(tmp_path, name):
    with pytest.raises(InputError, match="is empty; expected"):
        read_table(write(tmp_path / name, ""), "tracks")


def test_a_project_of_several_tasks_is_refused(read):
    with pytest.raises(InputError, match="several tasks"):
        read('<track id="0" task_id="1"/><track id="1" task_id="2"/>')


def test_labels_name_the_classes_of_a_mot_export_even_inside_a_folder(tmp_path):
    members = {"task/gt/gt.txt": "1,1,0,0,5,5,1,2,1.0\n1,2,9,0,5,5,0,1,1.0\n", "task/gt/labels.txt": "dog\ncat\n"}
    table = read_table(pack(tmp_path / "a.zip", members), "truth")
    assert ([table.class_names[n] for n in table.class_id], table.confidence.tolist()) == (["cat", "dog"], [1, 0])
    with pytest.raises(InputError, match=r"b\.zip.task.gt.gt\.txt line 1: class is 2, but labels.txt has 1"):
        read_table(pack(tmp_path / "b.zip", {**members, "task/gt/labels.txt": "dog"}), "truth")


def test_an_exported_track_ends_with_a_box_outside_unless_the_video_ends_too(tmp_path):
    tracks = motchallenge(tmp_path, [row for row in walkers(4) if row[:2] not in ((2, 1), (4, 2))])
    export_tracks(tracks, tmp_path / "a.xml", str(write_video(tmp_path / "clip.mp4", 4)))
    root = ElementTree.parse(tmp_path / "a.xml")
    assert ["".join(box.get("outside") for box in one) for one in root.iterfind("track")] == ["0100", "0001"]
    assert read_table(tmp_path / "a.xml", "truth").pictures.size == (160, 120)
    export_tracks(tracks, tmp_path / "b.xml")
    assert read_table(tmp_path / "b.xml", "truth").pictures.size is None


def test_the_command_exports_with_the_users_names(tmp_path, run_mot):
    tracks = motchallenge(tmp_path, walkers(1, (0, 1)))
    done = run_mot("export", tracks, "-o", tmp_path / "a.zip", "--names", "ant, bee")
    assert (done.returncode, "with the labels: ant, bee" in done.stderr) == (0, True)
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert archive.read("gt/labels.txt") == b"ant\nbee"
        assert archive.read("gt/gt.txt").startswith(b"1,1,10.00,8.00,18.00,46.00,0.75,1,1\n")


@pytest.mark.parametrize(
    ("output", "options", "cause"),
    [
        ("boxes.txt", {}, "is also an input"),
        ("a.json", {}, "unknown format"),
        ("a.xml", {"names": ["ant"]}, "needs 3 different names"),
        ("a.xml", {"source": "."}, "rows up to frame 4, but .* ends at 3"),
    ],
)
def test_a_bad_export_is_refused_and_writes_nothing(tmp_path, monkeypatch, output, options, cause):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "seqinfo.ini", "[Sequence]\nseqLength=3\n")
    with pytest.raises(InputError, match=cause):
        export_tracks(motchallenge(tmp_path, walkers(4, (0, 2))), Path(output), **options)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["boxes.txt", "seqinfo.ini"]


@pytest.mark.parametrize(
    ("meta", "frames"),
    [
        ("<size>6</size><start_frame>0</start_frame><stop_frame>5</stop_frame>", [1, 2, 3, 4, 5, 6]),
        ("<size>4</size><stop_frame>7</stop_frame><frame_filter>step=2</frame_filter>", [1, 3, 5, 7]),
        ("<size>4</size><stop_frame>0</stop_frame>", [1, 2, 3, 4]),
    ],
)
def test_a_track_that_never_goes_outside_stays_to_the_end_as_cvat_shows_it(read, meta, frames):
    table = read(track(cvat_box(0, 0), cvat_box(2, 20)), meta=meta)
    assert (table.frame.tolist(), table.xyxy[-1, 0]) == (frames, 20)


def test_boxes_outside_the_jobs_frames_are_reported(read, caplog):
    assert read(track(cvat_box(0, 0), cvat_box(3, 0)), meta="<size>2</size>").frame.tolist() == [1, 2]
    assert "frame 3: lies outside the frames that <meta> names" in caplog.text


@pytest.mark.parametrize(
    ("first", "offset"),
    [
        ("<size>100</size><stop_frame>99</stop_frame>", 100),
        (
            "<size>10</size><start_frame>7</start_frame><stop_frame>52</stop_frame><frame_filter>step=5</frame_filter>",
            57,
        ),
        ("<size>100</size><subset>Test</subset>", 0),
    ],
)
@pytest.mark.parametrize("as_images", [False, True])
def test_a_projects_task_counts_from_its_own_first_frame(tmp_path, first, offset, as_images):
    size = "<original_size><width>{}</width><height>48</height></original_size>".format
    tasks = f"<task><id>4</id>{first}{size(32)}</task><task><id>5</id><size>3</size>{size(64)}</task>"
    body = track(cvat_box(offset + 1, 0)).replace("<track", '<track task_id="5"')
    if as_images:
        image = '<image id="{0}" name="frame_{0:06}" task_id="{1}">{2}</image>'.format
        body = image(0, 4, "") + "".join(image(offset + n, 5, cvat_box(0, 0) * (n > 0)) for n in range(3))
    text = f"<annotations><meta><project><tasks>{tasks}</tasks></project></meta>{body}</annotations>"
    table = read_table(write(tmp_path / "a.xml", text), "labels")
    assert (table.frame.tolist(), sorted(table.labelled), table.pictures.size) == ([2, 3], [1, 2, 3], (64, 48))


def test_a_zip_with_backslashes_is_read_as_the_clean_one(tmp_path):
    members = {"task\\": "", "task\\gt\\gt.txt": "1,1,0,0,5,5,1,2,1.0\n", "task\\gt\\labels.txt": "dog\ncat\n"}
    assert read_table(pack(tmp_path / "a.zip", members), "truth").class_names == {0: "dog", 1: "cat"}
