"""A kernel's arguments as plain Python values.

Fields of NumPy's records take microseconds to reach, and its scalars have an arithmetic of their own (True +
True is True). So a row becomes an object with slots when it is first read, and is written back later.
"""

from collections.abc import Callable, Iterator
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

_PLAIN = frozenset({np.float64, np.int64, np.int32, np.int8, np.bool_})


class Loan:
    """What one call borrows. A row that it reaches by two ways is one object."""

    def __init__(self) -> None:
        self._rows: dict[tuple[int, Any], tuple[Any, np.void]] = {}

    def borrow(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return _Table(value, self) if value.dtype.names else value.view(_Array)
        if isinstance(value, np.void):
            return self.row(id(value), value)
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(self.borrow, value))
        return value.item() if type(value) in _PLAIN else value

    def row(self, address: int, record: np.void) -> Any:
        key = (address, record.dtype)
        if key not in self._rows:
            self._rows[key] = (_row_type(record.dtype)(record.item()), record)
        return self._rows[key][0]

    def give_back(self) -> None:
        for row, record in self._rows.values():
            if record.flags.writeable:
                for position, value in enumerate(row.as_tuple()):
                    record[position] = value


class _Array(np.ndarray[Any, Any]):
    """Numbers, written in place and read as Python's."""

    def __getitem__(self, index: Any, _get: Callable[..., Any] = np.ndarray.__getitem__) -> Any:
        value = _get(self, index)
        return value.item() if type(value) in _PLAIN else value

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))


class _Table(dict[Any, Any]):
    """An array of records. It is a dict only so that a row's second reading runs no Python code."""

    def __init__(self, array: np.ndarray[Any, Any], loan: Loan) -> None:
        self._array, self._loan, self.shape = array, loan, array.shape
        self._address = array.__array_interface__["data"][0]

    def __missing__(self, index: Any) -> Any:
        item = self._array[index]
        if isinstance(item, np.void):
            steps = zip(
                index if isinstance(index, tuple) else (index,), self.shape, self._array.strides, strict=True
            )
            item = self._loan.row(self._address + sum(at % size * stride for at, size, stride in steps), item)
        else:
            item = _Table(item, self._loan)
        super().__setitem__(index, item)
        return item

    def __setitem__(self, index: Any, row: Any) -> None:
        self[index].fill(row.as_tuple())

    def __len__(self) -> int:
        return len(self._array)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))


@cache
def _row_type(dtype: np.dtype[np.void]) -> type:
    names = dtype.names or ()
    parts = {name: _row_type(dtype[name]) for name in names if dtype[name].names}
    arrays = {name for name in names if dtype[name].shape}

    def __init__(row: Any, values: tuple[Any, ...]) -> None:
        for name, value in zip(names, values, strict=True):
            if name in parts:
                setattr(row, f"_{name}", parts[name](value))
            elif name in arrays:
                setattr(row, f"_{name}", np.array(value).view(_Array))
            else:
                setattr(row, name, value)

    def as_tuple(row: Any) -> tuple[Any, ...]:
        return tuple(getattr(row, name).as_tuple() if name in parts else getattr(row, name) for name in names)

    def fill(row: Any, values: tuple[Any, ...]) -> None:
        for name, value in zip(names, values, strict=True):
            if name in parts:
                getattr(row, name).fill(value)
            elif name in arrays:
                getattr(row, name)[:] = value
            else:
                setattr(row, name, value)

    # Assigning a whole part would share it where compiled code copies it, so that is an error.
    fixed = {name: property(attrgetter(f"_{name}")) for name in (*parts, *arrays)}
    slots = [f"_{name}" if name in fixed else name for name in names]
    return type(
        "Row", (), {"__slots__": slots, "__init__": __init__, "as_tuple": as_tuple, "fill": fill, **fixed}
    )
