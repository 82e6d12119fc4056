import re

import av
import pytest

from mot.errors import InputError
from mot.io.sources.opening import open_source
from mot.io.tables.table import read_table
from mot.learning.footage import report_misfit
from mot.runs.export import export_tracks
from tests.footage import write_video
from tests.io.tables.labels.writers import SIZE, motchallenge, walkers, write, yolo

UNEVEN = [0, 40, 80, 120, 400, 800, 1200, 1600]


def cut_between_keyframes(folder):
    """As `ffmpeg -ss ... -c copy` leaves it: the frames before the cut are in the file, and are never shown."""
    with av.open(write_video(folder / "whole.mp4", 20)) as whole, av.open(folder / "cut.mp4", "w") as cut:
        original = whole.streams.video[0]
        stream, shift = cut.add_stream_from_template(original), int(6 / original.average_rate / original.time_base)
        for packet in (packet for packet in whole.demux(original) if packet.dts is not None):
            packet.stream, packet.pts, packet.dts = stream, packet.pts - shift, packet.dts - shift
            cut.mux(packet)
    return folder / "cut.mp4"


CLIPS = {
    "cut": (cut_between_keyframes, 14),
    "flv": (lambda folder: write_video(folder / "a.flv", 20), 20),
    "variable rate": (lambda folder: write_video(folder / "a.mkv", len(UNEVEN), times=UNEVEN), len(UNEVEN)),
    "fragmented": (lambda folder: write_video(folder / "a.mp4", 25, movflags="frag_keyframe"), 25),
}


@pytest.mark.parametrize("kind", CLIPS)
def test_the_frames_are_counted_whatever_the_header_says(kind, tmp_path, caplog):
    make, length = CLIPS[kind]
    video, tracks = make(tmp_path), motchallenge(tmp_path, walkers(length))
    assert open_source(video).length != length
    export_tracks(tracks, tmp_path / "a.xml", str(video))
    assert max(map(int, re.findall(r'frame="(\d+)"', (tmp_path / "a.xml").read_text()))) == length - 1
    assert read_table(tmp_path / "a.xml", "truth").labelled == range(1, length + 1)
    report_misfit(open_source(video), tracks)
    assert not caplog.text


def test_times_are_the_videos_own(tmp_path):
    video = CLIPS["variable rate"][0](tmp_path)
    export_tracks(motchallenge(tmp_path, walkers(len(UNEVEN))), tmp_path / "a.csv", str(video))
    assert (1000 * read_table(tmp_path / "a.csv", "tracks").time[::2]).tolist() == pytest.approx(UNEVEN)


def test_xml_that_could_not_be_read_again_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr("mot.io.tables.export.MAX_XML_BYTES", 5000)
    tracks, earlier = motchallenge(tmp_path, walkers(30)), write(tmp_path / "a.xml", "earlier")
    with pytest.raises(InputError, match=r"60 boxes take more than .* export a \.zip"):
        export_tracks(tracks, earlier)
    assert earlier.read_text() == "earlier"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "ground.csv",
            "frame,time,id,ground_x,ground_y,speed,uncertainty,cameras,class_id\n2,0.142857,1,3,4,1,1,2,0\n",
        ),
        ("ground.jsonl", '{"version": 1, "frame": 1, "time": 0.0, "targets": []}\n'),
    ],
)
def test_a_sites_tracks_are_refused_as_what_they_are(tmp_path, name, text):
    with pytest.raises(InputError, match="has positions on the ground, and boxes are needed"):
        export_tracks(write(tmp_path / name, text), tmp_path / "a.xml")


def test_a_yolo_folder_needs_a_size_which_the_command_takes(tmp_path, run_mot):
    labels = yolo(tmp_path, walkers(2))
    with pytest.raises(InputError, match=r"give the video or the size of its frames$"):
        export_tracks(labels, tmp_path / "a.xml")
    with pytest.raises(InputError, match="is also an input"):
        export_tracks(labels, labels / "clip_1.txt", size=SIZE)
    assert run_mot("export", labels, "-o", tmp_path / "a.xml", "--size", "160x120").returncode == 0
    assert read_table(tmp_path / "a.xml", "truth").xyxy.tolist() == [list(row[2:6]) for row in walkers(2)]


def test_boxes_without_ids_are_refused_with_no_flag_of_another_command(tmp_path):
    with pytest.raises(InputError, match=r"has no identity[^-]*$"):
        export_tracks(write(tmp_path / "in" / "1.txt", "0 0.5 0.5 0.2 0.4").parent, tmp_path / "a.xml", size=SIZE)
