"""Curtailment: the wind, sun or other nearly free energy that was available and not used."""

import numpy as np

from edmodel import Problem, Unit
from edmodel.arrays import Floats
from edmodel.problem import arrays_of


def curtailable_units(problem: Problem) -> list[int]:
    """Those with an `hourly_pmax` and one flat price, which is zero or below that of every other generator.

    A thermal unit may have an `hourly_pmax` for an outage, and its unused capacity is no curtailment.
    """
    if not any(unit.hourly_pmax for unit in problem.units):
        return []
    generators = {
        index: unit for index, unit in enumerate(problem.units) if unit.pmin >= 0 and unit.storage is None
    }
    flat = {index for index, unit in generators.items() if unit.hourly_pmax and _has_flat_price(unit)}
    others = [_full_load_price(unit) for index, unit in generators.items() if index not in flat]
    cheapest = min((price for price in others if price > 0), default=0.0)
    prices = {index: _full_load_price(generators[index]) for index in sorted(flat)}
    return [index for index, price in prices.items() if price <= 0 or price < cheapest]


def _has_flat_price(unit: Unit) -> bool:
    first = unit.segments[0]
    return len(unit.segments) == 1 and not (first.quadratic or first.has_valve_points)


def _full_load_price(unit: Unit) -> float:
    """The incremental cost at pmax in the dearest hour, without the ripple."""
    last = unit.segments[-1]
    return last.linear + 2 * last.quadratic * unit.pmax + max(unit.hourly_price or [0.0])


def curtailment(problem: Problem, outputs: Floats) -> Floats | None:
    """The MW curtailed in each hour. None if no unit is curtailable."""
    if not (units := curtailable_units(problem)):
        return None
    unused = arrays_of(problem).hourly_pmax[:, units] - np.atleast_2d(outputs)[:, units]
    return np.asarray(np.maximum(unused, 0.0).sum(axis=1))
