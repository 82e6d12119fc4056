"""`mot detect`."""

from mot.cli import run_options as flags
from mot.cli.console import progress_bar
from mot.runs.settings import TrackSettings


@flags.with_settings(
    only=("detector", "layout", "classes", "min_height", "max_height", "fps", "rotate", "timezone", "verify_tls")
)
def command(
    settings: TrackSettings,
    source: flags.Source,
    output: flags.Output,
) -> None:
    """Run a detector on every frame and save its boxes, which mot track can then take with --detections."""
    with flags.loading_libraries():
        from mot.runs.detect import detect_to_file

    with progress_bar() as progress:
        summary = detect_to_file(source, output, settings, progress=progress)
    flags.conclude(summary, output)
