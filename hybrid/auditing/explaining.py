"""Which misreading of the data, if any, reproduces a claim that the stated data does not."""

from edmodel import Problem
from hybrid.auditing.box import Box
from hybrid.auditing.dispatch_checks import Checks, check
from hybrid.auditing.misreadings import Aspect, Misreading, known_variants, misreadings_of
from hybrid.auditing.optima import Optima, verdict_on
from hybrid.auditing.printed import PrintedCost
from hybrid.auditing.wording import Finding, amount, money
from hybrid.result import Result

# A reading that leaves this share of the discrepancy in cost is reported as nearly reproducing it.
_NEARLY = 0.01
_MOST_ALTERNATIVES = 3

_MENDED: dict[Aspect, tuple[str, str]] = {
    "ranges": ("every output is allowed", "allowed"),
    "balance": ("the dispatch balances", "balances"),
    "cost": ("the dispatch gives the claimed cost", "cost reproduced"),
}


def explain_dispatch(
    problem: Problem, box: Box, cost: PrintedCost, checks: Checks, optima: Optima
) -> list[Finding]:
    """For each fault of the dispatch, the readings that remove it; then the optimum under those together."""
    findings, chosen = [], []
    readings = misreadings_of(problem)
    for fault in checks.faults:
        tried = [
            (reading, check(reading.apply(problem), box, cost, reading.sine_sign))
            for reading in readings
            if reading.aspect == fault and not optima.interrupted
        ]
        mending = [reading for reading, other in tried if fault not in other.faults]
        # Ignoring ramps and zones together mends whatever ignoring either does.
        mending = mending[: 1 if fault == "ranges" else _MOST_ALTERNATIVES]
        clause, brief = _MENDED[fault]
        if not mending and fault == "cost" and tried:
            reading, other = min(tried, key=lambda pair: pair[1].cost_miss)
            if other.cost_miss < _NEARLY * checks.cost_miss:
                mending = [reading]
                closeness = f" to within {amount(other.cost_miss)} $/h"
                clause, brief = clause + closeness, brief + closeness
        for position, reading in enumerate(mending):
            text = f"With {reading.name}, {clause}{' too' if position else ''}."
            findings.append(Finding(text, "" if position else f"{brief} with {reading.name}", reading.name))
        chosen += mending[:1]
    if chosen and not any(reading.sine_sign for reading in chosen):
        findings += _under(chosen, problem, cost, optima)
    return findings


def _under(readings: list[Misreading], problem: Problem, cost: PrintedCost, optima: Optima) -> list[Finding]:
    for reading in readings:
        problem = reading.apply(problem)
    result = optima.aside(problem)
    if result is None or result.cost is None:
        return []
    difference = amount(float(cost.value) - result.cost)
    standing, brief = {
        "impossible": (f"is {difference} $/h below that too", "impossible"),
        "suboptimal": (f"is {difference} $/h above it", f"{difference} above the optimum"),
        "optimal": ("equals it", "optimal"),
    }[verdict_on(cost, problem, result)]
    names = " and ".join(reading.name for reading in readings)
    text = f"With {names}, the optimum is {money(result.cost)} $/h, and the claim {standing}."
    return [Finding(text, f"{brief} on that reading")]


def explain_cost(
    problem: Problem, cost: PrintedCost, stated: Result, optima: Optima, *, exact_only: bool
) -> list[Finding]:
    """The readings whose optimum an impossible cost is; failing those, the nearest that permits it."""
    equal: list[tuple[float, str]] = []
    possible = []
    for reading in misreadings_of(problem):
        other = None if reading.sine_sign else reading.apply(problem)
        result = None if other is None else optima.aside(other)
        if other is None or result is None or result.cost is None:
            continue
        verdict = verdict_on(cost, other, result)
        if verdict == "optimal" and result.cost not in [optimum for optimum, _ in equal]:
            equal.append((result.cost, reading.name))
        elif verdict == "suboptimal":
            possible.append((result.cost, reading.name))
    findings = [
        Finding(
            f"With {name}, the optimum is {money(optimum)} $/h, which the claim equals.",
            "" if position else f"optimal with {name}",
            name,
        )
        for position, (optimum, name) in enumerate(equal[:_MOST_ALTERNATIVES])
    ]
    findings += _recorded_optima(problem, cost)
    if findings or exact_only or not possible:
        return findings
    optimum, name = max(possible)
    above = float(cost.value) - optimum
    text = f"With {name}, the claim is not ruled out: it is {amount(above)} $/h above that optimum"
    near = stated.lower_bound is not None and above < stated.lower_bound - float(cost.value)
    return [Finding(f"{text} of {money(optimum)} $/h.", f"not ruled out with {name}" if near else "")]


def _recorded_optima(problem: Problem, cost: PrintedCost) -> list[Finding]:
    """Variants that are known only by their optimum, so that they cannot be solved here."""
    findings = []
    for variant in known_variants(problem):
        if (
            "optimum" in variant
            and cost.low - variant["within"] <= variant["optimum"] <= cost.high + variant["within"]
        ):
            name = variant["name"]
            text = (
                f"With {name}, the optimum is recorded as {variant['optimum']} $/h, which the claim equals."
            )
            findings.append(Finding(text, f"optimal with {name}", name))
    return findings
