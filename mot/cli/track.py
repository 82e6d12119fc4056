"""`mot track`."""

from mot.cli import run_options as flags
from mot.cli.console import progress_bar
from mot.runs.settings import Outputs, TrackSettings


def command(
    source: flags.Source,
    output: flags.Output,
    video: flags.Video = None,
    explain: flags.Explain = None,
    events: flags.Events = None,
    counts: flags.Counts = None,
    show: flags.Show = False,
    resume: flags.Resume = False,
    detector: flags.Detector = None,
    detections: flags.Detections = None,
    classes: flags.Classes = None,
    min_height: flags.MinHeight = None,
    max_height: flags.MaxHeight = None,
    detect_every: flags.DetectEvery = 1,
    per_target: flags.PerTarget = None,
    weights: flags.Weights = None,
    preset: flags.Preset = None,
    candidates: flags.Candidates = "both",
    reid: flags.Reid = None,
    classifier: flags.Classifier = None,
    scene: flags.Scene = None,
    refine: flags.Refine = False,
    seed: flags.Seed = 0,
    fps: flags.Fps = None,
) -> None:
    """Track every target in a video, a folder of images, a camera or a stream."""
    with flags.loading_libraries():
        from mot.runs.track import track_to_files

    settings = TrackSettings(
        detector=detector,
        detections=detections,
        classes=classes,
        min_height=min_height,
        max_height=max_height,
        detect_every=detect_every,
        per_target=per_target,
        weights=weights,
        preset=preset,
        candidates=candidates,
        reid=reid,
        classifier=classifier,
        scene=scene,
        refine=refine,
        fps=fps,
        seed=seed,
    )
    outputs = Outputs(output, video, explain, events, counts, show, resume)
    with progress_bar() as progress:
        summary = track_to_files(source, outputs, settings, progress=progress)
    flags.conclude(summary, output)
