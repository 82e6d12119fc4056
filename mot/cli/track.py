"""`mot track`."""

from mot.cli import run_options as flags
from mot.cli.console import progress_bar
from mot.runs.settings import Outputs, TrackSettings


@flags.with_settings()
def command(
    settings: TrackSettings,
    source: flags.Source,
    output: flags.Output,
    video: flags.Video = None,
    explain: flags.Explain = None,
    events: flags.Events = None,
    counts: flags.Counts = None,
    visits: flags.Visits = None,
    snapshots: flags.Snapshots = None,
    workbook: flags.Workbook = None,
    heat_map: flags.HeatMap = None,
    show: flags.Show = False,
    resume: flags.Resume = False,
) -> None:
    """Track every target in a video, a folder of videos or images, a camera or a stream."""
    with flags.loading_libraries():
        from mot.runs.track.run import track_to_files

    outputs = Outputs(output, video, explain, events, counts, show, resume, visits, snapshots, workbook, heat_map)
    with progress_bar() as progress:
        summary = track_to_files(source, outputs, settings, progress=progress)
    flags.conclude(summary, output)
