"""Pareto dominance of a claimed pair of cost and emission, tested by the epsilon-constraint method.

A dispatch attains the pair if it is as good in both. So the pair is impossible if, under a cap at the most
that its emission stands for, the least cost is above the most that its cost stands for. It is suboptimal if
one dispatch is as good in both as anything that the pair can stand for, and better in one.
"""

import math
from dataclasses import replace
from decimal import Decimal

from edmodel import Problem, evaluate
from edmodel.evaluation import CAP_TOLERANCE
from edmodel.problem import arrays_of, objective_weights
from hybrid.analysis.auditing.assessment import Assessment, no_dispatch, open_gap, with_printed_incumbent
from hybrid.analysis.auditing.case import Case, Figures
from hybrid.analysis.auditing.printed import Derivation, Printed, likeliest
from hybrid.analysis.auditing.solves import Solves, Verdict, margin, verdict_on
from hybrid.analysis.auditing.wording import (
    Finding,
    amount,
    cost_unit,
    dispatch_noun,
    emission_unit,
    objective_unit,
    precise,
    precise_bound,
    with_step,
)
from hybrid.result import Result
from hybrid.running.options import DEFAULT_GAP

# An optimum fixes its own objective to the gap, but the other figure only to about the gap's square root.
_OTHER_FIGURE_TOLERANCE = 1e-5


def attainment_problem(case: Case) -> Problem:
    """The problem that decides whether the pair is attained."""
    emission = _emission_of(case)
    return _capped(case.problem, emission.high + 2 * CAP_TOLERANCE * abs(emission.high))


def assess_pair(case: Case, solves: Solves, certificate: bool) -> Assessment:
    problem, emission = attainment_problem(case), _emission_of(case)
    result = solves.main(problem, case.costs, certificate=certificate)
    cost = likeliest(case.costs, result.cost or result.lower_bound or _typical_figures(case.system)[0])
    result = with_printed_incumbent(problem, solves.tightened(problem, result, cost), case.box)
    dollars, tons, noun = cost_unit(problem), emission_unit(problem), dispatch_noun(problem)
    claim = f"On the stated data the claim, {with_step(cost)}{dollars} at {with_step(emission)}{tons},"

    def assessed(verdict: Verdict, finding: Finding, best: Result = result) -> Assessment:
        shown = replace(best, status=result.status, lower_bound=result.lower_bound)
        shown = replace(shown, certificate=result.certificate, interrupted=result.interrupted)
        return Assessment(verdict, finding, Figures(cost, emission), cost, problem, shown)

    cap = case.problem.emission_cap
    if cap is not None and emission.low > cap + CAP_TOLERANCE * abs(cap):
        return assessed(
            "impossible", Finding(f"{claim} passes the cap of {cap:.12g}{tons}.", "above the cap")
        )
    if result.status == "infeasible":
        return assessed("impossible", _below_least_emission(claim, emission, case.problem, solves))
    if verdict_on(cost, problem, result) == "impossible" and result.lower_bound is not None:
        below = amount(result.lower_bound - float(cost.value))
        text = f"{claim} is attained by no {noun}: any that emits at most {emission.high:.12g}{tons} costs at"
        text += f" least {precise_bound(result.lower_bound)}{dollars}, which is {below}{dollars} more."
        return assessed("impossible", Finding(text, f"{below} below the front"))

    better, proven = _dominating(case.problem, cost, emission, result, solves)
    if better is not None and better.cost is not None and better.emission is not None:
        text = f"{claim} is beaten by a feasible {noun} that costs {precise(better.cost)}{dollars} and emits"
        gains = []
        if better.cost < cost.low:
            gains.append(f"{amount(float(cost.value) - better.cost)} cheaper")
        if better.emission < emission.low - float(emission.step) or not gains:
            gains.append(f"{amount(float(emission.value) - better.emission)} cleaner")
        finding = Finding(f"{text} {precise(better.emission)}{tons}.", f"beaten: {' and '.join(gains)}")
        return assessed("suboptimal", finding, better)
    if case.problem.emission_price or case.problem.minimize == "emission":
        verdict, finding, best = _assess_objective(claim, case.problem, cost, emission, solves)
        if verdict != "optimal":
            return assessed(verdict, finding, best if verdict == "suboptimal" else result)
    if proven:
        text = f"{claim} is on the front within its rounding: a {noun} attains it, and none beats it."
        return assessed("optimal", Finding(text))
    if result.cost is not None and result.cost <= cost.high:
        text = f"{claim} is attained within its rounding. Whether a {noun} beats it is still open."
        return assessed("undecided", Finding(text, "attained; may be beaten"))
    return assessed("undecided", open_gap(claim, problem, result, solves))


def _dominating(
    problem: Problem, cost: Printed, emission: Printed, loose: Result, solves: Solves
) -> tuple[Result | None, bool]:
    """A dispatch that dominates the pair, if one is found; and whether the answer is proven."""
    if loose.cost is None or loose.emission is None:
        return None, False
    closed = loose.status == "optimal"
    cheaper = cost.low - margin(problem, loose) - DEFAULT_GAP * abs(cost.low)
    if loose.cost < cheaper and loose.emission <= emission.low:
        return loose, True
    if loose.cost >= cheaper:
        # Nothing that the pair stands for costs less than the optimum under the loose cap.
        cleaner = closed and loose.emission < emission.low - _OTHER_FIGURE_TOLERANCE * abs(emission.low)
        return loose if cleaner else None, closed

    tight = solves.main(_capped(problem, emission.low - 2 * CAP_TOLERANCE * abs(emission.low)), [cost])
    if tight.cost is not None and tight.cost < cheaper:
        return tight, True
    if tight.status != "infeasible":
        return None, tight.status == "optimal" or (tight.lower_bound or -math.inf) >= cheaper
    # The rounding holds the least emission, and nothing that the pair stands for emits less than that.
    cleanest = solves.main(problem.modified(minimize="emission"), [emission])
    if cleanest.status != "optimal" or cleanest.cost is None:
        return None, False
    return cleanest if cleanest.cost < cheaper - _OTHER_FIGURE_TOLERANCE * abs(cheaper) else None, True


def _below_least_emission(claim: str, emission: Printed, problem: Problem, solves: Solves) -> Finding:
    least = solves.main(problem.modified(minimize="emission"), [emission])
    if least.status == "infeasible":
        return no_dispatch(problem, least)
    text = f"{claim} is attained by no {dispatch_noun(problem)}: none emits"
    if least.lower_bound is None or least.lower_bound <= emission.high:
        return Finding(f"{text} so little.", "below the least emission")
    below, tons = amount(least.lower_bound - float(emission.value)), emission_unit(problem)
    text += f" less than {precise_bound(least.lower_bound)}{tons}, which is {below}{tons} more."
    return Finding(text, f"{below} below the least emission")


def _assess_objective(
    claim: str, problem: Problem, cost: Printed, emission: Printed, solves: Solves
) -> tuple[Verdict, Finding, Result]:
    """A price, or the aim of least emission, singles out one point of the front."""
    of_cost, of_emission = (Decimal(repr(weight)) for weight in objective_weights(problem))
    figure = Printed(
        of_cost * cost.value + of_emission * emission.value, of_cost * cost.step + of_emission * emission.step
    )
    if cost.derivation or emission.derivation:
        low = float(of_cost) * cost.low + float(of_emission) * emission.low
        high = float(of_cost) * cost.high + float(of_emission) * emission.high
        figure = figure._replace(derivation=Derivation("the weighted sum of the pair", low, high))
    result = solves.main(problem, [figure])
    unit, verdict = objective_unit(problem), verdict_on(figure, problem, result)
    claim += f" with an objective of {precise(float(figure.value))}{unit},"
    if verdict == "suboptimal" and result.objective is not None:
        above = amount(float(figure.value) - result.objective)
        text = f"{claim} is {above}{unit} above that of a feasible {dispatch_noun(problem)}."
        return verdict, Finding(text, f"objective {above} above the best"), result
    if verdict == "impossible":
        text = f"{claim} is below the proven lower bound on the objective."
        return verdict, Finding(text, "objective below the bound"), result
    return verdict, open_gap(claim, problem, result, solves), result


def _capped(problem: Problem, cap: float) -> Problem:
    """The least cost under this cap, and under the problem's own."""
    cap = cap if problem.emission_cap is None else min(cap, problem.emission_cap)
    return problem.modified(emission_cap=cap, emission_price=0.0, minimize="cost")


def _emission_of(case: Case) -> Printed:
    readings = case.emissions
    return readings[0] if len(readings) == 1 else likeliest(readings, _typical_figures(case.system)[1])


def _typical_figures(problem: Problem) -> tuple[float, float | None]:
    """The cost and the emission with every unit at the same share of its range, which give their sizes."""
    arrays = arrays_of(problem)
    room = arrays.pmax - arrays.pmin
    shares = [(demand - arrays.pmin.sum()) / (room.sum() or 1.0) for demand in problem.demands]
    rows = [arrays.pmin + min(1.0, max(0.0, share)) * room for share in shares]
    evaluation = evaluate(problem, rows if problem.is_day else rows[0])
    return evaluation.cost, evaluation.emission
