"""From what a search rests on to the steps of a certificate. docs/days.md gives the format."""

import math
from itertools import pairwise
from typing import Any

from edmodel.arrays import Floats
from edmodel.compiled.problem import CompiledProblem
from hybrid.certificates.packing import packed
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import Multipliers
from hybrid.exact.day.boxes import Box, half_of
from hybrid.exact.day.hourly_lagrangian import SolvedHour
from hybrid.exact.day.nodes import Evidence, Node, SharedState
from hybrid.exact.day.segments import Decomposition
from hybrid.exact.day.unit_lagrangian import UnitLagrangian
from hybrid.running.turns import finish

Step = dict[str, Any]


def loss_keys(diagonals: tuple[Floats, Floats] | None) -> dict[str, Any]:
    if diagonals is None:
        return {}
    return {"diagonal_under": diagonals[0].tolist(), "diagonal_over": diagonals[1].tolist()}


def segments_step(decomposition: Decomposition) -> Step:
    size = decomposition.proof_size
    segments = [
        {
            "length": len(own.hours),
            "bound": own.bound,
            "steps": tree_steps(own.shared, own.tree.root, own.box, own.bound, size),
        }
        for own in decomposition.segments
    ]
    return {"step": "segments", "bands": _bands(decomposition.boundary), "segments": segments}


def tree_steps(shared: SharedState, root: Node, whole: Box, claim: float, size: int) -> list[Step]:
    """The claim must be at most the tree's bound. `size` is that of the whole proof."""
    day, steps = shared.day, list[Step]()
    waiting: list[tuple[Node, Box | None]] = [(root, whole)]
    while waiting:
        node, box = waiting.pop()
        if box is None:
            steps.append({"step": "leaf"})
        elif node.bound >= claim and node.evidence is not None:
            steps.append(_hours_step(shared, box, node.evidence, is_plain=size <= tuning.LARGEST_PLAIN_PROOF))
        elif (split := node.split) is not None:
            span, at = (
                split.span - int(day.first[split.unit]),
                None if math.isinf(split.output) else split.output,
            )
            steps.append({"step": "split", "hour": split.hour, "unit": split.unit, "span": span, "at": at})
            lower, upper = node.halves
            waiting.append((upper, half_of(day, box, split, above=True)))
            waiting.append((lower, half_of(day, box, split, above=False)))
    return steps


def _hours_step(shared: SharedState, box: Box, evidence: Evidence, *, is_plain: bool) -> Step:
    """The hours are solved again, now with their proofs."""
    multipliers, efforts, infeasible_hour = evidence
    added, proofs = shared.lagrangian.added_terms(multipliers), []
    for index in range(len(box.lo)) if infeasible_hour is None else [infeasible_hour]:
        hour = finish(shared.lagrangian.solve_hour(box, index, added, efforts[index], with_proof=True))
        assert hour is not None
        steps = _on_spans(shared.day, hour)
        if infeasible_hour is not None:
            return {"step": "void", "hour": infeasible_hour, "steps": steps}
        proofs.append({"bound": hour.bound} | ({"steps": steps} if is_plain else {"packed": packed(steps)}))
    return {
        "step": "hours",
        **_daily_keys(multipliers.of_daily),
        "bands": _bands(multipliers),
        "hours": proofs,
    }


def _bands(multipliers: Multipliers) -> list[Step]:
    keys = ["unit", "higher", "lower", "start", "end"]
    return [
        {**dict(zip(keys, band, strict=True)), "multiplier": multiplier}
        for band, multiplier in zip(
            multipliers.bands[keys].tolist(), multipliers.of_bands.tolist(), strict=True
        )
    ]


def _on_spans(day: CompiledProblem, hour: SolvedHour) -> list[Step]:
    """The hour's steps, with places on the units' own spans instead of the pieces that the kinks made."""
    steps: list[Step] = hour.solver.proof()["steps"]
    first, ends, sources = hour.pieces.first.tolist(), hour.pieces.hi.tolist(), hour.sources.tolist()
    for step in steps:
        if "span" in step:
            piece = first[step["unit"]] + step["span"]
            if (
                step["at"] is None
                and piece + 1 < first[step["unit"] + 1]
                and sources[piece + 1] == sources[piece]
            ):
                step["at"] = ends[piece]
            if step["step"] == "cut" and step["at"] is not None:
                # A cut at a kink drops the whole piece, so here it must drop the kink too: a later half may
                # have nothing else. The bounds leave room for far more rounding than this.
                step["at"] = math.nextafter(step["at"], -math.inf if step["keep"] == "below" else math.inf)
            step["span"] = sources[piece] - int(day.first[step["unit"]])
    return steps


def unit_lagrangian_step(day: CompiledProblem, lagrangian: UnitLagrangian) -> Step:
    assert lagrangian.evidence is not None
    grids, prices, tangents = lagrangian.evidence
    hours: list[Step] = [{"multiplier": price} for price in prices.of_balance.tolist()]
    for hour, tangent, sides in zip(hours, tangents, prices.of_hourly.T.tolist(), strict=True):
        hour |= {"tangent": tangent.tolist()} if len(day.loss_matrix) else {}
        hour |= {"sides": sides} if sides else {}
    outputs = grids.points["output"].tolist()
    return {
        "step": "paths",
        **_daily_keys(prices.of_daily),
        "hours": hours,
        "grids": [outputs[start:end] for start, end in pairwise(grids.first)],
        "grid_of": grids.grid_of.tolist(),
    }


def _daily_keys(of_daily: Floats) -> Step:
    """Format 2 knew only one daily row, and a single one keeps its key."""
    if not of_daily.any():
        return {}
    return {"cap_multiplier": of_daily.item()} if len(of_daily) == 1 else {"daily": of_daily.tolist()}
