"""The one evaluation of cost and feasibility. It judges every method and every published dispatch."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from edmodel.arrays import Curves, Emissions, Floats, Ints
from edmodel.errors import InputError
from edmodel.limits import MAX_EXPONENT
from edmodel.problem import QUICK_PERIODS, Problem, arrays_of, hourly_reserves, objective_weights, stores_of
from edmodel.resources import constraint_label
from edmodel.units import Interval, Unit, limits_in

TOLERANCE = 1e-7
"""MW by which a feasible dispatch may miss a constraint."""
CAP_TOLERANCE = 1e-9
"""The share of an emission cap by which it may be passed. Emissions come in units of any size."""

ViolationKind = Literal[
    "balance",
    "pmin",
    "pmax",
    "ramp_up",
    "ramp_down",
    "zone",
    "reserve",
    "quick_reserve",
    "emission_cap",
    "hourly_pmin",
    "hourly_pmax",
    "storage",
    "constraint",
]
ByHour: TypeAlias = Any
"""A value for one hour. For a day, a tuple of such values, one an hour."""


@dataclass(frozen=True)
class Violation:
    """A broken constraint. `unit` is an index into the problem's units, or None if it binds them all.

    `hour` is an index into a day's hours. It is None for a single hour, and for a sum over the day.
    """

    kind: ViolationKind
    unit: int | None
    amount: float
    message: str
    hour: int | None = None
    constraint: int | None = None
    """For the kind "constraint", an index into the problem's constraints."""


@dataclass(frozen=True)
class Evaluation:
    """`mismatch` is total output − demand − losses, in MW. `segments` index each unit's own segments.

    `cost`, `emission` and `objective` are totals. For a day, the fields from `unit_costs` to `mismatch`
    have an item for each hour. `emission` is None unless every unit has a curve.
    """

    cost: float
    unit_costs: tuple[Any, ...]
    segments: tuple[Any, ...]
    fuels: tuple[Any, ...]
    losses: ByHour
    mismatch: ByHour
    violations: tuple[Violation, ...]
    emission: float | None = None
    objective: float = math.nan
    stored: ByHour | None = None
    """The MWh in each store after the hour, in the order of their units. None without stores."""

    @property
    def feasible(self) -> bool:
        return not self.violations


class _Hour(NamedTuple):
    unit_costs: tuple[float, ...]
    segments: tuple[int, ...]
    fuels: tuple[str | None, ...]
    losses: float
    mismatch: float


def evaluate(problem: Problem, dispatch: ArrayLike, *, tolerance: float = TOLERANCE) -> Evaluation:
    """Cost and check outputs in MW, given in the order of the units; for a day, a row of them an hour.

    An output beyond a unit's segments is costed on the nearest one. The allowance on an emission cap
    scales with `tolerance`.
    """
    outputs = checked_dispatch(problem, dispatch)
    violations: list[Violation] = []
    if problem.is_day:
        hours = [
            _hour(problem, hour, row, outputs[hour - 1] if hour else None, tolerance, violations)
            for hour, row in enumerate(outputs)
        ]
        cost = math.fsum([cost for hour in hours for cost in hour.unit_costs])
        unit_costs, segments, fuels, losses, mismatch = zip(*hours, strict=True)
        details: tuple[Any, Any, Any, Any, Any] = unit_costs, segments, fuels, losses, mismatch
    else:
        details = _hour(problem, None, outputs, None, tolerance, violations)
        cost = math.fsum(details[0])
    if problem.reserve is not None or problem.quick_reserve is not None:
        violations += _reserve_shortfalls(problem, outputs, tolerance)
    levels = stored_energy(problem, outputs)
    stored = (
        None
        if levels is None
        else tuple(map(tuple, levels.tolist()) if problem.is_day else levels[0].tolist())
    )
    if levels is not None:
        violations += _store_breaches(problem, levels, tolerance)
    violations += _constraint_breaches(problem, outputs, tolerance)
    violations.sort(key=lambda violation: math.inf if violation.hour is None else violation.hour)
    if not problem.has_emissions:
        return Evaluation(cost, *details, tuple(violations), None, cost, stored)

    emission = math.fsum(unit_emissions(arrays_of(problem).emission, outputs).ravel().tolist())
    cap = problem.emission_cap
    if cap is not None and emission - cap > abs(cap) * CAP_TOLERANCE * (tolerance / TOLERANCE):
        message = f"the emission of {emission:.10g} is {emission - cap:.6g} above the cap of {cap:.10g}"
        violations.append(Violation("emission_cap", None, emission - cap, message))
    of_cost, of_emission = objective_weights(problem)
    return Evaluation(
        cost, *details, tuple(violations), emission, of_cost * cost + of_emission * emission, stored
    )


def _hour(
    problem: Problem,
    hour: int | None,
    outputs: Floats,
    before: Floats | None,
    tolerance: float,
    violations: list[Violation],
) -> _Hour:
    """Evaluate one hour, and add what it breaks to `violations`. `before` is None in the first."""
    arrays = arrays_of(problem)
    rows, costs = _cheapest_segments(arrays.segments, outputs)
    segments = (rows - arrays.segments.first[:-1]).tolist()
    if arrays.has_hourly_fields:
        costs = costs + _in_hour(arrays.hourly_price, hour) * outputs
    powers = outputs.tolist()
    losses = 0.0 if problem.losses is None else problem.losses.at(outputs)
    mismatch = math.fsum([*powers, -problem.demands[hour or 0], -losses])

    if abs(mismatch) > tolerance:
        side = "short of" if mismatch < 0 else "above"
        needed = "demand" if problem.losses is None else "demand plus losses"
        message = f"the outputs are {abs(mismatch):.6g} MW {side} {needed}"
        violations.append(_violation(problem, "balance", None, abs(mismatch), message, hour))
    floor, ceiling = arrays.floor, arrays.ceiling
    if before is not None:
        lowest, highest = before - arrays.ramp_down, before + arrays.ramp_up
        floor, ceiling = (
            np.maximum(_in_hour(arrays.hourly_pmin, hour), lowest),
            np.minimum(_in_hour(arrays.hourly_pmax, hour), highest),
        )
    outside = ((outputs < floor) | (outputs > ceiling)).tolist()
    for index, unit in enumerate(problem.units):
        if outside[index] or unit.zones:
            window = unit.ramp_window if before is None else (lowest.item(index), highest.item(index))
            for kind, amount, cause in _breaches(unit, hour or 0, powers[index], window, tolerance):
                message = f"{problem.label(index)} at {powers[index]:.10g} MW is {amount:.6g} MW {cause}"
                violations.append(_violation(problem, kind, index, amount, message, hour))

    fuels = [unit.segments[row].fuel for unit, row in zip(problem.units, segments, strict=True)]
    return _Hour(tuple(costs.tolist()), tuple(segments), tuple(fuels), losses, mismatch)


def _in_hour(table: Floats, hour: int | None) -> Floats:
    row: Floats = table[min(hour or 0, len(table) - 1)]
    return row


def _violation(
    problem: Problem, kind: ViolationKind, unit: int | None, amount: float, text: str, hour: int | None
) -> Violation:
    message = text if hour is None else f"in {problem.hour_label(hour)}, {text}"
    return Violation(kind, unit, amount, message, hour)


def held_reserves(problem: Problem, outputs: Floats) -> tuple[Floats, Floats]:
    """The reserve and the quick reserve that these outputs leave, in MW, one figure an hour."""
    arrays = arrays_of(problem)
    room = arrays.hourly_pmax - np.atleast_2d(outputs)
    room[:, list(stores_of(problem))] = 0.0
    return (
        np.minimum(room, arrays.ramp_up).sum(axis=1),
        np.minimum(room, arrays.ramp_up / QUICK_PERIODS).sum(axis=1),
    )


def _reserve_shortfalls(problem: Problem, outputs: Floats, tolerance: float) -> list[Violation]:
    found = []
    kinds: tuple[ViolationKind, ...] = ("reserve", "quick_reserve")
    for kind, asked, held in zip(
        kinds, hourly_reserves(problem), held_reserves(problem, outputs), strict=True
    ):
        if asked is None:
            continue
        for hour in np.flatnonzero(asked - held > tolerance).tolist():
            short = float(asked[hour] - held[hour])
            message = f"the {kind.replace('_', ' ')} is {short:.6g} MW short of {asked[hour]:.10g} MW"
            found.append(_violation(problem, kind, None, short, message, hour if problem.is_day else None))
    return found


def stored_energy(problem: Problem, outputs: Floats) -> Floats | None:
    """Hours × stores: the MWh that each holds after the hour. None without stores."""
    levels = []
    for index, store in stores_of(problem).items():
        own = np.atleast_2d(outputs)[:, index]
        taken, given = np.maximum(-own, 0.0), np.maximum(own, 0.0)
        levels.append(
            store.initial + np.cumsum(store.charge_efficiency * taken - given / store.discharge_efficiency)
        )
    return np.column_stack(levels) if levels else None


def _store_breaches(problem: Problem, levels: Floats, tolerance: float) -> list[Violation]:
    found = []
    for (index, store), own in zip(stores_of(problem).items(), levels.T.tolist(), strict=True):
        for hour, level in enumerate(own):
            is_final = hour == problem.hours - 1 and store.least_final > store.minimum
            least, word = (store.least_final, "final level") if is_final else (store.minimum, "minimum")
            for amount, cause in (
                (least - level, f"below its {word} of {least:.10g}"),
                (level - store.capacity, f"above its capacity of {store.capacity:.10g}"),
            ):
                if amount > tolerance:
                    text = f"{problem.label(index)} holds {level:.10g} MWh, which is {amount:.6g} MWh {cause}"
                    found.append(
                        _violation(problem, "storage", index, amount, text, hour if problem.is_day else None)
                    )
    return found


def _constraint_breaches(problem: Problem, outputs: Floats, tolerance: float) -> list[Violation]:
    """The tolerance is in MW of the unit with the largest weight."""
    found = []
    for index, constraint in enumerate(problem.constraints):
        weights, is_hourly = np.array(constraint.weights), constraint.over == "hour" and problem.is_day
        sums = np.atleast_2d(outputs) @ weights
        sums = sums if is_hourly else np.array([math.fsum(sums)])
        for sign, side, limit in (
            (1.0, "above its max", constraint.max),
            (-1.0, "below its min", constraint.min),
        ):
            if limit is None:
                continue
            limits = np.broadcast_to(limit, sums.shape)
            for hour in np.flatnonzero(sign * (sums - limits) > tolerance * np.abs(weights).max()).tolist():
                amount, label = (
                    float(sign * (sums[hour] - limits[hour])),
                    constraint_label(index, constraint.name),
                )
                text = f"{label} at {sums[hour]:.10g} is {amount:.6g} {side} of {limits[hour]:.10g}"
                violation = _violation(problem, "constraint", None, amount, text, hour if is_hourly else None)
                found.append(replace(violation, constraint=index))
    return found


def checked_dispatch(problem: Problem, dispatch: ArrayLike) -> Floats:
    """A fresh array of one finite output a unit; for a day, hours × units.

    A day may also be given as one flat list, hour after hour.
    """
    units = len(problem.units)
    try:
        outputs = np.array(dispatch, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        rows = ", in rows of equal length" if problem.is_day else ""
        raise InputError(f"a dispatch must be a list of numbers{rows}") from None
    if problem.is_day:
        if outputs.shape == (problem.hours * units,):
            outputs = outputs.reshape(problem.hours, units)
        if outputs.shape != (problem.hours, units):
            size = " × ".join(map(str, outputs.shape)) or "1"
            raise InputError(
                f"the dispatch must be {problem.hours} hours × {units} units, not {size} outputs"
            )
    elif outputs.ndim != 1:
        raise InputError(f"a dispatch must be a flat list of numbers, not of shape {outputs.shape}")
    elif len(outputs) != units:
        raise InputError(f"the dispatch has {len(outputs)} outputs for {units} units")
    finite = np.isfinite(outputs)
    if not finite.all():
        place = int(finite.argmin())
        hour, index = divmod(place, units)
        subject = problem.label(index) + (f" in {problem.hour_label(hour)}" if problem.is_day else "")
        raise InputError(f"the output of {subject} is {outputs.flat[place]}, not a finite number")
    return outputs


def unit_emissions(curves: Emissions, outputs: Floats) -> Floats:
    """What each unit emits, in the shape of `outputs`. Far beyond its limits the exponent stops growing."""
    growth = curves.exp_amplitude * np.exp(np.minimum(curves.exp_rate * outputs, MAX_EXPONENT))
    return curves.constant + outputs * (curves.linear + curves.quadratic * outputs) + growth


def curve_costs(curves: Curves, rows: Ints | slice, outputs: Floats) -> Floats:
    """The cost formula of each given row at its output, whether or not the row's interval holds it."""
    ripple = curves.amplitude[rows] * np.abs(np.sin(curves.frequency[rows] * (outputs - curves.origin[rows])))
    return curves.constant[rows] + outputs * (curves.linear[rows] + curves.quadratic[rows] * outputs) + ripple


def _cheapest_segments(curves: Curves, outputs: Floats) -> tuple[Ints, Floats]:
    starts = curves.first[:-1]
    if len(curves.lo) == len(outputs):
        return starts, curve_costs(curves, slice(None), outputs)
    counts = curves.first[1:] - starts
    covered = np.minimum(np.maximum(outputs, curves.lo[starts]), curves.hi[curves.first[1:] - 1]).repeat(
        counts
    )
    costs = curve_costs(curves, slice(None), outputs.repeat(counts))
    costs[(covered < curves.lo) | (covered > curves.hi)] = np.inf
    cheapest = np.minimum.reduceat(costs, starts)
    candidates = np.where(costs == cheapest.repeat(counts), np.arange(len(costs)), len(costs))
    return np.minimum.reduceat(candidates, starts), cheapest


def _breaches(
    unit: Unit, hour: int, output: float, ramp_window: Interval, tolerance: float
) -> list[tuple[ViolationKind, float, str]]:
    lowest, highest = ramp_window
    found: list[tuple[ViolationKind, float, str]] = []
    if unit.pmin - output > tolerance:
        found.append(("pmin", unit.pmin - output, f"below its pmin of {unit.pmin:.10g}"))
    if output - unit.pmax > tolerance:
        found.append(("pmax", output - unit.pmax, f"above its pmax of {unit.pmax:.10g}"))
    least, most = limits_in(unit, hour)
    if least > unit.pmin and least - output > tolerance:
        found.append(
            ("hourly_pmin", least - output, f"below the {least:.10g} that it must give in this hour")
        )
    if most < unit.pmax and output - most > tolerance:
        found.append(("hourly_pmax", output - most, f"above the {most:.10g} that it can give in this hour"))
    if lowest - output > tolerance:
        found.append(("ramp_down", lowest - output, f"below the {lowest:.10g} that it can ramp down to"))
    if output - highest > tolerance:
        found.append(("ramp_up", output - highest, f"above the {highest:.10g} that it can ramp up to"))
    for lo, hi in unit.zones:
        depth = min(output - lo, hi - output)
        if depth > tolerance:
            found.append(("zone", depth, f"inside its prohibited zone from {lo:.10g} to {hi:.10g}"))
    return found
