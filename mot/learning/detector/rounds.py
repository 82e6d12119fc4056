"""The coordinate descent of latent SVM (section 5.1), a round at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from mot.boxes import Array, sizes
from mot.detectors.dpm.model import DEPTH, Component, Model, mirror
from mot.detectors.dpm.scanner import Workers
from mot.errors import InputError
from mot.learning.detector import calibration, initial
from mot.learning.detector.negatives import Cache, Miner, Origin, views_of
from mot.learning.detector.positives import Crop, Positive, best_window, warped_cells
from mot.learning.detector.settings import TrainingSettings
from mot.learning.detector.vectors import Vectors, with_mirrors
from mot.learning.labelled_images import LabelledImage
from mot.learning.pegasos import pegasos
from mot.progress import Progress

Result = TypeVar("Result")

_BATCH = 16  # Items between updates of the progress bar and of the cache.
_FIRST_VIEWS = 60  # To a root that has seen no negative, nearly every window is hard.
_MEAN_CELL_SAMPLE = 200
_FLOAT_BYTES = 4


class Trainer:
    """Holds a model in training and its negatives. `priors` are the components that each pair is pulled towards."""

    def __init__(
        self,
        model: Model,
        images: Sequence[LabelledImage],
        crops: Sequence[Crop],
        settings: TrainingSettings,
        workers: Workers,
        progress: Progress,
    ) -> None:
        self._views, self._crops, self._settings = views_of(images, settings.complete_labels), crops, settings
        self._workers, self._progress = workers, progress
        self._view_order = np.random.default_rng(settings.seed).permutation(len(self._views))
        sample = crops[:: max(1, len(crops) // _MEAN_CELL_SAMPLE)]
        cells = np.array([warped_cells(crop, model.components[0], model.cell) for crop in sample]).reshape(-1, 1, DEPTH)
        self._vectors = Vectors((cells + mirror(cells)).mean(axis=(0, 1), dtype=np.float64).astype(np.float32) / 2)
        self.begin(model, model.components[::2])

    def begin(self, model: Model, priors: Sequence[Component]) -> None:
        """Go on from `model`, with empty caches."""
        self.model, self.priors, self.caches = model, list(priors), []
        for component in self._pairs:
            length = self._vectors.length(component)
            capacity = max(2, self._settings.cache_bytes // (_FLOAT_BYTES * length * len(self._pairs)))
            self.caches.append(Cache(length, capacity, len(self._crops)))

    def warped_round(self, name: str) -> None:
        """First roots, from examples stretched to fit them and the background that is most like their mean."""
        aspects = np.log([np.divide(*sizes(crop.box)) for crop in self._crops])
        shapes = np.log([np.divide(*component.object_size) for component in self._pairs])
        owners, examples, templates = abs(aspects[:, None] - shapes).argmin(axis=1), [], []
        for pair, component in enumerate(self._pairs):
            own = [crop for crop, owner in zip(self._crops, owners, strict=True) if owner == pair] or self._crops
            cells = np.array([warped_cells(crop, component, self.model.cell) for crop in own])
            cells = initial.face_one_way(cells, self._settings.seed)
            examples.append([self._vectors.of_cells(block, [], np.zeros((0, 2))) for block in cells])
            templates.append(self._vectors.with_weights(component, np.append(np.mean(examples[-1], axis=0)[:-1], 0)))
        self._set_pairs(templates)
        self._mine(name, self._view_order[-_FIRST_VIEWS:])
        if not any(cache.origins for cache in self.caches):
            raise InputError("the training images show no background; add a folder of images with no object in them")
        self._fit(name, examples, 0, from_scratch=True)

    def latent_round(self, name: str, number: int) -> None:
        """Move each positive to its best window, search the next views for negatives, and train on both."""
        positives = self._relabel(name)
        self._set_pairs(list(map(calibration.with_cascade, self._pairs, positives)))
        count = min(self._settings.views_in_a_round, len(self._views))
        self._mine(name, self._view_order.take(range(number * count, (number + 1) * count), mode="wrap"))
        self._fit(name, [[positive.features for positive in own] for own in positives], number)

    def add_parts(self) -> None:
        pairs = [initial.add_parts(component, self._settings) for component in self._pairs]
        share = self._settings.root_prior
        priors = [replace(pair, root=share * pair.root, parts=0 * pair.parts, bias=share * pair.bias) for pair in pairs]
        self.begin(replace(self.model, components=with_mirrors(pairs)), priors)

    def finish(self, *, adapting: bool) -> Model:
        """The model with its cascade thresholds and box prediction."""
        self._set_pairs(list(map(calibration.strongest_parts_first, self._pairs)))
        positives = self._relabel("Calibrating")
        pairs = map(calibration.with_cascade, self._pairs, positives)
        fit_box = calibration.with_box_offset if adapting else calibration.with_box_prediction
        self._set_pairs(list(map(fit_box, pairs, positives)))
        return self.model

    def recall(self, origins: Sequence[list[Origin]]) -> None:
        """Refill the caches with the negatives that each pair had in an earlier run."""
        slots = {origin: row for own in origins for row, origin in enumerate(own)}
        for cache, own in zip(self.caches, origins, strict=True):
            cache.reserve(own)
        by_view = [list(group) for _, group in groupby(sorted(slots), lambda origin: origin[0])]
        for found in self._each("Resuming", self._miner().recall, by_view):
            for origin, features in found:
                self.caches[origin[2] // 2].rows[slots[origin]] = features

    @property
    def _pairs(self) -> tuple[Component, ...]:
        return self.model.components[::2]

    def _set_pairs(self, pairs: list[Component]) -> None:
        self.model = replace(self.model, components=with_mirrors(pairs))

    def _miner(self) -> Miner:
        overlap = self._settings.max_negative_overlap
        return Miner(self._views, self.model, self._vectors, overlap, self._workers.workspace)

    def _relabel(self, name: str) -> list[list[Positive]]:
        def place(crop: Crop) -> Positive | None:
            return best_window(crop, self.model, self._vectors, self._settings.min_overlap, self._workers.workspace)

        found = [positive for positive in self._each(f"{name}: positives", place, self._crops) if positive]
        if not found:
            raise InputError("no labelled box has a shape that the model can fit; train without a starting model")
        return [[positive for positive in found if positive.pair == pair] for pair in range(len(self._pairs))]

    def _mine(self, name: str, view_numbers: Array) -> None:
        weights = [self._vectors.weights(component) for component in self._pairs]
        for found in self._each(f"{name}: hard negatives", self._miner().search, view_numbers.tolist()):
            for origin, features in found:
                self.caches[origin[2] // 2].add(origin, features, weights[origin[2] // 2])

    def _fit(self, name: str, positives: list[list[Array]], number: int, *, from_scratch: bool = False) -> None:
        pairs = list(self._pairs)
        for pair, (cache, own) in enumerate(zip(self.caches, positives, strict=True)):
            self._progress(f"{name}: SVM", pair, len(pairs))
            if not own or not cache.origins:
                continue
            features, labels = cache.with_positives(own)
            weights = pegasos(
                features,
                labels,
                1 / (self._settings.cost * len(labels)),
                start=None if from_scratch else self._vectors.weights(pairs[pair]),
                prior=self._vectors.weights(self.priors[pair]),
                epochs=self._settings.epochs,
                seed=self._settings.seed + number,
            )
            pairs[pair] = self._vectors.with_weights(pairs[pair], weights)
            cache.drop_easy(weights)
        self._set_pairs(pairs)

    def _each(self, stage: str, function: Callable[[Any], Result], items: Sequence[Any]) -> Iterator[Result]:
        for start in range(0, len(items), _BATCH):
            self._progress(stage, start, len(items))
            yield from self._workers.map(function, items[start : start + _BATCH])
