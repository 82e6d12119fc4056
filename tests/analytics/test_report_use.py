"""The report page as people use it: classes, clock times, filters, the keyboard, a phone and a plain web server."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys

from mot.analytics.report.build import write_report
from mot.analytics.report.site import write_site_report
from mot.errors import InputError
from mot.io.scene.reader import read_scene
from mot.io.video_writer import VideoWriter
from mot.vision.ground_fit import fit_ground
from tests.analytics.junction import FPS, FRAMES, START, box_of, write_survey
from tests.analytics.page import GREY_STEP, Page, wait_until

RECORD_TEXTS = """(() => {
  const [texts, fillText] = [window.texts = [], CanvasRenderingContext2D.prototype.fillText];
  CanvasRenderingContext2D.prototype.fillText = function (...given) { texts.push(given); fillText.apply(this, given); };
})()"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("junction")
    tracks, scene = write_survey(folder)
    with VideoWriter(folder / "a.mp4", FPS) as writer:
        for frame in range(1, FRAMES + 1):
            writer.write(np.full((240, 320, 3), GREY_STEP * frame, np.uint8))
    write_report(folder / "a.mp4", tracks, folder / "page.html", scene_path=scene, start=START)
    (folder / "large.toml").write_text('size = [640, 480]\n[[line]]\nname = "a"\npoints = [[600, 480], [600, 0]]')
    write_report(folder / "a.mp4", tracks, folder / "large.html", scene_path=folder / "large.toml")
    camera = '[[camera]]\nname = "one"\nsource = "a.mp4"\nscene = "scene.toml"\n'
    (folder / "site.toml").write_text(
        f'{camera}[[line]]\nname = "gate"\npoints = [[8, 0], [8, 12]]\ndirections = ["west", "east"]'
    )
    for name, identity in (("ground.csv", lambda frame: 3 + (frame > 30)), ("truth.csv", lambda frame: 9)):
        rows = (f"{n},{(n - 1) / FPS},{identity(n)},{0.35 * n},9,{3.5 * (n > 1)}\n" for n in range(1, FRAMES + 1))
        (folder / name).write_text("frame,time,id,ground_x,ground_y,speed\n" + "".join(rows))
    write_site_report(
        folder / "site.toml", folder / "ground.csv", folder / "site.html", truth_path=folder / "truth.csv"
    )
    return folder


@pytest.fixture
def visit(browser, folder, tmp_path):
    browser.get_log("browser")
    yield lambda name: Page(browser, name if "://" in name else folder / name, tmp_path)
    assert browser.get_log("browser") == []


@pytest.fixture
def page(visit):
    return visit("page.html")


@pytest.fixture
def phone(browser):
    screen = {"deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen | {"width": 390, "height": 760})
    yield
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen | {"width": 1000, "height": 1400})


def retype(field, text):
    field.send_keys(Keys.CONTROL, "a")
    field.send_keys(text or Keys.BACKSPACE)


def texts_drawn(page, action):
    page.value(RECORD_TEXTS)
    action()
    return {str(text) for text, *_ in page.value("window.texts")}


def is_in_sight(page, selector):
    """Whether its middle is on the screen, and under nothing else."""
    return page.value(
        f"""(() => {{ const node = document.querySelector('{selector}'), box = node.getBoundingClientRect();
        return node.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2)); }})()"""
    )


def test_classes_clock_times_and_flows_are_shown(page):
    assert {"1 car", "2 bus"} <= {
        text.split(" \u00b7")[0] for text in texts_drawn(page, page.find("#thumbnails [data-track='3']").click)
    }
    assert page.find("#thumbnails [data-track='2']").text.split("\n")[-2:] == ["bus", "07:00:00"]
    assert "from 2026-05-04 07:00:00 (UTC+02:00)" in page.find("#facts").text
    assert "in: 2 car, 1 bus" in page.find(".total.line").text
    assert page.find(".total.flow").text.split("\n") == [
        "straight on",
        "3 from =west to 0071.6 s on the way",
        "2 car, 1 bus",
    ]
    assert page.all("#intervals tbody tr")[1].text.startswith("07:00:02 100%")
    page.find("#event-log summary").click()
    assert "07:00:02Track 2 (bus) completes straight on (after 1.6 s)" in page.find("#events").text.split("\n")


def test_tracks_are_filtered_by_class_place_and_time(page):
    def listed():
        return [
            [int(node.get_attribute("data-track")) for node in page.all(f"#{part} button")]
            for part in ("thumbnails", "lanes")
        ]

    page.find("#filter-place [value='straight on']").click()
    assert listed() == [[1, 2, 3]] * 2
    page.find("#filter-class [value=car]").click()
    assert listed() == [[1, 3]] * 2 and page.find("#event-log summary").text == "2 events"
    page.find("#filter-from").send_keys("07:00:03")
    assert listed() == [[3]] * 2 and page.find("#filtered").text == "1 of 4"
    page.find("#filter-to").send_keys("noon")
    assert page.find("#filtered").text == "Write a time such as 07:00:03"


def test_the_video_seeks_on_a_server_without_range_requests(visit, folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            page = visit(f"http://127.0.0.1:{server.server_port}/page.html")
            page.find("#lanes [data-track='4']").click()
            page.find("#show-places").click()
            page.wait_for_frame(11)
            assert not page.find("#no-video").is_displayed()
        finally:
            server.shutdown()


@pytest.mark.parametrize("control", ["#thumbnails [data-track='2']", "#scrubber"])
def test_space_plays_after_a_click(page, control):
    page.find(control).click()
    scrolled = page.value("scrollY")
    page.press(" ")
    wait_until(lambda: page.find("#clock").text.endswith(f"frame {FRAMES}"))
    assert page.value("scrollY") == scrolled


def test_a_click_on_a_box_tells_when_it_came_and_left(page):
    page.find("#lanes [data-track='4']").click()
    x, y, width, height = box_of(2, 11)
    page.click((x + width / 4, y + height / 2))
    assert page.find("#picked").text.split(" \u00b7 ") == [
        *("Track 2", "bus", "came 07:00:00, left 07:00:03 (2.6 s)", "=west (in); 007 (forward); straight on")
    ]
    assert page.find("#thumbnails .selected").get_attribute("data-track") == "2"
    page.click((300, 20))
    assert page.find("#picked").text == ""


def test_the_keyboard_alone_draws_moves_and_saves(page, tmp_path):
    page.find("#tools [value=zone]").send_keys(Keys.ENTER)
    page.press(Keys.ENTER, Keys.RIGHT * 5, Keys.ENTER, Keys.UP * 4, Keys.ENTER, Keys.ENTER)
    page.value("document.querySelector('[aria-label^=\"Point 1 of zone 1\"]').focus()")
    page.press(Keys.LEFT, Keys.TAB)
    ActionChains(page.browser).key_down(Keys.SHIFT).send_keys(Keys.DOWN, Keys.DOWN).key_up(Keys.SHIFT).perform()
    page.find("#tools [value=line]").send_keys(Keys.ENTER)
    page.find("#save").send_keys(Keys.ENTER)
    wait_until(lambda: (tmp_path / "scene.toml").exists() and (tmp_path / "scene.toml").stat().st_size)
    assert read_scene(tmp_path / "scene.toml").zones[1].points.tolist() == [[153, 120], [195, 122], [195, 92]]


def test_the_editor_keeps_and_sets_the_new_keys(page, folder, tmp_path):
    assert page.save().as_dict() == read_scene(folder / "scene.toml").as_dict()
    (tmp_path / "scene.toml").unlink()
    retype(page.find("#shapes .name"), "north")
    retype(page.find(".min-dwell"), "2,5")
    retype(page.find(".loiter"), "")
    page.draw("ignore", (10, 10), (60, 10), (60, 40), (10, 10))
    page.find("#add-flow").click()
    page.all("#flows .to [value=bay]")[1].click()
    retype(page.find("#interval"), "7")
    page.find("#align").click()
    page.all("#shapes .classes")[-1].send_keys("trukc")
    for problem, field, text in (
        ('no class "trukc"', page.all("#shapes .classes")[-1], "truck, 3"),
        ("divide an hour", page.find("#interval"), "900"),
    ):
        page.find("#save").click()
        assert problem in page.find("#hint").text
        retype(field, text)
    scene = page.save()
    assert (scene.zones[0].min_dwell, scene.zones[0].loiter, scene.align, scene.interval) == (2.5, None, "clock", 900)
    assert [(flow.origin, flow.destination) for flow in scene.flows] == [("north", "007"), ("north", "bay")]
    assert scene.ignored_classes == {0: ("truck", 3)}


def test_metres_take_a_decimal_comma_and_a_ground_point_is_dragged_with_its_tool_on(page):
    page.draw("ground", (160, 60))
    page.drag((160, 60), (260, 100))
    *_, x, y = page.all("#ground-points input")
    x.send_keys("1,300")
    assert page.find("#hint").text == "x in metres: write 1300 or 1.300"
    retype(x, "13,0")
    y.send_keys("5")
    ground = page.save().ground
    assert len(ground) == 5 and ground[4] == pytest.approx([260, 100, 13, 5], abs=1) and ground[4, 2] == 13


def test_five_ground_points_with_one_swapped_are_not_saved(page):
    page.draw("ground", (260, 60))
    for field, text in zip(page.all("#ground-points input")[-2:], ("3", "13"), strict=True):
        field.send_keys(text)
    page.find("#save").click()
    assert "do not match" in page.find("#hint").text and list(page.downloads.iterdir()) == []


def test_the_page_accepts_the_ground_points_that_the_command_does(page):
    random, cases, expected = np.random.default_rng(0), [], []
    view = np.array([[20, 6, 40], [0, 14, 30], [0, 0.03, 1]])
    for index in range(200):
        metres = random.uniform(0, 12, (4 + index % 4, 2))
        pixels = cv2.perspectiveTransform(metres[None], view)[0].round()
        metres[0] = (metres[0], metres[0, ::-1], metres[0] + random.normal(0, 1, 2))[index % 3]
        cases.append(
            [{"pixel": pixel, "metres": place} for pixel, place in zip(pixels.tolist(), metres.tolist(), strict=True)]
        )
        try:
            expected.append(int(fit_ground(pixels, metres, (320, 240)).used.sum()))
        except InputError:
            expected.append(0)
    script = "return arguments[0].map((points) => fitGround(points, { centre: [0, 0], bend: 0 })?.used.length ?? 0)"
    assert page.browser.execute_script(script, cases) == expected and 20 < expected.count(0) < 100


def test_a_scene_for_another_size_gets_a_notice_and_is_saved_with_the_right_one(visit):
    page = visit("large.html")
    assert "drawn on 640\u00d7480 frames and these are 320\u00d7240" in page.find("#size-notice").text
    page.find("#size-notice button").click()
    scene = page.save()
    assert (scene.size, scene.lines[0].points.tolist()) == ((320, 240), [[300, 240], [300, 0]])


def test_a_phone_shows_whole_fields_and_keeps_the_picture_the_hint_and_the_focus_in_sight(phone, visit):
    page = visit("page.html")
    assert page.value("document.documentElement.scrollWidth") <= 390
    assert min(field.size["width"] for field in page.all(".shape input, .shape select")) >= 85
    page.draw("ground", (160, 60))
    assert all(is_in_sight(page, selector) for selector in ("#places", "#hint", "#ground-points input:focus"))
    page.press("8", Keys.TAB, "3")
    page.save()
    site = visit("site.html")
    site.all("#targets button")[-1].click()
    assert is_in_sight(site, "#map") and is_in_sight(site, "#picked")


def test_a_sites_switches_and_dots_can_be_clicked_and_its_lines_have_arrows(visit):
    page = visit("site.html")
    first = texts_drawn(page, page.find("#targets button").click)
    assert "west" in first and not any("m/s" in text for text in first)
    assert "3.5 m/s" in texts_drawn(page, lambda: page.press(Keys.RIGHT * 5))
    (switch,) = page.all("#switches button")
    assert "switches from track 3 to 4" in switch.text and page.find("#metrics").text.split()[-2:] == ["IDSW", "1"]
    switch.click()
    assert "frame 31" in page.find("#clock").text
    page.press(Keys.ESCAPE)
    assert page.find("#picked").text == ""
    page.click(page.value("onMap([0.35 * 31, 9]).map((value, axis) => (value / data.size[axis]) * [320, 240][axis])"))
    assert page.find("#picked").text == "Target 4 \u00b7 person \u00b7 came 0:03.0, left 0:03.9 (0.9 s)"
