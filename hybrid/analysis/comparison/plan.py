"""A study's design: the systems, methods, budgets and seeds that decide its runs, wherever they are made."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import edmodel
from edmodel import InputError, Problem
from edmodel.files import PathLike
from hybrid.analysis.comparison.fingerprints import digest, problem_digest
from hybrid.analysis.comparison.methods import StudyMethod
from hybrid.analysis.comparison.records import encodable
from hybrid.wording.quantities import range_text

System = Problem | PathLike
Systems = System | Iterable[System] | Mapping[str, System]
Named = TypeVar("Named", bound=System)

SUITES = {
    "cec2011": (
        "panigrahi-5",
        "attaviriyanupap-10",
        "cec2011-6",
        "sinha-13",
        "cec2011-15",
        "sinha-40",
        "korea-140",
    ),
}
"""Names that stand for several bundled systems."""

MAX_RUNS = 1_000_000
_SEEDS = 2**31  # Every library takes seeds of this size, and a spreadsheet keeps all their digits.


class Task(NamedTuple):
    system: str
    method: str
    run: int
    seed: int | None


@dataclass(frozen=True, kw_only=True)
class Plan:
    systems: Mapping[str, Problem]
    methods: Mapping[str, StudyMethod]
    runs: int
    seed: int
    evaluations: int
    time_limit: float
    bound_time_limit: float
    tolerance: float

    def __post_init__(self) -> None:
        total = len(self.systems) * sum(self.runs if spec.stochastic else 1 for spec in self.methods.values())
        if total > MAX_RUNS:
            raise InputError(f"{total:,} runs in all are more than the limit of {MAX_RUNS:,}")

    @cached_property
    def description(self) -> dict[str, Any]:
        """Equal for two plans whose runs are the same. The tolerance changes only how they are judged."""
        return {
            "systems": {
                name: {
                    "units": len(problem.units),
                    "demand": list(problem.demands) if problem.is_day else problem.demand,
                    "sha256": problem_digest(problem),
                }
                for name, problem in self.systems.items()
            },
            "methods": {name: spec.description for name, spec in self.methods.items()},
            "runs": self.runs,
            "seed": self.seed,
            "evaluations": self.evaluations,
            "time_limit": _finite_or_none(self.time_limit),
            "bound_time_limit": _finite_or_none(self.bound_time_limit),
        }

    def tasks(self) -> Iterator[Task]:
        """Each method's first run comes before any second one, so that faults show early."""
        # Methods get unrelated seeds, as the rank tests assume, whatever their labels and the other methods.
        first_seeds = {
            name: int(digest(f"{self.seed} {spec.seed_stream}"), 16) if spec.stochastic else None
            for name, spec in self.methods.items()
        }
        runs = self.runs if any(seed is not None for seed in first_seeds.values()) else 1
        for run in range(1, runs + 1):
            for system in self.systems:
                for method, first_seed in first_seeds.items():
                    if first_seed is not None:
                        yield Task(system, method, run, (first_seed + run) % _SEEDS)
                    elif run == 1:
                        yield Task(system, method, run, None)


def _finite_or_none(seconds: float) -> float | None:
    return seconds if math.isfinite(seconds) else None


def members_of(system: Named) -> Sequence[Named | str]:
    """A suite's systems, or the system alone."""
    return SUITES.get(system, [system]) if isinstance(system, str) else [system]


def named_systems(systems: Systems) -> dict[str, Problem]:
    if isinstance(systems, Mapping):
        return distinctly_named([(str(name), _problem(system)) for name, system in systems.items()])
    listed = list(systems) if isinstance(systems, Iterable) and not isinstance(systems, str) else [systems]
    listed = [member for system in listed for member in members_of(system)]
    problems = [_problem(system) for system in listed]
    names = [
        (system.name or "system") if isinstance(system, Problem) else name_of(system) for system in listed
    ]
    return distinctly_named(list(zip(names, problems, strict=True)))


def name_of(system: PathLike) -> str:
    """A bundled name as it is, and a file's name without its folder, so that a study can move."""
    return Path(system).name


def distinctly_named(systems: list[tuple[str, Problem]]) -> dict[str, Problem]:
    """Systems that share a name are told apart by their demands or, failing that, by their places."""
    if not systems:
        raise InputError("a study needs at least one system")
    names = Counter(name for name, _ in systems)
    named: dict[str, Problem] = {}
    for place, (name, problem) in enumerate(systems, start=1):
        if (name, problem) in systems[: place - 1]:
            raise InputError(f"the system {name!r} is given twice")
        label = encodable(name if names[name] == 1 else f"{name} at {range_text(problem.demand)} MW")
        while label in named:
            label += f" ({place})"
        named[label] = problem
    return named


def _problem(system: object) -> Problem:
    if isinstance(system, Problem):
        return system
    if isinstance(system, str | os.PathLike):
        return edmodel.load(system)
    raise InputError(f"a system must be a Problem, a bundled name or a path, not {system!r:.40}")
