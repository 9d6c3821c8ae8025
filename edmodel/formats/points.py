"""A user's own pairs of cost and emission: from a table, from the JSON of `front`, or from Python."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from edmodel.checking import checked_number
from edmodel.errors import InputError
from edmodel.files import PathLike
from edmodel.formats.blocks.grids import bands
from edmodel.formats.blocks.totals import is_extreme, is_summary
from edmodel.formats.grid import is_comment
from edmodel.formats.json_format import parse_json
from edmodel.formats.numerals import (
    SCALE_FACTOR,
    counts_up,
    decimal_mark,
    is_number,
    parse_number,
    plain_text,
)
from edmodel.formats.opening import open_input
from edmodel.formats.rows import WHITESPACE, Grid, Row
from edmodel.formats.text import located, notify, quoted, warn
from edmodel.formats.written import check_written_version
from edmodel.limits import check_count

MAX_POINTS = 2_000
_MOST_ROWS = 5 * MAX_POINTS

Points = list[tuple[float, float]]

_NAMES = {"cost": re.compile(r"cost|\bfc\b"), "emission": re.compile(r"emiss|\b(?:nox|sox|so2|co2)\b")}
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_ADVICE = "head two columns 'cost' and 'emission'"


def checked_points(pairs: Any) -> Points:
    try:
        check_count(len(pairs), MAX_POINTS, "points")
        listed = [(cost, emission) for cost, emission in pairs]
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("the points to measure must be a list of (cost, emission) pairs") from None
    if not listed:
        raise InputError("there are no points to measure")
    return [
        (
            checked_number(f"the cost of point {number}", cost),
            checked_number(f"the emission of point {number}", emission),
        )
        for number, (cost, emission) in enumerate(listed, 1)
    ]


def read_points(path: PathLike) -> Points:
    opened = open_input(path, "points")
    with located(path):
        if opened.is_json:
            return checked_points(_from_json(parse_json(opened.text)))
        return checked_points(_from_grid(opened.only_grid(_MOST_ROWS + 1), path))


def _from_json(document: dict[str, Any]) -> list[tuple[Any, Any]]:
    check_written_version(document)
    points = document.get("points", [document])
    if not isinstance(points, list) or not all(
        isinstance(own, dict) and _NAMES.keys() <= own.keys() for own in points
    ):
        raise InputError("its 'points' must be a list of objects with a 'cost' and an 'emission'")
    return [(point["cost"], point["emission"]) for point in points]


def _from_grid(grid: Grid, path: PathLike) -> Points:
    check_count(len(grid.rows), _MOST_ROWS, f"rows; at most {MAX_POINTS:,} points are measured")
    rows = [Row(row.number, list(map(plain_text, row.cells))) for row in grid.rows]
    figures = [row for _, band in bands(rows, grid.separator) for row in band]
    if figures[1:] and figures[0].text == str(len(figures) - 1):  # A count of the points.
        rows.remove(figures.pop(0))
    if all(sum(map(is_number, row.cells)) < 2 for row in figures):  # One point, as in "Cost = 600.5".
        stated = [row for row in rows if is_number(row.cells[-1]) and not is_comment(row.text)]
        if by_rows := _labelled_rows(stated, grid.separator):
            return _parsed(by_rows)
    first = next((row for row in figures if not _is_title(row)), None)
    if first is None:
        raise InputError(f"it has no row of figures; {_ADVICE}")
    above = rows[: rows.index(first)]
    body = [row for row in rows[len(above) :] if not is_comment(row.text)]
    if by_rows := _labelled_rows(body, grid.separator):
        return _parsed(by_rows)
    places = _headed_columns(above, body, grid.separator)
    if places is None:
        # Only spaces can set a title's number apart from its words.
        _check_no_lone_figure(
            [row for row in above if grid.separator != WHITESPACE or not row.cells[-1].isdigit()]
        )
        places = _bare_columns(body)
        notify(path, "no headings name its columns, so they were read as cost, then emission")
    # The ends of a front are points too.
    if summaries := [row for row in body if is_summary(row.cells[0]) and not is_extreme(row.cells[0])]:
        warn(path, f"left out what is no point: {', '.join(quoted(row.cells[0]) for row in summaries[:5])}")
    skipped = [row.cells for row in (*above, *summaries)]
    return _parsed(
        [
            (f"row {row.number}", *((row.cells[place:] or [""])[0] for place in places))
            for row in body
            if row.cells not in skipped
        ]
    )


def _is_title(row: Row) -> bool:
    """Whether it has one number, alone or after other words than ours, as "Table 3" has."""
    starts_a_point = _role(row.cells[0]) or (is_number(row.cells[0]) and len(row.cells) > 1)
    return sum(map(is_number, row.cells)) == 1 and not starts_a_point


def _role(heading: str) -> str | None:
    roles = [name for name, pattern in _NAMES.items() if pattern.search(heading.lower())]
    return roles[0] if len(roles) == 1 else None


def _chosen(headings: Sequence[str]) -> list[int] | None:
    """Where the cost and the emission are. A heading that is just that word goes before one that holds it."""
    places = []
    for name in _NAMES:
        named = [place for place, heading in enumerate(headings) if _role(heading) == name]
        exact = [place for place in named if _BRACKETS.sub("", headings[place]).strip().lower() == name]
        places.append(exact or named)
    if not all(places):
        return None
    for name, own in zip(_NAMES, places, strict=True):
        if len(own) > 1:
            raise InputError(
                f"both {quoted(headings[own[0]])} and {quoted(headings[own[1]])} may be the {name}; keep one"
            )
        _check_unscaled(headings[own[0]])
    return [own[0] for own in places]


def _check_unscaled(heading: str) -> None:
    if SCALE_FACTOR.search(heading) or re.search(r"\b[kM] ?\$", heading):
        raise InputError(f"{quoted(heading)} states a factor; multiply the figures out, and remove it")


def _labelled_rows(body: list[Row], separator: str) -> list[tuple[str, str, str]] | None:
    """The layout of papers: a row of costs and a row of emissions, each after its label."""
    if separator == WHITESPACE:
        starts = [next((at for at, cell in enumerate(row.cells) if is_number(cell)), 1) for row in body]
    else:
        starts = [1] * len(body)
    places = _chosen([" ".join(row.cells[:start]) for row, start in zip(body, starts, strict=True)])
    if places is None:
        return None
    pairs = zip_longest(*(body[place].cells[starts[place] :] for place in places), fillvalue="")
    return [(f"point {number}", cost, emission) for number, (cost, emission) in enumerate(pairs, 1)]


def _headed_columns(above: list[Row], body: list[Row], separator: str) -> list[int] | None:
    for at in reversed(range(len(above))):
        headings = above[at].cells
        if separator == WHITESPACE:
            headings = _spaced_headings(headings, len(body[0].cells))
        if (places := _chosen(headings)) is None:
            continue
        for row in above[at:]:
            _check_unscaled(
                " ".join(row.cells if separator == WHITESPACE else row.cells[min(places) : max(places) + 1])
            )
        _check_no_lone_figure(above[at + 1 :])
        for row in body:
            if separator == WHITESPACE and len(row.cells) != len(headings):
                raise InputError(
                    f"row {row.number}: its cells do not line up with the headings; separate them with commas"
                )
            if any(row.cells[len(headings) :]):
                raise InputError(f"row {row.number}: it has more cells than the header")
        return places
    if (
        above
        and any(map(_role, above[-1].cells))
        and sum(map(bool, above[-1].cells)) == sum(map(bool, body[0].cells))
    ):
        raise InputError(f"row {above[-1].number} names only one of the two; {_ADVICE}")
    return None


def _check_no_lone_figure(rows: list[Row]) -> None:
    for row in rows:
        if not is_comment(row.text) and any(map(is_number, row.cells)):
            raise InputError(f"row {row.number}: its cost or its emission is missing, or is not a number")


def _spaced_headings(words: list[str], width: int) -> list[str]:
    """Spaces split "Fuel cost ($/h)" into three words, of which one is the heading."""
    if len(words) == width:
        return words
    if width == 2:
        return [word for word in words if _role(word)]
    return [word for word in words if not re.fullmatch(r"[#%]+|[(\[].*|fuel|total", word, re.IGNORECASE)]


def _bare_columns(body: list[Row]) -> list[int]:
    filled = sorted({place for row in body for place, cell in enumerate(row.cells) if cell})
    if len(filled) == 3 and counts_up([row.cells[filled[0]] for row in body]):
        del filled[0]
    if len(filled) != 2:
        raise InputError(f"it has {len(filled)} columns, and no headings tell them apart; {_ADVICE}")
    return filled


def _parsed(cells: Sequence[tuple[str, ...]]) -> Points:
    """From each point's place, cost and emission as text."""
    check_count(len(cells), MAX_POINTS, "points")
    mark = decimal_mark(cell for _, *pair in cells for cell in pair)
    points = []
    for place, cost, emission in cells:
        if cost or emission:
            with located(place):
                points.append((parse_number(cost, mark), parse_number(emission, mark)))
    return points
