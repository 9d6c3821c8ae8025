"""Whether a printed dispatch is feasible and gives its printed cost, and by how much it fails."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from edmodel import Evaluation, InputError, Problem, evaluate
from edmodel.problem import single_demand
from hybrid.auditing.box import Box, can_balance, cost_ranges, distance, stuck_units
from hybrid.auditing.misreadings import Aspect
from hybrid.auditing.optima import Optima
from hybrid.auditing.printed import PrintedCost
from hybrid.auditing.wording import Finding, amount, money, power
from hybrid.result import Result

_MOST_UNITS_TO_REORDER = 200
_MOST_UNITS_IN_A_BRIEF = 6


class Checks(NamedTuple):
    """A dispatch under one reading of the data. Each fault holds at every point of the box."""

    centre: Evaluation
    stuck: list[int]
    balances: bool
    cost_miss: float
    """How far the printed cost lies from any cost in the box."""
    cost_range: tuple[float, float]

    @property
    def feasible(self) -> bool:
        return self.balances and not self.stuck

    @property
    def faults(self) -> list[Aspect]:
        failed: dict[Aspect, object] = {
            "ranges": self.stuck,
            "balance": not self.balances,
            "cost": self.cost_miss,
        }
        return [aspect for aspect, fails in failed.items() if fails]


def check(problem: Problem, box: Box, cost: PrintedCost, sine_sign: int = 0) -> Checks:
    ranges = cost_ranges(problem, box, sine_sign=sine_sign)
    return Checks(
        evaluate(problem, box.centre),
        stuck_units(problem, box),
        can_balance(problem, box),
        distance(ranges, cost.low, cost.high),
        (float(ranges[0][0]), float(ranges[1][-1])),
    )


def cost_finding(box: Box, cost: PrintedCost, checks: Checks) -> Finding:
    finest, coarsest = amount(box.steps.min()), amount(box.steps.max())
    steps = finest if finest == coarsest else f"{finest} to {coarsest}"
    least, most = (money(value, cost) for value in checks.cost_range)
    recomputed = money(checks.centre.cost, cost)
    text = f"The dispatch costs {recomputed} $/h, and {least} to {most} within its rounding of {steps} MW"
    if not checks.cost_miss:
        return Finding(f"{text}, which agrees with the claim.")
    if checks.cost_range[0] < cost.value < checks.cost_range[1]:
        text += ", with a jump at a fuel break that holds the claim"
    difference = float(cost.value) - checks.centre.cost
    side = "lower" if difference < 0 else "higher"
    return Finding(f"{text}. The claim is {amount(difference)} $/h {side}.", f"dispatch costs {recomputed}")


def range_findings(checks: Checks) -> list[Finding]:
    stuck = set(checks.stuck)
    breaches = [breach for breach in checks.centre.violations if breach.unit in stuck]
    units: dict[str, list[str]] = {}
    for breach in breaches:
        kind = {"pmin": "limits", "pmax": "limits", "zone": "zones"}.get(breach.kind, "ramps")
        units.setdefault(kind, []).append(str((breach.unit or 0) + 1))
    brief = "; ".join(f"breaks the {kind} of {_unit_list(numbers)}" for kind, numbers in units.items())
    return [
        Finding(f"{breach.message[0].upper()}{breach.message[1:]}.", "" if position else brief)
        for position, breach in enumerate(breaches)
    ]


def _unit_list(numbers: list[str]) -> str:
    if len(numbers) > _MOST_UNITS_IN_A_BRIEF:
        return f"{len(set(numbers))} units"
    return f"unit{'s' * (len(numbers) > 1)} {', '.join(dict.fromkeys(numbers))}"


def balance_findings(
    problem: Problem,
    box: Box,
    cost: PrintedCost,
    checks: Checks,
    result: Result,
    optima: Optima,
    impossible: bool,
) -> list[Finding]:
    """A mismatch beyond the rounding; or within it, where it may be what makes the cost impossible."""
    mismatch = checks.centre.mismatch
    short = any(breach.kind == "balance" for breach in checks.centre.violations) and mismatch < 0
    if checks.balances and not (impossible and short):
        return []
    needed = f"the demand of {power(single_demand(problem))} MW"
    if problem.losses is not None:
        needed += f" plus losses of {checks.centre.losses:.4f} MW"
    side = "short of" if mismatch < 0 else "above"
    text = f"The outputs sum to {power(math.fsum(box.centre))} MW, {amount(mismatch)} MW {side} {needed}"
    brief = f"{amount(mismatch)} MW {'short' if mismatch < 0 else 'over'}"
    if checks.balances:
        text, brief = f"{text}, which their rounding allows", f"{brief}, within rounding"
    return [
        Finding(f"{text}.", brief),
        *(_worth(problem, cost, mismatch, result, optima, impossible) if short else ()),
    ]


def _worth(
    problem: Problem, cost: PrintedCost, mismatch: float, result: Result, optima: Optima, impossible: bool
) -> list[Finding]:
    """What a shortfall buys: the fall in the optimum when the demand is lowered by as much."""
    if result.cost is None or result.status != "optimal":
        return []
    try:
        lighter = optima.aside(problem.modified(demand=single_demand(problem) + mismatch))
    except InputError:  # The outputs are so large that the demand they meet is past the limits.
        return []
    if lighter is None or lighter.cost is None:
        return []
    worth, saving = result.cost - lighter.cost, result.cost - float(cost.value)
    text = f"For a demand {amount(mismatch)} MW lower the optimum is {money(lighter.cost)} $/h, "
    if worth <= 0:
        return [Finding(f"{text}so the shortfall saves nothing.")]
    text += f"so the shortfall is worth {amount(worth)} $/h"
    if impossible:
        share = "all" if worth >= saving else f"{math.floor(100 * worth / saving)}%"
        text += f": it buys {share} of the claimed saving of {amount(saving)} $/h"
    return [Finding(f"{text}.")]


def misplaced_row(problem: Problem, box: Box, cost: PrintedCost, checks: Checks) -> list[Finding]:
    """One output moved to another row, or two swapped, if that mends a broken limit and gives the cost."""
    count = len(problem.units)
    if not checks.stuck or not checks.cost_miss or count > _MOST_UNITS_TO_REORDER:
        return []
    # Entry [unit, row]: what the unit would cost at that row's output, and whether it cannot run there.
    rows = [Box(np.full(count, output), np.full(count, step)) for output, step in zip(*box, strict=True)]
    costs = np.array([evaluate(problem, row.centre).unit_costs for row in rows]).T
    barred = np.array([np.isin(np.arange(count), stuck_units(problem, row)) for row in rows]).T
    units = np.arange(count)
    candidates = []
    # The rows that change must take in every unit that is stuck.
    for first, last in product(range(checks.stuck[0] + 1), range(checks.stuck[-1], count)):
        swapped = np.where(units == first, last, np.where(units == last, first, units))
        for swap, source, target in ((False, first, last), (False, last, first), (True, first, last)):
            order = swapped if swap else np.insert(np.delete(units, source), target, source)
            if not barred[units, order].any():
                miss = abs(costs[units, order].sum() - float(cost.value))
                candidates.append((miss, last - first, swap, source, target, order.tolist()))
    # Of the few that come nearest to the cost, the smallest change that the box bears out.
    for _, _, swap, source, target, listed in sorted(sorted(candidates)[:10], key=lambda found: found[1:]):
        mended = check(problem, Box(box.centre[listed], box.steps[listed]), cost)
        if not mended.faults:
            return [_reordering(swap, source, target, box, money(mended.centre.cost, cost))]
    return []


def _reordering(swap: bool, source: int, target: int, box: Box, cost: str) -> Finding:
    change = (
        f"swapping the outputs of units {source + 1} and {target + 1}"
        if swap
        else f"moving {power(box.centre[source])} MW from unit {source + 1} to unit {target + 1}"
    )
    shift = "" if swap else ", with the rows between shifted by one,"
    text = f"A row may be misplaced: {change}{shift} gives a feasible dispatch that costs"
    return Finding(f"{text} {cost} $/h.", f"{change} restores the cost")
