"""Caveats: conditions that qualify a verdict, or that make a claim not comparable."""

from typing import NamedTuple

from hybrid.analysis.auditing.assessment import Assessment
from hybrid.analysis.auditing.case import Case
from hybrid.analysis.auditing.shortfalls import printed_total
from hybrid.analysis.auditing.solves import Solves, Verdict
from hybrid.analysis.auditing.wording import Finding, amount, cost_unit, dispatch_noun, power, precise

RECONSTRUCTED = "reconstructed data"
MISPRINT = "likely misprint"
OTHER_TOTAL = "printed for another total"
APART = frozenset({RECONSTRUCTED, MISPRINT, OTHER_TOTAL})
"""Totals count claims with these caveats apart, since their verdicts say nothing sure about a method."""

# A figure is a likely misprint if a power of ten brings it between these multiples of the optimum.
_MISPRINT_RANGE = (0.98, 1.15)
# A figure further than this share from the optimum's fuel cost is not taken for a fuel cost.
_FUEL_COST_DISTANCE = 0.5


class Caveat(NamedTuple):
    name: str
    """It stands beside the verdict. Empty if the finding says enough."""
    finding: Finding
    withholds: bool = False
    """Whether it makes the claim not comparable."""
    explains: bool = False
    """Whether it accounts for an impossible figure, so that no other cause is sought."""


def caveats_of(case: Case, assessment: Assessment, solves: Solves) -> list[Caveat]:
    caveats = [*_omitted(case, assessment), *_misprint(assessment), *_fuel_cost_only(case, assessment)]
    if case.total is not None:
        findings, explains = printed_total(assessment, case.total, solves)
        name = OTHER_TOTAL if explains else ""
        caveats += [Caveat(name, finding, withholds=explains, explains=explains) for finding in findings]
    if (case.system.notes or "").startswith("Reconstructed"):
        text = "The system's data is a reconstruction, so the verdict may not hold on the authors' own."
        caveats.append(Caveat(RECONSTRUCTED, Finding(text)))
    if case.system.unread:
        text = f"The verdict is for the system as it was read, without {'; '.join(case.system.unread)}."
        caveats.append(Caveat("parts of the file left out", Finding(text)))
    if case.balance_tolerance:
        name = f"balance within {power(case.balance_tolerance)} MW"
        text = f"The claim's model asks for a {name}, and the bound and any better dispatch use that freedom."
        caveats.append(Caveat(name, Finding(text)))
    return caveats


def _omitted(case: Case, assessment: Assessment) -> list[Caveat]:
    """Constraints only remove dispatches: without them a bound still holds, but a better dispatch may not."""
    if not case.omitted:
        return []
    names, noun = " and ".join(case.omitted), dispatch_noun(case.system)
    lack = f"The claim's model has {names}, which are ignored here"
    doubtful: tuple[Verdict, ...] = ("impossible",) if case.is_bound else ("suboptimal", "undecided")
    if assessment.verdict in doubtful:
        text = f"{lack} and may raise the optimum. The claim is not below the bound that holds without them, "
        text += "and its optimality cannot be judged."
        brief = "the bound without them holds"
        if case.is_bound:
            text, brief = f"{lack} and may raise the optimum, so the bound cannot be judged.", ""
        return [Caveat(f"{names} ignored", Finding(text, brief), withholds=True)]
    text = f"{lack}. They cannot lower the optimum, but no {noun} was checked against them."
    return [Caveat(f"{names} ignored", Finding(text))]


def _misprint(assessment: Assessment) -> list[Caveat]:
    typical, value = (
        assessment.result.objective or assessment.result.lower_bound,
        float(assessment.figure.value),
    )
    if not typical or assessment.verdict not in ("impossible", "suboptimal"):
        return []
    for factor, size in (
        (10, "a tenth of"),
        (100, "a hundredth of"),
        (0.1, "ten times"),
        (0.01, "100 times"),
    ):
        if _MISPRINT_RANGE[0] <= value * factor / typical <= _MISPRINT_RANGE[1]:
            text = f"It is about {size} the optimum, so a digit or the decimal point is probably misprinted."
            return [Caveat(MISPRINT, Finding(text), explains=True)]
    return []


def _fuel_cost_only(case: Case, assessment: Assessment) -> list[Caveat]:
    """Under a price, a figure nearer to the optimum's fuel cost than to its objective may be a fuel cost."""
    fuel, objective, value = (
        assessment.result.cost,
        assessment.result.objective,
        float(assessment.figure.value),
    )
    if (
        case.quantity != "objective"
        or assessment.verdict != "impossible"
        or fuel is None
        or objective is None
    ):
        return []
    if abs(value - fuel) >= abs(value - objective) or abs(value - fuel) > _FUEL_COST_DISTANCE * abs(fuel):
        return []
    unit = cost_unit(case.system)
    text = f"It may be the fuel cost alone: that of the best {dispatch_noun(case.system)} is {precise(fuel)}"
    text += f"{unit}, {amount(value - fuel)}{unit} away. Give the emission too, to have the pair judged."
    return [Caveat("may be the fuel cost alone", Finding(text), withholds=True, explains=True)]
