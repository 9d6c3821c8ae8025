"""The files of --available and --prices: a row or column of hourly figures under each unit's name."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

from edmodel.errors import InputError
from edmodel.files import is_same_input
from edmodel.formats.blocks.block import FEW_ROWS, Source
from edmodel.formats.headings import names_other_data
from edmodel.formats.omissions import leave_out
from edmodel.formats.opening import open_input
from edmodel.formats.profiles.hours import hour_in
from edmodel.formats.profiles.reader import TOO_LONG, Profile, figures_by_hour, unusable_scale
from edmodel.formats.profiles.series import Series, as_profile, separator_under_headings, series_in
from edmodel.formats.sources import sheet_source, text_source
from edmodel.formats.text import counted, located, notify, quoted, some_of, warn
from edmodel.formats.unit_names import UnitNames, folded
from edmodel.problem import unit_label
from edmodel.units import Unit

_PRICE = re.compile(r"\b(?:prices?|tariffs?|costs?)\b")
_POWER = re.compile(r"\b(?:availab(?:le|ility)|forecast|p?max|output|power|generation|mw)\b")
_FOR_A_UNIT = re.compile(r"wind|solar|\bpv|price|tariff|availab", re.IGNORECASE)
_FLAGS = {"hourly_pmax": "--available", "hourly_price": "--prices"}


def read_by_unit(
    units: Sequence[Unit],
    hours: int,
    available: object,
    prices: object,
    profile: Profile | None,
    shared: Sequence[object],
) -> dict[int, dict[str, Any]]:
    """The hourly fields, by the index of their unit. `shared` are the files of the system and the profile."""
    names = UnitNames(units)
    fields: dict[int, dict[str, Any]] = {}
    # By the place of their source and their key.
    unread = {(profile.place, each.key): each for each in profile.others} if profile else {}
    read = set()
    for field, given in (("hourly_pmax", available), ("hourly_price", prices)):
        if given is None:
            continue
        place, every = _series(given, names, is_profile=given is shared[-1])
        is_shared = any(is_same_input(given, other) for other in shared)
        with located(place):
            found = _by_unit(every, names, field, is_same_input(available, prices), is_shared)
        for index, (source, series) in found.items():
            with located(source.place):
                figures = _figures(source, series, hours, profile)
                if field == "hourly_pmax":
                    _check_output(series, figures, index, units[index])
            fields.setdefault(index, {})[field] = figures
            read.add((source.place, series.key))
        for source, series in every:
            if series.heading.role != "demand" and (series.hours or not is_shared):
                unread[source.place, series.key] = series
        labels = some_of([unit_label(index, units[index].name) for index in found])
        notify(
            place, f"read the hourly {'prices' if field == 'hourly_price' else 'most output'} of {labels}."
        )
    rest = [(key[0], series) for key, series in unread.items() if key not in read]
    for place, pairs in groupby(rest, key=itemgetter(0)):
        _name_unread(
            place, [series for _, series in pairs], is_profile=bool(profile and profile.place == place)
        )
    return fields


def _name_unread(place: str, others: list[Series], *, is_profile: bool) -> None:
    sketches = "; ".join(each.sketch for each in others[:5])
    advice = ""
    if any(_FOR_A_UNIT.search(each.heading.text) for each in others):
        advice = "; under a unit's name, --available reads its most output and --prices its price"
    warn(place, f"{'only the demands were read, and not' if is_profile else 'ignored'} {sketches}{advice}")
    leave_out(f"in the {'profile' if is_profile else 'hourly figures'}, {sketches}")


def _series(given: object, names: UnitNames, *, is_profile: bool) -> tuple[str, list[tuple[Source, Series]]]:
    """Those of every sheet, but for tables of units and losses."""
    opened = open_input(given, "demand" if is_profile else "hourly figures")
    place, text = opened.place, opened.text
    with located(place):
        if opened.book:
            sources = [
                sheet_source(place, opened.book, name, FEW_ROWS) for name in opened.book.filled_sheets()
            ]
        else:
            sources = [
                opened.arrays or text_source(place, text, None, FEW_ROWS, separator_under_headings(text))
            ]
        if any(source.whole and next(source.whole.more, None) for source in sources):
            raise InputError(TOO_LONG)
        return place, [pair for source in map(as_profile, sources) for pair in _series_in(source, names)]


def _series_in(source: Source, names: UnitNames) -> Iterator[tuple[Source, Series]]:
    def is_data(heading: str) -> bool:
        return names_other_data(heading) or bool(_units_under(heading, names))

    for block in source.blocks:
        is_units = block.has_limits and len(block.roles) > 2
        if block.rows and not is_units and not block.is_named_losses:
            yield from ((source, series) for series in series_in(block, is_data))


def _by_unit(
    every: list[tuple[Source, Series]], names: UnitNames, field: str, has_both: bool, is_shared: bool
) -> dict[int, tuple[Source, Series]]:
    """`has_both` if the file serves both options. Its prices must then say that they are."""
    if has_both and not any(_field_of(series, names) == "hourly_price" for _, series in every):
        raise InputError("it serves --available and --prices, so head its prices as in 'grid price'")
    unmarked = "hourly_pmax" if has_both else field
    found: dict[int, tuple[Source, Series]] = {}
    for source, series in every:
        if (_field_of(series, names) or unmarked) != field:
            continue
        text = series.heading.text
        indices = _units_under(text, names)
        if series.heading.role == "demand" and (is_shared or not indices):
            continue
        if not indices and text and (not is_shared or names_other_data(text) or names.near(text)):
            raise names.unknown(text)
        for index in indices:
            if index in found:
                both = f"{quoted(found[index][1].heading.text)} and {quoted(text)}"
                raise InputError(f"{both} are both for {unit_label(index, names.units[index].name)}")
            found[index] = source, series
    if not found:
        example = quoted(next((unit.name for unit in reversed(names.units) if unit.name), "P1"))
        raise InputError(
            f"it has nothing for {_FLAGS[field]} under a unit's name or number, such as {example}"
        )
    return found


def _field_of(series: Series, names: UnitNames) -> str | None:
    """The field that the heading's words or its unit of measure point to, if any."""
    words = folded(series.heading.text)
    if words in names.indices:
        return None
    if series.heading.in_currency or _PRICE.search(words):
        return "hourly_price"
    return "hourly_pmax" if _POWER.search(words) else None


def _units_under(heading: str, names: UnitNames) -> list[int]:
    """The heading is tried as it is, without its unit of measure, and without words such as "price"."""
    bare = re.sub(r"\s*[(\[][^(\[]*[)\]]\s*$", "", heading)
    spellings = (heading, bare, _POWER.sub("", _PRICE.sub("", folded(bare))))
    return next(filter(None, map(names.find, spellings)), [])


def _figures(source: Source, series: Series, hours: int, profile: Profile | None) -> list[float]:
    heading = series.heading
    if fault := unusable_scale(series):
        raise InputError(f"{fault}; write out the figures, for outputs in MW")
    with located(quoted(heading.text)):
        figures, labels = figures_by_hour(source, [series])
    if len(figures) != hours:
        advice = "; give the hourly demands with --profile" if hours == 1 else ""
        listed = counted(len(figures), "hour")
        raise InputError(f"{quoted(heading.text)} lists {listed}, and the demand has {hours:,}{advice}")
    if labels and profile and profile.hour_labels:
        _check_start(source, labels[0], profile.hour_labels[0])
    return figures


def _check_start(source: Source, own: str, demanded: str) -> None:
    """One file may count from 0 and the other from 1. Any other difference in the time of day is a slip."""
    first, second = hour_in(own), hour_in(demanded)
    if first is None or second is None or (first - second) % 24 == 0:
        return
    difference = f"its hours start at {quoted(own)}, and those of the profile at {quoted(demanded)}"
    if {first % 24, second % 24} != {0, 1}:
        raise InputError(difference)
    warn(source.place, f"{difference}; they were matched in order")


def _check_output(series: Series, figures: list[float], index: int, unit: Unit) -> None:
    label = unit_label(index, unit.name)
    for hour, figure in enumerate(figures, 1):
        if not unit.pmin <= figure <= unit.pmax:
            beyond = f"above its pmax of {unit.pmax:.12g}"
            if figure < unit.pmin:
                beyond = f"below its pmin of {unit.pmin:.12g}, and here every unit runs"
            raise InputError(f"in hour {hour}, {label} has {figure:.12g} MW available, which is {beyond}")
    if 0 < max(figures) <= 1 < unit.pmax / 2 and "mw" not in series.heading.text.lower():
        raise InputError(
            f"{quoted(series.heading.text)} is never above 1, and {label} has {unit.pmax:.12g} MW. "
            "If these are shares, multiply them by that; if not, add (MW) to the heading"
        )
