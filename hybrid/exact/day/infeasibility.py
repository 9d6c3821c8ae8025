"""Why a day has no schedule, in the user's terms and in figures. Each figure given as a limit is proven."""

from contextlib import closing
from itertools import combinations, groupby

import numpy as np

from edmodel import Problem
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.schedules import ALLOWED_MISS, within_ramps
from edmodel.constraints import SideConstraint, line_values, minimising, side_constraints
from edmodel.problem import hour_of
from hybrid.exact.day.search import DaySearch
from hybrid.exact.hour.constraint_generation import HourSolver
from hybrid.exact.hour.infeasibility import why_infeasible
from hybrid.exact.hour.task import task_of
from hybrid.local.day.slp import solve_slp, violation_of
from hybrid.running.interrupts import Interrupt
from hybrid.running.turns import finish

# The search for the cause must be short beside the proof: a tenth of a second an hour, and seconds a day.
_MOST_HOUR_WORK = 3_000_000
_MOST_DAY_WORK = 3_000_000_000
_MOST_HOURS_EXAMINED = 48
_MOST_STRETCHES = _MOST_NAMED = 6


def why_no_schedule(problem: Problem, search: DaySearch, interrupt: Interrupt) -> str:
    """The simplest cause: one hour, then two hours' demands, then a daily limit, then all together."""
    hours, priced = _hours_in_proof(search)
    examined = hours[:_MOST_HOURS_EXAMINED]
    reason = _infeasible_hour(problem, examined) or _too_steep(problem, search.day, examined)
    constraints = [own for own in side_constraints(problem) if own.scope != "hour"]
    rows = search.day.daily_rows[priced]
    daily = {constraints[index]: end for index, end in rows.tolist()}
    for constraint in daily:
        if constraint.scope == "day":
            reason = reason or _limit_too_low(problem, constraint, interrupt)
        else:
            reason = reason or _running_sum_too_high(problem, search.day, constraint)
    limits = [own.described(end - 1) for own, end in daily.items()]
    return reason or _all_together(problem, search.day, hours, limits, interrupt)


def _infeasible_hour(problem: Problem, hours: list[int]) -> str | None:
    for hour in hours:
        alone = hour_of(problem, hour)
        solver = HourSolver(task_of(alone, 0.5))
        solver.run(_MOST_HOUR_WORK)
        if solver.infeasible:
            return f"in {problem.hour_label(hour)}, {why_infeasible(alone)}"
    return None


def _too_steep(problem: Problem, day: CompiledProblem, hours: list[int]) -> str | None:
    """Two hours whose demands differ by more than the units can move between them. The nearest are named."""
    # Net of losses, a MW of a unit's output delivers from `least` to `most` MW, anywhere in its range.
    least = most = 1.0 - day.loss_linear
    if len(day.loss_matrix):
        ends = 2.0 * day.loss_matrix * np.stack([day.floor.min(axis=0), day.ceiling.max(axis=0)])[:, None]
        least, most = least - ends.max(axis=0).sum(axis=1), most - ends.min(axis=0).sum(axis=1)
    if (least < 0).any():
        return None
    for start, end in sorted(combinations(hours, 2), key=lambda pair: pair[1] - pair[0]):
        change = day.demands[end] - day.demands[start]
        ramps, high, low = (day.ramp_up, end, start) if change > 0 else (day.ramp_down, start, end)
        moves = np.minimum((end - start) * ramps, day.ceiling[high] - day.floor[low])
        # Hourly limits can force a unit the other way, which takes away at least `least` for each MW.
        possible = float(moves @ np.where(moves < 0, least, most))
        if abs(change) > possible + ALLOWED_MISS:
            verb, way = ("rises", "up") if change > 0 else ("falls", "down")
            net = (
                f"at most {possible:.10g} MW, net of losses"
                if len(day.loss_matrix)
                else f"{possible:.10g} MW"
            )
            return (
                f"the demand {verb} by {abs(change):.10g} MW from {problem.hour_label(start)} to "
                f"{problem.hour_label(end)}, and the units can ramp {way} by {net}"
            )
    return None


def _limit_too_low(problem: Problem, constraint: SideConstraint, interrupt: Interrupt) -> str | None:
    """It minimises the constraint's own sum, without the daily constraints."""
    relaxed = minimising(problem, constraint)
    search, work = DaySearch(relaxed, 1e-9), 0
    with closing(search.steps()) as steps:
        for more in steps:
            work += more
            if search.closed or work > _MOST_DAY_WORK or interrupt.requested:
                break
    if search.infeasible:
        return why_no_schedule(relaxed, search, interrupt)
    if search.bound <= constraint.limit_in(0):
        return None
    return f"{constraint.out_of_reach(search.bound)} in {problem.hours} hours"


def _running_sum_too_high(problem: Problem, day: CompiledProblem, constraint: SideConstraint) -> str | None:
    """For one unit's terms: the least that the others' ranges leave it in each hour passes a limit."""
    terms = constraint.terms_in(0)
    owners = np.flatnonzero((terms["left_slope"] != 0.0) | (terms["right_slope"] != 0.0))
    if problem.losses is not None or len(owners) != 1:
        return None
    floor, ceiling = day.floor[:, owners[0]], day.ceiling[:, owners[0]]
    lo = np.maximum(floor, day.demands - day.ceiling.sum(axis=1) + ceiling)
    hi = np.minimum(ceiling, day.demands - day.floor.sum(axis=1) + floor)
    term = terms[owners[0]]
    sums = np.cumsum(
        np.min([line_values(term, at) for at in (lo, np.clip(term["kink"], lo, hi), hi)], axis=0)
    )
    if not (too_high := sums > constraint.limits + constraint.tolerance).any():
        return None
    hour = int(too_high.argmax())
    return f"{constraint.out_of_reach(float(sums[hour]), hour)} by the end of {problem.hour_label(hour)}"


def _all_together(
    problem: Problem,
    day: CompiledProblem,
    hours: list[int],
    daily: list[str],
    interrupt: Interrupt,
) -> str:
    hourly = list(
        dict.fromkeys(
            own.owner or f"the {own.name}" for own in side_constraints(problem) if own.scope == "hour"
        )
    )
    if len(hourly) > _MOST_NAMED:
        hourly = [f"the {len(hourly):,} constraints"]
    needs = "the demand" if problem.losses is None else "the demand plus losses"
    needs += "".join(f" and {name}" for name in hourly)
    limits = ["the ramps"] if "ramps" in problem.features else []
    if any(unit.previous is not None for unit in problem.units):
        limits = ["the ramps from the previous outputs"]
    limits += ["the zones"] if "zones" in problem.features else []
    limits += daily
    within = f" within {' and '.join(limits)}" if limits else ""
    reason = f"no schedule meets {needs} of {_stretches(problem, hours)}{within}"
    nearest = finish(
        solve_slp(day, within_ramps(day, day.floor), cost_free=True), lambda: interrupt.requested
    )
    if nearest is not None and (missed := violation_of(day, nearest.schedule)) > ALLOWED_MISS:
        return f"{reason}; the nearest that was found misses them by {missed:.6g} MW in all"
    demands = day.demands[hours]
    return f"{reason}; the demand there is from {demands.min():.10g} to {demands.max():.10g} MW"


def _hours_in_proof(search: DaySearch) -> tuple[list[int], list[int]]:
    """The hours whose balances the proof needs, and the daily rows that it needs.

    An hour without a priced band adds only its own least objective to a bound. Without it the bound would be
    lower by less than half of what `infeasible_bound` is above any schedule, so it still proves the same.
    """
    hours: set[int] = set()
    of_daily = np.zeros_like(search.day.daily_limits)
    waiting = [search.tree.root]
    if search.tree.bound < search.infeasible_bound and search.unit_lagrangian.evidence is not None:
        of_balance, of_hourly, of_daily = search.unit_lagrangian.evidence.prices
        hours.update(np.flatnonzero((of_balance != 0) | of_hourly.any(axis=0)).tolist())
        waiting.clear()
    while waiting:
        node = waiting.pop()
        if node.bound < search.infeasible_bound:
            waiting += node.halves
        elif node.evidence is not None and node.evidence.infeasible_hour is not None:
            hours.add(node.evidence.infeasible_hour)
        elif node.evidence is not None:
            bands, _, own = node.evidence.multipliers
            hours.update(np.concatenate([bands["higher"], bands["lower"]]).tolist())
            of_daily = of_daily + own
    if of_daily.any() or not hours:
        hours.update(range(len(search.day.demands)))
    return sorted(hours), np.flatnonzero(of_daily).tolist()


def _stretches(problem: Problem, hours: list[int]) -> str:
    """Such as "hours 3 to 5, 9 and 10". With the user's labels, each hour is named in full."""

    def named(hour: int) -> str:
        return problem.hour_label(hour) if problem.hour_labels else str(hour + 1)

    words: list[str] = []
    for _, run in groupby(enumerate(hours), lambda pair: pair[1] - pair[0]):
        names = [named(hour) for _, hour in run]
        words += names if len(names) < 3 else [f"{names[0]} to {names[-1]}"]
    if len(words) > _MOST_STRETCHES:
        words = [f"{named(hours[0])} to {named(hours[-1])}"]
    listed = words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"
    if problem.hour_labels:
        return listed
    return f"hour {listed}" if len(hours) == 1 else f"hours {listed}"
