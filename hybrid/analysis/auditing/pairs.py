"""Whether any dispatch attains a pair of cost and emission, and whether one beats it.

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
from hybrid.analysis.auditing.case import Case, Figures
from hybrid.analysis.auditing.optima import Optima, Verdict, margin, verdict_on
from hybrid.analysis.auditing.printed import Derivation, Printed, likeliest
from hybrid.analysis.auditing.standing import Standing, counting_the_dispatch, no_dispatch, open_gap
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
_OTHER_FIGURE = 1e-5


def first_problem(case: Case) -> Problem:
    """The problem that decides whether the pair is attained."""
    emission = _emission_of(case)
    return _capped(case.problem, emission.high + 2 * CAP_TOLERANCE * abs(emission.high))


def pair_standing(case: Case, optima: Optima, certificate: bool) -> Standing:
    problem, emission = first_problem(case), _emission_of(case)
    result = optima.stated(problem, case.costs, certificate=certificate)
    cost = likeliest(case.costs, result.cost or result.lower_bound or _typical(case.system)[0])
    result = counting_the_dispatch(problem, optima.sharpened(problem, result, cost), case.box)
    dollars, tons, noun = cost_unit(problem), emission_unit(problem), dispatch_noun(problem)
    claim = f"On the stated data the claim, {with_step(cost)}{dollars} at {with_step(emission)}{tons},"

    def standing(verdict: Verdict, finding: Finding, best: Result = result) -> Standing:
        shown = replace(best, status=result.status, lower_bound=result.lower_bound)
        shown = replace(shown, certificate=result.certificate, interrupted=result.interrupted)
        return Standing(verdict, finding, Figures(cost, emission), cost, problem, shown)

    cap = case.problem.emission_cap
    if cap is not None and emission.low > cap + CAP_TOLERANCE * abs(cap):
        return standing(
            "impossible", Finding(f"{claim} passes the cap of {cap:.12g}{tons}.", "above the cap")
        )
    if result.status == "infeasible":
        return standing("impossible", _too_clean(claim, emission, case.problem, optima))
    if verdict_on(cost, problem, result) == "impossible" and result.lower_bound is not None:
        below = amount(result.lower_bound - float(cost.value))
        text = f"{claim} is attained by no {noun}: any that emits at most {emission.high:.12g}{tons} costs at"
        text += f" least {precise_bound(result.lower_bound)}{dollars}, which is {below}{dollars} more."
        return standing("impossible", Finding(text, f"{below} below the front"))

    better, settled = _better(case.problem, cost, emission, result, optima)
    if better is not None and better.cost is not None and better.emission is not None:
        text = f"{claim} is beaten by a feasible {noun} that costs {precise(better.cost)}{dollars} and emits"
        gains = [f"{amount(float(cost.value) - better.cost)} cheaper"] * (better.cost < cost.low)
        if better.emission < emission.low - float(emission.step) or not gains:
            gains.append(f"{amount(float(emission.value) - better.emission)} cleaner")
        finding = Finding(f"{text} {precise(better.emission)}{tons}.", f"beaten: {' and '.join(gains)}")
        return standing("suboptimal", finding, better)
    if case.problem.emission_price or case.problem.minimize == "emission":
        verdict, finding, best = _under_the_objective(claim, case.problem, cost, emission, optima)
        if verdict != "optimal":
            return standing(verdict, finding, best if verdict == "suboptimal" else result)
    if settled:
        text = f"{claim} is on the front within its rounding: a {noun} attains it, and none beats it."
        return standing("optimal", Finding(text))
    if result.cost is not None and result.cost <= cost.high:
        text = f"{claim} is attained within its rounding. Whether a {noun} beats it is still open."
        return standing("undecided", Finding(text, "attained; may be beaten"))
    return standing("undecided", open_gap(claim, problem, result, optima))


def _better(
    problem: Problem, cost: Printed, emission: Printed, loose: Result, optima: Optima
) -> tuple[Result | None, bool]:
    """A dispatch that beats the pair, or else whether the searches for one closed."""
    if loose.cost is None or loose.emission is None:
        return None, False
    closed = loose.status == "optimal"
    cheaper = cost.low - margin(problem, loose) - DEFAULT_GAP * abs(cost.low)
    if loose.cost < cheaper and loose.emission <= emission.low:
        return loose, True
    if loose.cost >= cheaper:
        # Nothing that the pair stands for costs less than the optimum under the loose cap.
        cleaner = closed and loose.emission < emission.low - _OTHER_FIGURE * abs(emission.low)
        return loose if cleaner else None, closed

    tight = optima.stated(_capped(problem, emission.low - 2 * CAP_TOLERANCE * abs(emission.low)), [cost])
    if tight.cost is not None and tight.cost < cheaper:
        return tight, True
    if tight.status != "infeasible":
        return None, tight.status == "optimal" or (tight.lower_bound or -math.inf) >= cheaper
    # The rounding holds the least emission, and nothing that the pair stands for emits less than that.
    cleanest = optima.stated(problem.modified(minimize="emission"), [emission])
    if cleanest.status != "optimal" or cleanest.cost is None:
        return None, False
    return cleanest if cleanest.cost < cheaper - _OTHER_FIGURE * abs(cheaper) else None, True


def _too_clean(claim: str, emission: Printed, problem: Problem, optima: Optima) -> Finding:
    least = optima.stated(problem.modified(minimize="emission"), [emission])
    if least.status == "infeasible":
        return no_dispatch(problem, least)
    text = f"{claim} is attained by no {dispatch_noun(problem)}: none emits"
    if least.lower_bound is None or least.lower_bound <= emission.high:
        return Finding(f"{text} so little.", "below the least emission")
    below, tons = amount(least.lower_bound - float(emission.value)), emission_unit(problem)
    text += f" less than {precise_bound(least.lower_bound)}{tons}, which is {below}{tons} more."
    return Finding(text, f"{below} below the least emission")


def _under_the_objective(
    claim: str, problem: Problem, cost: Printed, emission: Printed, optima: Optima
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
    result = optima.stated(problem, [figure])
    unit, verdict = objective_unit(problem), verdict_on(figure, problem, result)
    claim += f" with an objective of {precise(float(figure.value))}{unit},"
    if verdict == "suboptimal" and result.objective is not None:
        above = amount(float(figure.value) - result.objective)
        text = f"{claim} is {above}{unit} above that of a feasible {dispatch_noun(problem)}."
        return verdict, Finding(text, f"objective {above} above the best"), result
    if verdict == "impossible":
        text = f"{claim} is below the proven lower bound on the objective."
        return verdict, Finding(text, "objective below the bound"), result
    return verdict, open_gap(claim, problem, result, optima), result


def _capped(problem: Problem, cap: float) -> Problem:
    """The least cost under this cap, and under the problem's own."""
    cap = cap if problem.emission_cap is None else min(cap, problem.emission_cap)
    return problem.modified(emission_cap=cap, emission_price=0.0, minimize="cost")


def _emission_of(case: Case) -> Printed:
    readings = case.emissions
    return readings[0] if len(readings) == 1 else likeliest(readings, _typical(case.system)[1])


def _typical(problem: Problem) -> tuple[float, float | None]:
    """The cost and the emission with every unit at the same share of its range, which give their sizes."""
    arrays = arrays_of(problem)
    room = arrays.pmax - arrays.pmin
    shares = [(demand - arrays.pmin.sum()) / (room.sum() or 1.0) for demand in problem.demands]
    rows = [arrays.pmin + min(1.0, max(0.0, share)) * room for share in shares]
    evaluation = evaluate(problem, rows if problem.is_day else rows[0])
    return evaluation.cost, evaluation.emission
