"""The window of `--show`."""

import logging
import os
import subprocess
import sys

import cv2

from mot.boxes import Array

_TITLE = "mot"
_QUIT_KEYS = (ord("q"), 27)  # 27 is Escape.
_TRIAL = "import cv2; cv2.namedWindow('mot'); cv2.destroyAllWindows()"
_TRIAL_SECONDS = 20


class Preview:
    """Shows images until it is closed. Create it with `open_preview`."""

    def __init__(self) -> None:
        cv2.namedWindow(_TITLE, cv2.WINDOW_NORMAL | cv2.WINDOW_KEEPRATIO)
        self._has_size = False

    def show(self, image: Array) -> bool:
        """False once the user has pressed q or Escape."""
        if not self._has_size:
            cv2.resizeWindow(_TITLE, image.shape[1], image.shape[0])
            self._has_size = True
        cv2.imshow(_TITLE, image)
        return cv2.waitKey(1) not in _QUIT_KEYS

    def close(self) -> None:
        cv2.destroyAllWindows()


def open_preview(has_frames: bool) -> Preview | None:
    """A window or, with a warning that says why, None."""
    obstacle = _obstacle() if has_frames else "the source has no frames"
    if obstacle is None:
        return Preview()
    logging.getLogger(__name__).warning(f"--show: cannot open a preview: {obstacle}; going on without it")
    return None


def _obstacle() -> str | None:
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return "there is no display (DISPLAY is not set)"
    # Qt aborts the whole process when it cannot reach the display, so another process tries first.
    try:
        trial = subprocess.run([sys.executable, "-c", _TRIAL], capture_output=True, timeout=_TRIAL_SECONDS)
    except subprocess.TimeoutExpired:
        return "the display does not answer"
    if b"not implemented" in trial.stderr:
        return "this OpenCV is the headless build; install opencv-python"
    return "the display cannot be reached" if trial.returncode else None
