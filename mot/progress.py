"""How long work reports its progress without knowing who is watching."""

from collections.abc import Callable

Progress = Callable[[str, int, int | None], None]
"""Called with the name of the stage, the steps done, and the steps in all (None if unknown)."""


def silent(stage: str, done: int, total: int | None) -> None:
    """The `Progress` that shows nothing."""
