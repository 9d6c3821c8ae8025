"""The gradient method on the Lagrangian: Azizipanah-Abarghooee et al. 2013, section 3.3.

It descends in the outputs. Alone, it is one descent from a random dispatch.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.curves import Record, curve_slopes, on_valve_point
from edmodel.compiled.kernels import kernel
from edmodel.compiled.terms import exponential
from metaheuristics.parameters import ITERATIONS, Advance, Algorithm, Choice, Number, Parameter, Settings
from metaheuristics.population import random_population
from metaheuristics.repair.hour import confine, delivery_in_its_hour
from metaheuristics.repair.violations import mean_mismatch
from metaheuristics.search import Search, evaluate, next_iteration, spend
from metaheuristics.space import copy, segment_at
from metaheuristics.ssoa import TABLE_3

PARAMETERS: dict[str, Parameter] = {
    "iterations": ITERATIONS,
    "alpha": Number(0.01, 1e-12, 1e6),
    "lambda": Number(8, -1e15, 1e15),
    "lambda_update": Choice(("none", "ascent")),
    "momentum": Number(0.8, 0, 1),
    "growth": Number(1.1, 1, 10),
    "shrinkage": Number(0.9, 0.01, 1),
}
# The paper gives no length for the method alone: it gets as many steps as one particle of EGSSOA does.
PRESETS = {
    system: {
        "iterations": row["iterations"] * row["gradient_steps"],
        "alpha": row["alpha"],
        "lambda": row["lambda"],
    }
    for system, row in TABLE_3.items()
}

DISCOUNT = "its gradient comes from the coefficients, and counts as one evaluation"
FIRST_READING = {"lambda_update": "ascent"}

# As a share of the first α. Shorter steps no longer change any output.
_LEAST_ALPHA = 1e-15

_STATE = np.dtype(
    (np.record, [(name, np.float64) for name in ("alpha", "momentum", "price", "price_change", "lagrangian")])
)
"""`price` is λ."""


class Descent(NamedTuple):
    first_alpha: float
    first_price: float
    price_ascends: bool
    momentum: float
    growth: float
    shrinkage: float
    state: Record
    outputs: Floats
    changes: Floats
    """ΔP of eq. 28."""


@kernel
def begin(descent: Descent, outputs: Floats, cost: float, alpha: float) -> None:
    state = descent.state
    state.alpha, state.price, state.lagrangian = alpha, descent.first_price, cost
    state.momentum = state.price_change = 0.0
    copy(outputs, descent.outputs)
    for i in range(len(outputs)):
        descent.changes[i] = 0.0


@kernel
def follow_gradient(search: Search, descent: Descent) -> None:
    """Eqs. 25 to 29 and 31. A unit on a valve point has no slope, and stays.

    The paper restores the balance in each step, so ∂L/∂λ is 0 and λ stays put. It can ascend instead on the
    shortfall that a step leaves before the repair.
    """
    space, state, outputs, changes = search.space, descent.state, descent.outputs, descent.changes
    for i in range(len(outputs)):
        unit = space.units[i]
        curve = space.segments[segment_at(space.segments, unit, outputs[i])]
        if on_valve_point(curve, outputs[i]):
            changes[i] = 0.0
        else:
            share = delivery_in_its_hour(space, outputs, i) if len(space.loss_matrix) else 1.0
            slope = curve_slopes(curve, outputs[i])[0] + unit.exp_rate * exponential(unit, outputs[i])
            gradient = slope + unit.price - state.price * share
            changes[i] = state.momentum * changes[i] + (1 - state.momentum) * gradient
    for i in range(len(outputs)):
        outputs[i] -= state.alpha * changes[i]
    if descent.price_ascends:
        confine(space, outputs)
        shortfall = -mean_mismatch(space, search.coupling, outputs)
        state.price_change = state.momentum * state.price_change + (1 - state.momentum) * shortfall
        state.price += state.alpha * state.price_change


@kernel
def adapt(descent: Descent, lagrangian: float) -> None:
    """Fig. 3: after a fall, momentum and a longer step; otherwise no momentum and a shorter one."""
    state = descent.state
    fell = lagrangian < state.lagrangian
    state.momentum = descent.momentum if fell else 0.0
    state.alpha *= descent.growth if fell else descent.shrinkage
    state.lagrangian = lagrangian


@kernel
def gradient_step(search: Search, descent: Descent) -> float:
    """Take one step and return the new cost, which on the balance is the Lagrangian (eq. 24).

    The gradient counts as one evaluation, and the cost as another.
    """
    if spend(search.counters, len(descent.outputs)):
        follow_gradient(search, descent)
    cost = evaluate(search, descent.outputs)
    adapt(descent, cost)
    return cost


@kernel
def _advance(search: Search, descent: Descent) -> None:
    while next_iteration(search):
        gradient_step(search, descent)
        if descent.state.alpha < _LEAST_ALPHA * descent.first_alpha:
            search.counters.ended = True


def descent_for(search: Search, settings: Settings) -> Descent:
    return Descent(
        first_alpha=settings["alpha"],
        first_price=settings["lambda"],
        price_ascends=settings["lambda_update"] == "ascent",
        momentum=settings["momentum"],
        growth=settings["growth"],
        shrinkage=settings["shrinkage"],
        state=np.zeros(1, _STATE)[0],
        outputs=np.zeros(len(search.best)),
        changes=np.zeros(len(search.best)),
    )


def _start(search: Search, settings: Settings) -> Advance:
    descent, (members, fitness) = descent_for(search, settings), random_population(search, 1)
    begin(descent, members[0], fitness[0], descent.first_alpha)
    return partial(_advance, search, descent)


ALGORITHM = Algorithm(PARAMETERS, PRESETS, _start, discount=DISCOUNT, first_reading=FIRST_READING)
