"""Tiered execution: try small work uncompiled, and if it proves large, compile and begin it again.

Both ways give the same result, so beginning again loses only the few seconds of the attempt.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from edmodel.compiled.uncompiled import policy
from hybrid.methods import Outcome, Progress, Request
from hybrid.running.compiling import Parts, compile_parts, missing
from hybrid.running.interrupts import Interrupt


def run_soonest(
    parts: Parts,
    work: Callable[[Request], Outcome],
    request: Request,
    *,
    may_be_small: bool = True,
) -> Outcome:
    """The parts hold all that `work` needs. They are compiled or loaded first, so that no clock counts it."""
    if may_be_small and policy.may_attempt():
        if not missing(parts):
            return replace(work(request), compiled=True)
        # A time limit stands for so much compiled work, which is far more than an attempt ever does.
        unlimited = replace(
            request, time_limit=math.inf if request.time_limit else 0.0, progress=_give_up_if_long
        )
        with Interrupt() as interrupt, policy.attempting(), suppress(policy.NeedsCompiling):
            return replace(work(unlimited), compiled=False)
        if interrupt.requested:
            return Outcome(
                seconds=0.0, interrupted=True, message="interrupted", seed=request.seed, compiled=False
            )
    compile_parts(parts)
    return replace(work(request), compiled=True)


def _give_up_if_long(progress: Progress) -> None:
    """Work that calls only the kernels that are cached would use no patience, and so have no limit."""
    if progress.seconds > policy.PATIENCE:
        raise policy.NeedsCompiling
