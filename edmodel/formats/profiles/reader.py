"""From a file to hourly demands: a row, a column, or a table with an hour column."""

import re
import shlex
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from edmodel.errors import InputError
from edmodel.formats.blocks.block import FEW_ROWS, Source
from edmodel.formats.blocks.keys import named_blocks, names_cells
from edmodel.formats.blocks.remarks import Remarks
from edmodel.formats.csv_lists import split_off_lists
from edmodel.formats.grid import is_comment
from edmodel.formats.headings import describes_units
from edmodel.formats.json_format import parse_json
from edmodel.formats.numerals import OUTLIER_RATIO, decimal_mark, parse_number, printed_values
from edmodel.formats.omissions import leave_out
from edmodel.formats.opening import open_input
from edmodel.formats.profiles.hours import hour_in, order_of_hours
from edmodel.formats.profiles.series import (
    Series,
    as_profile,
    is_plain_matrix,
    row_by_row,
    separator_under_headings,
    series_in,
    sums_up,
)
from edmodel.formats.rows import Row
from edmodel.formats.sources import (
    sheet_source,
    text_source,
    warn_of_hidden_cells,
)
from edmodel.formats.text import counted, located, notify, quoted, warn
from edmodel.formats.unit_names import folded
from edmodel.formats.workbook import Workbook
from edmodel.hourly import as_tuple, checked_hourly
from edmodel.limits import MAX_HOURS, check_hours

_NO_DEMAND = re.compile(r"wind|solar|\bpv|price|temp|reserve|spare", re.IGNORECASE)
_SPOILT = re.compile(r"[-+−.]?\d\S*|#[A-Z/0]+[!?]?|n/?a|nan|inf|null|none|-|\?+", re.IGNORECASE)
TOO_LONG = f"it holds more than the limit of {MAX_HOURS:,} hours"


class Profile(NamedTuple):
    demands: tuple[float, ...]
    hour_labels: tuple[str, ...] = ()
    place: str = ""
    others: Sequence[Series] = ()
    """The rows or columns beside the demands."""


def read_profile(given: object, key: str | int | None) -> Profile:
    """The demands in a file or in memory. `key` is the value of --profile-block."""
    opened = open_input(given, "demand")
    place, text = opened.place, opened.text
    with opened.advising():
        with located(place):
            if opened.is_json:
                return Profile(_from_json(text))
            if opened.book:
                source, key = _sheet_of_hours(place, opened.book, key)
            else:
                source = opened.arrays or text_source(
                    place, text, key, FEW_ROWS, separator_under_headings(text)
                )
        return _read(source, key)


def _read(source: Source, key: str | int | None) -> Profile:
    with located(source.place):
        if source.whole and "demand" in (saved := split_off_lists(source.whole.rows).of_system):
            return Profile(as_tuple(saved["demand"]))
        if source.whole and next(source.whole.more, None) and key is None:
            raise InputError(TOO_LONG)
        source = as_profile(source)
        found = _choose(source) if key is None else _as_told(source, str(key))
        _check_scale(source, found, is_told=key is not None)
        profile = _profile(source, found)
    demands = profile.demands
    notify(
        source.place,
        f"read demands for {counted(len(demands), 'hour')}, from {min(demands):.12g} to "
        f"{max(demands):.12g} MW; the first is {demands[0]:.12g}.",
    )
    return profile


def _from_json(text: str) -> tuple[float, ...]:
    document = parse_json(text)
    if "demand" not in document:
        raise InputError("it has no key 'demand'")
    return as_tuple(checked_hourly("demand", document["demand"]))


def _sheet_of_hours(path: str, book: Workbook, key: str | int | None) -> tuple[Source, str | None]:
    """`key` may name the sheet, or a block in it, as a spreadsheet does: "Load", or "Load!B2:B25"."""
    if key is None and book.least_rows > FEW_ROWS:
        raise InputError(TOO_LONG)
    names = book.filled_sheets()
    block = None if key is None else str(key)
    if block and "!" in block:
        sheet, _, block = block.rpartition("!")
        names = [book.sheet_named(sheet)]
    elif block and block.casefold() in map(str.casefold, names):
        names, block = [book.sheet_named(block)], None
    sheets = {name: sheet_source(path, book, name, FEW_ROWS) for name in names}
    hourly = [name for name in names if any(each.is_hourly for each in sheets[name].blocks)]
    named = [name for name in names if re.search(r"load|demand|profile|hour", name, re.IGNORECASE)]
    headed = [name for name in names if block and _has_heading(sheets[name], block)]
    name, *others = headed or [name for name in hourly if name in named] or hourly or named or names
    if others:
        choices = " or ".join(f"--profile-block {shlex.quote(each)}" for each in (name, *others))
        raise InputError(f"choose the sheet with the hourly demands: {choices}")
    source = sheets[name]
    source.key_prefix = f"{name}!" if len(book.filled_sheets()) > 1 else ""
    warn_of_hidden_cells(source, book, name)
    return source, block


def _has_heading(source: Source, text: str) -> bool:
    return any(
        folded(cell) == folded(text) for block in source.blocks for row in block.above for cell in row.cells
    )


def _choose(source: Source) -> list[Series]:
    """The one series that is headed as demands, or the only one; or several that continue each other."""
    blocks = [block for block in source.blocks if block.rows and not block.is_losses]
    every = [series for block in blocks for series in series_in(block)]
    unit_counts = {block.height for block in blocks if block.has_limits}
    possible = [
        series
        for series in every
        if (series.cells[1:] or not every[1:] or series.hours)
        and not (len(series.cells) in unit_counts and describes_units(series.heading.role))
    ]
    plain = [
        series
        for series in possible
        if (series.hours or series.block.is_vector or not every[1:])
        and not _NO_DEMAND.search(series.heading.text)
        and not (
            unit_counts and (series.block.has_limits or series.block.name) and not series.block.is_hourly
        )
    ]
    found = [series for series in possible if series.heading.role == "demand"] or plain
    hours = [hour for series in found for hour in series.hours or ()]
    is_one = len({series.heading.text for series in found}) == 1 and all(series.hours for series in found)
    if len(found) == 1 or (is_one and len(set(hours)) == len(hours)):
        for series in found:
            _check_whole(source, series, found)
        return found
    entries = [f"{each.sketch} ({_option(source, each.key)})" for each in found or possible if each.cells[1:]]
    entries += [
        f"{block.sketch}, row by row ({_option(source, block.key)})"
        for block in blocks
        if is_plain_matrix(block)
    ]
    if not entries:
        raise InputError("it holds no hourly demands: a row, a column, or a table with an hour column")
    raise InputError(f"cannot tell which figures are the hourly demands: {'; '.join(entries[-24:])}")


def _option(source: Source, key: str) -> str:
    return f"--profile-block {shlex.quote(source.key_prefix + key)}"


def _check_whole(source: Source, series: Series, found: list[Series]) -> None:
    """A series that a spoilt or empty cell has cut must not pass for the whole day."""
    block = series.block
    if source.whole is None or block.has_limits:
        return
    first, last = block.rows[0].number, block.rows[-1].number
    if _SPOILT.fullmatch(series.heading.text) and not series.hours:
        raise InputError(f"{quoted(series.heading.text)} is neither a heading nor a demand")
    advice = "mend it, or choose the rows with --profile-block FIRST-LAST"
    others = [each for each in source.blocks if not any(each is other.block for other in found)]
    for each in others:
        if each.rows[0].number == first == last and each.height == 1:
            raise InputError(f"row {first} has an empty cell among its figures")
        if (
            each.rows[-1].number + 1 == first
            and each.size > 1
            and each.left == block.left
            and not block.is_hourly
        ):
            raise InputError(f"row {first} differs in length from the row above; {advice}")
    step = min((below.number - row.number for row, below in pairwise(block.rows)), default=1)
    filled = {row.number for row in source.whole.rows if is_comment(row.cells[0])}
    may_lack_hours = not series.hours and block.width == 1 and block.height % 24 != 0
    for row, below in pairwise(block.rows) if may_lack_hours else ():
        if (
            below.number - row.number > step
            and row.number + step not in filled
            and row.text != str(block.height - 1)
        ):
            raise InputError(f"row {row.number + step} is empty, which may be a missing hour; {advice}")
    own = {row.number for each in found for row in each.block.rows}
    for number, cells in source.whole.rows:
        row = Row(number, list(filter(None, cells[block.left : block.left + block.width])))
        is_next = (
            first - step <= number <= last + step
            and number not in own
            and len(cells) <= block.left + block.width
        )
        if is_next and row.cells and (block.height > 1 or block.width == 1) and _is_spoilt(row, series):
            raise InputError(f"row {number}: {quoted(row.text)} is not a demand; {advice}")


def _is_spoilt(row: Row, series: Series) -> bool:
    """Whether a row of text next to the series is one of its hours, rather than a heading or a note."""
    hour = hour_in(row.cells[0])
    if row.number > series.block.rows[0].number:
        return len(row.text) == 1 or hour is not None or bool(_SPOILT.fullmatch(row.cells[0]))
    if series.hours:
        first = hour_in(series.hours[0])
        return hour is not None and first is not None and round(first - hour) in (1, -23)
    return bool(_SPOILT.fullmatch(row.cells[0]))


def _as_told(source: Source, key: str) -> list[Series]:
    if not any(block.key == key for block in source.blocks) and not names_cells(key):
        every = [series for block in source.blocks if block.rows for series in series_in(block)]
        for is_named in (
            lambda series: series.key == key,
            lambda series: folded(series.heading.text) == folded(key),
            lambda series: folded(re.split(r"[(\[]", series.heading.text)[0]) == folded(key),
        ):
            if named := list(filter(is_named, every)):
                if named[1:] and not all(series.hours for series in named):
                    raise InputError(f"several rows or columns are headed {quoted(key)}")
                return named
    chosen = []
    for block in named_blocks(source, key):
        every = list(series_in(block))
        found = [series for series in every if series.heading.role == "demand"] or every
        if found[1:] and is_plain_matrix(block):
            found = [row_by_row(block)]
        if len(found) != 1:
            raise InputError(f"{quoted(key)} is not one row or one column of demands")
        chosen += found
    return chosen


def unusable_scale(series: Series) -> str | None:
    """Why its figures may not be what they seem. Another unit of measure in its heading is refused."""
    heading, block = series.heading, series.block
    if fault := heading.foreign_measure:
        raise InputError(f"{quoted(heading.text)} {fault}")
    if code := block.code or block.unseen_code:
        return f"{code}, and code is never run"
    return Remarks(
        titles=[row for row in block.above if not heading.text or heading.text not in row.cells]
    ).scale()


def _check_scale(source: Source, found: list[Series], *, is_told: bool) -> None:
    for series in found:
        cause = unusable_scale(series)
        if cause and not is_told:
            raise InputError(
                f"{cause}. To read the figures as MW as they are written, give {_option(source, series.key)}"
            )
        if cause:
            warn(source.place, f"read as it is written, though {cause}")
            leave_out(f"in the profile, {cause}")


def _check_thousands(cells: list[str], figures: list[float], places: list[str]) -> None:
    """Among demands such as 990, the cell 1.010 has a separator of thousands, and no decimal mark."""
    has_two_readings = [len(set(printed_values(cell).values())) == 2 for cell in cells]
    clear = [figure for figure, is_open in zip(figures, has_two_readings, strict=True) if not is_open]
    least = min(clear, default=0.0)
    for cell, figure, place, is_open in zip(cells, figures, places, has_two_readings, strict=True):
        if is_open and 0 < OUTLIER_RATIO * figure < least:
            raise InputError(
                f"{place}: {quoted(cell)} may be {figure:.12g} or {1000 * figure:.12g}; "
                "use no separator of thousands"
            )


def figures_by_hour(source: Source, found: list[Series]) -> tuple[list[float], tuple[str, ...]]:
    """The figures of series that continue each other, in order of time, and their hours' labels if any."""
    entries = [
        entry
        for series in found
        for entry in zip(series.cells, series.places, series.hours or [""] * len(series.cells), strict=True)
    ]
    labels = {f"row {row.number}": row.cells[0] for row in found[-1].block.rows[-4:]}
    while entries[1:] and sums_up(entries[-1][2] or labels.get(entries[-1][1], "")):
        warn(source.place, f"ignored {entries.pop()[1]}, which sums up the others")
    cells, places, hours = map(list, zip(*entries, strict=True))
    mark = decimal_mark(cells)
    figures = []
    for cell, place in zip(cells, places, strict=True):
        with located(place):
            figures.append(parse_number(cell, mark))
    _check_thousands(cells, figures, places)
    is_typed = found[0].block.has_lines
    if any(hours):
        dates = [date for series in found for date in series.dates or [""] * len(series.cells)]
        order = order_of_hours(hours, dates[: len(hours)], places)
        figures, hours = [figures[index] for index in order], [hours[index] for index in order]
    elif (
        is_typed and len(figures) > 2 and figures[0] == len(figures) - 1 and 2 * figures[0] < min(figures[1:])
    ):
        notify(source.place, f"its first figure, {figures.pop(0):g}, was taken for the number of hours.")
    check_hours(len(figures))
    return figures, tuple(hours) if any(hours) else ()


def _profile(source: Source, found: list[Series]) -> Profile:
    figures, hours = figures_by_hour(source, found)
    if len(figures) % 24 == 23:
        warn(
            source.place,
            f"its {len(figures):,} hours are one short of whole days; is the first or last blank?",
        )
    keys = {series.key for series in found}
    blocks = {
        series.block: None
        for series in found
        if not series.block.has_limits and series.key != series.block.key
    }
    others = [each for block in blocks for each in series_in(block) if each.key not in keys]
    return Profile(as_tuple(checked_hourly("demand", figures)), hours, source.place, others)
