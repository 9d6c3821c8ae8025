"""All that there is to compile."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from edmodel import InputError
from edmodel.compiled.curves import curve_cost
from hybrid.exact.day.compiling import compile_days
from hybrid.exact.hour.search import compile_search
from hybrid.heuristic.runner import compile_algorithm
from hybrid.local.day.compiling import compile_day_polish
from hybrid.local.hour.solver import compile_polish
from hybrid.local.polishing import compile_repair
from metaheuristics.catalogue import NAMES


def parts() -> dict[str, Callable[[], object]]:
    """Each compiles its kernels, or loads them if they are cached."""
    return {
        "single hours": compile_search,
        "emissions and reserves": partial(compile_search, with_sides=True),
        "the polish of days": compile_day_polish,
        "days": compile_days,
        "the repair": compile_repair,
        "the polish": compile_polish,
        "the objective": partial(compile_algorithm, None),
        **{name: partial(compile_algorithm, name) for name in NAMES},
    }


def cache_folder() -> Path:
    """The folder above all compiled code. It raises `InputError` if code cannot be kept, or some was not."""
    kernel: Any = curve_cost
    own = getattr(getattr(kernel, "stats", None), "cache_path", None)
    if own is None:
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
