"""The one table, in each form that reports take. Cells hold raw text, and each form escapes it."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from edmodel.files import PathLike
from hybrid.reports.data_files import write_csv
from hybrid.reports.escaping import html_text, latex_text, markdown_text
from hybrid.wording.text import columns, one_line

Row = Sequence[object]

# A float cannot break across pages, and what does not fit is lost off the foot.
_LATEX_ROWS = 36
_LONG_CELL = 40


@dataclass(frozen=True)
class Table:
    """A cell is text, a number with all its digits, or None for an empty one."""

    header: Sequence[str]
    rows: Sequence[Row]
    alignment: str = ""
    """"<" or ">" for each column. Those that it leaves out are "<"."""
    title: str = ""
    note: str = ""

    def text(self, indent: str = "") -> str:
        """The header and rows as aligned lines, which are never wrapped or cut."""
        lines = [_cells(row, one_line) for row in (self.header, *self.rows)]
        return textwrap.indent(columns(lines, self._sides), indent)

    def text_with_gap(self) -> str:
        """For a table that ends in totals, and whose note, if any, stands for rows left out above them."""
        *lines, totals = self.text().split("\n")
        return "\n".join([*lines, *filter(None, [self.note]), totals])

    def markdown(self) -> str:
        """The header and rows."""
        lines = [f"| {' | '.join(_cells(row, markdown_text))} |" for row in (self.header, *self.rows)]
        rule = "|" + "".join("---:|" if side == ">" else "---|" for side in self._sides)
        return "\n".join([lines[0], rule, *lines[1:]])

    def html(self) -> str:
        """With its title and note. The page's style gives the classes `r`, `scroll` and `note`."""

        def line(row: Row, tag: str) -> str:
            starts = (f'<{tag} class="r">' if side == ">" else f"<{tag}>" for side in self._sides)
            cells = zip(starts, _cells(row, html_text), strict=True)
            return f"<tr>{''.join(f'{start}{cell}</{tag}>' for start, cell in cells)}</tr>"

        lines = [
            f"<h3>{html_text(self.title)}</h3>" if self.title else "",
            '<div class="scroll"><table>',
            f"<thead>{line(self.header, 'th')}</thead>" if any(self.header) else "",
            "<tbody>",
            *(line(row, "td") for row in self.rows),
            "</tbody>\n</table></div>",
            f'<p class="note">{html_text(self.note)}</p>' if self.note else "",
        ]
        return "\n".join(filter(None, lines))

    def latex(self) -> str:
        """Floats of at most a page each, with the title and note as their caption. They need booktabs."""
        return "\n\n".join(
            self._float(self.rows[start : start + _LATEX_ROWS], continued=start > 0)
            for start in range(0, max(len(self.rows), 1), _LATEX_ROWS)
        )

    def write_csv(self, path: PathLike) -> None:
        write_csv(path, self.header, self.rows)

    @property
    def _sides(self) -> str:
        return self.alignment.ljust(len(self.header), "<")

    def _float(self, rows: Sequence[Row], *, continued: bool) -> str:
        title = f"{self.title}." if self.title else ""
        caption = f"{self.title or 'Table'}, continued." if continued else f"{title} {self.note}"
        layout = self._sides.replace("<", "l").replace(">", "r")
        if any(len(str(row[-1])) > _LONG_CELL for row in rows):
            layout = layout[:-1] + r"p{0.45\linewidth}"
        header, *body = (" & ".join(_cells(row, latex_text)) + r" \\" for row in (self.header, *rows))
        return "\n".join(
            [
                r"\begin{table}[htbp]",
                r"\centering\small",
                rf"\caption{{{latex_text(caption)}}}\smallskip",
                rf"\begin{{tabular}}{{{layout}}}",
                *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
                r"\end{tabular}",
                r"\end{table}",
            ]
        )


Block = Table | str
"""A part of a report: a table or a paragraph."""


def labelled(facts: Iterable[tuple[str, str]]) -> Table:
    return Table(("", ""), list(facts))


def _cells(row: Row, escaped: Callable[[str], str]) -> list[str]:
    return ["" if cell is None else escaped(str(cell)) for cell in row]
