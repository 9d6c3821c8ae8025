"""Checks one hour's certificate, by whichever of the three kinds of proof it holds."""

from typing import Any

from flint import arb

from edmodel import Problem
from hybrid.certificates.arithmetic import precise
from hybrid.certificates.curves import Curve, curves_of
from hybrid.certificates.hour.convolution import Convolution
from hybrid.certificates.hour.counts import check_counts
from hybrid.certificates.hour.lagrangian import Lagrangian
from hybrid.certificates.identity import is_plain
from hybrid.certificates.losses import SplitLosses, lose_alike
from hybrid.certificates.replay import EVERYWHERE, Rejected, check_orders, replay
from hybrid.certificates.sides import side_constraints
from hybrid.certificates.spans import Span, spans_of


def check_hour(problem: Problem, certificate: dict[str, Any]) -> None:
    """Raise Rejected unless the steps prove the claim. The certificate's shape must be right."""
    spans = [spans_of(unit, problem.valve_origin) for unit in problem.units]
    if "convolution" in certificate:
        _check_convolution(problem, spans, certificate)
        return
    sides, steps = side_constraints(problem), certificate["steps"]
    losses = None if problem.losses is None else SplitLosses(problem.losses, certificate)
    shared: dict[Curve, Curve] = {}
    curves = [shared.setdefault(curve, curve) for curve in curves_of(problem, spans, sides, hour=0)]

    def may_run_above(upper: int, lower: int) -> bool:
        return curves[upper].may_run_above(curves[lower]) and lose_alike(losses, upper, lower)

    with precise():
        if (claim := certificate["lower_bound"]) is None:
            # No dispatch at all is claimed by claiming more than any could cost.
            claim = sum(curve.largest_objective(EVERYWHERE) for curve in curves) + 0.5
        limits = [side.limits[0] for side in sides]
        lagrangian = Lagrangian(curves, problem.demands[0], losses, limits, arb(claim))
        if "groups" not in certificate:
            check_orders(steps, may_run_above)
            replay(steps, [EVERYWHERE] * len(curves), lagrangian)
        elif not is_plain(problem) or certificate["format"] == 1:
            raise Rejected("a proof by counts is of format 2, and knows only costs and losses")
        else:
            check_counts(lagrangian, spans, certificate, arb(claim))


def _check_convolution(problem: Problem, spans: list[tuple[Span, ...]], certificate: dict[str, Any]) -> None:
    claim, given = certificate["lower_bound"], certificate["convolution"]
    if certificate["format"] == 1 or certificate["steps"] or claim is None:
        raise Rejected("a convolution is of format 2, has no steps, and claims a bound")
    if problem.losses is not None or not is_plain(problem):
        raise Rejected("a convolution knows no losses, emissions or side constraints")
    convolution = Convolution(spans, problem.demands[0], given["multiplier"], given["slope"], claim)
    for _ in convolution.steps():
        pass
    if not convolution.bound >= claim:
        raise Rejected("the bound of the convolution is below the claim")
