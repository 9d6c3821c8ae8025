"""The columns and rows that side constraints add to a statement."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edmodel.arrays import Floats
from edmodel.formulations.rows import Row
from edmodel.formulations.statement import Held


@dataclass
class Parts:
    """The fields of a `Statement` that have these names, and the limits of the added columns."""

    next_column: int
    side_variables: dict[str, Sequence[int]] = field(default_factory=dict)
    lower: list[Floats] = field(default_factory=list)
    upper: list[Floats] = field(default_factory=list)
    linear_rows: dict[str, dict[Any, Row]] = field(default_factory=dict)
    emission_rows: list[Row] = field(default_factory=list)
    held: dict[str, Held] = field(default_factory=dict)
    charging_switches: dict[int, int] = field(default_factory=dict)

    def add_variable(
        self, name: str, slots: Sequence[int], lower: ArrayLike, upper: ArrayLike
    ) -> dict[int, int]:
        """Gives each of the slots its column."""
        first, self.next_column = self.next_column, self.next_column + len(slots)
        self.side_variables[name] = slots
        self.lower.append(np.full(len(slots), lower, np.float64))
        self.upper.append(np.full(len(slots), upper, np.float64))
        return dict(zip(slots, range(first, self.next_column), strict=True))
