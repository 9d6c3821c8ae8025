"""By how much a candidate misses its constraints, for the repair and for penalty methods."""

import math

from edmodel.arrays import Floats
from edmodel.compiled.curves import Table
from edmodel.compiled.kernels import kernel, subroutine
from edmodel.compiled.terms import emission_parabola, exponential, line_value
from edmodel.constraints import Terms
from metaheuristics.repair.coupling import Coupling
from metaheuristics.repair.hour import mismatch_of
from metaheuristics.repair.projection import hourly_violation
from metaheuristics.repair.windows import hour_space
from metaheuristics.space import SearchSpace


@subroutine
def hour_mismatch(space: SearchSpace, coupling: Coupling, outputs: Floats, hour: int) -> float:
    n = space.unit_count
    return mismatch_of(hour_space(space, coupling, hour), outputs[hour * n : (hour + 1) * n])


@subroutine
def mean_mismatch(space: SearchSpace, coupling: Coupling, outputs: Floats) -> float:
    total = 0.0
    for hour in range(len(coupling.demands)):
        total += hour_mismatch(space, coupling, outputs, hour)
    return total / len(coupling.demands)


@subroutine
def unsafe_by(running: Table, outputs: Floats, hour: int) -> float:
    """The most by which this hour's outputs take a running sum beyond what is safe."""
    if running is None:
        return 0.0
    worst = 0.0
    for constraint in range(len(running)):
        now = running[constraint, hour]
        worst = max(worst, now.before + line_value(now, outputs[now.unit]) - now.safe)
    return worst


@kernel
def daily_sum(all_terms: Terms, curves: Table, constraint: int, outputs: Floats) -> float:
    total, n = 0.0, len(curves)
    for hour in range(len(outputs) // n):
        terms = all_terms[constraint, min(hour, all_terms.shape[1] - 1)]
        for i in range(n):
            term, output = terms[i], outputs[hour * n + i]
            total += term.emission * emission_parabola(curves[i], output) + line_value(term, output)
            total += term.emission * exponential(curves[i], output)
    return total


@subroutine
def daily_violation(coupling: Coupling, outputs: Floats) -> float:
    """In MW, for a penalty to weigh: an excess of emission counts as that share of all the outputs."""
    missed = 0.0
    for constraint in range(len(coupling.daily)):
        limit = coupling.daily[constraint].limit
        total = daily_sum(coupling.daily_terms, coupling.emission, constraint, outputs)
        if coupling.daily[constraint].row >= 0:
            missed += max(total - limit, 0.0)
        elif total > limit:
            power = 1.0
            for i in range(len(outputs)):
                power += abs(outputs[i])
            missed += power * (total - limit) / max(abs(total), abs(limit))
    return missed


@kernel
def violation(space: SearchSpace, coupling: Coupling, outputs: Floats) -> float:
    """The Euclidean norm of the MW by which balances, ramps and side constraints are missed."""
    if not coupling.is_needed:
        return abs(mismatch_of(space, outputs))
    n, squares = space.unit_count, daily_violation(coupling, outputs) ** 2
    for hour in range(len(coupling.demands)):
        now = outputs[hour * n : (hour + 1) * n]
        excess = hourly_violation(coupling.hourly_terms, coupling.hourly_limits, now, hour)
        squares += hour_mismatch(space, coupling, outputs, hour) ** 2 + excess**2
        if hour > 0:
            for i in range(n):
                unit, rise = space.units[i], now[i] - outputs[(hour - 1) * n + i]
                squares += max(rise - unit.ramp_up, -rise - unit.ramp_down, 0.0) ** 2
    return math.sqrt(squares + _running_squares(coupling.running, outputs, n))


@subroutine
def _running_squares(running: Table, outputs: Floats, unit_count: int) -> float:
    if running is None:
        return 0.0
    squares = 0.0
    for constraint in range(len(running)):
        total = 0.0
        for hour in range(running.shape[1]):
            term = running[constraint, hour]
            total += line_value(term, outputs[hour * unit_count + term.unit])
            squares += max(total - term.limit, 0.0) ** 2
    return squares
