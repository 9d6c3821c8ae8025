"""Comparing one figure with the lower and upper bounds on its problem's optimum, and wording the verdict."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from edmodel import Problem, evaluate
from hybrid.analysis.auditing.box import Box
from hybrid.analysis.auditing.case import Case, Figures
from hybrid.analysis.auditing.printed import Printed, likeliest
from hybrid.analysis.auditing.solves import Solves, Verdict, margin, verdict_on
from hybrid.analysis.auditing.wording import (
    Finding,
    amount,
    dispatch_noun,
    objective_unit,
    precise,
    precise_bound,
    with_step,
)
from hybrid.result import Result, relative_gap
from hybrid.wording.numbers import percent_text


class Assessment(NamedTuple):
    """`result` brackets the objective of `problem`, and `figure` is what the claim gives for that."""

    verdict: Verdict
    finding: Finding
    figures: Figures
    figure: Printed
    problem: Problem
    result: Result


def assess_figure(case: Case, solves: Solves, certificate: bool) -> Assessment:
    problem, readings = case.problem, case.costs or case.emissions
    result = solves.main(problem, readings, certificate=certificate)
    figure = likeliest(readings, result.objective or result.lower_bound)
    result = with_printed_incumbent(problem, solves.tightened(problem, result, figure), case.box)
    if case.is_bound:
        verdict, finding = _assess_lower_bound(figure, problem, result)
    else:
        verdict = verdict_on(figure, problem, result)
        finding = _verdict_finding(verdict, figure, problem, result, solves)
    figures = Figures(figure) if case.costs else Figures(None, figure)
    return Assessment(verdict, finding, figures, figure, problem, result)


def with_printed_incumbent(problem: Problem, result: Result, box: Box | None) -> Result:
    """A printed dispatch that is feasible as it stands is evidence too, if the search found none as good."""
    if box is None:
        return result
    own = evaluate(problem, box.dispatch(problem))
    if not own.feasible or (result.objective is not None and result.objective <= own.objective):
        return result
    rows = tuple(map(tuple, box.centre.tolist()))
    return replace(
        result,
        status="optimal" if result.status == "optimal" else "feasible",
        cost=own.cost,
        emission=own.emission,
        objective=own.objective,
        dispatch=rows if problem.is_day else rows[0],
        lower_bound=None if result.lower_bound is None else min(result.lower_bound, own.objective),
    )


def no_dispatch(problem: Problem, result: Result) -> Finding:
    lack = f"no {dispatch_noun(problem)} meets the constraints"
    cause = f" ({result.message})" if result.message else ""
    return Finding(f"On the stated data {lack}{cause}, so no claim can be attained.", lack)


def open_gap(claim: str, problem: Problem, result: Result, solves: Solves) -> Finding:
    unit, noun = objective_unit(problem), dispatch_noun(problem)
    bound, best = result.lower_bound, result.objective
    lower = "there is no bound" if bound is None else f"the proven bound is {precise_bound(bound)}{unit}"
    upper = f"no {noun} was found" if best is None else f"the best {noun} found {_gives(problem, best)}"
    if bound is not None and best is not None:
        upper += f", a gap of {percent_text(relative_gap(best, bound))}"
    longer = "An audit of this claim alone searches further, and" if solves.day_gap else "A longer time limit"
    text = f"{claim} lies in a gap that is still open: {lower}, and {upper}. {longer} may decide it."
    return Finding(text, "inside the open gap")


def _gives(problem: Problem, value: float) -> str:
    verb = "emits" if problem.minimize == "emission" else "gives" if problem.emission_price else "costs"
    return f"{verb} {precise(value)}{objective_unit(problem)}"


def _verdict_finding(
    verdict: Verdict, figure: Printed, problem: Problem, result: Result, solves: Solves
) -> Finding:
    if result.status == "infeasible":
        return no_dispatch(problem, result)
    unit, noun, value = objective_unit(problem), dispatch_noun(problem), float(figure.value)
    claim = f"On the stated data the claim, {with_step(figure)}{unit},"
    if problem.emission_price:
        claim += f" taken as cost + {problem.emission_price:.12g} × emission,"
    elif problem.minimize == "emission":
        claim += " taken as the least emission,"
    bound, best, closed = result.lower_bound, result.objective, result.status == "optimal"
    if verdict == "impossible" and bound is not None:
        if closed and best is not None:
            verb = _gives(problem, best).split()[0]
            text = f"{claim} is {amount(best - value)}{unit} below the optimum; no {noun} {verb} less than"
            return Finding(
                f"{text} {precise_bound(bound)}{unit}.", f"{amount(best - value)} below the optimum"
            )
        text = f"{claim} is {amount(bound - value)}{unit} below the proven lower bound of"
        return Finding(f"{text} {precise_bound(bound)}{unit}.", f"{amount(bound - value)} below the bound")
    if verdict == "undecided" or best is None:
        return open_gap(claim, problem, result, solves)
    if verdict == "suboptimal":
        above = amount(value - best)
        if closed:
            text = f"{claim} is {above}{unit} above the proven optimum of {precise(best)}{unit}."
            return Finding(text, f"{above} above the optimum")
        text = f"{claim} is {above}{unit} above a feasible {noun} that {_gives(problem, best)}."
        return Finding(text, f"{above} above the best {noun} found")
    if figure.derivation is not None:
        return _within_derived_rounding(claim, value, problem, result)
    text = f"{claim} equals the proven optimum of {precise(best)}{unit}"
    if not closed and bound is not None:
        bracket = f"{precise_bound(bound)} to {precise(best)}{unit}"
        text = f"{claim} has so few digits that it holds the whole proven bracket on the optimum, {bracket}"
        return Finding(f"{text}.", "to its few digits")
    last_written = Decimal(1).scaleb(int(figure.value.as_tuple().exponent))
    if last_written < figure.step and abs(figure.value - Decimal(best)) > last_written:
        return Finding(f"{text}, if its last zeros are padding.", "if its last zeros are padding")
    return Finding(f"{text}.")


def _within_derived_rounding(claim: str, value: float, problem: Problem, result: Result) -> Finding:
    assert result.objective is not None
    unit, best = objective_unit(problem), result.objective
    side = "below" if value < best else "above"
    optimum = f"the proven optimum of {precise(best)}{unit}"
    if result.status != "optimal" and result.lower_bound is not None:
        optimum = f"the best {dispatch_noun(problem)} found, which {_gives(problem, best)} "
        optimum += f"against a proven bound of {precise_bound(result.lower_bound)}{unit}"
    text = f"{claim} is optimal within its rounding. It is {amount(value - best)}{unit} {side} {optimum}, "
    text += "and the rounding of the printed numbers explains the whole difference."
    return Finding(text, f"{amount(value - best)} {side} the optimum, within rounding")


def _assess_lower_bound(figure: Printed, problem: Problem, result: Result) -> tuple[Verdict, Finding]:
    """A claimed lower bound holds if ours is as high, and fails if a feasible dispatch lies below it."""
    unit, value = objective_unit(problem), float(figure.value)
    claim = f"On the stated data the claimed lower bound, {with_step(figure)}{unit},"
    bound, best = result.lower_bound, result.objective
    if result.status == "infeasible":
        return "valid bound", Finding(f"{claim} holds, since nothing meets the constraints.")
    if best is not None and figure.low > best + margin(problem, result):
        text = f"{claim} is above a feasible {dispatch_noun(problem)} that {_gives(problem, best)}."
        return "impossible", Finding(
            text, f"{amount(value - best)} above a feasible {dispatch_noun(problem)}"
        )
    if bound is not None and (figure.low <= bound or result.status == "optimal"):
        text = f"{claim} holds: the proven bound is {precise_bound(bound)}{unit}."
        return "valid bound", Finding(
            text, f"{amount(bound - value)} below ours" if figure.high < bound else ""
        )
    return "undecided", Finding(f"{claim} lies in a gap that is still open.", "inside the open gap")
