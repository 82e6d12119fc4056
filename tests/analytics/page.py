"""Using a report as a viewer does. Its frames are 320 by 240, and their grey tells their number."""

import base64
import time

import cv2
import numpy as np
from selenium.webdriver import ActionChains

from mot.io.scene.reader import read_scene

GREY_STEP = 6


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "the page never got there"
        time.sleep(0.05)


class Page:
    def __init__(self, browser, path, downloads):
        self.browser, self.downloads = browser, downloads
        browser.get(path if isinstance(path, str) else path.as_uri())
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)})

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def value(self, expression):
        return self.browser.execute_script(f"return {expression}")

    def picture(self, expression):
        content = base64.b64decode(self.value(expression).partition(",")[2])
        return cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_UNCHANGED)

    def stage(self):
        """What the viewer sees, at the video's size."""
        shot = cv2.imdecode(np.frombuffer(self.find("#stage").screenshot_as_png, np.uint8), cv2.IMREAD_COLOR)
        return cv2.resize(shot, (320, 240), interpolation=cv2.INTER_NEAREST)

    def wait_for_frame(self, frame):
        wait_until(lambda: round(self.stage()[30, 60, 1] / GREY_STEP) == frame)
        assert self.find("#clock").text.endswith(f"frame {frame}")

    def mouse(self, kind, point):
        bounds = self.value("document.getElementById('stage').getBoundingClientRect()")
        x, y = bounds["x"] + point[0] * bounds["width"] / 320, bounds["y"] + point[1] * bounds["height"] / 240
        event = {"type": f"mouse{kind}", "x": x, "y": y, "button": "left", "clickCount": 1}
        self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", event)

    def drag(self, start, end):
        for kind, point in (("Pressed", start), ("Moved", end), ("Released", end)):
            self.mouse(kind, point)

    def click(self, point):
        self.mouse("Pressed", point)
        self.mouse("Released", point)

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def draw(self, tool, *points):
        self.find(f"#tools [value={tool}]").click()
        for point in points:
            self.click(point)

    def save(self):
        self.find("#save").click()
        path = self.downloads / "scene.toml"
        wait_until(lambda: path.exists() and path.stat().st_size)
        return read_scene(path)
