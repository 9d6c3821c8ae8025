"""Whether PyPSA's answer needs a storage unit to charge and discharge at once, which ours never do.

That wastes energy, so it pays only where energy is worth less than nothing: under negative prices, or with a
surplus that limits or ramps force. PyPSA's problem is ours with that freedom. So if one of its optima does
not use it, both have the same optimum. We solve its LP, and look at the optimum that charges least.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from edmodel.errors import InputError
from edmodel.formats.omissions import leave_out
from edmodel.formats.text import quoted
from edmodel.problem import Problem, stores_of
from edmodel.units import limits_in

_COST_TOLERANCE = 1e-9
# A share of the store's range. Less than this is the LP's rounding.
_LEAST_OVERLAP = 1e-6
_SECONDS = 20


def check_one_way(problem: Problem, *, is_as_exported: bool) -> None:
    """Refuse the problem if the freedom is needed. Where that is not known, it is listed as left out."""
    stores = stores_of(problem)
    if all(
        own.charge_efficiency == own.discharge_efficiency == 1
        and problem.units[index].segments[-1].linear >= 0
        for index, own in stores.items()
    ):
        return  # Nothing can be wasted, and nothing is paid for it.
    is_linear = not any(part.quadratic for unit in problem.units for part in unit.segments)
    overlaps = _overlaps(problem) if is_linear and is_as_exported else None
    if overlaps is None:
        leave_out("that PyPSA's storage units may charge and discharge at once, to waste a surplus")
    elif overlaps.max() > _LEAST_OVERLAP:
        store, hour = map(int, np.unravel_index(overlaps.argmax(), overlaps.shape))
        name = quoted(problem.units[list(stores)[store]].name or "")
        raise InputError(
            f"PyPSA's optimum has {name} charge and discharge at once in {problem.hour_label(hour)}, to "
            "waste energy, which cannot be modelled: here a store does one or the other"
        )


def _overlaps(problem: Problem) -> np.ndarray | None:
    """Stores × hours, or None if the LP gave no answer.

    The variables are each unit's output, then each store's charge, and then its level, all by the hour.
    """
    units, stores, hours = problem.units, stores_of(problem), problem.hours
    size = (len(units) + 2 * len(stores)) * hours
    blocks = sparse.identity(size, format="csr")

    def block(number: int) -> sparse.csr_matrix:
        return blocks[number * hours : (number + 1) * hours]

    charges = {index: block(len(units) + k) for k, index in enumerate(stores)}
    step = sparse.identity(hours) - sparse.eye(hours, k=-1)
    first = np.eye(1, hours)[0]
    equal = [(sum(map(block, range(len(units)))) - sum(charges.values()), np.array(problem.demands))]
    at_most = []
    limits = np.array([[limits_in(unit, hour) for hour in range(hours)] for unit in units])
    costs = np.zeros((size // hours, hours))
    bounds = np.zeros((size // hours, hours, 2))
    bounds[: len(units)] = limits
    for index, unit in enumerate(units):
        costs[index] = unit.segments[-1].linear + np.array(unit.hourly_price or 0.0)
        start = 1 if unit.previous is None else 0
        for sign, ramp in ((1, unit.ramp_up), (-1, unit.ramp_down)):
            if ramp is not None:
                at_most.append(
                    (
                        (sign * step @ block(index))[start:],
                        (ramp + sign * (unit.previous or 0) * first)[start:],
                    )
                )
    for k, (index, store) in enumerate(stores.items()):
        level = len(units) + len(stores) + k
        gain = store.charge_efficiency * charges[index] - block(index) / store.discharge_efficiency
        equal.append((step @ block(level) - gain, store.initial * first))
        least, most = limits[index].T
        at_most += [(block(index) - charges[index], most), (charges[index] - block(index), -least)]
        # A p_set fixes only the difference, and hides how much room there is for both. Allow any.
        is_set = least == most
        bounds[index] = np.stack([0 * most, np.where(is_set, np.inf, most)], axis=1)
        bounds[len(units) + k, :, 1] = np.where(is_set, np.inf, -least)
        bounds[level, :, 1] = store.capacity
    for own in problem.constraints:
        total = sparse.csr_matrix(np.repeat(np.pad(own.weights, (0, 2 * len(stores))), hours))
        at_most += [
            (sign * total, sign * np.array([side]))
            for sign, side in ((1, own.max), (-1, own.min))
            if side is not None
        ]

    def solve(objective: np.ndarray) -> tuple[int, float, np.ndarray]:
        rows = [
            part
            for each in (at_most, equal)
            for part in (sparse.vstack([row for row, _ in each]), np.hstack([side for _, side in each]))
        ]
        found = linprog(objective, *rows, bounds.reshape(size, 2), options={"time_limit": _SECONDS})
        return found.status, found.fun, found.x

    status, cost, _ = solve(costs.ravel())
    if status:
        return np.zeros((1, 1)) if status == 2 else None  # If it is infeasible, so is ours.
    at_most.append((sparse.csr_matrix(costs.ravel()), np.array([cost + _COST_TOLERANCE * max(abs(cost), 1)])))
    status, _, point = solve(np.asarray(sparse.vstack(list(charges.values())).sum(axis=0)).ravel())
    if status:
        return None
    both = [
        np.minimum(block(index) @ point, charges[index] @ point)
        / max(units[index].pmax - units[index].pmin, 1)
        for index in stores
    ]
    return np.array(both)
