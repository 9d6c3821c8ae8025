"""A linear outline of a problem's constraints, for finding a feasible schedule on which a convex sum is low.

Each round adds tangents to the curves and linearises the losses again. It proves nothing: the repair checks
what it finds.
"""

from typing import Any, NamedTuple

import numpy as np

from edmodel.arrays import Emissions, Floats, Ints
from edmodel.evaluation import unit_emissions
from metaheuristics.model import Model
from metaheuristics.ties import Ties

# With the curves' slopes scaled to at most 1, balance comes first, then room, then the curves.
_IMBALANCE_PRICE = 1e5
_ROOM_REWARD = 10.0
# The share of each ramp, and of each reserve, that is worth keeping in hand.
_ROOM = 0.25
_NODES = 500


class Found(NamedTuple):
    outputs: Floats
    estimate: float
    """The sum of the curves' tangents there."""
    hopeless: bool
    """Whether it misses the balance by as much as the last round's did."""


def slopes_of(curves: Emissions, outputs: Floats) -> Floats:
    growth = curves.exp_amplitude * curves.exp_rate * np.exp(curves.exp_rate * outputs)
    return curves.linear + 2 * curves.quadratic * outputs + growth


class _Programme:
    """Variables and rows in blocks. A block of variables is an array of their numbers."""

    def __init__(self) -> None:
        self._columns: list[list[Floats]] = []
        self._entries: list[list[Any]] = []
        self._limits: list[list[Floats]] = []
        self._width = self._height = 0

    def variables(self, lo: Any, hi: Any, price: float = 0.0, *, whole: bool = False) -> Ints:
        column = np.broadcast_arrays(lo, hi, price, whole)
        self._columns.append([part.ravel() for part in column])
        self._width += column[0].size
        return np.arange(self._width - column[0].size, self._width).reshape(column[0].shape)

    def rows(self, lo: Any, hi: Any, *terms: tuple[Any, Ints]) -> None:
        """lo ≤ Σ factor · variable ≤ hi. A term with one axis more than the limits is summed over it."""
        lo, hi = np.broadcast_arrays(lo, hi)
        numbers = self._height + np.arange(lo.size).reshape(lo.shape)
        self._height += lo.size
        self._limits.append([lo.ravel(), hi.ravel()])
        for factors, variables in terms:
            places = numbers[..., np.newaxis] if variables.ndim > numbers.ndim else numbers
            self._entries.append([part.ravel() for part in np.broadcast_arrays(factors, places, variables)])

    def solve(self) -> Floats | None:
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csc_array

        (lo, hi, prices, whole), (factors, rows, columns), limits = (
            [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
            for blocks in (self._columns, self._entries, self._limits)
        )
        matrix = csc_array((factors, (rows, columns)), shape=(self._height, self._width))
        values: Floats | None = milp(
            prices,
            integrality=whole,
            bounds=Bounds(lo, hi),
            constraints=LinearConstraint(matrix, *limits),
            options={"node_limit": _NODES, "mip_rel_gap": 1e-6},
        ).x
        return values


class Outline:
    """Its programmes measure power in units of the largest output, so that tolerances suit any system."""

    def __init__(
        self, model: Model, ties: Ties, curves: Emissions, start: Floats, *, with_room: bool
    ) -> None:
        self._model, self._ties, self._curves, self._room = model, ties, curves, _ROOM * with_room
        self._units = model.units.reshape(len(ties.hours), -1)
        lo = self._units["lo"]
        # A limit such as 1e9, written for "unlimited", would drown every other figure.
        hi = self._hi = np.minimum(
            self._units["hi"], 4 * (np.abs(ties.hours["demand"]).max() + np.abs(lo[0]).sum())
        )
        self._points = [lo, (lo + hi) / 2, hi, start.reshape(lo.shape)]
        self._power = float(max(np.abs(lo).max(), np.abs(hi).max())) or 1.0
        self._steepest = float(np.abs([slopes_of(curves, lo), slopes_of(curves, hi)]).max()) or 1.0
        self._imbalance = np.inf

    def improve(self, *, with_zones: bool) -> Found | None:
        programme, units, power = _Programme(), self._units, self._power
        hours = np.zeros(len(units))
        outputs = programme.variables(units["lo"] / power, self._hi / power)
        room = programme.variables(hours, self._room, -_ROOM_REWARD * self._model.width)
        imbalance = programme.variables(np.zeros((len(units), 2)), np.inf, _IMBALANCE_PRICE)
        heights = self._add_curves(programme, outputs)
        self._add_balances(programme, outputs, imbalance)
        self._add_ramps(programme, outputs, room)
        self._add_reserves(programme, outputs, room)
        if with_zones:
            self._add_zones(programme, outputs)
        if (values := programme.solve()) is None:
            return None
        self._points.append(values[outputs] * power)
        before, self._imbalance = self._imbalance, float(values[imbalance].sum())
        rise = values[heights].sum() * self._steepest * power
        return Found(
            outputs=self._points[-1].ravel(),
            estimate=float(rise + unit_emissions(self._curves, self._points[1]).sum()),
            hopeless=self._imbalance > max(0.99 * before, 1e-7),
        )

    def _add_curves(self, programme: _Programme, outputs: Ints) -> Ints:
        """Each curve's height above its value at the middle of its range."""
        heights = programme.variables(np.full(outputs.shape, -np.inf), np.inf, 1.0)
        middle = unit_emissions(self._curves, self._points[1])
        for point in self._points:
            slopes = slopes_of(self._curves, point)
            intercepts = (unit_emissions(self._curves, point) - middle - slopes * point) / self._power
            programme.rows(
                intercepts / self._steepest, np.inf, (1.0, heights), (-slopes / self._steepest, outputs)
            )
        return heights

    def _add_balances(self, programme: _Programme, outputs: Ints, imbalance: Ints) -> None:
        point, B = self._points[-1], self._model.B
        pull = point @ B if len(B) else np.zeros_like(point)
        needed = (self._ties.hours["demand"] - (pull * point).sum(axis=1)) / self._power
        shares = 1 - self._units["B0"] - 2 * pull
        programme.rows(needed, needed, (shares, outputs), (np.array([1.0, -1.0]), imbalance))

    def _add_ramps(self, programme: _Programme, outputs: Ints, room: Ints) -> None:
        for name, sign in (("ramp_up", 1.0), ("ramp_down", -1.0)):
            limited = np.isfinite(self._ties.fleet[name])
            ramps, own = self._ties.fleet[name][limited] / self._power, outputs[:, limited]
            steps = (sign, own[1:]), (-sign, own[:-1])
            programme.rows(np.full(own[1:].shape, -np.inf), ramps, *steps, (ramps, room[1:, np.newaxis]))

    def _add_reserves(self, programme: _Programme, outputs: Ints, room: Ints) -> None:
        fleet, unlimited = self._ties.fleet, np.full(outputs.shape, -np.inf)
        for name, ramp in (("reserve", "ramp_up"), ("quick_reserve", "quick_ramp")):
            if (asked := self._ties.hours[name] / self._power).any():
                held = programme.variables(unlimited, fleet[ramp] / self._power)
                programme.rows(unlimited, fleet["pmax"] / self._power, (1.0, held), (1.0, outputs))
                programme.rows(asked, np.inf, (1.0, held), (-asked, room))

    def _add_zones(self, programme: _Programme, outputs: Ints) -> None:
        spans, hours = self._model.spans, np.zeros(len(outputs))
        for i, unit in enumerate(self._units[0]):
            lo, hi = spans["lo"][unit["first_span"]] / self._power, self._hi[:, i].max() / self._power
            for row in range(unit["first_span"], unit["last_span"]):
                zone_lo, zone_hi = spans["hi"][row] / self._power, spans["lo"][row + 1] / self._power
                if zone_lo < zone_hi:
                    above = programme.variables(hours, 1.0, whole=True)
                    programme.rows(
                        hours - np.inf, zone_lo, (1.0, outputs[:, i]), (min(zone_lo - hi, 0), above)
                    )
                    programme.rows(hours + lo, np.inf, (1.0, outputs[:, i]), (lo - zone_hi, above))
