"""Audits as people read them: in the terminal, as Markdown and as CSV."""

import json
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, get_args

import instances
from edmodel import InputError, Problem
from edmodel.files import PathLike, write_text
from edmodel.problem import single_demand
from hybrid.auditing.claims import AuditedClaim
from hybrid.auditing.judging import Audit
from hybrid.auditing.optima import Verdict
from hybrid.auditing.wording import OPTIMUM_DECIMALS, money
from hybrid.reports.data_files import write_csv, write_json
from hybrid.reports.numbers import bound_text, megawatts
from hybrid.reports.text import columns, one_line, system_text

_WIDTH = 100
_MOST_FINDINGS = 50
_MOST_OUTPUTS = 1000
_HEADER = ("Method", "Figure", "Cost $/h", "Verdict", "Dispatch", "Remarks")

TRANSCRIPTION = (
    "The ledger is a model's transcription of text extracted from the papers, so a misplaced digit or row "
    "may not be the authors'. Every verdict is about a figure as transcribed, on the bundled data, and "
    "a figure that several tables repeat counts once for each."
)
_LEGEND = (
    "A figure marked * is one that the paper only quotes from another. A dispatch is consistent if some "
    "point within its rounding may be feasible, and some point may have the printed cost."
)


def audit_report(problem: Problem, audit: Audit) -> str:
    def answer(value: bool | None) -> str:
        return "yes, within its rounding" if value else "no"

    lines = [("Verdict", audit.verdict + (" (interrupted)" if audit.interrupted else ""))]
    if audit.lower_bound is not None:
        lines.append(("Lower bound", f"{bound_text(audit.lower_bound, OPTIMUM_DECIMALS)} $/h"))
    if audit.best_cost is not None:
        lines.append(("Best cost", f"{money(audit.best_cost)} $/h"))
    if audit.recomputed_cost is not None:
        lines += [
            ("Dispatch feasible", answer(audit.dispatch_feasible)),
            ("Cost matches", answer(audit.cost_matches)),
        ]
    findings = list(audit.findings)
    if len(findings) > _MOST_FINDINGS:
        half = _MOST_FINDINGS // 2
        findings[half:-half] = [f"... and {len(findings) - _MOST_FINDINGS:,} more, which --json prints."]
    parts = [
        f"{system_text(problem)}; demand {megawatts(single_demand(problem))} MW",
        columns(lines, "<<"),
        "\n".join(_wrapped(one_line(finding), "- ") for finding in findings),
    ]
    if audit.verdict == "suboptimal" and audit.best_dispatch is not None:
        parts.append(_better_dispatch(audit.best_dispatch))
    return "\n\n".join(parts)


def _better_dispatch(dispatch: Sequence[float]) -> str:
    if len(dispatch) > _MOST_OUTPUTS:
        return "A better dispatch is under best_dispatch in the output of --json."
    rows = [(f"P{number}", f"{output:z.6f}") for number, output in enumerate(dispatch, start=1)]
    return "A better dispatch, in MW:\n" + columns(rows, "<>")


def _wrapped(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=bullet, subsequent_indent=" " * len(bullet), break_on_hyphens=False
    )


def totals(audited: Sequence[AuditedClaim]) -> dict[str, int]:
    verdicts = Counter(row.audit.verdict for row in audited)
    dispatches = Counter(_dispatch_state(row.audit) for row in audited)
    return {
        "claims": len(audited),
        **{verdict.replace(" ", "_"): verdicts[verdict] for verdict in get_args(Verdict)},
        "dispatches": len(audited) - dispatches[""],
        "inconsistent": dispatches["inconsistent"],
    }


def claims_document(audited: Sequence[AuditedClaim]) -> dict[str, Any]:
    return {"totals": totals(audited), "claims": [row.to_dict() for row in audited]}


def claims_report(audited: Sequence[AuditedClaim], *, published: bool) -> str:
    papers = _papers() if published else {}
    parts = []
    for paper, rows in _by_paper(audited).items():
        if paper:
            parts.append(
                _wrapped(f"{one_line(paper)}: {papers[paper]['reference']}" if published else one_line(paper))
            )
        for title, cells in _groups(rows):
            parts.append(f"{title}\n{columns([_HEADER, *cells], '<<><<<')}")
    parts.append(columns(_totals_table(audited), "<" + ">" * len(totals(audited))))
    parts.append(_wrapped(f"{_LEGEND} {TRANSCRIPTION}" if published else _LEGEND))
    return "\n\n".join(parts)


def claims_markdown(audited: Sequence[AuditedClaim], *, published: bool) -> str:
    papers = _papers() if published else {}
    parts = ["# Audited claims"]
    if published:
        parts = [
            "# Published results, audited",
            "Every cost and dispatch in the result tables of five papers, judged as "
            "[Auditing](auditing.md) describes. "
            "`edhybrid audit --published --output published.md` writes this page.",
            TRANSCRIPTION,
        ]
    parts += [_LEGEND.replace("*", r"\*"), "## Totals", _markdown_table(_totals_table(audited))]
    for paper, rows in _by_paper(audited).items():
        parts.append(f"## {_escaped(paper) or 'Claims'}")
        if published:
            parts += [f"{papers[paper]['reference']}.", papers[paper]["note"]]
        for title, cells in _groups(rows):
            parts += [f"### {_escaped(title)}", _markdown_table([_HEADER, *cells])]
    return "\n\n".join(parts) + "\n"


def check_table_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".csv", ".json", ".md"):
        raise InputError(f"{path}: the name of a table of audits must end in .csv, .json or .md")


def write_claims(audited: Sequence[AuditedClaim], path: PathLike, *, published: bool) -> None:
    suffix = Path(path).suffix.lower()
    if suffix == ".md":
        write_text(path, claims_markdown(audited, published=published))
    elif suffix == ".json":
        write_json(path, claims_document(audited))
    else:
        rows = [
            row.to_dict()
            | {"misreadings": "; ".join(row.audit.misreadings), "findings": " ".join(row.audit.findings)}
            for row in audited
        ]
        write_csv(path, list(rows[0]), (list(row.values()) for row in rows))


def _papers() -> Mapping[str, Mapping[str, str]]:
    papers: Mapping[str, Mapping[str, str]] = json.loads(instances.PAPERS.read_text(encoding="utf-8"))
    return papers


def _by_paper(audited: Sequence[AuditedClaim]) -> dict[str, list[AuditedClaim]]:
    papers: dict[str, list[AuditedClaim]] = {}
    for row in audited:
        papers.setdefault(row.claim.paper, []).append(row)
    return papers


def _groups(audited: Sequence[AuditedClaim]) -> Iterator[tuple[str, list[list[str]]]]:
    """A title and rows of cells for each run of claims from one table on one problem."""
    runs = groupby(audited, key=lambda row: (row.claim.table, row.claim.system, row.claim.options))
    for (table, system, options), run in runs:
        rows = list(run)
        title = f"{system or 'The system'} {options}".strip()
        if table:
            title = f"{'Table ' if table[0].isdigit() else ''}{table}: {title}"
        if costs := [row.audit.best_cost for row in rows if row.audit.best_cost is not None]:
            title += f" (best cost {min(costs):.8g})"
        yield one_line(title), [_cells(row) for row in rows]


def _cells(row: AuditedClaim) -> list[str]:
    claim, audit = row.claim, row.audit
    method = claim.method + " *" * claim.quoted
    cells = (method, claim.figure, claim.cost, audit.verdict, _dispatch_state(audit), audit.summary)
    return [one_line(cell) for cell in cells]


def _dispatch_state(audit: Audit) -> str:
    if audit.recomputed_cost is None:
        return ""
    return "consistent" if audit.dispatch_feasible and audit.cost_matches else "inconsistent"


def _totals_table(audited: Sequence[AuditedClaim]) -> list[list[str]]:
    groups = {one_line(paper): rows for paper, rows in _by_paper(audited).items() if paper}
    named = list(groups.items()) if len(groups) > 1 else []
    if any(row.claim.quoted for row in audited):
        named.append(("Own figures", [row for row in audited if not row.claim.quoted]))
        named.append(("Quoted figures", [row for row in audited if row.claim.quoted]))
    header = ["", *(name.replace("_", " ").capitalize() for name in totals(audited))]
    return [header, *([name, *map(str, totals(rows).values())] for name, rows in [*named, ("All", audited)])]


def _markdown_table(rows: Sequence[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(map(_escaped, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~#$!])", r"\\\1", one_line(text))
