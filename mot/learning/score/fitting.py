"""Fitting the default preset's scores to the examples gathered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mot.boxes import Array
from mot.learning.pegasos import pegasos
from mot.learning.score.boosting import Growth, grow_trees
from mot.learning.score.box_fitting import fit_box_scores
from mot.learning.score.costs import QUESTIONS, Question
from mot.learning.score.design.cues import TREE_CUES
from mot.learning.score.design.models import directions
from mot.learning.score.episodes import Episode
from mot.learning.score.examples import Examples
from mot.tracking.default.cues.colour_cues import COLOUR_CUES
from mot.tracking.default.model import PAIR_SCORES
from mot.tracking.score import Score

_STEPS = 1_000_000
_MAX_EPOCHS = 2000
_STRANGER_OVERLAP = 0.1  # A wrong detection that overlaps the target less than this shows none of it.
_SIZE_DISCOUNT = 0.75  # An episode counts as its size to the power of 1 less this, so crowds do not drown the rest.


_GROWTH = {"box": Growth(80, 3, 0.12), "side": Growth(40, 4, 0.2, 0.004), "birth": Growth(60, 3, 0.08, 0.004)}


@dataclass(frozen=True)
class FitSettings:
    """`caution` is added to every question's regularisation, to stay near the starting weights when adapting."""

    questions: Mapping[str, Question] = field(default_factory=lambda: QUESTIONS)
    augmentation_weight: float = 0.5
    frameless_weight: float = 0.2  # Of episodes without frames, when fitting the scores for frames.
    stranger_weight: float = 0.1
    caution: float = 0.0
    grows_trees: bool = True  # Otherwise they stay as they are, and only the curves are fitted.
    prior_trust: float = 1.0  # How far the priors move to what the episodes measured.


FITS = (*QUESTIONS, "side", "boxes")
"""The kinds of example. Each is fitted by itself."""


def fit_scores(
    name: str, episodes: Sequence[Episode], start: Mapping[str, Score], settings: FitSettings, seed: int
) -> dict[str, Score]:
    """New weights from one of the `FITS`. Those of the scores in `start` are what the regulariser pulls towards."""
    met = [episode for episode in episodes if name in episode.examples]
    if not met or not (name in start or name == "boxes"):
        return {}
    if name == "boxes":
        examples = [episode.examples[name] for episode in met]
        return fit_box_scores(list(zip(examples, shares_of(met, settings), strict=True)), start, settings.caution)
    if name == "side":
        return {name: _with_trees(met, name, start[name], {}, settings)} if settings.grows_trees else {}
    met = [replace(one, examples={name: settings.questions[name].weighed(one.examples[name])}) for one in met]
    fitted = _fit_question(met, name, start, settings, seed)
    if settings.grows_trees and fitted[name].trees:
        fitted[name] = _with_trees(met, name, fitted[name], fitted, settings)
    return fitted


def _with_trees(
    episodes: Sequence[Episode], name: str, score: Score, others: Mapping[str, Score], settings: FitSettings
) -> Score:
    """Trees for what the curves have left unexplained."""
    any_frames = any(episode.has_frames for episode in episodes)
    episodes = [episode for episode in episodes if episode.has_frames == any_frames]
    assert score.trees is not None
    cues, examples = {cue: TREE_CUES[name][cue] for cue in score.trees.cues}, [one.examples[name] for one in episodes]
    table = np.hstack([each.table(score) for each in examples])
    start, labels = score.of_table(table), np.concatenate([each.label for each in examples])
    if name == "active":
        start -= others["own"].of_table(np.hstack([each.table(others["own"]) for each in examples]))
    weights = np.concatenate(
        [_weights(each) * share for each, share in zip(examples, shares_of(episodes, settings), strict=True)]
    )
    if name in settings.questions:
        weights *= _costs(settings.questions[name], examples, any_frames)
    wanted = np.concatenate([each.cues["share"] for each in examples]) if name == "side" else labels
    rows, growth = [score.inputs.index(cue) for cue in cues], _GROWTH.get(name, Growth())
    return score.with_trees(grow_trees(cues, table[rows], wanted, weights, start, growth, are_labels=name != "side"))


def _fit_question(
    episodes: Sequence[Episode], name: str, start: Mapping[str, Score], settings: FitSettings, seed: int
) -> dict[str, Score]:
    # An active target's detection must beat its own tracker's box, so the own score enters with the opposite sign.
    parts = {name: 1, "own": -1} if name == "active" else {name: 1}
    question, generator = settings.questions[name], np.random.default_rng(seed)
    if name in PAIR_SCORES:
        episodes = [_with_strangers(episode, name, settings.stranger_weight, generator) for episode in episodes]
    rows = [_rows(episode.examples[name], parts, start) for episode in episodes]
    features, labels = (np.concatenate([row[column] for row in rows]) for column in (0, 1))
    shares = np.concatenate([row[2] * share for row, share in zip(rows, shares_of(episodes, settings), strict=True)])
    # Episodes without frames get a bias of their own, which stands in for the cues that they lack.
    any_frames = any(episode.has_frames for episode in episodes)
    lacking = np.repeat([any_frames and not episode.has_frames for episode in episodes], [len(row[1]) for row in rows])
    features = np.column_stack([features, lacking])
    prior = np.concatenate([*(start[part].weights for part in parts), [0]])
    # Most ramps are 1 for most examples. Uncentred, they would all act as one bias that the regulariser hardly holds.
    bias, means = len(start[name].weights) - 1, (shares @ features / shares.sum()).astype(np.float32)
    means[bias] = 0
    prior[bias] += prior @ means
    weights = pegasos(
        features - means,
        labels,
        question.regularisation + settings.caution * question.caution,
        sample_weights=shares * _costs(question, [episode.examples[name] for episode in episodes], any_frames),
        prior=prior,
        directions=np.concatenate([*(directions(part, start[part]) for part in parts), [0]]),
        fixed=np.concatenate([start[name].of_trees(one.examples[name].table(start[name])) for one in episodes]),
        logistic=True,
        epochs=int(np.clip(_STEPS // len(labels), 1, _MAX_EPOCHS)),
        seed=seed,
    )
    weights[bias] -= weights @ means
    pieces = np.split(weights[:-1], [len(start[name].weights)])
    return {part: start[part].with_weights(piece) for part, piece in zip(parts, pieces, strict=False)}


def _with_strangers(episode: Episode, name: str, weight: float, generator: np.random.Generator) -> Episode:
    """Add the paper's mismatches: right pairs in all but colour, which is taken from a pair of two different people.

    Position settles nearly every real pair, so without these the score would hardly learn to look at colour.
    """
    cues, label, weights = episode.examples[name]
    right, strangers = (label > 0).nonzero()[0], ((label < 0) & (cues["overlap"] < _STRANGER_OVERLAP)).nonzero()[0]
    if not (episode.has_frames and len(strangers) and weight):
        return episode
    strangers = generator.choice(strangers, len(right))
    mixed = {cue: np.append(values, values[strangers if cue in COLOUR_CUES else right]) for cue, values in cues.items()}
    extended = Examples(mixed, np.append(label, -label[right]), np.append(weights, weight * weights[right]))
    return replace(episode, examples={name: extended})


def _rows(examples: Examples, parts: Mapping[str, int], scores: Mapping[str, Score]) -> tuple[Array, Array, Array]:
    """One episode's features, labels and weights."""
    features = [sign * scores[part].ramps(examples.table(scores[part])) for part, sign in parts.items()]
    return np.hstack(features), examples.label, _weights(examples)


def _costs(question: Question, examples: Sequence[Examples], has_frames: bool) -> Array:
    return np.concatenate([question.costs(each, has_frames) for each in examples])


def _weights(examples: Examples) -> Array:
    return examples.weight / examples.weight.sum() ** _SIZE_DISCOUNT


def shares_of(episodes: Sequence[Episode], settings: FitSettings) -> list[float]:
    return [
        episode.weight
        * (settings.augmentation_weight if episode.is_augmented else 1)
        * (1 if episode.has_frames else settings.frameless_weight)
        for episode in episodes
    ]
