"""`mot detect`: a detector over a source, to a file of boxes."""

import time
from contextlib import closing
from pathlib import Path

from mot.atomic import refuse_overwrite
from mot.errors import InputError
from mot.io.line_file import LineFile
from mot.io.sources.opening import open_source
from mot.io.tables.formats import BoxFormat
from mot.io.tables.names import store_names
from mot.progress import Progress, silent
from mot.records import Detections
from mot.runs.detection_source import open_detection_source
from mot.runs.prefetch import PREFETCH_DEPTH, ahead
from mot.runs.settings import FilePath, Summary, TrackSettings
from mot.runs.stopping import stop_on_signals


def detect_to_file(
    source: str | Path | int, output: FilePath, settings: TrackSettings, *, progress: Progress = silent
) -> Summary:
    """Detect in every frame, at its own size, until the source ends or Ctrl-C is pressed."""
    BoxFormat.of(output)
    if Path(output).is_dir():
        raise InputError(f"{output}: is a folder; give a file name for the output")
    opened = open_source(source, **settings.of_source())
    refuse_overwrite([output], [*opened.files, *settings.files().values()])
    detection_source = open_detection_source(settings, opened)
    box_format = BoxFormat.of(output, detection_source.class_names)
    frames = ahead(iter(opened), 0 if opened.is_live else PREFETCH_DEPTH)
    started, count, number = time.monotonic(), 0, 0
    with stop_on_signals(opened.interrupt) as stop, closing(frames), closing(LineFile(output)) as file:
        store_names(output, detection_source.class_names)
        file.write(box_format.header)
        for frame in frames:
            count, number = count + 1, frame.number
            file.write(box_format.lines(number, frame.timestamp, detection_source.find(frame) or Detections.empty()))
            progress("Detecting", number, opened.length)
            if stop.is_requested:
                break
    return Summary(count, number, time.monotonic() - started, opened.is_live or not stop.is_requested)
