"""Why no outputs meet the demand, in the user's terms."""

import math

import numpy as np

from edmodel import Problem
from edmodel.problem import arrays_of, single_demand


def unmet_demand(problem: Problem) -> str:
    """The reason to give once the search has proved that no outputs meet the balance."""
    spans = arrays_of(problem).spans
    lowest, highest = spans.lo[spans.first[:-1]], spans.hi[spans.first[1:] - 1]
    least, most = math.fsum(lowest), math.fsum(highest)
    demand = f"demand {single_demand(problem):.15g} MW"
    within = " within their ramps" if "ramps" in problem.features else ""
    if problem.losses is None:
        if single_demand(problem) > most:
            return f"{demand} is above the {most:.15g} MW that the units can give{within}"
        if single_demand(problem) < least:
            return f"{demand} is below the {least:.15g} MW that the units must give{within}"
        return (
            f"{demand} is between {least:.15g} and {most:.15g} MW, but no outputs outside the zones sum to it"
        )
    least -= problem.losses.at(lowest)
    most -= problem.losses.at(highest)
    # The two figures are the extremes only if more output always delivers more.
    matrix = problem.losses.B + problem.losses.B.T
    steepest_loss = np.maximum(matrix * lowest, matrix * highest).sum(axis=1) + problem.losses.B0
    if (steepest_loss > 1).any():
        return f"no allowed outputs meet {demand} plus the losses that they cause"
    net = f"{within}, net of losses"
    if single_demand(problem) > most:
        return f"{demand} is above the {most:.10g} MW that the units give at full output{net}"
    if single_demand(problem) < least:
        return f"{demand} is below the {least:.10g} MW that the units give at their lowest{net}"
    return f"no outputs outside the zones meet {demand} plus losses"
