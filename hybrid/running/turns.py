"""Cooperative multitasking: long work as generators, so that a caller can interleave it and stop it.

A step yields the work that it did, in about nanoseconds. That is a count and never a reading of the clock,
so whatever is scheduled by it happens in the same order on every machine.
"""

from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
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


def take_turns(main: tuple[Steps[None], float], *others: tuple[Steps[None], float]) -> Steps[None]:
    """Stride scheduling: each task comes with its share of the work, and the one furthest behind goes next.

    It ends when the main task does. A task that yields work without doing any lets the others have that much.
    """
    shares = dict([main, *others])
    spent = dict.fromkeys(shares, 0.0)
    with ExitStack() as stack:
        for task in shares:
            stack.enter_context(closing(task))
        while main[0] in spent:
            task = min(spent, key=spent.__getitem__)
            if (work := next(task, None)) is None:
                del spent[task]
            else:
                spent[task] += work / shares[task]
                yield work


def mapped(steps: Steps[Value], change: Callable[[int], int]) -> Steps[Value]:
    """The same steps, with the work of each passed through a function."""
    with closing(steps):
        while True:
            try:
                work = next(steps)
            except StopIteration as end:
                value: Value = end.value
                return value
            yield change(work)
