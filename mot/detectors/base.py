"""What the tracker asks of a detector."""

from typing import Any, Protocol, runtime_checkable

from mot.boxes import Array


class Detector(Protocol):
    """Any callable from a BGR `uint8` image to boxes, in a form that `Detections.of` accepts.

    It may also have `class_names`, a sequence indexed by class number.
    """

    def __call__(self, image: Array, /) -> Any: ...


@runtime_checkable
class AdaptiveDetector(Detector, Protocol):
    """A detector whose results depend on the frames that it has seen, so that a checkpoint must hold its state."""

    def state(self) -> dict[str, Any]:
        """All that it has learned from the video, as JSON."""

    def restore(self, state: dict[str, Any]) -> None:
        """Continue from an earlier `state()`."""
