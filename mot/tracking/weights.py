"""The weights file: what `mot train score` learned for one preset, as JSON."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from mot.atomic import write_text
from mot.errors import InputError
from mot.io.text import read_text
from mot.storage.archive import check_format, shipped
from mot.storage.migrations.weights import upgrade_weights
from mot.tracking.default.model import DefaultModel
from mot.tracking.paper.model import PaperModel
from mot.tracking.score import Score

PRESETS = ("default", "paper")

_KIND, _VERSION = "mot score weights", 3
_LIST_OF_NUMBERS = re.compile(r"\[[-+.,e\d\s]*\]")


@dataclass(frozen=True)
class DefaultWeights:
    with_frames: DefaultModel
    boxes_only: DefaultModel


Weights = DefaultWeights | PaperModel


def preset_of(weights: Weights) -> str:
    return "paper" if isinstance(weights, PaperModel) else "default"


def choose_weights(preset: str | None, weights: str | Path | Weights | None) -> Weights:
    """The given weights, which must suit the preset if one is named; otherwise the preset's shipped ones."""
    if preset is not None and preset not in PRESETS:
        raise InputError(f"preset {preset!r}: unknown; choose {' or '.join(PRESETS)}")
    if weights is None:
        return read_weights(shipped(f"score_{preset or 'default'}.json"))
    chosen = weights if isinstance(weights, Weights) else read_weights(weights)
    if preset not in (None, preset_of(chosen)):
        name = "weights" if chosen is weights else weights
        raise InputError(f"{name}: were trained for the {preset_of(chosen)} preset, not for {preset}")
    return chosen


def read_weights(path: str | Path) -> Weights:
    text = read_text(path)
    try:
        stored = json.loads(text)
        check_format(path, stored, _KIND, _VERSION)
        upgrade_weights(stored)
        if stored["preset"] == "paper":
            return PaperModel.from_json(stored["paper"])
        with_frames = DefaultModel.from_json(stored["with_frames"], True)
        if stored["version"] < _VERSION:
            with_frames = _with_shipped_box_score(with_frames)
        return DefaultWeights(with_frames, DefaultModel.from_json(stored["boxes_only"], False))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: is not a usable file of mot train score: {cause}") from error


def _with_shipped_box_score(model: DefaultModel) -> DefaultModel:
    """Earlier versions left static clutter to a fixed rule, whose work this score has taken over."""
    path = shipped("score_default.json")
    scores = json.loads(read_text(path))["with_frames"]["scores"]
    return model.with_scores(box=Score.from_json(scores["box"])) if "box" in scores else model


def write_weights(path: str | Path, weights: Weights) -> None:
    models = {"paper": weights} if isinstance(weights, PaperModel) else vars(weights)
    stored = {"format": _KIND, "version": _VERSION, "preset": preset_of(weights)}
    text = json.dumps(stored | {name: model.to_json() for name, model in models.items()}, indent=1)
    write_text(path, _LIST_OF_NUMBERS.sub(lambda found: json.dumps(json.loads(found[0])), text) + "\n")
