"""The sensitivity of the optimum to a shortfall in the balance, the usual cause of an impossible figure."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edmodel import InputError, Problem
from edmodel.evaluation import TOLERANCE
from edmodel.hourly import as_tuple
from hybrid.analysis.auditing.assessment import Assessment
from hybrid.analysis.auditing.box import Box
from hybrid.analysis.auditing.dispatch_checks import Checks
from hybrid.analysis.auditing.printed import Printed
from hybrid.analysis.auditing.solves import Solves, verdict_on
from hybrid.analysis.auditing.wording import Finding, amount, objective_unit, precise
from hybrid.result import Result

# Shares of the demand: what a solver's tolerance may leave unmet, and the most that is worth a mention.
_TOLERANCE_SHARE = 1e-5
_MOST_SHARE = 1e-3
_SECANT_STEPS = 4
# Each step goes a little past its estimate, since the optimum falls more slowly the lower the demand.
_OVERSHOOT = 1.01


class Cause(NamedTuple):
    findings: Sequence[Finding] = ()
    explains_all: bool = False


def printed_shortfall(assessment: Assessment, box: Box, checks: Checks, solves: Solves) -> Cause:
    """The value of the dispatch's shortfall: the fall in the optimum for a demand that much lower."""
    problem, best = assessment.problem, assessment.result.objective
    impossible = assessment.verdict == "impossible"
    mismatches = np.array(as_tuple(checks.centre.mismatch))
    short = -mismatches.sum()
    if best is None or assessment.result.status != "optimal" or short <= TOLERANCE:
        return Cause()
    reduced = _solve_lower_demand(problem, -mismatches, solves) if impossible or checks.unbalanced else None
    if reduced is None or reduced.objective is None:
        return Cause()
    unit, worth, saving = (
        objective_unit(problem),
        best - reduced.objective,
        best - float(assessment.figure.value),
    )
    text = f"For a demand {amount(short)} {'MWh' if problem.is_day else 'MW'} lower the optimum is "
    text += f"{precise(reduced.objective)}{unit}, so the shortfall "
    if worth <= 0:
        return Cause([Finding(f"{text}saves nothing.")])
    text += f"is worth {amount(worth)}{unit}"
    if not impossible:
        return Cause([Finding(f"{text}.")])
    # A dispatch that is short beyond its rounding may be shorter than printed. The claim is rounded too.
    hidden = box.steps[checks.unbalanced].sum()
    explains_all = worth * (1 + hidden / short) >= best - assessment.figure.high
    claimed = f"of the claimed saving of {amount(saving)}{unit}"
    if worth >= saving or amount(worth) == amount(saving):
        return Cause([Finding(f"{text}: it buys all {claimed}.")], True)
    text += f": it buys {math.floor(100 * worth / saving)}% {claimed}."
    if explains_all:
        text += " The rounding of the printed figures could hide the rest."
    return Cause([Finding(text)], explains_all)


def needed_shortfall(assessment: Assessment, solves: Solves) -> Cause:
    """How small a shortfall would permit an impossible figure. A solve confirms each secant step."""
    problem, value, best = assessment.problem, float(assessment.figure.value), assessment.result.objective
    demand = sum(problem.demands)
    if best is None or assessment.result.status != "optimal" or demand <= 0:
        return Cause()
    price = assessment.result.marginal_price or abs(best) / demand
    sufficient = {}
    for _ in range(_SECANT_STEPS):
        if price <= 0 or not 0 < (best - value) / price <= _MOST_SHARE * demand:
            break
        short = _rounded_up(_OVERSHOOT * (best - value) / price / problem.hours)
        reduced = _solve_lower_demand(problem, np.full(problem.hours, short), solves)
        if reduced is None or reduced.objective is None:
            break
        if reduced.objective <= value:
            sufficient[short] = reduced.objective
        price = (best - reduced.objective) / (short * problem.hours)
    if not sufficient:
        return Cause()
    short = min(sufficient)
    within_tolerance = short * problem.hours <= _TOLERANCE_SHARE * demand
    size = f"{np.format_float_positional(short, trim='-')} MW{' in each hour' if problem.is_day else ''}"
    text = f"A shortfall of {size} would explain it: for a demand that much lower the optimum is "
    text += f"{precise(sufficient[short])}{objective_unit(problem)}."
    if within_tolerance:
        text += " A solver's tolerance on the balance can leave that much."
    return Cause([Finding(text, f"a shortfall of {size} would explain it")], within_tolerance)


def printed_total(assessment: Assessment, total: Printed, solves: Solves) -> Cause:
    """Whether the figure is for the total output that is printed beside it, rather than for the demand."""
    problem, figure = assessment.problem, assessment.figure
    short = problem.demands[0] - float(total.value)
    if assessment.verdict != ("impossible" if short > 0 else "suboptimal") or abs(short) <= TOLERANCE:
        return Cause()
    # The end of the total's rounding that favours the claim.
    other = _solve_lower_demand(problem, np.array([short + math.copysign(float(total.step), short)]), solves)
    text = f"The total printed beside it is {total.value:f} MW, {amount(short)} MW "
    text += f"{'short of' if short > 0 else 'above'} the demand"
    if other is None or verdict_on(figure, problem, other) == assessment.verdict:
        return Cause(
            [Finding(f"{text}, which is too little to account for the difference.")] if other else []
        )
    text += ". Within its rounding that accounts for the difference, so the claim is not one for this demand."
    return Cause([Finding(text, f"printed with a total of {total.value:f} MW")], True)


def _solve_lower_demand(problem: Problem, shortfalls: np.ndarray, solves: Solves) -> Result | None:
    demands = np.array(problem.demands) - shortfalls
    try:
        return solves.auxiliary(problem.modified(demand=demands if problem.is_day else float(demands[0])))
    except InputError:  # The outputs are so large that the demand they meet is past the limits.
        return None


def _rounded_up(value: float) -> float:
    """To two digits."""
    place = math.floor(math.log10(value)) - 1
    return round(math.ceil(value / 10.0**place) * 10.0**place, -place)
