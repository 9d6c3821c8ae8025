"""Symmetry detection. Twins are units that can exchange outputs, with no change to the objective or a row."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

from edmodel.formulations.spans import Span
from edmodel.formulations.statement import Statement
from edmodel.symmetry import lose_alike, unit_kinds

# These fields of `Unit` reach a model only through its spans, its objective and its general rows, which are
# compared here. Every other field, and every side constraint's terms, must be equal.
_COMPARED_IN_THE_STATEMENT = ("pmin", "pmax", "segments", "zones", "previous", "emission")
# In a single hour, so do these.
_RAMPS = ("ramp_up", "ramp_down")


def twin_groups(statement: Statement) -> list[list[int]]:
    """Every unit, in groups. Some optimum runs each group in order of output, in every hour.

    Within an hour, permuting a group's outputs keeps the objective and every row but the ramps. Sorting
    every hour keeps those too: twins have the same ramps, and if no output moves by more than a ramp, nor
    does the k-th largest. Twins' costs may differ by a constant.

    Stores are never twins, since sorting would mix their levels: each has terms in constraints of its own.
    """
    roles, layout, losses = _roles(statement), statement.layout, statement.problem.losses
    compared = _COMPARED_IN_THE_STATEMENT + (_RAMPS if layout.hours == 1 else ())
    curves = _curve_kinds(statement.spans)
    alike: dict[Hashable, list[list[int]]] = defaultdict(list)
    for unit, kind in enumerate(unit_kinds(statement.problem, apart_from=compared).tolist()):
        slots = tuple(
            (curves[slot], statement.lower[slot], statement.upper[slot], tuple(roles[slot]))
            for slot in layout.slots_of(unit)
        )
        groups = alike[kind, slots]
        # Swaps that leave B alone generate all permutations of a group, so one comparison is enough.
        home = next((group for group in groups if losses is None or lose_alike(losses, group[0], unit)), None)
        if home is None:
            groups.append([unit])
        else:
            home.append(unit)
    return [group for groups in alike.values() for group in groups]


def _curve_kinds(spans: Sequence[Sequence[Span]]) -> list[int]:
    """A number for each slot, equal where the spans are equal but for fuels' names and a constant cost."""
    kinds: dict[Hashable, int] = {}
    by_id = {}
    # Many hours share one list of spans.
    for own in {id(own): own for own in spans}.values():
        curve = tuple(replace(span, constant=span.constant - own[0].constant, fuel=None) for span in own)
        by_id[id(own)] = kinds.setdefault(curve, len(kinds))
    return [by_id[id(own)] for own in spans]


def _roles(statement: Statement) -> dict[int, list[Hashable]]:
    """Each slot's part in the objective, the emission rows and the user's rows.

    A use that is hard to compare sets the slot apart.
    """
    count = statement.layout.slot_count
    roles: dict[int, list[Hashable]] = defaultdict(list)
    apart = {*statement.span_columns, *statement.limited_held.values()}
    for number, row in enumerate([statement.objective, *statement.emission_rows, *statement.own_rows]):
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
