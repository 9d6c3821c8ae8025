"""Why a day has no schedule, in the user's terms: the hours that the proof rests on."""

from itertools import groupby

import numpy as np

from edmodel import Problem
from edmodel.problem import hour_of
from hybrid.exact.day.search import DaySearch
from hybrid.exact.hour.infeasibility import why_infeasible
from hybrid.exact.hour.searching import Searcher
from hybrid.exact.hour.task import task_of

_MOST_WORK = 3_000_000
_MOST_STRETCHES = 6


def why_no_schedule(problem: Problem, search: DaySearch) -> str:
    hours, capped = _hours_in_proof(search)
    if len(hours) == 1 and not capped:
        alone = hour_of(problem, hours[0])
        searcher = Searcher(task_of(alone, 0.5))
        searcher.run(_MOST_WORK)
        if searcher.infeasible:
            return f"in hour {hours[0] + 1}, {why_infeasible(alone)}"
    needs = "the demand" if problem.losses is None else "the demand plus losses"
    needs += " and the reserve" if len(search.day.reserves) else ""
    limits = ["the ramps"] if "ramps" in problem.features else []
    if any(unit.previous is not None for unit in problem.units):
        limits = ["the ramps from the previous outputs"]
    limits += ["the zones"] if "zones" in problem.features else []
    limits += [f"the emission cap of {problem.emission_cap:.15g}"] if capped else []
    within = f" within {' and '.join(limits)}" if limits else ""
    return f"no schedule meets {needs} of {_stretches(hours)}{within}"


def _hours_in_proof(search: DaySearch) -> tuple[list[int], bool]:
    """The hours whose balances the proof needs, and whether it needs the cap.

    An hour without a priced band adds only its own least objective to a bound. Without it the bound would be
    lower by less than half of what the search's ceiling is above any schedule, so it still proves the same.
    """
    every = list(range(len(search.day.demands)))
    if search.tree.bound < search.ceiling and search.paths.ground is not None:
        of_balance, of_reserves, of_cap, _ = search.paths.ground[1]
        priced = np.flatnonzero((of_balance != 0) | of_reserves.any(axis=0)).tolist()
        return every if of_cap > 0 else priced, of_cap > 0
    hours: set[int] = set()
    waiting = [search.tree.root]
    while waiting:
        node = waiting.pop()
        if node.bound < search.ceiling:
            waiting += node.halves
        elif node.ground is not None and node.ground.void_hour is not None:
            hours.add(node.ground.void_hour)
        elif node.ground is not None:
            bands, _, of_cap = node.ground.prices
            if of_cap > 0:
                return every, True
            hours.update(np.concatenate([bands["higher"], bands["lower"]]).tolist())
    return sorted(hours) or every, False


def _stretches(hours: list[int]) -> str:
    """Such as "hours 3 to 5, 9 and 10"."""
    words: list[str] = []
    for _, run in groupby(enumerate(hours), lambda pair: pair[1] - pair[0]):
        numbers = [str(hour + 1) for _, hour in run]
        words += numbers if len(numbers) < 3 else [f"{numbers[0]} to {numbers[-1]}"]
    if len(words) > _MOST_STRETCHES:
        words = [f"{hours[0] + 1} to {hours[-1] + 1}"]
    listed = words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"
    return f"hour {listed}" if len(hours) == 1 else f"hours {listed}"
