"""Audits as people read them: in the terminal, as Markdown and as CSV."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, get_args

import numpy as np

import instances
from edmodel import InputError, Problem
from edmodel.files import PathLike, write_text
from edmodel.problem import uses_emissions
from hybrid.analysis.auditing.claims import LEDGER_GAP, AuditedClaim
from hybrid.analysis.auditing.judging import Audit
from hybrid.analysis.auditing.solves import Verdict
from hybrid.analysis.auditing.wording import cost_unit, dispatch_noun, emission_unit, precise, precise_bound
from hybrid.reports.data_files import write_json
from hybrid.reports.escaping import markdown_text
from hybrid.reports.table import Block, Table, labelled
from hybrid.wording.quantities import problem_text
from hybrid.wording.text import columns, one_line

_WIDTH = 100
# A report shows up to these many. More would bury the verdict.
_MOST_FINDINGS = 50
_MOST_OUTPUTS = 1000
_MOST_COLUMNS = 12

_TRANSCRIPTION = (
    "The ledger is a model's transcription of text extracted from the papers, so a misplaced digit or row "
    "may not be the authors'. Every verdict is about a figure as transcribed, on the bundled data under the "
    "model that its paper states, and a figure that several tables repeat counts once for each. "
    f"The search on a day stops when its claims are decided, or at a gap of {LEDGER_GAP:.1%}."
)
_LEGEND = (
    "A figure marked * is one that the paper only quotes from another. A dispatch is consistent if some "
    "point within its rounding may be feasible, and some point may have the printed cost. "
    "Claims that rest on reconstructed data, a misprint, or a total other than the demand are counted "
    "apart, whatever their verdict."
)
_CONTEXT = (
    "These figures were seen in an excerpt or in another paper, and their data was not checked. "
    "They get no verdict."
)


def audit_report(problem: Problem, audit: Audit) -> str:
    parts = [
        problem_text(problem),
        columns(list(_facts(problem, audit)), "<<"),
        "\n".join(_wrapped(one_line(finding), "- ") for finding in _findings(audit)),
    ]
    if audit.verdict == "suboptimal" and audit.best_dispatch is not None:
        parts.append(_better_dispatch(problem, audit.best_dispatch, audit.hour_labels))
    return "\n\n".join(parts)


def audit_blocks(problem: Problem, audit: Audit) -> list[Block]:
    return [problem_text(problem), labelled(_facts(problem, audit)), *_findings(audit)]


def _findings(audit: Audit) -> list[str]:
    findings = list(audit.findings)
    if len(findings) > _MOST_FINDINGS:
        half = _MOST_FINDINGS // 2
        findings[half:-half] = [f"... and {len(findings) - _MOST_FINDINGS:,} more, which --json prints."]
    return findings


def _facts(problem: Problem, audit: Audit) -> Iterator[tuple[str, str]]:
    dollars, tons = cost_unit(problem), emission_unit(problem)
    yield "Verdict", _verdict_text(audit) + (" (interrupted)" if audit.interrupted else "")
    if audit.lower_bound is not None:
        unit = {"emission": tons, "pair": f"{dollars} at the claim's emission"}.get(audit.quantity, dollars)
        yield "Lower bound", precise_bound(audit.lower_bound) + unit
    if audit.quantity == "objective" and audit.best_objective is not None:
        yield "Best objective", precise(audit.best_objective) + dollars
    if audit.best_cost is not None:
        cost = precise(audit.best_cost) + dollars
        emission = "" if audit.best_emission is None else precise(audit.best_emission) + tons
        if audit.quantity == "emission":
            yield from (("Best emission", emission), ("Its cost", cost))
        else:
            yield "Its cost" if audit.quantity == "objective" else "Best cost", cost
            if audit.quantity != "cost" or uses_emissions(problem):
                yield "Its emission", emission
    for name, holds in (
        (f"{dispatch_noun(problem).capitalize()} feasible", audit.dispatch_feasible),
        ("Cost matches", audit.cost_matches),
        ("Emission matches", audit.emission_matches),
    ):
        if holds is not None:
            yield name, "yes, within its rounding" if holds else "no"


def _verdict_text(audit: Audit) -> str:
    return audit.verdict + (f" ({'; '.join(audit.caveats)})" if audit.caveats else "")


def _better_dispatch(problem: Problem, dispatch: Sequence[Any], hour_labels: Sequence[str]) -> str:
    title = f"A better {dispatch_noun(problem)}"
    labels = [one_line(unit.name or f"P{number}") for number, unit in enumerate(problem.units, 1)]
    if np.size(dispatch) > _MOST_OUTPUTS or (problem.is_day and len(labels) > _MOST_COLUMNS):
        return f"{title} is under best_dispatch in the output of --json."
    if not problem.is_day:
        rows = [(label, f"{output:z.6f}") for label, output in zip(labels, dispatch, strict=True)]
        return f"{title}, in MW:\n{columns(rows, '<>')}"
    stubs = hour_labels or range(1, problem.hours + 1)
    hours = [[stub, *(f"{output:z.3f}" for output in row)] for stub, row in zip(stubs, dispatch, strict=True)]
    return f"{title}, in MW:\n{Table(['Hour', *labels], hours, '>' * (len(labels) + 1)).text()}"


def _wrapped(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=bullet, subsequent_indent=" " * len(bullet), break_on_hyphens=False
    )


def totals(audited: Sequence[AuditedClaim]) -> dict[str, int]:
    """Each claim counts once: under its verdict, or apart."""
    counted = [row.audit for row in audited if not row.audit.apart]
    verdicts = Counter(audit.verdict for audit in counted)
    dispatches = Counter(map(_dispatch_state, counted))
    return {
        "claims": len(audited),
        **{verdict.replace(" ", "_"): verdicts[verdict] for verdict in get_args(Verdict)},
        "apart": len(audited) - len(counted),
        "dispatches": len(counted) - dispatches[""],
        "inconsistent": dispatches["inconsistent"],
    }


def claims_document(audited: Sequence[AuditedClaim]) -> dict[str, Any]:
    return {"totals": totals(audited), "claims": [row.to_dict() for row in audited]}


def claims_report(audited: Sequence[AuditedClaim], *, published: bool) -> str:
    def text(block: Block) -> str:
        if isinstance(block, str):
            return _wrapped(one_line(block))
        heading = _wrapped(f"{block.title}. {block.note}") if block.note else one_line(block.title)
        return f"{heading}\n{block.text()}" if heading else block.text()

    return "\n\n".join(map(text, claims_blocks(audited, published=published)))


def claims_blocks(audited: Sequence[AuditedClaim], *, published: bool) -> Iterator[Block]:
    papers = _papers() if published else {}
    judged, context = _without_context(audited)
    for paper, rows in _by_paper(judged).items():
        if paper:
            yield f"{paper}: {papers[paper]['reference']}" if published else paper
        yield from _tables(rows)
    if context.rows:
        yield context
    yield _totals_table(judged)
    yield f"{_LEGEND} {_TRANSCRIPTION}" if published else _LEGEND


def claims_markdown(audited: Sequence[AuditedClaim], *, published: bool) -> str:
    papers = _papers() if published else {}
    judged, context = _without_context(audited)
    parts = ["# Audited claims"]
    if published:
        parts = [
            "# Published results, audited",
            "Figures from the result tables of papers, judged as [Auditing](auditing.md) describes. "
            "`edhybrid audit --published --output published.md` writes this page.",
            _TRANSCRIPTION,
        ]
    parts += [markdown_text(_LEGEND), "## Totals", _totals_table(judged).markdown()]
    for paper, rows in _by_paper(judged).items():
        parts.append(f"## {markdown_text(paper) or 'Claims'}")
        if published:
            parts += [f"{papers[paper]['reference']}.", papers[paper]["note"]]
        for table in _tables(rows):
            parts += [f"### {markdown_text(table.title)}", table.markdown()]
    if context.rows:
        parts += [f"## {context.title}", context.note, context.markdown()]
    return "\n\n".join(parts) + "\n"


def check_table_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".csv", ".xlsx", ".json", ".md"):
        raise InputError(f"{path}: the name of a table of audits must end in .csv, .xlsx, .json or .md")


def write_claims(audited: Sequence[AuditedClaim], path: PathLike, *, published: bool) -> None:
    suffix = Path(path).suffix.lower()
    if suffix == ".md":
        write_text(path, claims_markdown(audited, published=published))
    elif suffix == ".json":
        write_json(path, claims_document(audited))
    else:
        records = [row.to_dict() | {"findings": " ".join(row.audit.findings)} for row in audited]
        rows = [
            ["; ".join(map(str, value)) if isinstance(value, list) else value for value in record.values()]
            for record in records
        ]
        Table(list(records[0]), rows).write_csv(path)


def _papers() -> Mapping[str, Mapping[str, str]]:
    papers: Mapping[str, Mapping[str, str]] = json.loads(instances.PAPERS.read_text(encoding="utf-8"))
    return papers


def _by_paper(audited: Sequence[AuditedClaim]) -> dict[str, list[AuditedClaim]]:
    papers: dict[str, list[AuditedClaim]] = {}
    for row in audited:
        papers.setdefault(row.claim.paper, []).append(row)
    return papers


def _without_context(audited: Sequence[AuditedClaim]) -> tuple[list[AuditedClaim], Table]:
    """The claims that have a verdict, and a table of the others."""
    others = [row.claim for row in audited if row.audit.verdict == "not judged"]
    rows = [
        (f"{one.system} {one.options}", one.note, one.figure, one.cost, one.emission, one.method, one.paper)
        for one in others
    ]
    header = ("System", "Model", "Figure", "Cost", "Emission", "Method", "Source")
    context = Table(header, rows, "<<<>>", "Second-hand figures, for context", _CONTEXT)
    return [row for row in audited if row.audit.verdict != "not judged"], context


def _tables(audited: Sequence[AuditedClaim]) -> Iterator[Table]:
    """One for each run of claims from one table on one problem."""
    runs = groupby(audited, key=lambda row: (row.claim.table, row.claim.system, row.claim.options))
    for (table, system, options), run in runs:
        rows = list(run)
        title = f"{system or 'The system'} {options}".strip()
        if table:
            title = f"{'Table ' if table[0].isdigit() else ''}{table}: {title}"
        for quantity in ("cost", "objective"):
            if best := [row.audit.best_objective or 0 for row in rows if _has_best(row.audit, quantity)]:
                title += f" (best {quantity} {min(best):.8g})"
        figures = ["cost", "emission"] if any(row.claim.emission for row in rows) else ["cost"]
        header = ["Method", "Figure", *map(str.capitalize, figures), "Verdict", "Dispatch", "Remarks"]
        yield Table(header, [_cells(row, figures) for row in rows], "<<" + ">" * len(figures), title)


def _has_best(audit: Audit, quantity: str) -> bool:
    return audit.quantity == quantity and audit.best_objective is not None


def _cells(row: AuditedClaim, figures: list[str]) -> list[str]:
    claim, audit = row.claim, row.audit
    printed = [getattr(claim, figure) for figure in figures]
    remarks = "; ".join(filter(None, (audit.summary, claim.note)))
    method = f"{claim.method} *" if claim.quoted else claim.method
    return [method, claim.figure, *printed, _verdict_text(audit), _dispatch_state(audit), remarks]


def _dispatch_state(audit: Audit) -> str:
    if audit.recomputed_cost is None:
        return ""
    checks = (audit.dispatch_feasible, audit.cost_matches, audit.emission_matches)
    return "inconsistent" if False in checks else "consistent"


def _totals_table(audited: Sequence[AuditedClaim]) -> Table:
    groups = {paper: rows for paper, rows in _by_paper(audited).items() if paper}
    named = list(groups.items()) if len(groups) > 1 else []
    if any(row.claim.quoted for row in audited):
        named.append(("Own figures", [row for row in audited if not row.claim.quoted]))
        named.append(("Quoted figures", [row for row in audited if row.claim.quoted]))
    rare = ("valid_bound", "not_judged", "apart")
    keys = [key for key, count in totals(audited).items() if count or key not in rare]
    rows = [[name, *map(totals(rows).get, keys)] for name, rows in [*named, ("All", audited)]]
    return Table(["", *(key.replace("_", " ").capitalize() for key in keys)], rows, "<" + ">" * len(keys))
