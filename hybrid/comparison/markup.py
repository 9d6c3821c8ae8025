"""The summary as plain text, Markdown and LaTeX. Every piece is escaped, so users' names stay text."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import replace

from hybrid.comparison.summary import Comparison
from hybrid.comparison.tables import MISSING, Section, Table, sections, setting_sentence
from hybrid.reports.text import columns, one_line

# A float cannot break across pages, and what does not fit is lost off the foot.
_LATEX_ROWS = 36
# pdfLaTeX stops at these characters, and algorithms' names are full of them.
_SYMBOLS = zip(
    "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ≤≥∞",
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "  # noqa: SIM905
    "varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega leq geq infty".split(),
    strict=True,
)
_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "#$%&_{}"},
        # After a row's end, a bracket or a star would be read as its argument.
        **{character: f"{{{character}}}" for character in "[]*"},
        **{character: rf"\ensuremath{{\{command}}}" for character, command in _SYMBOLS},
        "†": r"\dag{}",
        "−": r"\ensuremath{-}",
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
        MISSING: r"\textendash{}",
    }
)


def plain_text(study: Comparison) -> str:
    blocks = [_wrapped(setting_sentence(study))]
    for section in sections(study):
        blocks.append(_wrapped(f"{section.heading}: {section.sentence}"))
        for table in section.tables:
            rows = [[one_line(cell) for cell in row] for row in (table.header, *table.rows)]
            aligned = columns(rows, table.alignment.replace("l", "<").replace("r", ">"))
            blocks.append(f"{table.title}\n{textwrap.indent(aligned, '  ')}\n{_wrapped(table.note)}".rstrip())
    return "\n\n".join(blocks)


def _wrapped(text: str) -> str:
    return textwrap.fill(one_line(text), 80, break_on_hyphens=False)


def markdown(study: Comparison) -> str:
    blocks = ["# Comparison of methods", setting_sentence(study)]
    for section in sections(study):
        blocks += [f"## {_markdown_text(section.heading)}", _markdown_text(section.sentence)]
        for table in section.tables:
            rule = "|" + "".join("---:|" if side == "r" else "---|" for side in table.alignment)
            lines = [_markdown_row(table.header), rule, *map(_markdown_row, table.rows)]
            blocks += [f"### {_markdown_text(table.title)}", "\n".join(lines), _markdown_text(table.note)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _markdown_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(map(_markdown_text, cells))} |"


def _markdown_text(text: str) -> str:
    # An underscore inside a word, and the dollar of $/h, mean nothing to Markdown.
    escaped = re.sub(r"[\\`*\[\]|#~]|\$(?!/h)|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def latex(study: Comparison) -> str:
    blocks = ["% Tables to \\input into a paper. They need \\usepackage{booktabs}."]
    for section in sections(study):
        context = [section.sentence, setting_sentence(study)]
        for table in section.tables:
            for start in range(0, len(table.rows), _LATEX_ROWS):
                title = f"{table.title}, continued" if start else table.title
                part = replace(table, title=title, rows=table.rows[start : start + _LATEX_ROWS])
                blocks.append(_latex_table(section, part, context))
                context = []
    return "\n\n".join(blocks) + "\n"


def _latex_table(section: Section, table: Table, context: list[str]) -> str:
    caption = " ".join(filter(None, [f"{section.heading}: {table.title}.", table.note, *context]))
    layout = table.alignment
    if max(len(row[-1]) for row in table.rows) > 40:
        layout = layout[:-1] + r"p{0.45\linewidth}"
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering\small",
            rf"\caption{{{_latex_text(caption)}}}\smallskip",
            rf"\begin{{tabular}}{{{layout}}}",
            r"\toprule",
            _latex_row(table.header),
            r"\midrule",
            *map(_latex_row, table.rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(map(_latex_text, cells)) + r" \\"


def _latex_text(text: str) -> str:
    return re.sub("-(?=-)", "-{}", one_line(text).translate(_LATEX))
