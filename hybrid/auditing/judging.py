"""The audit of one claim."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from edmodel import InputError, Problem
from edmodel.scope import check_taken
from hybrid.auditing.box import Box
from hybrid.auditing.dispatch_checks import (
    Checks,
    balance_findings,
    check,
    cost_finding,
    misplaced_row,
    range_findings,
)
from hybrid.auditing.explaining import explain_cost, explain_dispatch
from hybrid.auditing.optima import Optima, Verdict, verdict_on
from hybrid.auditing.pasted import Dispatch, printed_dispatch
from hybrid.auditing.printed import Figure, PrintedCost, cost_readings, likeliest
from hybrid.auditing.wording import OPTIMUM_DECIMALS, Finding, amount, money
from hybrid.interrupts import Interrupt
from hybrid.methods import Progress
from hybrid.reports.numbers import bound_text
from hybrid.result import Result
from hybrid.solving import DEFAULT_TIME_LIMIT


@dataclass(frozen=True, kw_only=True)
class Audit:
    """`verdict` judges the cost alone. The fields about the printed dispatch are None without one."""

    verdict: Verdict
    claimed_cost: float
    lower_bound: float | None = None
    best_cost: float | None = None
    best_dispatch: tuple[float, ...] | None = None
    recomputed_cost: float | None = None
    mismatch: float | None = None
    dispatch_feasible: bool | None = None
    cost_matches: bool | None = None
    misreadings: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()
    summary: str = ""
    """The findings in a few words, for a table."""
    interrupted: bool = False
    certificate: dict[str, Any] | None = field(default=None, repr=False)

    @property
    def refuted(self) -> bool:
        """Whether the cost is impossible, or the dispatch is infeasible or does not give that cost."""
        return self.verdict == "impossible" or False in (self.dispatch_feasible, self.cost_matches)

    def to_dict(self) -> dict[str, Any]:
        """What `edhybrid audit --json` prints: every field but the certificate."""
        fields = {name: value for name, value in vars(self).items() if name != "certificate"}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in fields.items()}


def audit(
    problem: Problem,
    cost: Figure,
    dispatch: Dispatch | None = None,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    certificate: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Audit:
    """Judge a published cost, and its dispatch if there is one, against the proven optimum.

    `cost` is best given as text, as printed. `dispatch` is pasted text, a path to it, or a list of outputs.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"audit needs a Problem, such as edmodel.load() returns, not {problem!r:.40}")
    check_taken(problem, "audit")
    readings = cost_readings(cost)
    box = None if dispatch is None else Box.around(printed_dispatch(dispatch, problem))
    with Interrupt() as interrupt:
        return judge_claim(
            problem, readings, box, Optima(time_limit, interrupt, progress), certificate=certificate
        )


def judge_claim(
    problem: Problem,
    readings: Sequence[PrintedCost],
    box: Box | None,
    optima: Optima,
    *,
    certificate: bool = False,
    relaxed: bool = False,
) -> Audit:
    """`relaxed` says that the claim is for this problem with further constraints, which are unknown."""
    solved = optima.stated(problem, certificate=certificate)
    cost = likeliest(readings, solved.cost or solved.lower_bound)
    checks = None if box is None else check(problem, box, cost)
    result = optima.sharpened(problem, solved, cost)
    if box is not None and checks is not None:
        result = _counting_the_dispatch(result, box, checks)
    verdict = verdict_on(cost, problem, result)
    if relaxed and verdict in ("suboptimal", "undecided"):
        verdict = "not comparable"
    impossible = verdict == "impossible"

    findings = [_verdict_finding(verdict, cost, result)]
    if cost != readings[0]:
        text = f"The cost was read as {cost.value:f}, not {readings[0].value:f}, to fit the system's size."
        findings.append(Finding(text, f"read as {cost.value:f}"))
    about_dispatch: dict[str, Any] = {}
    explanations: list[Finding] = []
    if box is not None and checks is not None:
        about_dispatch = {
            "recomputed_cost": checks.centre.cost,
            "mismatch": checks.centre.mismatch,
            "dispatch_feasible": checks.feasible,
            "cost_matches": not checks.cost_miss,
        }
        findings += [
            cost_finding(box, cost, checks),
            *range_findings(checks),
            *balance_findings(problem, box, cost, checks, result, optima, impossible),
        ]
        explanations = explain_dispatch(problem, box, cost, checks, optima)
        explanations += misplaced_row(problem, box, cost, checks)
    if impossible and not explanations:
        # A dispatch that fails on its own says more than a reading that would merely permit the cost.
        explanations = explain_cost(problem, cost, result, optima, exact_only=bool(checks and checks.faults))
    findings += explanations
    if impossible and solved.certificate is not None:
        findings += _certificate_findings(cost, solved.certificate)
    return Audit(
        verdict=verdict,
        claimed_cost=float(cost.value),
        lower_bound=result.lower_bound,
        best_cost=result.cost,
        best_dispatch=result.dispatch,
        misreadings=tuple(finding.misreading for finding in findings if finding.misreading),
        findings=tuple(finding.text for finding in findings),
        summary="; ".join(finding.brief for finding in findings if finding.brief),
        interrupted=solved.interrupted or optima.interrupted,
        certificate=solved.certificate,
        **about_dispatch,
    )


def _counting_the_dispatch(result: Result, box: Box, checks: Checks) -> Result:
    """A printed dispatch that is feasible as it stands is evidence too, if the search found none as cheap."""
    own = checks.centre
    if not own.feasible or (result.cost is not None and result.cost <= own.cost):
        return result
    return replace(
        result,
        status="optimal" if result.status == "optimal" else "feasible",
        cost=own.cost,
        dispatch=tuple(box.centre.tolist()),
        lower_bound=None if result.lower_bound is None else min(result.lower_bound, own.cost),
    )


def _verdict_finding(verdict: Verdict, cost: PrintedCost, result: Result) -> Finding:
    if result.status == "infeasible":
        text = "On the stated data no dispatch meets the constraints, so no cost can be attained."
        return Finding(text, "no dispatch meets the constraints")
    claim = f"On the stated data the claim, {cost.value:f} ± {cost.step:f} $/h,"
    bound = None if result.lower_bound is None else bound_text(result.lower_bound, OPTIMUM_DECIMALS)
    if verdict == "impossible" and result.lower_bound is not None:
        if result.status == "optimal" and result.cost is not None:
            below = amount(result.cost - float(cost.value))
            text = f"{claim} is {below} $/h below the optimum; no dispatch costs less than {bound} $/h."
            return Finding(text, f"{below} below the optimum")
        below = amount(result.lower_bound - float(cost.value))
        text = f"{claim} is {below} $/h below the proven lower bound of {bound} $/h."
        return Finding(text, f"{below} below the bound")
    if verdict == "not comparable":
        text = (
            f"{claim} is not below the bound that holds without the constraints that are missing. "
            "Its optimality cannot be judged without them."
        )
        return Finding(text, "constraints are missing; the bound without them holds")
    if verdict == "undecided" or result.cost is None:
        lower = f"the proven bound is {bound} $/h" if bound else "there is no bound"
        upper = (
            "no dispatch was found"
            if result.cost is None
            else f"the best dispatch costs {money(result.cost)} $/h"
        )
        text = f"{claim} lies in a gap that is still open: {lower}, and {upper}."
        return Finding(f"{text} A longer time limit may close it.", "inside the open gap")
    if verdict == "optimal":
        text = f"{claim} equals the proven optimum of {money(result.cost)} $/h"
        last_written = Decimal(1).scaleb(int(cost.value.as_tuple().exponent))
        if last_written < cost.step and abs(cost.value - Decimal(result.cost)) > last_written:
            return Finding(f"{text}, if its last zeros are padding.", "if its last zeros are padding")
        return Finding(f"{text}.")
    above = amount(float(cost.value) - result.cost)
    best = "the proven optimum of" if result.status == "optimal" else "a feasible dispatch that costs"
    brief = f"{above} above the {'optimum' if result.status == 'optimal' else 'best dispatch found'}"
    return Finding(f"{claim} is {above} $/h above {best} {money(result.cost)} $/h.", brief)


def _certificate_findings(cost: PrintedCost, certificate: dict[str, Any]) -> list[Finding]:
    """A certificate gives up a little of the bound so that it can be checked; the claim may lie there."""
    bound = certificate.get("lower_bound")
    if not isinstance(bound, float) or cost.high < bound:
        return []
    proven = bound_text(bound, OPTIMUM_DECIMALS)
    return [Finding(f"The certificate proves {proven} $/h, which alone does not rule out the claim.")]
