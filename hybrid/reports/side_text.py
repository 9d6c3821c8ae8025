"""The lines of a result's summary on side constraints, stores and curtailment."""

from collections.abc import Sequence

import numpy as np

from edmodel import Problem
from edmodel.constraints import SideConstraint, side_constraints
from edmodel.problem import arrays_of, stores_of
from edmodel.side_levels import SideLevel, side_levels
from hybrid.reports.curtailment import curtailable_units, curtailment
from hybrid.result import Result
from hybrid.wording.constraints import (
    MOST_LISTED,
    capitalised,
    count_of,
    limit_text,
    side_text,
    subject_of,
    with_unit,
)
from hybrid.wording.numbers import counted, fixed, megawatts
from hybrid.wording.text import one_line

_LONGEST_LABEL = 40
_MOST_BINDING = 50

Lines = list[tuple[str, str]]


def worth_showing(levels: Sequence[SideLevel], few: int) -> list[SideLevel]:
    """All of a few. Of more, as a network has, those that bind."""
    return [level for level in levels if len(levels) <= few or level.binds.any()]


def side_lines(problem: Problem, result: Result) -> Lines:
    lines = _constraint_lines(problem, result)
    if result.dispatch is not None:
        lines += _store_lines(problem, result) + _curtailment_lines(problem, result)
    return lines


def _has_own_line(constraint: SideConstraint) -> bool:
    """A limit on the total emission stands below that total, and a store has one line for all its limits."""
    return not (constraint.is_total_emission or constraint.is_level)


def _constraint_lines(problem: Problem, result: Result) -> Lines:
    if result.dispatch is None:
        constraints = list(filter(_has_own_line, side_constraints(problem)))
        texts = [(each, _asked_text(problem, each)) for each in constraints[:MOST_LISTED]]
        others = ""
    else:
        levels = [level for level in side_levels(problem, result.dispatch) if _has_own_line(level.constraint)]
        constraints = [level.constraint for level in levels]
        shown = worth_showing(levels, MOST_LISTED)[:_MOST_BINDING]
        texts = [(level.constraint, _level_text(problem, level)) for level in shown]
        others = f", with {count_of(level.constraint for level in levels if level.binds.any()):,} binding"
    lines = [(_label(constraint), text) for constraint, text in texts]
    if len(lines) < len(constraints):
        lines.append(("Constraints", f"{count_of(constraints):,} in all{others}"))
    return lines


def _label(constraint: SideConstraint) -> str:
    return one_line(
        capitalised(subject_of(constraint) if constraint.owner else constraint.name), _LONGEST_LABEL
    )


def _asked_text(problem: Problem, constraint: SideConstraint) -> str:
    limit = limit_text(problem, constraint)
    if constraint.is_headroom:
        return f"{limit} asked"
    in_all = " over the day" if problem.is_day and constraint.scope == "day" else ""
    return f"{side_text(constraint)} {limit}{in_all}"


def _level_text(problem: Problem, level: SideLevel) -> str:
    constraint, asked = level.constraint, _asked_text(problem, level.constraint)
    if problem.is_day and constraint.scope == "hour":
        hours = int(level.binds.sum())
        return f"{asked}; it binds in {counted(hours, 'hour')}" if hours else f"{asked}; it never binds"
    reached = with_unit(problem, constraint, fixed(constraint.as_stated(level.sums[0])))
    if constraint.is_headroom:
        return f"{asked}, {reached} held"
    return f"{asked}; it is {reached}{', and binds' if constraint.owner and level.binds[0] else ''}"


def _store_lines(problem: Problem, result: Result) -> Lines:
    if result.stored is None:
        return []
    stores, lines = list(stores_of(problem).items()), []
    for (index, store), levels in zip(stores[:MOST_LISTED], np.atleast_2d(result.stored).T, strict=False):
        text = f"{problem.label(index)} goes from {megawatts(store.initial)} to {fixed(levels[-1], 2)} MWh"
        if problem.hours > 1:
            text += f", and holds {fixed(levels.min(), 2)} to {fixed(levels.max(), 2)}"
        lines.append(("Storage", f"{text} of {megawatts(store.capacity)}"))
    if len(stores) > MOST_LISTED:
        lines.append(
            ("Storage", f"{counted(len(stores) - MOST_LISTED, 'more store')}; --output FILE has them all")
        )
    return lines


def _curtailment_lines(problem: Problem, result: Result) -> Lines:
    if (curtailed := curtailment(problem, np.array(result.dispatch))) is None:
        return []
    available = arrays_of(problem).hourly_pmax[:, curtailable_units(problem)].sum()
    unit = "MWh" if problem.is_day else "MW"
    return [("Curtailed", f"{fixed(curtailed.sum(), 2)} of {fixed(available, 2)} {unit} available")]
