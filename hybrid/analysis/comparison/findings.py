"""What a study finds, from single runs up to the whole. `comparison` works it out, and `reports` shows it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, is_dataclass
from typing import Any, Literal

from edmodel import InputError, Problem
from edmodel.arrays import Floats

RunStatus = Literal["feasible", "infeasible", "failed"]

TIE = 1e-9
"""Costs this close, relatively, are tied. Otherwise rounding would rank two runs that found one optimum."""
SIGNIFICANCE = 0.05


@dataclass(frozen=True, kw_only=True)
class PairwiseTest:
    """A two-sided test of two methods on one system. Two single runs have no test and no p-values."""

    first: str
    second: str
    test: str | None
    p_value: float | None
    p_holm: float | None
    a12: float
    """Vargha and Delaney's effect size: the chance that `first` ends cheaper, a tie counting half."""
    better: str | None
    """The cheaper method, if the corrected p-value is below 0.05."""


@dataclass(frozen=True, kw_only=True)
class FriedmanTest:
    """The methods' ranks across systems; rank 1 is the best."""

    ranks: Mapping[str, tuple[float, ...]]
    mean_ranks: Mapping[str, float]
    test: str
    statistic: float | None
    p_value: float


@dataclass(frozen=True, kw_only=True, slots=True, eq=False)
class Run:
    """`status` is "infeasible" if the run ended without a feasible dispatch, and "failed" if it raised."""

    system: str
    method: str
    run: int
    seed: int | None
    status: RunStatus
    cost: float | None
    emission: float | None
    objective: float | None
    gap: float | None
    distance: float | None
    """From the best known objective, relative as the gap is."""
    success: bool
    evaluations: int | None
    evaluations_to_success: float | None
    seconds: float | None
    message: str
    traceback: str = field(repr=False)
    dispatch: Floats | None = field(repr=False)
    convergence: Floats | None = field(repr=False)
    """The best objective at each of `Findings.checkpoints`; infinite before the first feasible dispatch."""


@dataclass(frozen=True, kw_only=True)
class MethodSummary:
    """One method on one system. `success_rate` is over all its runs, and the rest over the feasible ones.

    `costs` are fuel costs. From `best` on, figures are of the objective, which may include emission.
    """

    runs: int
    feasible: int
    infeasible: int
    failed: int
    seeds: tuple[int | None, ...]
    costs: tuple[float | None, ...]
    emissions: tuple[float | None, ...]
    objectives: tuple[float | None, ...]
    best: float | None
    mean: float | None
    median: float | None
    worst: float | None
    std: float | None
    best_gap: float | None
    mean_gap: float | None
    worst_gap: float | None
    best_distance: float | None
    mean_distance: float | None
    worst_distance: float | None
    success_rate: float
    evaluations_to_success: float | None
    """The median over the successful runs."""
    evaluations: float | None
    """The mean spent by the runs that did not fail."""
    seconds: float | None
    """The mean over the same runs, without compilation."""
    parameters: Mapping[str, Any] | None
    messages: Mapping[str, int]
    """Each error or remark, with the number of runs that gave it."""
    discounts: tuple[str, ...] = ()
    """Why its evaluations are not comparable with those of an algorithm that only asks for costs."""


@dataclass(frozen=True, kw_only=True)
class SystemSummary:
    """`status` is the exact solver's. `best_objective` is the lowest that it or any run found."""

    problem: Problem = field(repr=False)
    units: int
    demand: float | tuple[float, ...]
    features: tuple[str, ...]
    valve_origin: str
    status: str
    lower_bound: float | None
    best_cost: float | None
    """The fuel cost of the dispatch that has the best objective."""
    best_objective: float | None
    success_against: Literal["bound", "best known"]
    """The bound, if it proves the optimum."""
    message: str
    methods: Mapping[str, MethodSummary]
    pairwise: tuple[PairwiseTest, ...]
    left_out: tuple[str, ...] = ()
    """What the system's files hold that could bear on the answer, and no method was given."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    seed: int
    evaluations: int
    tolerance: float
    time_limit: float | None
    bound_time_limit: float | None = None
    systems: Mapping[str, SystemSummary]
    friedman: FriedmanTest | None
    """None unless there are several systems and several methods."""
    versions: Mapping[str, tuple[str, ...]]
    runs: tuple[Run, ...] = field(repr=False)
    checkpoints: Floats = field(repr=False)

    @property
    def lower_bound(self) -> float | None:
        return self._only_system().lower_bound

    @property
    def best_cost(self) -> float | None:
        return self._only_system().best_cost

    @property
    def best_objective(self) -> float | None:
        return self._only_system().best_objective

    @property
    def methods(self) -> Mapping[str, MethodSummary]:
        return self._only_system().methods

    def _only_system(self) -> SystemSummary:
        if len(self.systems) > 1:
            raise InputError("this study has several systems; choose one with .systems[name]")
        return next(iter(self.systems.values()))

    def to_dict(self) -> dict[str, Any]:
        """What `edhybrid compare --json` prints. With several systems, its first five keys are None."""
        systems = {name: _plain(system) for name, system in self.systems.items()}
        only = next(iter(systems.values())) if len(systems) == 1 else {}
        document = {
            **{
                key: only.get(key)
                for key in ("lower_bound", "best_cost", "best_objective", "methods", "pairwise")
            },
            **{
                key: getattr(self, key)
                for key in ("seed", "evaluations", "tolerance", "time_limit", "bound_time_limit")
            },
            "systems": systems,
            "friedman": self.friedman,
            "versions": self.versions,
        }
        return dict(_plain(document))


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        value = {key: item for key, item in vars(value).items() if key != "problem"}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
