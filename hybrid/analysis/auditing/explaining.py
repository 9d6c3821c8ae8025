"""Which misreading of the data, if any, reproduces a claim that the stated data does not."""

from edmodel import Problem
from hybrid.analysis.auditing.box import Box
from hybrid.analysis.auditing.dispatch_checks import Checks, check
from hybrid.analysis.auditing.misreadings import Aspect, Misreading, misreadings_of
from hybrid.analysis.auditing.optima import Optima, verdict_on
from hybrid.analysis.auditing.standing import Standing
from hybrid.analysis.auditing.wording import (
    Finding,
    amount,
    cost_unit,
    dispatch_noun,
    objective_unit,
    precise,
)
from hybrid.result import Result

# A reading that leaves this share of the discrepancy in cost is reported as nearly reproducing it.
_NEARLY = 0.01
# A reading whose optimum is further than this share below a claim says nothing about it.
_NEAR = 5e-4
_MOST_ALTERNATIVES = 3

_MENDED: dict[Aspect, tuple[str, str]] = {
    "ranges": ("every output is allowed", "allowed"),
    "balance": ("the {} balances", "balances"),
    "cost": ("the {} gives the claimed cost", "cost reproduced"),
}


def explain_dispatch(
    problem: Problem, box: Box, checks: Checks, standing: Standing, optima: Optima
) -> list[Finding]:
    """For each fault of the dispatch, the readings that remove it; then the optimum under those together."""
    findings, chosen = [], []
    readings = misreadings_of(problem)
    for fault in (fault for fault in checks.faults if fault in _MENDED):
        tried = [
            (reading, check(reading.apply(problem), box, standing.figures, reading.sine_sign))
            for reading in readings
            if reading.aspect == fault and not optima.interrupted
        ]
        mending = [reading for reading, other in tried if fault not in other.faults]
        # Ignoring ramps and zones together mends whatever ignoring either does.
        mending = mending[: 1 if fault == "ranges" else _MOST_ALTERNATIVES]
        clause, brief = _MENDED[fault]
        clause = clause.format(dispatch_noun(problem))
        if not mending and fault == "cost" and tried:
            reading, other = min(tried, key=lambda pair: pair[1].cost_miss)
            if other.cost_miss < _NEARLY * checks.cost_miss:
                mending = [reading]
                closeness = f" to within {amount(other.cost_miss)}{cost_unit(problem)}"
                clause, brief = clause + closeness, brief + closeness
        for position, reading in enumerate(mending):
            text = f"With {reading.name}, {clause}{' too' if position else ''}."
            findings.append(Finding(text, "" if position else f"{brief} with {reading.name}", reading.name))
        chosen += mending[:1]
    return findings + (_under(chosen, standing, optima) if chosen else [])


def _under(readings: list[Misreading], standing: Standing, optima: Optima) -> list[Finding]:
    problem, result = _optimum_under(readings, standing, optima)
    if result is None or result.objective is None:
        return []
    unit, difference = objective_unit(problem), amount(float(standing.figure.value) - result.objective)
    place, brief = {
        "impossible": (f"is {difference}{unit} below that too", "impossible"),
        "suboptimal": (f"is {difference}{unit} above it", f"{difference} above the optimum"),
        "optimal": ("equals it", "optimal"),
    }[verdict_on(standing.figure, problem, result)]
    names = " and ".join(reading.name for reading in readings)
    text = f"With {names}, the optimum is {precise(result.objective)}{unit}, and the claim {place}."
    return [Finding(text, f"{brief} on that reading")]


def explain_figure(standing: Standing, optima: Optima) -> tuple[list[Finding], list[Finding]]:
    """The readings whose optimum an impossible figure is; and the nearest that permits it, if it is near."""
    value, unit = float(standing.figure.value), objective_unit(standing.problem)
    equal: dict[float, str] = {}
    possible = []
    for reading in misreadings_of(standing.problem):
        other, result = _optimum_under([reading], standing, optima)
        if result is None or result.objective is None:
            continue
        verdict = verdict_on(standing.figure, other, result)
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
    (optimum, name), bound = max(possible), standing.result.lower_bound
    if value - optimum > _NEAR * abs(value) or (bound is not None and value - optimum >= bound - value):
        return exact, []
    text = (
        f"With {name}, the claim is not ruled out: it is {amount(value - optimum)}{unit} above that optimum"
    )
    return exact, [Finding(f"{text} of {precise(optimum)}{unit}.", f"not ruled out with {name}")]


def _optimum_under(
    readings: list[Misreading], standing: Standing, optima: Optima
) -> tuple[Problem, Result | None]:
    problem = standing.problem
    for reading in readings:
        problem = reading.apply(problem)
    # Where a day's gap stayed open, so would that of any other reading with valve points.
    hopeless = problem.is_day and standing.result.status != "optimal" and "valve-points" in problem.features
    if hopeless or any(reading.sine_sign for reading in readings):
        return problem, None
    return problem, optima.aside(problem)
