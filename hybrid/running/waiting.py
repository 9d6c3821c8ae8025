"""Tiered execution: try small work uncompiled, and if it proves large, compile and begin it again.

Both ways give the same result, so beginning again loses only the few seconds of the attempt.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from edmodel.compiled.uncompiled import policy
from hybrid.methods import Outcome, Request
from hybrid.running.interrupts import Interrupt


def run_soonest(
    prepare: Callable[[], object],
    work: Callable[[Request], Outcome],
    request: Request,
    *,
    may_be_small: bool = True,
) -> Outcome:
    """`prepare` compiles or loads all that `work` needs, so that no clock counts it."""
    if may_be_small and policy.may_attempt() and not policy.is_ready(prepare):
        # A time limit stands for so much compiled work, which is far more than an attempt ever does.
        unlimited = replace(request, time_limit=math.inf if request.time_limit else 0.0, progress=None)
        with Interrupt() as interrupt, policy.attempting(), suppress(policy.NeedsCompiling):
            return replace(work(unlimited), compiled=False)
        if interrupt.requested:
            return Outcome(
                seconds=0.0, interrupted=True, message="interrupted", seed=request.seed, compiled=False
            )
    prepare()
    return replace(work(request), compiled=True)
