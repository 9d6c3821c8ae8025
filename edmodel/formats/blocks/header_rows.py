"""One heading for each column, from headings that take several rows or several words."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import zip_longest

from edmodel.errors import InputError
from edmodel.formats.grid import is_comment
from edmodel.formats.headings import LABELS, ZONES, is_measure, read_heading
from edmodel.formats.numerals import is_number, is_range
from edmodel.formats.rows import WHITESPACE, Row

# A row is judged by this many cells, so that a very wide table is quick to read.
MOST_HEADINGS = 60
_MOST_WORDS_IN_A_HEADING = 4
_PART_OF_A_HEADING = re.compile(
    r"min|max|minimum|maximum|lower|upper|low|high|lo|hi|up|down|from|to|start|end"
)
_SMALL_WORDS = frozenset(
    ["the", "an", "and", "are", "is", "of", "for", "from", "in", "on", "to", "with", "by", "as"]
)


def spaced_out(row: Row) -> Row:
    words = row.text.split()
    return Row(row.number, words) if len(row.cells) == 1 and 3 < recognised(words) >= len(words) - 2 else row


def recognised(cells: Sequence[str]) -> int:
    """How many different headings of costs and constraints are among the cells."""
    headings = [read_heading(cell) for cell in cells[:MOST_HEADINGS] if cell and not is_number(cell)]
    words = {heading.role for heading in headings if not heading.is_letter} - {
        None,
        "unrelated",
        "emission",
        *LABELS,
    }
    # Letters count for little, because units are named A, B, C or G1, G2, G3 too.
    letters = {str(heading.role).rstrip("0123456789") for heading in headings if heading.is_letter}
    return len(words) + min(len(letters), 3 if words else 2)


def is_prose(row: Row, width: int) -> bool:
    """Whether a comment among spaced words is a sentence or a legend, and so heads no table of this width."""
    if not is_comment(row.cells[0]):
        return False
    words = uncommented(row.cells, WHITESPACE)
    names = spaced_headings(words, [], width)
    known = sum(read_heading(name).role is not None for name in names)
    has_zones = any(read_heading(name).role in ZONES for name in names)  # They may take any number of cells.
    if len(names) not in (width, width - 1) and not (has_zones and known == len(names)):
        return True
    return any(name.lower() in _SMALL_WORDS for name in names) and known < len(names) - 1


def is_subheading(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell.strip("-–%#")]
    known = sum(is_measure(cell) or bool(_PART_OF_A_HEADING.fullmatch(cell.lower())) for cell in cells)
    has_figures = any(is_number(cell) or is_range(cell) for cell in cells)
    return not has_figures and 2 * (known + recognised(cells)) > len(cells) - 1


def has_distinct_words(row: Row) -> bool:
    """Whether a row's cells are all different words, as headings are and a unit's missing figures are not."""
    cells = [cell for cell in row.cells[1:] if cell]
    is_worded = all(
        re.match(r"\d?[^\W\d]", cell) and not is_number(cell) for cell in cells
    ) and not is_comment(row.cells[0])
    return is_worded and len(cells) > 2 and len(set(cells)) > max(2, len(cells) // 3)


def uncommented(cells: list[str], separator: str) -> list[str]:
    first = cells[0].lstrip("#%/ ") if is_comment(cells[0]) else cells[0]
    return cells[1:] if separator == WHITESPACE and not first else [first, *cells[1:]]


def stacked_headings(groups: list[str], main: list[str], below: list[list[str]]) -> list[str]:
    """A merged cell, such as "Zone 1" over "min" and "max", spans to its right."""
    headings = []
    group = parent = ""
    for above, own, *under in zip_longest(groups, main, *below, fillvalue=""):
        parts = [part for part in under if part.strip("-–")]
        parent = own or (parent if any(not is_measure(part) for part in parts) else "")
        text = " ".join([parent, *(f"({part})" if part[0] not in "([" else part for part in parts)]).strip()
        heading = read_heading(text)
        if not heading.role and (lower := read_heading(" ".join(parts))).role:
            heading, text = lower, lower.text
        dependent = heading.is_letter or heading.role is None or _PART_OF_A_HEADING.match(text.lower())
        group = above or (group if dependent and text else "")
        joined = read_heading(f"{group} {text}".strip())
        matters = joined.role or joined.foreign_measure or joined.is_suspicious or not text
        if group and is_measure(group):
            text = f"{text} ({group})" if above else text
        elif group and (joined.foreign_measure or (dependent and matters)):
            text = joined.text
        headings.append(text)
    return headings


def spaced_headings(words: list[str], below: list[Row], width: int) -> list[str]:
    """Headings from words that whitespace alone separates, as in "P min (MW)  P max (MW)"."""
    names: list[str] = []
    for word in words:
        if names and (is_measure(word) or word[0] in "([") and not (len(words) == width and word.isalpha()):
            names[-1] += f" {word}"
        else:
            names.append(word)
    if len(names) <= MOST_HEADINGS and (
        len(names) != width or not all(read_heading(name).role for name in names)
    ):
        names = _regrouped(tuple(names), width)
    for row in below:
        measures = uncommented(row.cells, WHITESPACE)
        if len(measures) == len(names) - 1 and read_heading(names[0]).role in LABELS:
            measures = ["", *measures]
        if len(measures) == len(names):
            names = stacked_headings([], names, [measures])
        elif fault := read_heading(f"x ({row.text[:90]})").foreign_measure:
            raise InputError(f"row {row.number}: a column {fault}")
    return names


def _regrouped(words: tuple[str, ...], width: int) -> list[str]:
    """The grouping that recognises the most words, and then comes nearest to the width of the data."""

    @cache
    def best(start: int) -> dict[int, tuple[int, list[str]]]:
        if start == len(words):
            return {0: (0, [])}
        by_count: dict[int, tuple[int, list[str]]] = {}
        for size in range(1, min(_MOST_WORDS_IN_A_HEADING, len(words) - start) + 1):
            name = " ".join(words[start : start + size])
            heading = read_heading(name)
            known = heading.role is not None and name.lower() != "p"
            if read_heading(words[start]).role == "unit" and heading.role not in LABELS:
                known = False  # "Unit Pmin" is two headings.
            if size > 1 and (
                not known or any(read_heading(word).measure for word in words[start : start + size - 1])
            ):
                continue
            gain = size if known else 0
            for count, (score, rest) in best(start + size).items():
                if score + gain > by_count.get(count + 1, (-1,))[0]:
                    by_count[count + 1] = (score + gain, [name, *rest])
        return by_count

    options = best(0)
    return options[max(options, key=lambda count: (options[count][0], -abs(count - width)))][1]
