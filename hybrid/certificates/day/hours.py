"""Checks the tree of one hour of a day, with what the day's multipliers add to its units."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from flint import arb, fmpq

from hybrid.certificates.arithmetic import exact, up
from hybrid.certificates.curves import Curve
from hybrid.certificates.day.pieces import Floats
from hybrid.certificates.hour.lagrangian import Added, Lagrangian
from hybrid.certificates.losses import SplitLosses, lose_alike
from hybrid.certificates.piecewise import Hinge
from hybrid.certificates.replay import Range, Step, check_orders, replay


class Fill(NamedTuple):
    """The term multiplier·(clip(P, start, end) − start)."""

    start: float
    end: float
    multiplier: float


class Hour(NamedTuple):
    """One hour of a box, with all that the day's multipliers add to its units."""

    curves: list[Curve]
    box: list[Range]
    demand: float
    losses: SplitLosses | None
    limits: Floats
    """Of the side constraints that hold in each hour."""
    hourly: list[int]
    """The numbers of those constraints."""
    daily: list[tuple[int, fmpq]]
    """The numbers and multipliers of the others."""
    fills: Mapping[int, list[Fill]]
    """By unit."""

    def may_run_above(self, upper: int, lower: int) -> bool:
        same = self.box[upper] == self.box[lower] and self.fills.get(upper) == self.fills.get(lower)
        return (
            same
            and self.curves[upper].may_run_above(self.curves[lower])
            and lose_alike(self.losses, upper, lower)
        )

    def hinges(self, unit: int) -> list[Hinge]:
        hinges = []
        for start, end, multiplier in self.fills.get(unit, ()):
            slope = exact(multiplier)
            hinges += [Hinge(start, -slope * exact(start), slope), Hinge(end, slope * exact(end), -slope)]
        return hinges


class _WithFixedTerms(Lagrangian):
    hour: Hour

    def dualised(self, box: list[Range], step: Step) -> tuple[arb, list[Added]]:
        constant, added = super().dualised(box, step)
        sides = [*((self.hour.hourly[k], own) for k, own in added[0].sides), *self.hour.daily]
        return constant, [
            own._replace(sides=sides, hinges=self.hour.hinges(unit)) for unit, own in enumerate(added)
        ]


def check_tree(hour: Hour, steps: list[Step], claim: float) -> None:
    """Raise Rejected unless the steps show that no dispatch of the hour costs less, with what is added."""
    check_orders(steps, hour.may_run_above)
    curves, limits = [replace(curve) for curve in hour.curves], [exact(up(limit)) for limit in hour.limits]
    bounds = _WithFixedTerms(curves, hour.demand, hour.losses, limits, arb(claim))
    bounds.hour = hour
    replay(steps, hour.box, bounds)
