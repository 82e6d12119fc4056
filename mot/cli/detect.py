"""`mot detect`."""

from mot.cli import run_options as flags
from mot.cli.console import progress_bar
from mot.runs.settings import TrackSettings


def command(
    source: flags.Source,
    output: flags.Output,
    detector: flags.Detector = None,
    classes: flags.Classes = None,
    min_height: flags.MinHeight = None,
    max_height: flags.MaxHeight = None,
    fps: flags.Fps = None,
) -> None:
    """Run a detector on every frame, and record its boxes for --detections."""
    with flags.loading_libraries():
        from mot.runs.detect import detect_to_file

    settings = TrackSettings(detector=detector, classes=classes, min_height=min_height, max_height=max_height, fps=fps)
    with progress_bar() as progress:
        summary = detect_to_file(source, output, settings, progress=progress)
    flags.conclude(summary, output)
