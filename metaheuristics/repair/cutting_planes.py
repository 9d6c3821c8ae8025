"""Kelley's cutting-plane method, for a feasible schedule on which a sum of convex curves is low.

Each round adds tangents to the curves and linearises the losses again. It proves nothing: the repair checks
what it finds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edmodel.arrays import Emissions, Floats, Ints
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.programmes import DayProgramme
from edmodel.compiled.terms import emission_slopes
from edmodel.constraints import is_concave
from edmodel.evaluation import unit_emissions
from metaheuristics.repair.coupling import Coupling
from metaheuristics.repair.tuning import IMBALANCE_PENALTY, MARGIN_REWARD, NODES, STALLED
from metaheuristics.space import SearchSpace


class Iterate(NamedTuple):
    outputs: Floats
    estimate: float
    """The sum of the curves' tangents there."""
    has_stalled: bool
    """Whether it misses the balance by about as much as the last round's did."""


class CuttingPlanes:
    """Its programmes measure power in units of the largest output, so that tolerances suit any system.

    They reward leaving a share of each ramp and limit unused, up to `margin`.
    """

    def __init__(
        self,
        day: CompiledProblem,
        space: SearchSpace,
        coupling: Coupling,
        curves: Emissions,
        start: Floats,
        *,
        margin: float,
    ) -> None:
        self._day, self._coupling, self._curves, self._margin = day, coupling, curves, margin
        self._demands = coupling.demands
        lo = self._lo = space.units["lo"].reshape(day.floor.shape)
        # A limit such as 1e9, written for "unlimited", would spoil the scaling of every other figure.
        largest = 4 * (np.abs(self._demands).max() + np.abs(lo[0]).sum())
        hi = self._hi = np.minimum(space.units["hi"].reshape(lo.shape), largest)
        self._spans, self._units = space.spans, space.units[: space.unit_count]
        self._points = [lo, (lo + hi) / 2, hi, start.reshape(lo.shape)]
        self._power = float(max(np.abs(lo).max(), np.abs(hi).max())) or 1.0
        self._steepest = float(np.abs([emission_slopes(curves, end) for end in (lo, hi)]).max()) or 1.0
        self._imbalance = np.inf

    def next_iterate(self, *, integer: bool) -> Iterate | None:
        """Without `integer` variables, zones and concave terms are relaxed."""
        floor, power = self._lo, self._power
        hour, unit = np.indices(floor.shape).reshape(2, -1)
        programme = DayProgramme(floor.shape, hour, unit, floor.ravel() / power, self._hi.ravel() / power)
        outputs = programme.parts.reshape(floor.shape)
        margins = programme.variables(np.zeros(len(floor)), self._margin, -MARGIN_REWARD * floor.shape[1])
        imbalance = programme.variables(np.zeros((len(floor), 2)), np.inf, IMBALANCE_PENALTY)
        heights = self._add_tangents(programme, outputs)
        self._add_balances(programme, imbalance)
        self._add_ramps(programme, margins)
        self._add_hourly_constraints(programme, outputs, margins)
        if self._coupling.running is not None:
            self._add_running_sums(programme, outputs, integer=integer)
        self._add_daily_constraints(programme, outputs)
        if integer:
            self._add_zones(programme, outputs)
        if (values := _solved(programme)) is None:
            return None
        self._points.append(values[outputs] * power)
        before, self._imbalance = self._imbalance, float(values[imbalance].sum())
        rise = values[heights].sum() * self._steepest * power
        return Iterate(
            outputs=self._points[-1].ravel(),
            estimate=float(rise + unit_emissions(self._curves, self._points[1]).sum()),
            has_stalled=self._imbalance > max(STALLED * before, 1e-7),
        )

    def _add_tangents(self, programme: DayProgramme, outputs: Ints) -> Ints:
        """Returns each curve's height above its value at the middle of its range."""
        heights = programme.variables(np.full(outputs.shape, -np.inf), np.inf, 1.0)
        middle = unit_emissions(self._curves, self._points[1])
        for point in self._points:
            slopes = emission_slopes(self._curves, point)
            intercepts = (unit_emissions(self._curves, point) - middle - slopes * point) / self._power
            programme.rows(
                intercepts / self._steepest, np.inf, (1.0, heights), (-slopes / self._steepest, outputs)
            )
        return heights

    def _add_balances(self, programme: DayProgramme, imbalance: Ints) -> None:
        point, matrix = self._points[-1], self._day.loss_matrix
        half_gradient = point @ matrix if len(matrix) else np.zeros_like(point)
        needed = (self._demands - (half_gradient * point).sum(axis=1)) / self._power
        rows = programme.hourly_equations(needed, (1 - self._day.loss_linear - 2 * half_gradient).ravel())
        programme.add(rows[:, np.newaxis], [1.0, -1.0], imbalance)

    def _add_ramps(self, programme: DayProgramme, margins: Ints) -> None:
        for own, sign in ((self._day.ramp_up, 1.0), (self._day.ramp_down, -1.0)):
            ramps = np.broadcast_to(own / self._power, self._hi[1:].shape)
            limited = np.isfinite(ramps)
            rows = programme.ramp_rows(limited, -np.inf, ramps[limited], sign)
            programme.add(rows, ramps[limited], margins[1:][np.nonzero(limited)[0]])

    def _add_hourly_constraints(self, programme: DayProgramme, outputs: Ints, margins: Ints) -> None:
        """Unless all are linear, each term has a variable that is at most minus each of its lines."""
        coupling = self._coupling
        for index in range(len(self._day.hourly_limits)):
            terms = np.broadcast_to(coupling.hourly_terms[index], outputs.shape)
            limits = coupling.hourly_limits[index] / self._power
            if not (np.isfinite(terms["kink"]).any() or terms["right_intercept"].any()):
                self._add_limits(programme, limits, terms["right_slope"], outputs)
                continue
            left, right = -terms["left_intercept"] / self._power, -terms["right_intercept"] / self._power
            is_flat = terms["left_slope"] == 0.0
            negated = programme.variables(-np.inf, np.where(is_flat, left, np.inf))
            programme.rows(-np.inf, right, (1.0, negated), (terms["right_slope"], outputs))
            rest = ~is_flat & np.isfinite(terms["kink"])
            programme.rows(
                -np.inf, left[rest], (1.0, negated[rest]), (terms["left_slope"][rest], outputs[rest])
            )
            programme.rows(-limits, np.inf, (1.0, negated), (-np.abs(limits), margins))

    def _add_limits(
        self, programme: DayProgramme, limits: Floats, factors: ArrayLike, variables: Ints
    ) -> None:
        """Each row has its own margin, since an equality can have none."""
        most = self._margin * self._day.typical_range / self._power
        unused = programme.variables(np.zeros_like(limits), most, -MARGIN_REWARD)
        programme.rows(-np.inf, limits, (factors, variables), (1.0, unused))

    def _add_running_sums(self, programme: DayProgramme, outputs: Ints, *, integer: bool) -> None:
        """A convex term is above both its lines, and a concave one above the line that a binary chooses."""
        power, unlimited = self._power, np.full(len(outputs), -np.inf)
        for terms in self._coupling.running:
            unit = terms["unit"][0]
            values, sums = programme.variables(unlimited, np.inf), programme.variables(unlimited, np.inf)
            left_above, right_above = np.zeros((2, len(terms)))
            if is_concave(terms).any():
                # The most by which each line is above the other, within the unit's range.
                bend = (terms["left_slope"] - terms["right_slope"]) / power
                left_above = bend * (self._hi[:, unit] - terms["kink"]).clip(0)
                right_above = bend * (terms["kink"] - self._lo[:, unit]).clip(0)
            is_right = programme.variables(np.zeros(len(terms)), 1.0, integer=integer)
            for side, least, factor in (("left", 0.0, left_above), ("right", -right_above, -right_above)):
                line = (1.0, values), (-terms[f"{side}_slope"], outputs[:, unit])
                programme.rows(terms[f"{side}_intercept"] / power + least, np.inf, *line, (factor, is_right))
            defining = programme.rows(np.zeros(len(terms)), 0.0, (1.0, sums), (-1.0, values))
            programme.add(defining[1:], -1.0, sums[:-1])
            self._add_limits(programme, terms["limit"] / power, 1.0, sums)

    def _add_daily_constraints(self, programme: DayProgramme, outputs: Ints) -> None:
        for own, terms in zip(self._coupling.daily, self._coupling.daily_terms, strict=True):
            if own["row"] >= 0:
                slopes = np.broadcast_to(terms["right_slope"], outputs.shape).ravel()
                self._add_limits(programme, np.array([own["limit"] / self._power]), slopes, programme.parts)

    def _add_zones(self, programme: DayProgramme, outputs: Ints) -> None:
        spans, hours = self._spans, np.zeros(len(outputs))
        for i, unit in enumerate(self._units):
            lo, hi = spans["lo"][unit["first_span"]] / self._power, self._hi[:, i].max() / self._power
            for row in range(unit["first_span"], unit["last_span"]):
                zone_lo, zone_hi = spans["hi"][row] / self._power, spans["lo"][row + 1] / self._power
                if zone_lo < zone_hi:
                    above, own = programme.variables(hours, 1.0, integer=True), (1.0, outputs[:, i])
                    programme.rows(hours - np.inf, zone_lo, own, (min(zone_lo - hi, 0), above))
                    programme.rows(hours + lo, np.inf, own, (lo - zone_hi, above))


def _solved(programme: DayProgramme) -> Floats | None:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csc_array

    tables = programme.tables()
    matrix = csc_array((tables.factors, (tables.rows, tables.columns)), (programme.height, programme.width))
    values: Floats | None = milp(
        tables.costs,
        integrality=tables.is_integer,
        bounds=Bounds(tables.lo, tables.hi),
        constraints=LinearConstraint(matrix, tables.row_lo, tables.row_hi),
        options={"node_limit": NODES, "mip_rel_gap": 1e-6},
    ).x
    return values
