"""Multi-target tracking on an ordinary CPU.

The names in `__all__` are the public interface. They load on first use, so `import mot` stays quick.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "Counts": "mot.analytics.recorded",
    "Detections": "mot.records",
    "Evaluation": "mot.evaluation.interface",
    "Frame": "mot.vision.frame",
    "InputError": "mot.errors",
    "KalmanEnsemble": "mot.single.ensembles.kfebt",
    "MeanEnsemble": "mot.single.ensembles.base",
    "MemberError": "mot.single.ensembles.base",
    "MotError": "mot.errors",
    "ReliabilityEnsemble": "mot.single.ensembles.ebt",
    "SelfCorrectingEnsemble": "mot.single.ensembles.ebt",
    "SingleTracker": "mot.single.base",
    "TrainedScore": "mot.learning.train_score",
    "TrackEvent": "mot.records",
    "Tracker": "mot.tracking.tracker",
    "Tracks": "mot.records",
    "count": "mot.analytics.recorded",
    "create_tracker": "mot.single.registry",
    "evaluate": "mot.evaluation.interface",
    "events": "mot.runs.track.answering",
    "load_detector": "mot.detectors.registry",
    "track": "mot.runs.track.frames",
    "train_score": "mot.learning.train_score",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mot' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
