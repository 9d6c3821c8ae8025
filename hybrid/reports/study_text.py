"""A study for the terminal, which leads with the result, and whole as Markdown and LaTeX."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace

from hybrid.analysis.comparison.findings import Findings
from hybrid.reports.escaping import markdown_text
from hybrid.reports.study_tables import (
    OPEN_NOTE,
    across_systems,
    discount_note,
    is_open,
    leader_sentence,
    messages,
    overview,
    sections,
    setting_sentence,
    system_sentence,
)
from hybrid.reports.table import Block
from hybrid.wording.text import one_line

_WIDTH = 100


def plain_text(study: Findings) -> str:
    blocks = []
    if (across := across_systems(study)) is not None:
        blocks += [_wrapped(f"{across.heading}: {across.sentence}"), across.tables[0].text("  ")]
    for name, system in study.systems.items():
        lead = f"{name}: {leader_sentence(system)}"
        blocks.append(f"{_wrapped(lead)}\n{_wrapped(system_sentence(system))}")
        blocks += [table.text("  ") for table in (overview(system), messages(system)) if table.rows]
    tested = any(system.pairwise for system in study.systems.values())
    notes = [
        setting_sentence(study),
        OPEN_NOTE if any(map(is_open, study.systems.values())) else "",
        discount_note(next(iter(study.systems.values()))),
        "The report (--out) and --json have every pairwise test." if tested else "",
    ]
    return "\n\n".join([*blocks, "\n".join(map(_wrapped, filter(None, notes)))])


def study_blocks(study: Findings) -> Iterator[Block]:
    yield setting_sentence(study)
    for section in sections(study):
        yield f"{section.heading}: {section.sentence}"
        yield from section.tables


def _wrapped(text: str) -> str:
    return textwrap.fill(one_line(text), _WIDTH, break_on_hyphens=False)


def markdown(study: Findings) -> str:
    blocks = ["# Comparison of methods", setting_sentence(study)]
    for section in sections(study):
        blocks += [f"## {markdown_text(section.heading)}", markdown_text(section.sentence)]
        for table in section.tables:
            blocks += [f"### {markdown_text(table.title)}", table.markdown(), markdown_text(table.note)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def latex(study: Findings) -> str:
    blocks = ["% Tables to \\input into a paper. They need \\usepackage{booktabs}."]
    for section in sections(study):
        context = f"{section.sentence} {setting_sentence(study)}"
        for table in section.tables:
            title, note = f"{section.heading}: {table.title}", f"{table.note} {context}"
            blocks.append(replace(table, title=title, note=note).latex())
            context = ""
    return "\n\n".join(blocks) + "\n"
