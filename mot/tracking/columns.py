"""A table with one row for each target, whose columns are attributes that mypy can check."""

from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypeVar

import numpy as np

from mot.boxes import Array
from mot.storage.state import Stateful

Row = TypeVar("Row", covariant=True)


class Rows(Protocol[Row]):
    """A table as kernels get it: a structured array, whose rows have the table's columns as attributes."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[Row]: ...

    def __getitem__(self, row: int) -> Row: ...


class Column:
    """Reading gives a view that can be written to; assigning writes into the table."""

    def __init__(self, dtype: str, *shape: int) -> None:
        self.layout = (dtype, shape)

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, table: "Columns", owner: type | None = None) -> Any:
        return table.array[self._name]

    def __set__(self, table: "Columns", values: Any) -> None:
        table.array[self._name] = values


class Columns(Stateful):
    """Subclasses list their `Column`s. One structured array holds them all, so rows are cheap to add and drop."""

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        columns = [(name, *column.layout) for name, column in vars(cls).items() if isinstance(column, Column)]
        cls.dtype = np.dtype(columns, align=True)

    def __init__(self, count: int = 0) -> None:
        self.array = _zeros(count, self.dtype)

    def __len__(self) -> int:
        return len(self.array)

    if TYPE_CHECKING:

        @property
        def rows(self) -> Rows[Self]: ...

    else:
        rows = property(attrgetter("array"))  # Read dozens of times a frame.

    def take(self, rows: Array) -> Self:
        """A copy of these rows."""
        taken = object.__new__(type(self))
        taken.array = self.array.take(rows)
        return taken

    def keep(self, mask: Array) -> None:
        self.array = np.frombuffer(_bytes_of(self.array).compress(mask, axis=0), self.dtype)

    def stored_fields(self) -> dict[str, Any]:
        return {name: self.array[name] for name in self.dtype.names or ()}

    def restore_fields(self, fields: dict[str, Any]) -> None:
        """A column that a migration has left out is zero."""
        self.array = np.zeros(max(map(len, fields.values())), self.dtype)
        for name in fields.keys() & set(self.dtype.names or ()):
            self.array[name] = fields[name]


def extended(rows: Array, count: int) -> Array:
    """`rows` and `count` more, of zeros."""
    if rows.dtype.names is None:
        return np.concatenate([rows, np.zeros((count, *rows.shape[1:]), rows.dtype)])
    return np.frombuffer(bytearray(rows.tobytes() + bytes(count * rows.itemsize)), rows.dtype)


# NumPy makes, copies and joins structured arrays field by field, which is many times slower than as bytes.
def _zeros(count: int, dtype: np.dtype) -> Array:
    return np.frombuffer(bytearray(count * dtype.itemsize), dtype)


def _bytes_of(rows: Array) -> Array:
    return np.ndarray((len(rows), rows.itemsize), np.uint8, rows)
