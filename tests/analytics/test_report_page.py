"""The report in a real browser with no network."""

import shutil

import cv2
import numpy as np
import pytest

from mot.analytics.report.build import write_report
from mot.analytics.report.site import write_site_report
from mot.io.scene.reader import read_scene
from mot.io.video_writer import VideoWriter
from mot.vision.drawing import colour_of
from tests.analytics.page import GREY_STEP, Page, wait_until

MARKUP = "</script><img src=x onerror='document.title=1'><!--$data"
VIDEO_NAME = "<b>café & $title"
SCENE = f'''\
margin = 0.1
[[line]]
name = "{MARKUP}"
points = [[150, 230], [150, 10]]
directions = ["<i>east</i>", "__proto__"]
classes = [0]
[[zone]]
name = "till"
points = [[200, 100], [300, 100], [300, 230], [200, 230]]
'''
# Uneven, as a camera that drops frames records them.
TIMES = np.cumsum([0, *[0.1, 0.1, 0.3] * 13])
GROUND = "[ground]\npixels = [[0, 0], [320, 0], [320, 240], [0, 240]]\nmetres = [[0, 0], [16, 0], [16, 12], [0, 12]]"
GRID_LINES = "[...document.querySelectorAll('#grid polyline')].map((line) => line.getAttribute('points'))"


def box_of(frame):
    return 7 * frame, 120, 20, 60


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A red box walks to the right, as track 1 and from frame 31 as track 2. The grey behind it tells the frame."""
    folder = tmp_path_factory.mktemp("report")
    frames = range(1, len(TIMES) + 1)
    with VideoWriter(folder / f"{VIDEO_NAME}.mp4", 10) as writer:
        for frame, timestamp in zip(frames, TIMES, strict=True):
            image = np.full((240, 320, 3), GREY_STEP * frame, np.uint8)
            writer.write(cv2.rectangle(image, box_of(frame), (0, 0, 255), cv2.FILLED), timestamp)
    for name, identity in (("tracks.txt", lambda frame: 1 + (frame > 30)), ("truth.txt", lambda frame: 5)):
        rows = [(frame, identity(frame), *np.add(box_of(frame), [1, 1, 0, 0]), 1) for frame in frames]
        np.savetxt(folder / name, rows, "%d", ",")
    (folder / "scene.toml").write_text(SCENE)
    inputs = {"scene_path": folder / "scene.toml", "truth_path": folder / "truth.txt"}
    write_report(folder / f"{VIDEO_NAME}.mp4", folder / "tracks.txt", folder / "first" / "día #1%.html", **inputs)
    (folder / "first").rename(folder / "moved")
    return folder


@pytest.fixture
def page(browser, folder, tmp_path):
    browser.get_log("browser")
    yield Page(browser, folder / "moved" / "día #1%.html", tmp_path)
    assert browser.get_log("browser") == []


def test_the_video_plays_from_a_moved_folder_and_the_clock_follows(page):
    page.wait_for_frame(1)
    page.find("#play").click()
    wait_until(lambda: int(page.find("#clock").text.split()[-1]) > 3)
    assert not page.find("#no-video").is_displayed()


def test_a_click_on_the_timeline_shows_that_tracks_first_frame_with_its_box(page):
    page.find("#lanes [data-track='2']").click()
    page.wait_for_frame(31)
    left, top, _, _ = box_of(31)
    distance_from_track_colour = np.linalg.norm(page.stage()[top + 30, : left + 10] - colour_of(2), axis=1)
    assert distance_from_track_colour.argmin() == pytest.approx(left, abs=1)
    assert distance_from_track_colour.min() < 80
    for frame in (32, 33, 34):
        page.find("#next").click()
        page.wait_for_frame(frame)


def test_an_identity_switch_is_one_click_away(page):
    assert page.find("#metrics").text.split()[2:4] == ["MOTA", "97.5"]
    (switch,) = page.all("#switches button")
    assert "Person 5 switches from track 1 to 2" in switch.text
    switch.click()
    page.wait_for_frame(31)


def test_thumbnails_paths_and_heat_show_the_target(page):
    assert len(page.all("#thumbnails img")) == 2
    assert page.picture("document.querySelector('#thumbnails img').src")[60, 40].tolist() == pytest.approx(
        [0, 0, 255], abs=20
    )
    wait_until(lambda: page.picture("document.getElementById('paths').toDataURL()").any())
    for picture in ("document.getElementById('heat').src", "document.getElementById('paths').toDataURL()"):
        opacity = page.picture(picture)[..., 3]
        assert np.nonzero(opacity)[0].mean() / len(opacity) == pytest.approx(180 / 240, abs=0.02)


def test_counts_are_shown_and_names_stay_text(page):
    assert page.find("h1").text == VIDEO_NAME
    assert page.browser.title == f"{VIDEO_NAME}: tracking report"
    assert page.find(".total").text.split("\n")[0] == page.find("#intervals th[colspan]").text == MARKUP
    assert [figure.text for figure in page.all(".total.line span")] == ["1 <i>east</i>", "0 __proto__"]
    assert page.all("img[src=x], i, h1 b") == []
    page.find("summary").click()
    page.find("#events button").click()
    page.wait_for_frame(20)


def test_an_unedited_scene_is_saved_as_it_was(page, folder):
    assert page.save().as_dict() == {**read_scene(folder / "scene.toml").as_dict(), "size": [320, 240]}


def test_drawn_and_edited_places_are_saved_as_a_scene(page):
    page.find(".shape .delete").click()
    page.drag((300, 100), (280, 60))
    page.draw("line", (40, 20), (60, 200))
    page.all(".shape .name")[-1].send_keys(' "Tür" \\ [x]')
    page.find("#tools [value=line]").click()
    page.drag((100, 50), (180, 50))
    page.all(".shape .flip")[-1].click()
    corners = [(10, 10), (90, 10), (90, 90)]
    page.draw("zone", *corners, corners[0])
    page.draw("entry", *corners, corners[-1])
    page.draw("exit", *corners)
    page.browser.switch_to.active_element.send_keys("\n")
    page.draw("ignore", *corners)
    scene = page.save()
    assert [line.name for line in scene.lines] == ['line 1 "Tür" \\ [x]', "line 1"]
    lines = np.array([line.points for line in scene.lines])
    assert lines == pytest.approx(np.array([[(40, 20), (60, 200)], [(180, 50), (100, 50)]]), abs=1)
    assert scene.zones[0].points[1] == pytest.approx([280, 60], abs=1)
    polygons = np.array([scene.zones[1].points, *scene.entry_regions, *scene.exit_regions, *scene.ignored])
    assert polygons == pytest.approx(np.array([corners] * 4), abs=1)


def test_a_scene_that_mot_would_refuse_is_not_saved(page):
    page.find(".shape .name").send_keys("\ue009a\ue000till")  # Control-A, then the other place's name.
    page.find("#save").click()
    assert page.find("#hint").text == "Give each line and zone its own name."
    assert list(page.downloads.iterdir()) == []


def test_a_page_without_its_video_says_so(browser, folder, tmp_path):
    shutil.copy(folder / "moved" / "día #1%.html", tmp_path / "alone.html")
    page = Page(browser, tmp_path / "alone.html", tmp_path)
    wait_until(lambda: "Keep its file beside this page" in page.find("#no-video").text)


@pytest.mark.parametrize("count", [0, 700])
def test_no_tracks_or_very_many_on_a_sequence_with_no_pictures(browser, tmp_path, count):
    (tmp_path / "seqinfo.ini").write_text("[Sequence]\nframeRate=10\nseqLength=50\nimWidth=320\nimHeight=240\n")
    (tmp_path / "tracks.txt").write_text("".join(f"{index % 50 + 1},{index},9,9,9,9\n" for index in range(count)))
    write_report(tmp_path, tmp_path / "tracks.txt", tmp_path / "report.html")
    browser.get_log("browser")
    page = Page(browser, tmp_path / "report.html", tmp_path)
    while more := page.all(".more"):
        more[0].click()
    assert page.value("document.querySelectorAll('#thumbnails button').length") == count
    assert page.find("#facts").text.startswith(f"{count} tracks")
    assert browser.get_log("browser") == []


def test_clicked_ground_points_give_a_grid_name_a_stray_one_and_are_saved(page):
    pixels = [(20, 220), (290, 210), (260, 40), (60, 40), (120, 150), (220, 80)]
    page.draw("ground", *pixels)
    page.find("#save").click()
    assert "Type the x and y" in page.find("#hint").text
    metres = np.array(pixels) / 20
    metres[4, 0] += 3
    for field, value in zip(page.all("#ground-points input"), metres.ravel(), strict=True):
        field.send_keys(f"{value:.2f}")
    assert "Point 5 does not fit" in page.find("#ground-note").text
    lines = [np.array(points.replace(",", " ").split(), float) for points in page.value(GRID_LINES) if points]
    upright = [line[0] for line in lines if np.ptp(line[::2]) < 6 and 0 < line[0] < 320]
    assert np.diff(upright) == pytest.approx(20, abs=1) and len(upright) > 10
    assert page.save().ground == pytest.approx(np.hstack([pixels, metres]), abs=1)


def test_a_sites_map_moves_in_step_with_its_cameras_videos(browser, folder, tmp_path):
    (tmp_path / "scene.toml").write_text(GROUND)
    shutil.copy(folder / f"{VIDEO_NAME}.mp4", tmp_path / "a.mp4")
    camera = '[[camera]]\nname = "{}"\nsource = "a.mp4"\nscene = "scene.toml"\noffset = {}\n'
    line = f'[[line]]\nname = "{MARKUP}"\npoints = [[8, 0], [8, 12]]\n'
    (tmp_path / "site.toml").write_text(camera.format("one & only", 0) + camera.format("late", 0.5) + line)
    rows = "".join(f"{frame},{time:.1f},3,{0.35 * frame + 0.5},9,2\n" for frame, time in enumerate(TIMES, 1))
    (tmp_path / "ground.csv").write_text("frame,time,id,ground_x,ground_y,speed\n" + rows)
    write_site_report(tmp_path / "site.toml", tmp_path / "ground.csv", tmp_path / "site.html")
    browser.get_log("browser")
    page = Page(browser, tmp_path / "site.html", tmp_path)

    def frames_shown():
        shots = (np.frombuffer(video.screenshot_as_png, np.uint8) for video in page.all("#videos .map"))
        return [round(cv2.imdecode(shot, cv2.IMREAD_COLOR)[10, 30, 1] / GREY_STEP) for shot in shots]

    def mark():
        picture = page.picture("document.getElementById('map').toDataURL()")
        return np.nonzero((picture[..., :3] == colour_of(3)).all(axis=2))[1].max()

    start = mark()
    page.find("#event-log summary").click()
    assert page.find("#events button").text.endswith(f"{MARKUP} (backward) at 2 m/s")
    page.find("#events button").click()
    wait_until(lambda: frames_shown() == [22, 19])
    page.browser.execute_script("document.activeElement.blur()")
    page.find("body").send_keys("\ue00c")  # Escape.
    assert mark() > start + 100
    page.find("#play").click()
    wait_until(lambda: "frame 40" in page.find("#clock").text)
    wait_until(lambda: frames_shown() == [40, 37])
    assert browser.get_log("browser") == []
