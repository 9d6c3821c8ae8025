"""The one evaluation of cost and feasibility. It judges every method and every published dispatch."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from edmodel.arrays import Curves, Floats, Ints
from edmodel.errors import InputError
from edmodel.problem import Problem, arrays_of
from edmodel.units import Unit

TOLERANCE = 1e-7
"""MW by which a feasible dispatch may miss a constraint."""

ViolationKind = Literal["balance", "pmin", "pmax", "ramp_up", "ramp_down", "zone"]


@dataclass(frozen=True)
class Violation:
    """A broken constraint. `unit` is an index into the problem's units, or None for the balance."""

    kind: ViolationKind
    unit: int | None
    amount: float
    message: str


@dataclass(frozen=True)
class Evaluation:
    """`mismatch` is total output − demand − losses, in MW. `segments` index each unit's own segments."""

    cost: float
    unit_costs: tuple[float, ...]
    segments: tuple[int, ...]
    fuels: tuple[str | None, ...]
    losses: float
    mismatch: float
    violations: tuple[Violation, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations


def evaluate(problem: Problem, dispatch: ArrayLike, *, tolerance: float = TOLERANCE) -> Evaluation:
    """Cost and check outputs in MW, given in the order of the units.

    An output beyond a unit's segments is costed on the nearest one.
    """
    outputs = checked_dispatch(problem, dispatch)
    arrays = arrays_of(problem)
    rows, costs = _cheapest_segments(arrays.segments, outputs)
    unit_costs = costs.tolist()
    segments = (rows - arrays.segments.first[:-1]).tolist()
    powers = outputs.tolist()
    losses = 0.0 if problem.losses is None else problem.losses.at(outputs)
    mismatch = math.fsum([*powers, -problem.demand, -losses])

    violations = []
    if abs(mismatch) > tolerance:
        side = "short of" if mismatch < 0 else "above"
        needed = "demand" if problem.losses is None else "demand plus losses"
        message = f"the outputs are {abs(mismatch):.6g} MW {side} {needed}"
        violations.append(Violation("balance", None, abs(mismatch), message))
    outside = ((outputs < arrays.floor) | (outputs > arrays.ceiling)).tolist()
    for index, unit in enumerate(problem.units):
        if outside[index] or unit.zones:
            for kind, amount, cause in _breaches(unit, powers[index], tolerance):
                message = f"{problem.label(index)} at {powers[index]:.10g} MW is {amount:.6g} MW {cause}"
                violations.append(Violation(kind, index, amount, message))

    return Evaluation(
        cost=math.fsum(unit_costs),
        unit_costs=tuple(unit_costs),
        segments=tuple(segments),
        fuels=tuple([unit.segments[row].fuel for unit, row in zip(problem.units, segments, strict=True)]),
        losses=losses,
        mismatch=mismatch,
        violations=tuple(violations),
    )


def checked_dispatch(problem: Problem, dispatch: ArrayLike) -> Floats:
    """A fresh array of one finite output a unit."""
    try:
        outputs = np.array(dispatch, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("a dispatch must be a list of numbers") from None
    if outputs.ndim != 1:
        raise InputError(f"a dispatch must be a flat list of numbers, not of shape {outputs.shape}")
    if len(outputs) != len(problem.units):
        raise InputError(f"the dispatch has {len(outputs)} outputs for {len(problem.units)} units")
    finite = np.isfinite(outputs)
    if not finite.all():
        index = int(finite.argmin())
        raise InputError(f"the output of {problem.label(index)} is {outputs[index]}, not a finite number")
    return outputs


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


def _breaches(unit: Unit, output: float, tolerance: float) -> list[tuple[ViolationKind, float, str]]:
    lowest, highest = unit.ramp_window
    found: list[tuple[ViolationKind, float, str]] = []
    if unit.pmin - output > tolerance:
        found.append(("pmin", unit.pmin - output, f"below its pmin of {unit.pmin:.10g}"))
    if output - unit.pmax > tolerance:
        found.append(("pmax", output - unit.pmax, f"above its pmax of {unit.pmax:.10g}"))
    if lowest - output > tolerance:
        found.append(("ramp_down", lowest - output, f"below the {lowest:.10g} that it can ramp down to"))
    if output - highest > tolerance:
        found.append(("ramp_up", output - highest, f"above the {highest:.10g} that it can ramp up to"))
    for lo, hi in unit.zones:
        depth = min(output - lo, hi - output)
        if depth > tolerance:
            found.append(("zone", depth, f"inside its prohibited zone from {lo:.10g} to {hi:.10g}"))
    return found
