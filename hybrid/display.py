"""What lets a finding show itself as tables in a notebook."""

from collections.abc import Callable
from typing import Any, Self

from edmodel import Problem

html_of: Callable[[object, Problem | None], str]
"""Draws a finding's tables. `hybrid/__init__.py` sets it, so that findings need not import their reports."""


class Displayed:
    """The tables need the problem, for its names and units.

    It is kept in a slot, so that it is no part of the finding's fields, equality, copies or pickles.
    """

    __slots__ = ("_problem",)
    _problem: Problem

    def _about(self, problem: Problem) -> Self:
        object.__setattr__(self, "_problem", problem)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def _repr_html_(self) -> str | None:
        """None has the notebook fall back on `repr`."""
        return html_of(self, self._problem) if hasattr(self, "_problem") else None  # noqa: F821
