"""Costs and emissions that an author derived from other printed numbers, and so carry their rounding.

Two derivations are known: adding up printed costs of hours or units, and evaluating the printed outputs. A
figure is taken as derived only if repeating the derivation gives it, to its last digit. It then stands for
whatever the unrounded numbers may have given.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from edmodel import evaluate
from edmodel.arrays import Floats
from hybrid.analysis.auditing.box import Box
from hybrid.analysis.auditing.box_objective import Weights, balanced_range, output_ranges
from hybrid.analysis.auditing.case import Case, Figures
from hybrid.analysis.auditing.dispatch_checks import check
from hybrid.analysis.auditing.printed import Derivation, Printed, output_steps
from hybrid.analysis.auditing.wording import Finding, cost_unit, emission_unit, precise

_COST, _EMISSION = Weights(1.0, 0.0), Weights(0.0, 1.0)


class _Total(NamedTuple):
    """The sum of a printed series, and the most by which its entries' rounding can have moved it."""

    value: float
    error: float
    parts: str
    """What its entries are for: hours or units."""


def with_derivations(case: Case) -> Case:
    """The case with each derived figure widened by the rounding that it carries."""
    if case.box is None:
        return case
    price = 0.0 if case.emissions else case.problem.emission_price
    costs = [_derived(figure, Weights(1.0, price), case, case.box) for figure in case.costs]
    emissions = [_derived(figure, _EMISSION, case, case.box) for figure in case.emissions]
    if not any(figure.derivation for figure in (*costs, *emissions)):
        return case
    return replace(case, costs=costs, emissions=emissions)


def derivation_findings(case: Case, figures: Figures) -> list[Finding]:
    return [
        Finding(
            f"The claimed {name} is {figure.derivation.source}. With that rounding it stands for "
            f"{precise(figure.low, figure)} to {precise(figure.high, figure)}{unit}.",
            f"{name} from rounded figures",
        )
        for name, figure, unit in (
            ("cost", figures.cost, cost_unit(case.system)),
            ("emission", figures.emission, emission_unit(case.system)),
        )
        if figure is not None and figure.derivation is not None
    ]


def _derived(figure: Printed, weights: Weights, case: Case, box: Box) -> Printed:
    problem, low, high = case.problem, figure.low, figure.high
    sources = []
    totals = (total for total in _totals(weights, case, box) if figure.low <= total.value <= figure.high)
    total = next(totals, None)
    if total is not None:
        low, high = min(low, total.value - total.error), max(high, total.value + total.error)
        sources.append(f"the total of the figures printed for the {total.parts}")
    # The parts of a total may come from the printed outputs too, so its wider range is what must match.
    centre = evaluate(problem, box.dispatch(problem))
    recomputed = weights.cost * centre.cost + weights.emission * (centre.emission or 0.0)
    if low <= recomputed <= high and check(problem, box, Figures(None)).feasible:
        least, most = balanced_range(problem, box, weights)
        if least < low or high < most:
            low, high = min(low, least), max(high, most)
            sources.append("what the outputs give as they are printed")
    if not sources:
        return figure
    return figure._replace(derivation=Derivation(", and ".join(sources), low, high))


def _totals(weights: Weights, case: Case, box: Box) -> Iterator[_Total]:
    """The totals of this quantity that the table gives. A priced cost may come from two series."""
    yield from _series_totals(weights, case, box)
    if weights.cost and weights.emission:
        for cost in _series_totals(_COST, case, box):
            for emission in _series_totals(_EMISSION, case, box):
                value = cost.value + weights.emission * emission.value
                yield _Total(value, cost.error + weights.emission * emission.error, cost.parts)


def _series_totals(weights: Weights, case: Case, box: Box) -> Iterator[_Total]:
    """Of each series whose every entry is, within rounding, what its hour or its unit gives."""
    if case.dispatch is None or not case.dispatch.other_figures:
        return
    # Without the slack unit of a balance tolerance, which costs and emits nothing.
    least, most = (ends[:, : len(case.system.units)] for ends in output_ranges(case.problem, box, weights))
    for series in case.dispatch.other_figures:
        values, steps = np.array(series, dtype=np.float64), _steps(series)
        for parts, axis in (("hours", 1), ("units", 0)):
            low, high = least.sum(axis=axis), most.sum(axis=axis)
            if len(values) == len(low) > 1 and np.all((low - steps <= values) & (values <= high + steps)):
                yield _Total(float(sum(series)), math.fsum(steps), parts)


def _steps(series: Sequence[Decimal]) -> Floats:
    """A column of costs is printed by the same rules as one of outputs."""
    return np.array(output_steps([[figure] for figure in series], [()])).ravel()
