"""How a problem's units and hours are numbered, in a statement and in a Pyomo model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from edmodel.problem import Problem

Key = tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    """A slot is one unit in one hour. Slots count from 0, through each unit's hours in turn.

    A statement's first columns are the slots' outputs, then their costs, then each hour's loss.
    """

    unit_count: int
    hours: int
    is_day: bool

    @classmethod
    def of(cls, problem: Problem) -> "Layout":
        return cls(len(problem.units), problem.hours, problem.is_day)

    @cached_property
    def slot_count(self) -> int:
        return self.unit_count * self.hours

    @property
    def cost_columns(self) -> range:
        return range(self.slot_count, 2 * self.slot_count)

    @property
    def loss_columns(self) -> range:
        return range(2 * self.slot_count, 2 * self.slot_count + self.hours)

    def slots_of(self, unit: int) -> range:
        return range(unit * self.hours, (unit + 1) * self.hours)

    def slots_in(self, hour: int) -> range:
        return range(hour, self.slot_count, self.hours)

    @cached_property
    def keys(self) -> list[Key]:
        """Each slot's index in a model, from 1: (unit, hour) for a day, and (unit,) for a single hour."""
        units, hours = range(1, self.unit_count + 1), range(1, self.hours + 1)
        return [(i, t) for i in units for t in hours] if self.is_day else [(i,) for i in units]

    @property
    def hour_keys(self) -> list[int | None]:
        """Each hour's index in a model. Pyomo indexes a scalar by None."""
        return list(range(1, self.hours + 1)) if self.is_day else [None]

    def slot_at(self, key: Key) -> int:
        """The slot of a model's index, which may go on to name a span."""
        return (key[0] - 1) * self.hours + (key[1] - 1 if self.is_day else 0)

    def by_slot(self, table: Any) -> Any:
        """An item a slot, from an array of hours × units, or of 1 × units if all hours have the same."""
        return np.broadcast_to(table, (self.hours, self.unit_count)).T.ravel()

    def as_dispatch(self, by_slot: Any) -> Any:
        """An array that starts with an item a slot, in the shape of a dispatch."""
        table = np.asarray(by_slot)[: self.slot_count].reshape(self.unit_count, self.hours).T
        return table if self.is_day else table[0]
