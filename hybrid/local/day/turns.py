"""Long work as generators, so that a caller can interleave it, show progress and stop it.

A step yields the work that it did, in about nanoseconds. That is a count and never a reading of the clock,
so whatever is scheduled by it happens in the same order on every machine.
"""

from collections.abc import Callable, Generator
from typing import TypeAlias, TypeVar

Value = TypeVar("Value")
Steps: TypeAlias = Generator[int, None, Value]


def finish(steps: Steps[Value], should_stop: Callable[[], bool] = lambda: False) -> Value | None:
    """What the steps return, or None if they were stopped first."""
    try:
        while not should_stop():
            next(steps)
    except StopIteration as end:
        value: Value = end.value
        return value
    return None
