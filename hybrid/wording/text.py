"""Aligned plain text. It is never wrapped or cut to the terminal, so every figure can be copied whole."""

import re
from collections.abc import Sequence

from edmodel import Problem
from hybrid.wording.numbers import counted


def one_line(text: str, width: int | None = None) -> str:
    """Users' text on one line, without control characters, and cut to `width` characters."""
    line = re.sub(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]+", " ", text).strip()
    if width is None or len(line) <= width:
        return line
    # The middle goes, because the units of one plant often differ only in their last characters.
    kept_at_end = width // 3
    return line[: width - kept_at_end - 1] + "…" + line[len(line) - kept_at_end :]


def columns(rows: Sequence[Sequence[str]], alignments: str) -> str:
    """Rows as lines. `alignments` has "<" or ">" for each column."""
    widths = [max(map(text_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = []
        for cell, width, alignment in zip(row, widths, alignments, strict=True):
            padding = " " * (width - text_width(cell))
            cells.append(cell + padding if alignment == "<" else padding + cell)
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


def text_width(cell: str) -> int:
    if cell.isascii():
        return len(cell)
    from rich.cells import cell_len

    return cell_len(cell)


def system_text(problem: Problem) -> str:
    """Such as "gaing-6: 6 units with zones, ramps, losses"."""
    name = f"{one_line(problem.name, 60)}: " if problem.name else ""
    features = ", ".join(problem.features).replace("-", " ")
    return name + counted(len(problem.units), "unit") + (f" with {features}" if features else "")
