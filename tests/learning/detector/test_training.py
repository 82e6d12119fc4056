from dataclasses import replace

import numpy as np
import pytest

from mot.boxes import iou
from mot.detectors.dpm.detector import PartDetector
from mot.detectors.dpm.files import pack_model, read_model, write_model
from mot.errors import InputError
from mot.learning.detector import run
from mot.learning.detector.run import train_detector_file
from mot.learning.detector.settings import TrainingSettings
from mot.learning.detector.training import train_model
from mot.learning.labelled_images import read_labelled_images
from tests.learning.detector.figures import picture, write_sequence, write_voc

QUICK = TrainingSettings(parts=3, root_rounds=2, part_rounds=2, views_in_a_round=10, cost=0.05, cache_bytes=3 << 20)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_voc(tmp_path_factory.mktemp("voc"), 16)


@pytest.fixture(scope="module")
def images(folder):
    return read_labelled_images([folder])


@pytest.fixture(scope="module")
def model(images):
    return train_model(images, QUICK, threads=1)


@pytest.fixture
def quick_kinds(monkeypatch):
    monkeypatch.setattr(run, "KINDS", {"dpm": QUICK, "hog": replace(QUICK, parts=0)})


def best_overlaps(model, box_width=0.4):
    """On each of some new pictures, the IoU of the best detection with the figure."""
    detector = PartDetector(model, min_height=70, threads=1)
    return np.array(
        [iou(detector(image).xyxy[0], box) for image, box in (picture(1000 + n, box_width) for n in range(10))]
    )


def same(first, second):
    (first_meta, first_arrays), (second_meta, second_arrays) = pack_model(first), pack_model(second)
    return first_meta == second_meta and all(
        np.array_equal(first_arrays[key], second_arrays[key]) for key in first_arrays
    )


def test_a_part_model_learns_to_find_figures_that_it_has_not_seen(model):
    assert (best_overlaps(model) > 0.7).all()
    assert [len(component.parts) for component in model.components] == [3, 3]
    assert (model.components[0].deformation[:, ::2] > 0).all()
    assert model.components[0].box[:-1].any()


def test_a_mixture_has_a_pair_of_components_for_each_shape(images, tmp_path):
    wide = read_labelled_images([write_voc(tmp_path, 16, box_width=0.7)])
    mixture = train_model([*images, *wide], replace(QUICK, parts=0, components=2))
    aspects = [np.divide(*component.object_size) for component in mixture.components]
    np.testing.assert_allclose(aspects, [0.4, 0.4, 0.7, 0.7], atol=0.07)


@pytest.mark.parametrize("stage", ["Round 2 of 4: hard negatives", "Round 4 of 4: positives"])
def test_an_interrupted_run_resumes_to_the_same_model_on_any_threads(images, model, tmp_path, stage):
    def interrupt(name, done, total):
        if name == stage:
            raise KeyboardInterrupt

    stages, path = [], tmp_path / "checkpoint"
    with pytest.raises(KeyboardInterrupt):
        train_model(images, QUICK, checkpoint_path=path, threads=2, progress=interrupt)
    with pytest.raises(InputError, match="other data or settings"):
        train_model(images[1:], QUICK, checkpoint_path=path)
    resumed = train_model(images, QUICK, checkpoint_path=path, threads=2, progress=lambda name, *_: stages.append(name))
    assert not any(name.startswith("Round 1") for name in stages)
    assert same(resumed, model)


def test_a_model_adapts_to_the_boxes_of_one_camera(model, tmp_path, quick_kinds):
    write_model(tmp_path / "start.npz", model)
    sequence = write_sequence(tmp_path / "camera", 12, box_width=0.62)
    precision = train_detector_file([sequence], tmp_path / "adapted.npz", start=tmp_path / "start.npz")
    adapted = read_model(tmp_path / "adapted.npz")
    assert set(precision) == {"start", "trained"}
    assert len(adapted.components) == len(model.components)
    assert best_overlaps(adapted, 0.62).mean() > best_overlaps(model, 0.62).mean() + 0.1


def test_a_hog_detector_is_written_and_checked_and_leaves_no_checkpoint(folder, tmp_path, quick_kinds):
    precision = train_detector_file([folder], tmp_path / "figure.npz", kind="hog", name="figure")
    written = read_model(tmp_path / "figure.npz")
    assert precision["trained"] > 0.9
    assert (written.name, len(written.components[0].parts)) == ("figure", 0)
    assert [path.name for path in tmp_path.iterdir()] == ["figure.npz"]


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        ("model.txt", {}, "ends in .npz"),
        ("model.npz", {"kind": "svm"}, "give dpm or hog"),
        ("model.npz", {"kind": "hog", "start": "dpm"}, "has parts"),
        ("model.npz", {"start": "dpm", "components": 2}, "only one of the two"),
        ("model.npz", {"start": "absent.xml"}, "no such model file"),
    ],
)
def test_bad_options_are_refused_before_training(folder, tmp_path, output, options, message):
    with pytest.raises(InputError, match=message):
        train_detector_file([folder], tmp_path / output, **options)
    assert not list(tmp_path.iterdir())


def test_the_starting_model_is_never_overwritten(folder, model, tmp_path):
    write_model(tmp_path / "model.npz", model)
    with pytest.raises(InputError, match="also an input"):
        train_detector_file([folder], tmp_path / "model.npz", start=tmp_path / "model.npz")


def test_the_command_refuses_a_training_set_with_no_boxes(run_mot, tmp_path):
    result = run_mot("train", "detector", write_voc(tmp_path / "voc", 3, labelled=False), "-o", tmp_path / "model.npz")
    assert result.returncode == 2
    assert "has no labelled box" in result.stderr.splitlines()[-1]


def test_the_command_trains_and_reports_on_held_out_images(run_mot, tmp_path):
    result = run_mot("train", "detector", write_voc(tmp_path / "voc", 6), "--kind", "hog", "-o", tmp_path / "model.npz")
    assert result.returncode == 0, result.stderr
    assert "Held out: AP " in result.stdout
