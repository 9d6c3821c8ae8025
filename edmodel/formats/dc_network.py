"""Line ratings as linear constraints on the outputs, by the power transfer distribution factors of DC flow.

A branch carries susceptance × (angle at its start − angle at its end − shift), as in MATPOWER. The slack is
distributed over the loads: whatever the units give, less the shunts, is drawn at the buses in proportion to
their loads. At the case's own demand those are its own loads, and the same constraints hold at any other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from edmodel.arrays import Floats
from edmodel.errors import InputError
from edmodel.limits import check_constraint_count
from edmodel.resources import Constraint

# A factor below this is what rounding left of a zero.
_ROUNDING = 1e-12
# Units are solved for in groups, which bounds the memory.
_UNITS_AT_ONCE = 256


class Bus(NamedTuple):
    label: str
    load: float
    shunt: float
    """MW at a voltage of 1 per unit."""


class Branch(NamedTuple):
    number: int
    start: int
    """The index of a bus, as is `end`."""
    end: int
    susceptance: float
    """MW per radian."""
    shift: float
    rating: float
    """0 for none."""


def flow_constraints(
    buses: Sequence[Bus], branches: Sequence[Branch], sites: Sequence[int]
) -> list[Constraint]:
    """One for each rated branch, and a balance for each further island. `sites` has each unit's bus."""
    rated = [index for index, branch in enumerate(branches) if branch.rating]
    starts, ends = ([getattr(branch, side) for branch in branches] for side in ("start", "end"))
    by_bus = sparse.identity(len(buses), format="csr")
    incidence = by_bus[starts] - by_bus[ends]
    island_count, islands = connected_components(incidence.T @ incidence, directed=False)
    check_constraint_count(len(rated) + island_count - 1, len(sites))
    references = np.unique(islands, return_index=True)[1]
    free = np.setdiff1d(np.arange(len(buses)), references)
    susceptances = np.array([branch.susceptance for branch in branches])
    by_angle = (sparse.diags(susceptances) @ incidence).tocsr() if branches else incidence
    try:
        factors = splu((incidence.T @ by_angle)[free][:, free].tocsc()) if rated and len(free) else None
    except RuntimeError:
        raise InputError("its reactances cancel, so that DC power flow has no single solution") from None
    members = sparse.csr_matrix((np.ones(len(buses)), (islands, np.arange(len(buses)))))

    def response(injections: Floats) -> Floats:
        """For each column, the flows in the rated branches, and then the surplus of each further island."""
        angles = np.zeros_like(injections)
        if factors is not None:
            angles[free] = factors.solve(injections[free])
        return np.vstack([by_angle[rated] @ angles, (members @ injections)[1:]])

    loads, shunts = np.array([(bus.load, bus.shunt) for bus in buses]).T
    shares = loads / loads.sum() if abs(loads.sum()) > _ROUNDING else by_bus[sites[0]].toarray()[0]
    groups = (sites[first : first + _UNITS_AT_ONCE] for first in range(0, len(sites), _UNITS_AT_ONCE))
    weights = np.hstack([response((by_bus[list(group)].toarray() - shares).T) for group in groups])
    weights[np.abs(weights) < _ROUNDING] = 0.0
    shifted = susceptances * np.array([branch.shift for branch in branches])
    offsets = response((shares * shunts.sum() - shunts + incidence.T @ shifted)[:, None])[:, 0]
    offsets[: len(rated)] -= shifted[rated]

    limits = [
        (f"branch {each.number}, bus {buses[each.start].label} to {buses[each.end].label}", each.rating)
        for each in (branches[index] for index in rated)
    ]
    limits += [(f"the balance of the island of bus {buses[index].label}", 0.0) for index in references[1:]]
    constraints = []
    for (name, rating), row, offset in zip(limits, weights.tolist(), offsets.tolist(), strict=True):
        if any(row):
            constraints.append(Constraint(row, min=-rating - offset, max=rating - offset, name=name))
        elif abs(offset) > rating + 1e-7:
            raise InputError(
                f"{name}: whatever the units give, it is missed by {abs(offset) - rating:.6g} MW"
            )
    return constraints
