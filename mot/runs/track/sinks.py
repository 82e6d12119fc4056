"""The outputs of `mot track`: its text files, and the frames with their tracks drawn on them."""

import json
from contextlib import ExitStack, closing
from typing import Any

from mot.analytics.answers.files import AnswerFiles
from mot.analytics.answers.tables import CountFormat
from mot.analytics.totals import Total, Visit
from mot.io.sources.base import Source
from mot.io.tables.formats import BoxFormat
from mot.io.video_writer import VideoWriter
from mot.runs.loop.recorder import TextOutput, table_output
from mot.runs.loop.step import Step
from mot.runs.settings import Outputs
from mot.runs.stopping import Stop
from mot.runs.track.frames import TrackedFrame, TrackedSource
from mot.runs.track.preview import Preview, open_preview
from mot.vision.drawing import draw_tracks

EXPLAIN_VERSION = 1


def text_outputs(outputs: Outputs, tracked: TrackedSource) -> dict[str, TextOutput]:
    """By their flags. With `--refine`, the tracker's sightings take the place of the tracks."""
    BoxFormat.of(outputs.tracks)
    refine, on_ground = tracked.settings.refine, tracked.speedometer is not None
    online, answers = outputs.unrefined if refine else outputs.tracks, AnswerFiles.of(vars(outputs))
    form = BoxFormat.of(online, tracked.detection_source.class_names, on_ground=on_ground and not refine)

    def boxes(step: Step[TrackedFrame]) -> str:
        if step.result is None:
            return ""
        return form.lines(step.number, step.timestamp, tracked.sightings() if refine else step.result.tracks)

    def explanation(step: Step[TrackedFrame]) -> str:
        head, entries = {"version": EXPLAIN_VERSION, "frame": step.number}, tracked.tracker.explanation
        return "" if step.result is None else "".join(json.dumps(head | entry | head) + "\n" for entry in entries)

    named = {"output": TextOutput(online, form.header, boxes, class_names=form.class_names)}
    if outputs.explain is not None:
        named["explain"] = TextOutput(outputs.explain, "", explanation)
    named |= {name: table_output(answers.paths[name], of) for name, of in answers.formats(speeds=on_ground).items()}
    if rows := outputs.workbook_rows:
        forms = [CountFormat(rows, kind) for kind in (Total, Visit)]
        named["workbook"] = TextOutput(rows, "", lambda step: "".join(of.text(step.records) for of in forms))
    return named


class Drawing:
    """A sink for `--video` and `--show`. The video's time 0 is the source's `start`."""

    def __init__(self, source: Source, video: VideoWriter | None, start: float, stop: Stop, *, show: bool) -> None:
        self._source, self._video, self._start, self._stop, self._show = source, video, start, stop, show
        self._preview: Preview | None = None
        self._opened: ExitStack[Any] = ExitStack()

    def open(self) -> None:
        if self._video is not None:
            self._opened.enter_context(self._video)
        if self._show and (preview := open_preview(self._source.has_frames)):
            self._preview = self._opened.enter_context(closing(preview))

    def write(self, step: Step[TrackedFrame]) -> None:
        if step.result is None or step.result.frame is None or (self._video is None and self._preview is None):
            return
        pixels = self._source.pixels
        image = draw_tracks(pixels.square_image(step.result.frame.image), pixels.to_square(step.result.tracks))
        if self._video is not None:
            self._video.write(image, step.timestamp - self._start)
        if self._preview is not None and not self._preview.show(image):
            self._stop.is_requested = True

    def close(self) -> None:
        self._opened.close()
