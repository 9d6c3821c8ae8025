"""Moving a schedule onto its linear daily constraints, by sharing each excess among the hours. It is ours.

Each hour in turn is projected, between its neighbours, onto a limit that takes off its share of the excess.
What it cannot take off is left to the later hours. Constraints that hold may use up their slack.
"""

import math

from edmodel.arrays import Floats
from edmodel.compiled.kernels import subroutine
from metaheuristics.repair.coupling import Coupling
from metaheuristics.repair.projection import SAVED, HourlyRows, project, row_sum
from metaheuristics.repair.tuning import ACCEPTABLE, EVEN_SHARES
from metaheuristics.repair.violations import daily_sum
from metaheuristics.repair.windows import hour_space, narrow_by_running_sums, open_between_neighbours
from metaheuristics.space import SearchSpace, copy


@subroutine
def _measure_excesses(coupling: Coupling, outputs: Floats) -> float:
    """Note each linear daily constraint's excess, and return the largest."""
    worst = 0.0
    for constraint in range(len(coupling.daily)):
        own = coupling.daily[constraint]
        if own.row >= 0:
            own.excess = daily_sum(coupling.daily_terms, coupling.emission, constraint, outputs) - own.limit
            worst = max(worst, own.excess)
    return worst


@subroutine
def share_excesses(space: SearchSpace, coupling: Coupling, rows: HourlyRows | None, outputs: Floats) -> bool:
    """Returns whether there is an excess. If so it sweeps over the hours, which then need repair again."""
    if rows is None:
        return False
    if _measure_excesses(coupling, outputs) <= ACCEPTABLE:
        return False
    n, hours, daily = space.unit_count, len(coupling.demands), coupling.daily
    for hour in range(hours):
        now, alone = outputs[hour * n : (hour + 1) * n], hour_space(space, coupling, hour)
        open_between_neighbours(space, coupling.windows, outputs, hour)
        narrow_by_running_sums(space.spans, coupling.running, coupling.windows, outputs, hour)
        copy(now, rows.vectors[SAVED])
        for constraint in range(len(daily)):
            own = daily[constraint]
            if own.row >= 0:
                share = min(EVEN_SHARES / (hours - hour), 1.0) if own.excess > ACCEPTABLE else 1.0
                rows.limits[own.row, hour] = row_sum(rows.terms, own.row, now, hour, -share * own.excess)
        is_met = project(alone, rows, now, hour)
        for constraint in range(len(daily)):
            if daily[constraint].row >= 0:
                rows.limits[daily[constraint].row, hour] = math.inf
        if not (is_met or project(alone, rows, now, hour)):
            copy(rows.vectors[SAVED], now)
        for constraint in range(len(daily)):
            own = daily[constraint]
            if own.row >= 0:
                before = row_sum(rows.terms, own.row, rows.vectors[SAVED], hour, 0.0)
                own.excess += row_sum(rows.terms, own.row, now, hour, -before)
    return True
