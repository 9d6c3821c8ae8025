"""Which units can trade places without any change to the objective or the constraints."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from edmodel.formulations.statement import Statement
from edmodel.losses import Losses


def twin_groups(statement: Statement) -> list[list[int]]:
    """Every unit, in groups. Some optimum runs each group in order of output, in every hour.

    Within an hour, permuting a group's outputs keeps the objective and every row but the ramps. Sorting
    every hour keeps those too: twins have the same ramps, and if no output moves by more than a ramp, nor
    does the k-th largest. Twins' costs may differ by a constant.
    """
    roles, layout, problem = _roles(statement), statement.layout, statement.problem
    losses = problem.losses
    alike: dict[Hashable, list[list[int]]] = defaultdict(list)
    for unit, stated in enumerate(problem.units):
        slots = layout.slots_of(unit)
        # The hours after the second have the spans of the second.
        curves = tuple(
            tuple(replace(span, constant=span.constant - own[0].constant, fuel=None) for span in own)
            for own in (statement.spans[slot] for slot in slots[:2])
        )
        uses = tuple((statement.lower[slot], statement.upper[slot], tuple(roles[slot])) for slot in slots)
        ramps = (stated.ramp_up, stated.ramp_down) if layout.hours > 1 else None
        reserves = (stated.ramp_up, stated.pmax) if statement.reserves else None
        groups = alike[curves, uses, ramps, reserves]
        # Swaps that leave B alone generate all permutations of a group, so one comparison is enough.
        home = next(
            (group for group in groups if losses is None or _swap_keeps(losses, group[0], unit)), None
        )
        if home is None:
            groups.append([unit])
        else:
            home.append(unit)
    return [group for groups in alike.values() for group in groups]


def _roles(statement: Statement) -> dict[int, list[Hashable]]:
    """Each slot's part in the objective and side rows. A use that is hard to compare sets it apart."""
    count = statement.layout.slot_count
    roles: dict[int, list[Hashable]] = defaultdict(list)
    apart = {*statement.span_columns, *statement.limited_reserves.values()}
    for number, row in enumerate([statement.objective, *statement.side_rows]):
        for column, weight in sorted(row.linear.items()):
            if column < 2 * count:
                roles[column % count].append((number, column // count, weight))
        for term in row.terms:
            if len(term.columns) == 1:
                roles[int(term.columns[0])].append((number, term.shape, term.sign, *term.weights, term.shift))
            else:
                apart.update(term.columns.tolist())
        if row.remainder:
            apart.update(row.remainder.variables)
    for column in apart:
        roles[column].append(("only", column))
    return roles


def _swap_keeps(losses: Losses, first: int, second: int) -> bool:
    order = np.arange(len(losses.B))
    order[[first, second]] = second, first
    row, other = (losses.B[unit] + losses.B[:, unit] for unit in (first, second))
    return bool(losses.B0[first] == losses.B0[second]) and np.array_equal(row, other[order])
