"""A day's schedule hour by hour, with the ramps that bind."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edmodel import Problem, evaluate
from edmodel.arrays import Floats
from edmodel.evaluation import checked_dispatch, unit_emissions
from edmodel.problem import arrays_of, stores_of
from edmodel.side_levels import NEAR, SideLevel, side_levels
from hybrid.reports.curtailment import curtailment


class Schedule(NamedTuple):
    """Each field has a row or a figure an hour."""

    outputs: Floats
    losses: tuple[float, ...]
    costs: list[float]
    emissions: list[float] | None
    sides: list[SideLevel]
    """The hourly side constraints, without those of stores."""
    stored: dict[int, list[float]]
    """Each store's level after the hour, by the index of its unit."""
    curtailed: Floats | None
    rising: NDArray[np.bool_]
    """Whether each unit has come up from the hour before by all that its ramp allows."""
    falling: NDArray[np.bool_]


def schedule_of(problem: Problem, dispatch: ArrayLike) -> Schedule:
    outputs, arrays = checked_dispatch(problem, dispatch), arrays_of(problem)
    evaluation = evaluate(problem, outputs)
    emitted = unit_emissions(arrays.emission, outputs).tolist()
    previous = [math.nan if unit.previous is None else unit.previous for unit in problem.units]
    changes = np.diff(outputs, axis=0, prepend=[previous])
    levels = side_levels(problem, outputs)
    return Schedule(
        outputs,
        evaluation.losses,
        list(map(math.fsum, evaluation.unit_costs)),
        list(map(math.fsum, emitted)) if problem.has_emissions else None,
        [level for level in levels if level.constraint.scope == "hour" and not level.constraint.is_level],
        dict(zip(stores_of(problem), np.transpose(evaluation.stored or ()).tolist(), strict=True)),
        curtailment(problem, outputs),
        rising=changes >= arrays.ramp_up - NEAR,
        falling=-changes >= arrays.ramp_down - NEAR,
    )
