"""Which misreading of the data, if any, reproduces a claim that the stated data does not."""

from edmodel import Problem
from hybrid.analysis.auditing.assessment import Assessment
from hybrid.analysis.auditing.box import Box
from hybrid.analysis.auditing.dispatch_checks import Checks, check
from hybrid.analysis.auditing.misreadings import Aspect, Misreading, misreadings_of
from hybrid.analysis.auditing.solves import Solves, verdict_on
from hybrid.analysis.auditing.wording import (
    Finding,
    amount,
    cost_unit,
    dispatch_noun,
    objective_unit,
    precise,
)
from hybrid.result import Result

# A reading that leaves less than this share of the discrepancy in cost is reported as nearly reproducing it.
_RESIDUAL_SHARE = 0.01
# A reading whose optimum is further than this share below a claim says nothing about it.
_MOST_DISTANCE = 5e-4
_MOST_ALTERNATIVES = 3

_FAULT_REMOVED: dict[Aspect, tuple[str, str]] = {
    "ranges": ("every output is allowed", "allowed"),
    "balance": ("the {} balances", "balances"),
    "cost": ("the {} gives the claimed cost", "cost reproduced"),
}


def explain_dispatch(
    problem: Problem, box: Box, checks: Checks, assessment: Assessment, solves: Solves
) -> list[Finding]:
    """For each fault of the dispatch, the readings that remove it; then the optimum under those together."""
    findings, chosen = [], []
    readings = misreadings_of(problem)
    for fault in (fault for fault in checks.faults if fault in _FAULT_REMOVED):
        tried = [
            (reading, check(reading.apply(problem), box, assessment.figures, reading.sine_sign))
            for reading in readings
            if reading.aspect == fault and not solves.interrupted
        ]
        removing = [reading for reading, other in tried if fault not in other.faults]
        # Ignoring ramps and zones together removes whatever fault ignoring either does.
        removing = removing[: 1 if fault == "ranges" else _MOST_ALTERNATIVES]
        clause, brief = _FAULT_REMOVED[fault]
        clause = clause.format(dispatch_noun(problem))
        if not removing and fault == "cost" and tried:
            reading, other = min(tried, key=lambda pair: pair[1].cost_miss)
            if other.cost_miss < _RESIDUAL_SHARE * checks.cost_miss:
                removing = [reading]
                closeness = f" to within {amount(other.cost_miss)}{cost_unit(problem)}"
                clause, brief = clause + closeness, brief + closeness
        for position, reading in enumerate(removing):
            text = f"With {reading.name}, {clause}{' too' if position else ''}."
            findings.append(Finding(text, "" if position else f"{brief} with {reading.name}", reading.name))
        chosen += removing[:1]
    return findings + (_optimum_findings(chosen, assessment, solves) if chosen else [])


def _optimum_findings(readings: list[Misreading], assessment: Assessment, solves: Solves) -> list[Finding]:
    problem, result = _optimum_under(readings, assessment, solves)
    if result is None or result.objective is None:
        return []
    unit, difference = objective_unit(problem), amount(float(assessment.figure.value) - result.objective)
    place, brief = {
        "impossible": (f"is {difference}{unit} below that too", "impossible"),
        "suboptimal": (f"is {difference}{unit} above it", f"{difference} above the optimum"),
        "optimal": ("equals it", "optimal"),
    }[verdict_on(assessment.figure, problem, result)]
    names = " and ".join(reading.name for reading in readings)
    text = f"With {names}, the optimum is {precise(result.objective)}{unit}, and the claim {place}."
    return [Finding(text, f"{brief} on that reading")]


def explain_figure(assessment: Assessment, solves: Solves) -> tuple[list[Finding], list[Finding]]:
    """The readings whose optimum an impossible figure is; and the nearest that permits it, if it is near."""
    value, unit = float(assessment.figure.value), objective_unit(assessment.problem)
    equal: dict[float, str] = {}
    possible = []
    for reading in misreadings_of(assessment.problem):
        other, result = _optimum_under([reading], assessment, solves)
        if result is None or result.objective is None:
            continue
        verdict = verdict_on(assessment.figure, other, result)
        if verdict == "optimal":
            equal.setdefault(result.objective, reading.name)
        elif verdict == "suboptimal":
            possible.append((result.objective, reading.name))
    exact = [
        Finding(
            f"With {name}, the optimum is {precise(optimum)}{unit}, which the claim equals.",
            "" if position else f"optimal with {name}",
            name,
        )
        for position, (optimum, name) in enumerate(list(equal.items())[:_MOST_ALTERNATIVES])
    ]
    if not possible:
        return exact, []
    (optimum, name), bound = max(possible), assessment.result.lower_bound
    if value - optimum > _MOST_DISTANCE * abs(value) or (
        bound is not None and value - optimum >= bound - value
    ):
        return exact, []
    text = (
        f"With {name}, the claim is not ruled out: it is {amount(value - optimum)}{unit} above that optimum"
    )
    return exact, [Finding(f"{text} of {precise(optimum)}{unit}.", f"not ruled out with {name}")]


def _optimum_under(
    readings: list[Misreading], assessment: Assessment, solves: Solves
) -> tuple[Problem, Result | None]:
    problem = assessment.problem
    for reading in readings:
        problem = reading.apply(problem)
    # Where a day's gap stayed open, so would that of any other reading with valve points.
    too_slow = problem.is_day and assessment.result.status != "optimal" and "valve-points" in problem.features
    if too_slow or any(reading.sine_sign for reading in readings):
        return problem, None
    return problem, solves.auxiliary(problem)
