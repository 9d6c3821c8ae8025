"""Whether a printed dispatch is feasible and gives its printed figures, and by how much it fails."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from edmodel import Evaluation, Problem, Violation, evaluate
from edmodel.constraints import SideConstraint
from edmodel.evaluation import TOLERANCE
from edmodel.hourly import as_tuple
from edmodel.resources import constraint_label
from hybrid.analysis.auditing.box import (
    Box,
    broken_sides,
    cost_ranges,
    distance,
    emission_range,
    outputs_out_of_range,
    unbalanced_hours,
)
from hybrid.analysis.auditing.case import Figures
from hybrid.analysis.auditing.misreadings import Aspect
from hybrid.analysis.auditing.printed import Printed
from hybrid.analysis.auditing.wording import (
    Finding,
    amount,
    cost_unit,
    dispatch_noun,
    emission_unit,
    hours_text,
    power,
    precise,
    sentence,
    units_text,
)

# The search for a misplaced row is cubic in the units, and checks only its best few candidates in full.
_MOST_UNITS_TO_REORDER = 200
_REORDERINGS_CHECKED = 10
_MOST_NAMED = 3
_RANGE_NAMES = {
    "pmin": "limits",
    "pmax": "limits",
    "hourly_pmin": "hourly limits",
    "hourly_pmax": "hourly limits",
    "zone": "zones",
    "ramp_up": "ramps",
    "ramp_down": "ramps",
}


class Match(NamedTuple):
    """A printed figure against the dispatch: its value at the centre, and its least and most in the box."""

    printed: Printed
    recomputed: float
    least: float
    most: float
    miss: float
    """How far the printed figure lies from any value in the box."""


class Checks(NamedTuple):
    """A dispatch under one reading of the data. Each fault holds at every point of the box."""

    centre: Evaluation
    out_of_range: list[tuple[int, int]]
    """Pairs of hour and unit."""
    unbalanced: list[int]
    broken_sides: list[tuple[SideConstraint, int]]
    """Each with its hour."""
    cost: Match | None
    emission: Match | None

    @property
    def feasible(self) -> bool:
        return not (self.out_of_range or self.unbalanced or self.broken_sides)

    @property
    def cost_miss(self) -> float:
        return self.cost.miss if self.cost else 0.0

    @property
    def faults(self) -> list[Aspect]:
        failed: dict[Aspect, object] = {
            "ranges": self.out_of_range,
            "balance": self.unbalanced,
            "sides": self.broken_sides,
            "cost": self.cost_miss,
            "emission": self.emission and self.emission.miss,
        }
        return [aspect for aspect, fails in failed.items() if fails]


def check(problem: Problem, box: Box, figures: Figures, sine_sign: int = 0) -> Checks:
    centre = evaluate(problem, box.dispatch(problem))
    cleanest, dirtiest = emission_range(problem, box) if problem.has_emissions else (0.0, 0.0)
    cost = emission = None
    if figures.cost is not None:
        price = 0.0 if figures.emission else problem.emission_price
        lo, hi = cost_ranges(problem, box, sine_sign=sine_sign)
        lo, hi = lo + price * cleanest, hi + price * dirtiest
        miss = distance((lo, hi), figures.cost.low, figures.cost.high)
        cost = Match(figures.cost, centre.objective if price else centre.cost, lo[0], hi[-1], miss)
    if figures.emission is not None and centre.emission is not None:
        miss = max(0.0, cleanest - figures.emission.high, figures.emission.low - dirtiest)
        emission = Match(figures.emission, centre.emission, cleanest, dirtiest, miss)
    return Checks(
        centre,
        [(hour, unit) for hour, unit in np.argwhere(outputs_out_of_range(problem, box)).tolist()],
        unbalanced_hours(problem, box),
        broken_sides(problem, box),
        cost,
        emission,
    )


def figure_findings(system: Problem, box: Box, checks: Checks) -> list[Finding]:
    """What the dispatch costs and emits, beside what the claim says."""
    steps = box.steps[:, : len(system.units)]
    rounding = " to ".join(dict.fromkeys([amount(steps.min()), amount(steps.max())]))
    findings = []
    verb = "gives an objective of" if system.emission_price and not checks.emission else "costs"
    for match, does, unit in (
        (checks.cost, verb, cost_unit(system)),
        (checks.emission, "emits", emission_unit(system)),
    ):
        if match is None:
            continue
        value = float(match.printed.value)
        recomputed, least, most = (precise(figure, match.printed) for figure in match[1:4])
        brief = f"{dispatch_noun(system)} {does} {recomputed}"
        text = f"The {brief}{unit}, and {least} to {most} within its rounding of {rounding} MW"
        if not match.miss:
            findings.append(Finding(f"{text}, which agrees with the claim."))
            continue
        if match.least < value < match.most:
            text += ", with a jump at a fuel break that holds the claim"
        side = "lower" if value < match.recomputed else "higher"
        findings.append(
            Finding(f"{text}. The claim is {amount(value - match.recomputed)}{unit} {side}.", brief)
        )
    return findings


def range_findings(problem: Problem, checks: Checks) -> list[Finding]:
    broken: dict[tuple[int, int | None], list[Violation]] = {}
    for breach in checks.centre.violations:
        if breach.kind in _RANGE_NAMES:
            broken.setdefault((breach.hour or 0, breach.unit), []).append(breach)
    texts = []
    places: dict[str, list[tuple[int, int]]] = {}
    for hour, unit in checks.out_of_range:
        breaches = [(_RANGE_NAMES[breach.kind], breach.message) for breach in broken.get((hour, unit), [])]
        unreachable = f"in {problem.hour_label(hour)}, {problem.label(unit)} "
        unreachable += "is further than its ramps reach from earlier hours"
        for kind, message in breaches or [("ramps", unreachable)]:
            texts.append(sentence(message))
            places.setdefault(kind, []).append((hour, unit))
    brief = "; ".join(
        f"breaks the {kind} of {units_text(problem, (unit for _, unit in pairs))}"
        + _in_hours(problem, [hour for hour, _ in pairs])
        for kind, pairs in places.items()
    )
    return [Finding(text, "" if position else brief) for position, text in enumerate(texts)]


def side_findings(problem: Problem, checks: Checks) -> list[Finding]:
    """The side constraints that fail. All the hours of one kind share one brief.

    What fails in the whole box fails at its centre, whose violation gives the figures.
    """
    broken = {(each.owner or each.key, hour): each for each, hour in checks.broken_sides}
    failures = _failure_texts([each for each, _ in checks.broken_sides])
    findings: list[Finding] = []
    seen = set()
    for breach in checks.centre.violations:
        owner, hour = _owner_of(problem, breach), breach.hour or 0
        if (constraint := broken.get((owner, hour))) is None:
            continue
        # A running sum carries one hour's excess into the next hours.
        if constraint.scope == "running" and broken.get((owner, hour - 1)) is constraint:
            continue
        brief = failure = failures[constraint]
        if failure in seen:
            brief = ""
        elif constraint.scope != "day":
            brief += _in_hours(
                problem, [at for other, at in checks.broken_sides if failures[other] == failure]
            )
        elif not constraint.owner:
            brief = f"{amount(breach.amount)} {brief}"
        findings.append(Finding(sentence(breach.message), brief))
        seen.add(failure)
    return findings


def _owner_of(problem: Problem, breach: Violation) -> str:
    """The `owner` of the side constraint that a violation breaks, or else its `key`."""
    if breach.constraint is not None:
        return constraint_label(breach.constraint, problem.constraints[breach.constraint].name)
    return problem.label(breach.unit) if breach.kind == "storage" and breach.unit is not None else breach.kind


def _failure_texts(constraints: list[SideConstraint]) -> dict[SideConstraint, str]:
    """A few words for each. Many of the user's own constraints are only counted."""
    own = {each.owner for each in constraints if each.owner and not each.is_level}
    texts = {}
    for each in constraints:
        if each.is_level:
            texts[each] = f"breaks the storage limits of {each.owner}"
        elif each.owner:
            texts[each] = f"breaks {each.owner if len(own) <= _MOST_NAMED else f'{len(own):,} constraints'}"
        else:
            texts[each] = f"short of {each.kind}" if each.is_minimum else f"above the {each.kind}"
    return texts


def balance_findings(problem: Problem, box: Box, checks: Checks, impossible: bool) -> list[Finding]:
    """A mismatch beyond the rounding; or within it, where it may be what makes the claim impossible."""
    mismatches, losses = as_tuple(checks.centre.mismatch), as_tuple(checks.centre.losses)
    within_rounding = impossible and not checks.unbalanced and sum(mismatches) < -TOLERANCE
    findings: list[Finding] = []
    for hour in [int(np.argmin(mismatches))] if within_rounding else checks.unbalanced:
        mismatch, needed = mismatches[hour], f"the demand of {power(problem.demands[hour])} MW"
        if problem.losses is not None:
            needed += f" plus losses of {losses[hour]:.4f} MW"
        text = f"in {problem.hour_label(hour)}, " if problem.is_day else ""
        text += f"the outputs sum to {power(math.fsum(box.centre[hour]))} MW, {amount(mismatch)} MW "
        text += f"{'short of' if mismatch < 0 else 'above'} {needed}"
        brief = f"{amount(mismatch)} MW {'short' if mismatch < 0 else 'over'}{_in_hours(problem, [hour])}"
        if within_rounding:
            text, brief = f"{text}, which their rounding allows", f"{brief}, within rounding"
        elif len(checks.unbalanced) > 1:
            worst = amount(max(map(abs, mismatches)))
            brief = f"off balance by up to {worst} MW{_in_hours(problem, checks.unbalanced)}"
        findings.append(Finding(sentence(text), "" if findings else brief))
    return findings


def _in_hours(problem: Problem, hours: list[int]) -> str:
    return f" in {hours_text(problem, hours)}" if problem.is_day else ""


def misplaced_row(problem: Problem, box: Box, figures: Figures, checks: Checks) -> list[Finding]:
    """One output moved to another row, or two swapped, if that repairs a broken limit and gives the cost."""
    count = len(problem.units)
    if problem.is_day or not checks.out_of_range or not checks.cost_miss or count > _MOST_UNITS_TO_REORDER:
        return []
    assert checks.cost is not None
    # Entry [unit, row]: what the unit would cost at that row's output, and whether it cannot run there.
    rows = [Box(box.centre[:, [row] * count], box.steps[:, [row] * count]) for row in range(count)]
    costs = np.array([evaluate(problem, row.centre[0]).unit_costs for row in rows]).T
    forbidden = np.array([outputs_out_of_range(problem, row)[0] for row in rows]).T
    units = np.arange(count)
    candidates = []
    # The rows that change must take in every unit that is out of range.
    for first, last in product(
        range(checks.out_of_range[0][1] + 1), range(checks.out_of_range[-1][1], count)
    ):
        swapped = np.where(units == first, last, np.where(units == last, first, units))
        for swap, source, target in ((False, first, last), (False, last, first), (True, first, last)):
            order = swapped if swap else np.insert(np.delete(units, source), target, source)
            if not forbidden[units, order].any():
                miss = abs(costs[units, order].sum() - float(checks.cost.printed.value))
                candidates.append((miss, last - first, swap, source, target, order.tolist()))
    # Of the few that come nearest to the cost, the smallest change that passes every check.
    for _, _, swap, source, target, listed in sorted(
        sorted(candidates)[:_REORDERINGS_CHECKED], key=lambda found: found[1:]
    ):
        reordered = check(problem, Box(box.centre[:, listed], box.steps[:, listed]), figures)
        if not reordered.faults:
            return [
                _reordering(problem, swap, source, target, box, precise(reordered.centre.cost, figures.cost))
            ]
    return []


def _reordering(problem: Problem, swap: bool, source: int, target: int, box: Box, cost: str) -> Finding:
    change = (
        f"swapping the outputs of {units_text(problem, (source, target), ' and ')}"
        if swap
        else f"moving {power(box.centre[0, source])} MW "
        f"from {problem.label(source)} to {problem.label(target)}"
    )
    shift = "" if swap else ", with the rows between shifted by one,"
    text = f"A row may be misplaced: {change}{shift} gives a feasible dispatch that costs"
    return Finding(f"{text} {cost} $/h.", f"{change} restores the cost")
