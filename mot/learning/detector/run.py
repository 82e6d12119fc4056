"""`mot train detector`: from folders of data to a model file and its held-out accuracy."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mot.atomic import refuse_overwrite
from mot.detectors.dpm.files import read_model, write_model
from mot.detectors.registry import part_model_path
from mot.errors import InputError
from mot.learning.detector.settings import KINDS
from mot.learning.detector.training import held_out_precision, train_model
from mot.learning.labelled_images import hold_out, read_labelled_images
from mot.progress import Progress, silent


def train_detector_file(
    data: Sequence[Path],
    output: Path,
    *,
    kind: str = "dpm",
    start: str | Path | None = None,
    frames: range | None = None,
    name: str = "person",
    components: int | None = None,
    complete_labels: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
) -> dict[str, float | None]:
    """Write the model, and return its AP on held-out images as `trained`, with that of `start` if there is one."""
    if kind not in KINDS:
        raise InputError(f"--kind: is {kind!r}; give {' or '.join(KINDS)}")
    if output.suffix.lower() != ".npz" or output.is_dir():
        raise InputError(f"{output}: a model is a file whose name ends in .npz")
    if start is not None and components is not None:
        raise InputError("--components: a model keeps the components of --start; give only one of the two")
    start_path = None if start is None else part_model_path(start)
    checkpoint = output.with_name(f"{output.name}.checkpoint")
    refuse_overwrite([output, checkpoint], [start_path, *data])
    first = None if start_path is None else read_model(start_path)
    settings = replace(KINDS[kind], seed=seed, components=components or 1, complete_labels=complete_labels)
    images, held_out = hold_out(read_labelled_images(data, frames, progress=progress))
    model = train_model(
        images, settings, name=name, start=first, checkpoint_path=checkpoint, threads=threads, progress=progress
    )
    write_model(output, model)
    checkpoint.unlink(missing_ok=True)
    models = {"trained": model} if first is None else {"start": first, "trained": model}
    return {label: held_out_precision(one, held_out, threads, progress) for label, one in models.items()}
