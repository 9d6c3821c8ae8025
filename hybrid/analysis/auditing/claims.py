"""The audit of a table of claims."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import instances
from edmodel import InputError, Problem
from edmodel.files import PathLike
from hybrid import display
from hybrid.analysis.auditing.caveats import MISPRINT
from hybrid.analysis.auditing.claims_file import Claim, Entry, read_claims
from hybrid.analysis.auditing.judging import Audit, judge_claim, register_claim
from hybrid.analysis.auditing.solves import Solves, Verdict
from hybrid.methods import Progress
from hybrid.running.interrupts import Interrupt
from hybrid.running.options import DEFAULT_TIME_LIMIT

LEDGER_GAP = 1e-3
"""The ledger's days stop here, so that its verdicts are quick and the same on any machine."""

# For each reason not to judge a claim: its verdict, caveats, finding and summary.
_UNJUDGED: dict[str, tuple[Verdict, tuple[str, ...], str, str]] = {
    "missing data": (
        "not comparable",
        (),
        "The data that the claim rests on is not available, so nothing was computed.",
        "the data is not available",
    ),
    "misprint": (
        "not comparable",
        (MISPRINT,),
        "The figure is marked as a misprint, so it was not judged.",
        "",
    ),
    "second hand": (
        "not judged",
        (),
        "The figure was not read in its paper, and its data was not checked. It is listed as context only.",
        "second hand",
    ),
}


@dataclass(frozen=True)
class AuditedClaim:
    claim: Claim
    audit: Audit

    def to_dict(self) -> dict[str, Any]:
        """The claim and its audit in one mapping, without the best dispatch, which many claims share."""
        audit = self.audit.to_dict()
        del audit["best_dispatch"], audit["hour_labels"]
        return asdict(self.claim) | audit


class AuditedClaims(list[AuditedClaim]):
    """A list that a notebook shows as tables."""

    published = False

    def _repr_html_(self) -> str:
        return display.html_of(self, None)


def audit_published(
    *, time_limit: float = DEFAULT_TIME_LIMIT, progress: Callable[[Progress], None] | None = None
) -> list[AuditedClaim]:
    """Judge the bundled ledger of published results."""
    audited = _audited(read_claims(instances.LEDGER, None, None), time_limit, progress, LEDGER_GAP)
    audited.published = True
    return audited


def audit_claims(
    path: PathLike,
    problem: Problem | None = None,
    *,
    sheet: str | int | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Callable[[Progress], None] | None = None,
) -> list[AuditedClaim]:
    """Judge a table of claims. `problem` serves the rows that name no system, and `sheet` is a workbook's.

    `time_limit` is for each distinct problem. After Ctrl-C, the claims judged so far are returned, and the
    last is marked as interrupted.
    """
    if problem is not None and not isinstance(problem, Problem):
        raise InputError(f"audit_claims needs a Problem, such as edmodel.load() returns, not {problem!r:.40}")
    return _audited(read_claims(Path(path), sheet, problem), time_limit, progress)


def _audited(
    entries: list[Entry],
    time_limit: float,
    progress: Callable[[Progress], None] | None,
    day_gap: float | None = None,
) -> AuditedClaims:
    audited = AuditedClaims()
    with Interrupt() as interrupt:
        solves = Solves(time_limit, interrupt, progress, day_gap)
        for entry in entries:
            if entry.case is not None:
                register_claim(entry.case, solves)
        for entry in entries:
            audit = _unjudged(entry) if entry.case is None else judge_claim(entry.case, solves)
            audited.append(AuditedClaim(entry.claim, audit))
            if audit.interrupted:
                break
    return audited


def _unjudged(entry: Entry) -> Audit:
    verdict, caveats, finding, summary = _UNJUDGED[entry.doubt]
    cost, emission = (
        float(figures[0].value) if figures else None for figures in (entry.costs, entry.emissions)
    )
    return Audit(
        verdict=verdict,
        claimed_cost=cost,
        claimed_emission=emission,
        quantity="cost" if emission is None else "emission" if cost is None else "pair",
        caveats=caveats,
        findings=(finding,),
        summary=summary,
    )
