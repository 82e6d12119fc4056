"""Many cues as the columns of one table, which a kernel fills: a NumPy call for each would cost far more."""

from functools import cache

import numpy as np

from mot.boxes import Array
from mot.tracking.columns import Columns


class CueTable(Columns):
    """Every column is one float for each row. `array` may be cut short, but not changed in any other way."""

    def __init__(self, count: int = 0) -> None:
        self._floats = np.zeros((count, len(self.names())))
        self.array = np.frombuffer(self._floats, self.dtype)

    @classmethod
    def names(cls) -> tuple[str, ...]:
        return cls.dtype.names or ()

    def by_name(self) -> Array:
        """A copy, cues x rows."""
        return self._floats[: len(self.array)].T.copy()


@cache
def locate(names: tuple[str, ...], known: tuple[str, ...]) -> tuple[Array, Array]:
    """The places of the names that are `known`: among the `names`, and among the known ones."""
    found = [(place, known.index(name)) for place, name in enumerate(names) if name in known]
    among_names, among_known = np.array(found, np.int64).reshape(-1, 2).T
    return among_names, among_known
