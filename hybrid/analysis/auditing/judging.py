"""The audit of one claim: compare its figures with the bounds, check its dispatch, and look for causes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edmodel import InputError, Problem
from edmodel.evaluation import ByHour
from edmodel.formats.dispatches.reader import Dispatch, printed_dispatch
from hybrid.analysis.auditing.assessment import Assessment, assess_figure
from hybrid.analysis.auditing.box import Box
from hybrid.analysis.auditing.case import Case, Figures, Quantity
from hybrid.analysis.auditing.caveats import APART, caveats_of
from hybrid.analysis.auditing.derived import derivation_findings, with_derivations
from hybrid.analysis.auditing.dispatch_checks import (
    Checks,
    balance_findings,
    check,
    figure_findings,
    misplaced_row,
    range_findings,
    side_findings,
)
from hybrid.analysis.auditing.explaining import explain_dispatch, explain_figure
from hybrid.analysis.auditing.pairs import assess_pair, attainment_problem
from hybrid.analysis.auditing.printed import Figure, Printed, readings_of
from hybrid.analysis.auditing.shortfalls import needed_shortfall, printed_shortfall
from hybrid.analysis.auditing.solves import Solves, Verdict
from hybrid.analysis.auditing.wording import Finding, objective_unit, precise_bound
from hybrid.display import Displayed
from hybrid.methods import Progress
from hybrid.running.interrupts import Interrupt
from hybrid.running.options import DEFAULT_TIME_LIMIT


@dataclass(frozen=True, kw_only=True)
class Audit(Displayed):
    """`verdict` judges the printed figures alone. The fields about the printed dispatch are None without one.

    `quantity` says what the figures were taken for, and so what `lower_bound` bounds. For a pair, that is the
    cost of any dispatch that emits no more than the claim.
    """

    verdict: Verdict
    claimed_cost: float | None
    claimed_emission: float | None = None
    quantity: Quantity = "cost"
    caveats: tuple[str, ...] = ()
    """What must be said with the verdict, such as "line limits ignored"."""
    lower_bound: float | None = None
    best_cost: float | None = None
    best_emission: float | None = None
    best_objective: float | None = None
    best_dispatch: tuple[Any, ...] | None = None
    recomputed_cost: float | None = None
    recomputed_emission: float | None = None
    mismatch: ByHour | None = None
    dispatch_feasible: bool | None = None
    cost_matches: bool | None = None
    emission_matches: bool | None = None
    misreadings: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()
    summary: str = ""
    """The findings in a few words, for a table."""
    interrupted: bool = False
    hour_labels: tuple[str, ...] = ()
    """The schedule's or else the profile's own names for the hours, unless they are 1, 2, 3 and so on."""
    certificate: dict[str, Any] | None = field(default=None, repr=False)

    @property
    def refuted(self) -> bool:
        """Whether the claim is impossible, or the dispatch is infeasible or does not give its figures."""
        checks = (self.dispatch_feasible, self.cost_matches, self.emission_matches)
        return self.verdict == "impossible" or False in checks

    @property
    def apart(self) -> bool:
        """Whether a caveat keeps the verdict out of a table's totals."""
        return not APART.isdisjoint(self.caveats)

    def to_dict(self) -> dict[str, Any]:
        """What `edhybrid audit --json` prints: every field but the certificate."""
        fields = {name: value for name, value in vars(self).items() if name != "certificate"}
        if self.best_dispatch is not None:
            fields["best_dispatch"] = np.array(self.best_dispatch).tolist()
        return {name: list(value) if isinstance(value, tuple) else value for name, value in fields.items()}


def audit(
    problem: Problem,
    cost: Figure | None = None,
    dispatch: Dispatch | None = None,
    *,
    emission: Figure | None = None,
    balance_tolerance: float = 0.0,
    time_limit: float = DEFAULT_TIME_LIMIT,
    certificate: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Audit:
    """Judge a published cost, emission or pair of them, and its dispatch if any, against proven bounds.

    Figures are best given as text, as printed. Under an emission price, a cost without an emission is taken
    as the objective. `dispatch` is pasted text, a path to it, or a list of outputs, or for a day of rows.
    `balance_tolerance` is the MW by which the claim's own model lets each hour miss its balance.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"audit needs a Problem, such as edmodel.load() returns, not {problem!r:.40}")
    case = Case(
        system=problem,
        costs=() if cost is None else readings_of(cost),
        emissions=() if emission is None else readings_of(emission, "the emission"),
        dispatch=None if dispatch is None else printed_dispatch(dispatch, problem),
        balance_tolerance=balance_tolerance,
    )
    if certificate and balance_tolerance:
        raise InputError("a certificate is for an exact balance, so it cannot go with a balance tolerance")
    with Interrupt() as interrupt:
        solves = Solves(time_limit, interrupt, progress)
        register_claim(case, solves)
        return judge_claim(case, solves, certificate=certificate)


def register_claim(case: Case, solves: Solves) -> None:
    """Register the solve that the claim needs, so that claims on one day share it."""
    if not case.system.is_day:
        return
    start = None if case.box is None else case.box.centre
    for version in (case, with_derivations(case)):
        problem = attainment_problem(version) if case.quantity == "pair" else case.problem
        solves.register(problem, version.costs or version.emissions, start)


def judge_claim(case: Case, solves: Solves, *, certificate: bool = False) -> Audit:
    assessment, derivations = _assess(case, solves, certificate)
    (cost, emission), result = assessment.figures, assessment.result
    caveats = caveats_of(case, assessment, solves)
    withheld = any(caveat.withholds for caveat in caveats)
    findings = [assessment.finding, *derivations, *(caveat.finding for caveat in caveats)]
    findings += _other_readings(case, assessment)
    checks = None if case.box is None else check(case.problem, case.box, assessment.figures)
    lacks_a_cause = assessment.verdict == "impossible" and not case.is_bound
    lacks_a_cause &= not any(caveat.explains for caveat in caveats)
    if case.box is not None and checks is not None:
        about_dispatch, explained = _dispatch_findings(case, case.box, checks, assessment, solves)
        findings += about_dispatch
        lacks_a_cause &= not explained
    if lacks_a_cause:
        findings += _causes(assessment, solves, bool(checks and checks.faults))
        findings += _missing_table(case, assessment)
    if result.certificate is not None:
        findings += _certificate_findings(case, assessment, result.certificate)
    return Audit(
        verdict="not comparable" if withheld else assessment.verdict,
        claimed_cost=None if cost is None else float(cost.value),
        claimed_emission=None if emission is None else float(emission.value),
        quantity=case.quantity,
        caveats=tuple(caveat.name for caveat in caveats if caveat.name),
        lower_bound=result.lower_bound,
        best_cost=result.cost,
        best_emission=result.emission,
        best_objective=result.cost if case.quantity == "pair" else result.objective,
        best_dispatch=_without_slack_unit(result.dispatch, case.system),
        misreadings=tuple(finding.misreading for finding in findings if finding.misreading),
        findings=tuple(finding.text for finding in findings),
        summary="; ".join(finding.brief for finding in findings if finding.brief),
        interrupted=result.interrupted or solves.interrupted,
        hour_labels=tuple(case.problem.hour_labels),
        certificate=result.certificate,
        **({} if checks is None else _dispatch_fields(checks)),
    )._about(case.system)


def _assess(case: Case, solves: Solves, certificate: bool) -> tuple[Assessment, list[Finding]]:
    """Judge the figures by their own digits and, unless optimal, with any rounding that they carry."""
    compare = assess_pair if case.quantity == "pair" else assess_figure
    assessment = compare(case, solves, certificate)
    derived = with_derivations(case)
    if derived is case:
        return assessment, []
    if assessment.verdict != "optimal":
        # A single figure has the same problem as before, whose certificate is kept with its result.
        wider = compare(derived, solves, certificate and case.quantity == "pair")
        if wider.verdict != assessment.verdict:
            return wider, derivation_findings(case, wider.figures)
    # The dispatch must still be checked against all that the figures stand for.
    cost, emission = assessment.figures
    figures = Figures(_same_reading(cost, derived.costs), _same_reading(emission, derived.emissions))
    return assessment._replace(figures=figures), []


def _same_reading(figure: Printed | None, readings: Sequence[Printed]) -> Printed | None:
    return next((reading for reading in readings if figure and reading.value == figure.value), None)


def _missing_table(case: Case, assessment: Assessment) -> list[Finding]:
    """For a day's figure so near the bound that it may be a total of rounded parts, which were not given."""
    figure, bound, hours = assessment.figure, assessment.result.lower_bound, case.system.hours
    if hours == 1 or bound is None or (case.dispatch is not None and case.dispatch.other_figures):
        return []
    if float(figure.value + hours * figure.step) < bound:
        return []
    text = "Adding up rounded hourly figures can lose that much. If the paper prints them, give the schedule"
    return [Finding(f"{text} with that column, and their rounding is allowed for.")]


def _dispatch_fields(checks: Checks) -> dict[str, Any]:
    return {
        "recomputed_cost": checks.centre.cost,
        "recomputed_emission": checks.centre.emission,
        "mismatch": checks.centre.mismatch,
        "dispatch_feasible": checks.feasible,
        "cost_matches": None if checks.cost is None else checks.cost.miss == 0,
        "emission_matches": None if checks.emission is None else checks.emission.miss == 0,
    }


def _dispatch_findings(
    case: Case, box: Box, checks: Checks, assessment: Assessment, solves: Solves
) -> tuple[list[Finding], bool]:
    """What is wrong with the dispatch and why; and whether that accounts for the claim."""
    problem = case.problem
    findings = [*figure_findings(case.system, box, checks), *range_findings(problem, checks)]
    explained = False
    if checks.unbalanced or not case.balance_tolerance:
        findings += balance_findings(problem, box, checks, assessment.verdict == "impossible")
    if not case.balance_tolerance:
        worth, explained = printed_shortfall(assessment, box, checks, solves)
        findings += worth
    findings += side_findings(problem, checks)
    causes = misplaced_row(problem, box, assessment.figures, checks)
    causes = causes or explain_dispatch(problem, box, checks, assessment, solves)
    return findings + causes, explained or bool(causes)


def _causes(assessment: Assessment, solves: Solves, dispatch_fails: bool) -> list[Finding]:
    """For an impossible figure, the best-founded causes only."""
    exact, near = explain_figure(assessment, solves)
    # A dispatch that fails on its own says more than a cause that would merely permit the figure.
    if exact or dispatch_fails:
        return exact
    shortfall = needed_shortfall(assessment, solves)
    return [*shortfall.findings, *([] if shortfall.explains_all else near)]


def _other_readings(case: Case, assessment: Assessment) -> list[Finding]:
    return [
        Finding(
            f"The {name} was read as {figure.value:f}, not {readings[0].value:f}, to fit the system's size.",
            f"read as {figure.value:f}",
        )
        for name, figure, readings in zip(
            ("cost", "emission"), assessment.figures, (case.costs, case.emissions), strict=True
        )
        if figure is not None and figure.value != readings[0].value
    ]


def _without_slack_unit(dispatch: tuple[Any, ...] | None, system: Problem) -> tuple[Any, ...] | None:
    if dispatch is None:
        return None
    count = len(system.units)
    return tuple(row[:count] for row in dispatch) if system.is_day else dispatch[:count]


def _certificate_findings(case: Case, assessment: Assessment, certificate: dict[str, Any]) -> list[Finding]:
    findings, problem = [], assessment.problem
    if problem != case.system:
        flags = "--minimize emission"
        if case.quantity == "pair":
            flags = f"--emission-cap {problem.emission_cap!r}"
            if case.system.emission_price:
                flags += " --emission-price 0"
            if case.system.minimize == "emission":
                flags += " --minimize cost"
        findings.append(Finding(f"To verify the certificate, give the system with {flags}."))
    # A certificate gives up a little of the bound so that it can be checked; the claim may lie there.
    bound = certificate.get("lower_bound")
    if assessment.verdict == "impossible" and isinstance(bound, float) and assessment.figure.high >= bound:
        proven = f"{precise_bound(bound)}{objective_unit(problem)}"
        findings.append(Finding(f"The certificate proves {proven}, which alone does not rule out the claim."))
    return findings
