"""Transmission losses by Kron's formula."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edmodel.checking import checked_number
from edmodel.errors import InputError
from edmodel.limits import MAX_MAGNITUDE


@dataclass(frozen=True, init=False, eq=False)
class Losses:
    """loss = PᵀBP + B0·P + B00, with B in 1/MW and B00 in MW. B may be asymmetric or indefinite."""

    B: NDArray[np.float64]
    B0: NDArray[np.float64]
    B00: float

    def __init__(self, B: ArrayLike, B0: ArrayLike | None = None, B00: float = 0.0) -> None:
        matrix = _frozen_array("B", B)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"B must be a square matrix, but its size is {_size(matrix)}")
        vector = _frozen_array("B0", np.zeros(len(matrix)) if B0 is None else B0)
        if vector.shape != (len(matrix),):
            raise InputError(f"B is {_size(matrix)}, so B0 needs {len(matrix)} numbers, not {_size(vector)}")
        object.__setattr__(self, "B", matrix)
        object.__setattr__(self, "B0", vector)
        object.__setattr__(self, "B00", checked_number("B00", B00))

    def at(self, dispatch: ArrayLike) -> float:
        """The loss in MW at these outputs."""
        outputs = np.asarray(dispatch, dtype=np.float64)
        return float(outputs @ self.B @ outputs + self.B0 @ outputs + self.B00)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Losses):
            return NotImplemented
        return np.array_equal(self.B, other.B) and np.array_equal(self.B0, other.B0) and self.B00 == other.B00

    def __hash__(self) -> int:
        return hash((len(self.B), self.B00))

    def __reduce__(self) -> tuple[type["Losses"], tuple[object, ...]]:
        # Through the constructor, so that a copy's arrays are read-only too.
        return Losses, (self.B, self.B0, self.B00)


def _size(array: NDArray[np.float64]) -> str:
    return " × ".join(map(str, array.shape)) or "1"


def _frozen_array(name: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold numbers, in rows of equal length") from None
    unusable = ~(np.abs(array) <= MAX_MAGNITUDE)
    if unusable.any():
        place = np.unravel_index(unusable.argmax(), array.shape)
        checked_number(name + "".join(f"[{index + 1}]" for index in place), float(array[place]))
    array.flags.writeable = False
    return array
