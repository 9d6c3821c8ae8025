"""All that there is to compile."""

from pathlib import Path

from edmodel import InputError
from edmodel.compiled.curves import curve_cost
from hybrid.exact.day.compiling import DAY_SEARCH
from hybrid.exact.hour.compiling import COUNTS, PLAIN_SEARCH, SEARCH_WITH_SIDES
from hybrid.heuristic.runner import algorithm_parts
from hybrid.local.choosing import HOUR_POLISH
from hybrid.local.day.compiling import DAY_POLISH
from hybrid.local.polishing import REPAIR, REPAIR_UNDER_A_CAP
from hybrid.running.compiling import Parts, cache_path
from metaheuristics.catalogue import NAMES


def all_parts() -> Parts:
    groups = [SEARCH_WITH_SIDES, DAY_POLISH, PLAIN_SEARCH, HOUR_POLISH]
    groups += [*map(algorithm_parts, (*NAMES, None)), REPAIR, DAY_SEARCH, COUNTS, REPAIR_UNDER_A_CAP]
    return {name: prepare for parts in groups for name, prepare in parts.items()}


def cache_folder() -> Path:
    """The folder above all compiled code. It raises `InputError` if code cannot be kept, or some was not."""
    if (own := cache_path()) is None:
        raise InputError(
            "compiled code cannot be kept: set NUMBA_CACHE_DIR to a folder that you can write to, "
            "and leave NUMBA_DISABLE_JIT unset; failing that, install an earlier Numba"
        )
    from edmodel.compiled.caching import write_failures  # With some versions of Numba there is no cache.

    # Numba has a folder for each of ours: inside it, or else side by side in a cache of its own.
    of_package = Path(own).parent
    folder = of_package.parents[curve_cost.__module__.count(".") if of_package.name == "__pycache__" else 0]
    if write_failures:
        raise InputError(f"compiled code could not be kept in {folder}: {write_failures[0]}")
    return folder
