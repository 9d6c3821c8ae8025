"""Findings as HTML for a notebook: what the command line prints, in real tables."""

from collections.abc import Iterable

from edmodel import Problem
from hybrid.analysis.auditing import Audit
from hybrid.analysis.auditing.claims import AuditedClaims
from hybrid.analysis.comparison.findings import Findings
from hybrid.analysis.fronts import Front
from hybrid.analysis.sweeping import Sweep
from hybrid.reports.audit_tables import audit_blocks, claims_blocks
from hybrid.reports.dispatch_text import solve_blocks
from hybrid.reports.escaping import html_text
from hybrid.reports.front_text import front_blocks
from hybrid.reports.study_text import study_blocks
from hybrid.reports.sweep_text import sweep_blocks
from hybrid.reports.table import Block
from hybrid.result import Result

_STYLE = (
    "<style>.edhybrid th, .edhybrid td {text-align: left !important} "
    ".edhybrid .r {text-align: right !important; font-variant-numeric: tabular-nums} "
    ".edhybrid .scroll {overflow: auto; max-height: 40em} .edhybrid table {margin-left: 0}</style>"
)


def html_of(finding: object, problem: Problem | None) -> str:
    """A table of claims is about many problems, and needs none."""
    if isinstance(finding, AuditedClaims):
        return _html(claims_blocks(finding, published=finding.published))
    assert problem is not None
    match finding:
        case Result():
            return _html(solve_blocks(problem, finding))
        case Sweep():
            return _html(sweep_blocks(problem, finding))
        case Front():
            return _html(front_blocks(problem, finding))
        case Audit():
            return _html(audit_blocks(problem, finding))
    raise TypeError(f"there are no tables for a {type(finding).__name__}")


def study_html(study: Findings) -> str:
    return _html(study_blocks(study))


def _html(blocks: Iterable[Block]) -> str:
    parts = (
        f"<p>{html_text(block)}</p>" if isinstance(block, str) else block.html() for block in blocks if block
    )
    # Without these two classes, MathJax would take what lies between two dollar signs for a formula.
    return "\n".join(['<div class="edhybrid tex2jax_ignore mathjax_ignore">', _STYLE, *parts, "</div>"])
