import json
import re

import av
import cv2
import numpy as np
import pytest

from mot.analytics.answers.heat_map import Background
from mot.analytics.report.build import write_report
from mot.errors import InputError


@pytest.fixture
def clip(tmp_path):
    """Three odd-sized grey frames wider than the report's video, with ground truth."""
    folder = tmp_path / "clip"
    folder.mkdir()
    for number in (1, 2, 3):
        cv2.imwrite(str(folder / f"{number}.png"), np.full((101, 2561), 50 * number, np.uint8))
    (folder / "gt.txt").write_text("1,1,11,11,20,40,1,-1,-1,-1\n2,1,11,11,20,40,1,-1,-1,-1\n")
    # Track 2 is outside the image, 3 has no area and 4 is far larger than the image.
    (tmp_path / "tracks.txt").write_text("1,1,11,11,20,40\n1,2,-900,-900,9,9\n2,3,5,5,0,0\n3,4,-9e5,-9e5,2e6,2e6\n")
    return folder


def data_of(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page.read_text("utf-8"))[1])


def test_the_command_leaves_a_page_and_an_h264_video(clip, tmp_path, run_mot):
    done = run_mot("report", clip, "tracks.txt", "-o", "out/day.html", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["day-video.mp4", "day.html"]
    with av.open(tmp_path / "out" / "day-video.mp4") as container:
        stream = container.streams.video[0]
        assert (stream.codec.name, stream.pix_fmt, stream.width, stream.frames) == ("h264", "yuv420p", 1280, 3)
    data = data_of(tmp_path / "out" / "day.html")
    assert data["size"] == [2561, 101]
    assert data["tracks"][0]["boxes"] == [10, 10, 30, 50]
    assert [bool(track["thumbnail"]) for track in data["tracks"]] == [True] * 4
    assert (data["accuracy"]["figures"]["FN"], data["accuracy"]["figures"]["FP"]) == (1, 3)


def test_rows_past_the_end_are_refused_and_the_older_report_is_kept(clip, tmp_path):
    page = tmp_path / "out" / "report.html"
    write_report(clip, tmp_path / "tracks.txt", page)
    before = {path: path.read_bytes() for path in page.parent.iterdir()}
    (clip / "3.png").unlink()
    with pytest.raises(InputError, match="rows up to frame 3, but clip ends at frame 2"):
        write_report(clip, tmp_path / "tracks.txt", page)
    assert {path: path.read_bytes() for path in page.parent.iterdir()} == before


def test_an_input_is_never_overwritten(clip, tmp_path):
    video = write_report(clip, tmp_path / "tracks.txt", tmp_path / "report.html")
    with pytest.raises(InputError, match="is also an input"):
        write_report(video, tmp_path / "tracks.txt", tmp_path / "report.html")
    with pytest.raises(InputError, match=r"ends with \.html"):
        write_report(clip, tmp_path / "tracks.txt", tmp_path / "tracks.txt")


def test_the_background_is_what_most_of_the_video_shows():
    background = Background()
    for index in range(1000):
        background.add(np.full((8, 8, 3), 100 if 200 < index < 800 else 250, np.uint8).view)
    assert background.image().mean() == pytest.approx(100, abs=2)
