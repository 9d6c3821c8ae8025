"""What a study stores: a line of JSON for each system's bound and for each finished run."""

import platform
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from hybrid.analysis.comparison.findings import RunStatus


@dataclass(frozen=True, kw_only=True)
class _Solution:
    """A feasible dispatch, or nothing. A day's has a row an hour."""

    cost: float | None = None
    emission: float | None = None
    objective: float | None = None
    dispatch: tuple[float, ...] | tuple[tuple[float, ...], ...] | None = None

    def __post_init__(self) -> None:
        if self.objective is None:  # Release 0.1 knew no other objective.
            object.__setattr__(self, "objective", self.cost)


@dataclass(frozen=True, kw_only=True)
class BoundRecord(_Solution):
    """What the exact solver showed about a system, with the best that it found."""

    kind: Literal["bound"] = "bound"
    system: str
    status: str
    lower_bound: float | None
    message: str


@dataclass(frozen=True, kw_only=True)
class RunRecord(_Solution):
    """`status` is "infeasible" if the run ended without a feasible dispatch, and "failed" if it raised."""

    kind: Literal["run"] = "run"
    system: str
    method: str
    run: int
    seed: int | None
    status: RunStatus
    evaluations: int | None = None
    seconds: float | None = None
    message: str = ""
    traceback: str = ""
    parameters: dict[str, Any] | None = None
    trace: tuple[tuple[float, float], ...] = ()
    versions: dict[str, str]
    """Those of the process that made the run, which on a cluster or after an upgrade need not be ours."""


Record = BoundRecord | RunRecord


@cache
def versions() -> dict[str, str]:
    from importlib.metadata import PackageNotFoundError, version

    found = {"Python": platform.python_version(), "platform": f"{platform.system()} {platform.machine()}"}
    for package in ("edhybrid", "numpy", "scipy", "numba", "pyomo", "highspy"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "unknown"
    return found


def encodable(text: str) -> str:
    """The text without lone surrogates, which file names can bring and UTF-8 cannot hold."""
    return text.encode("utf-8", "replace").decode("utf-8")
