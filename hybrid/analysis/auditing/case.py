"""A claim that has been read and checked, with the model that it is to be judged on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from edmodel import Emission, InputError, Losses, Problem, Unit
from edmodel.checking import checked_number
from edmodel.constraints import side_constraints
from edmodel.formats.dispatches.schedules import PrintedDispatch
from edmodel.problem import check_emission_curves, with_hour_labels
from hybrid.analysis.auditing.box import Box
from hybrid.analysis.auditing.printed import Printed

Quantity = Literal["cost", "objective", "emission", "pair", "lower bound"]


class Figures(NamedTuple):
    """One reading of the figures that a claim prints. Under a price, a cost that stands alone includes it."""

    cost: Printed | None
    emission: Printed | None = None


@dataclass(frozen=True, kw_only=True)
class Case:
    system: Problem
    costs: Sequence[Printed] = ()
    emissions: Sequence[Printed] = ()
    """Like `costs`, the readings of one figure, the usual one first."""
    dispatch: PrintedDispatch | None = None
    balance_tolerance: float = 0.0
    total: Printed | None = None
    """The total output that is printed beside the cost."""
    is_bound: bool = False
    missing_constraints: bool = False
    """Whether the claim is for this system with further constraints, which are unknown."""

    def __post_init__(self) -> None:
        system = self.system
        if self.emissions:
            check_emission_curves(system)
        elif not self.costs:
            raise InputError("a claim needs a cost, an emission or both")
        elif system.minimize == "emission":
            raise InputError("the system minimises emission, so the claim needs its emission too")
        if system.emission_price and not self.costs:
            raise InputError("emission is priced, so the claim needs its cost too")
        if checked_number("the balance tolerance", self.balance_tolerance) < 0:
            raise InputError(f"the balance tolerance {self.balance_tolerance:g} is negative")
        for constraint in side_constraints(system):
            # The slack unit's unused capacity would count. It has no part in any other constraint.
            if self.balance_tolerance and constraint.is_headroom:
                raise InputError(f"a balance tolerance cannot be combined with {constraint.feature}")
        if self.total is not None and (system.is_day or system.losses is not None or self.emissions):
            raise InputError("a total goes with the cost of a single hour without losses")
        if self.is_bound and (self.dispatch is not None or self.quantity == "pair"):
            raise InputError("a lower bound is one figure, without a dispatch")

    @property
    def quantity(self) -> Quantity:
        if self.emissions and self.costs:
            return "pair"
        if self.is_bound:
            return "lower bound"
        return "emission" if self.emissions else "objective" if self.system.emission_price else "cost"

    @property
    def omitted(self) -> tuple[str, ...]:
        """Constraints of the claim's model that the problem lacks."""
        if self.missing_constraints:
            return (*self.system.omitted, "further constraints")
        return self.system.omitted

    @cached_property
    def problem(self) -> Problem:
        """The claim's model. A balance tolerance is a slack unit, which gives or takes that much for free."""
        system = self.system if self.costs else self.system.modified(minimize="emission")
        if self.dispatch is not None and self.dispatch.hour_labels:
            system = with_hour_labels(system, self.dispatch.hour_labels)
        if not (tolerance := float(self.balance_tolerance)):
            return system
        slack_unit = replace(
            Unit.single_fuel(-tolerance, tolerance), emission=Emission() if system.has_emissions else None
        )
        losses = system.losses
        if losses is not None:
            losses = Losses(np.pad(losses.B, (0, 1)), np.pad(losses.B0, (0, 1)), losses.B00)
        constraints = [replace(own, weights=[*own.weights, 0.0]) for own in system.constraints]
        return replace(system, units=[*system.units, slack_unit], losses=losses, constraints=constraints)

    @cached_property
    def box(self) -> Box | None:
        """The printed dispatch. The slack unit stands at zero, and may lie anywhere in its range."""
        if self.dispatch is None:
            return None
        box = Box.around(self.dispatch.outputs, self.system)
        if not self.balance_tolerance:
            return box
        column = ((0, 0), (0, 1))
        return Box(
            np.pad(box.centre, column), np.pad(box.steps, column, constant_values=self.balance_tolerance)
        )
