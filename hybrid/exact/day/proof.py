"""From what a search rests on to the steps of a certificate. docs/days.md gives the format."""

import math
from typing import Any

from hybrid.certificates.packing import packed
from hybrid.exact.day.boxes import Box, half_of
from hybrid.exact.day.hours import Hour
from hybrid.exact.day.nodes import Ground, Node
from hybrid.exact.day.search import DaySearch
from hybrid.local.day.turns import finish

Step = dict[str, Any]

# In packed bytes. Plain steps, which anyone can read, take about five times as many.
_LARGEST_PLAIN = 2_000_000


def proof_of(search: DaySearch, claim: float) -> dict[str, Any]:
    """The claim must be at most the search's bound."""
    document: dict[str, Any] = {}
    if (diagonals := search.hours.diagonals) is not None:
        document = {"diagonal_under": diagonals[0].tolist(), "diagonal_over": diagonals[1].tolist()}
    if search.tree.bound < claim:
        return {**document, "steps": [_paths_step(search)]}
    steps: list[Step] = []
    waiting: list[tuple[Node, Box | None]] = [(search.tree.root, search.box)]
    while waiting:
        node, box = waiting.pop()
        if box is None:
            steps.append({"step": "leaf"})
        elif node.bound >= claim and node.ground is not None:
            steps.append(_hours_step(search, box, node.ground))
        elif (split := node.split) is not None:
            span, at = (
                split.span - int(search.day.first[split.unit]),
                None if math.isinf(split.output) else split.output,
            )
            steps.append({"step": "split", "hour": split.hour, "unit": split.unit, "span": span, "at": at})
            waiting += [
                (node.halves[above], half_of(search.day, box, split, above=above)) for above in (True, False)
            ]
    return {**document, "steps": steps}


def _hours_step(search: DaySearch, box: Box, ground: Ground) -> Step:
    """The hours are solved again, now with their proofs."""
    (bands, of_bands, of_cap), effort, void_hour = ground
    kinks, proofs = search.hours.kinks_of(ground.prices), []
    for index in range(len(box.lo)) if void_hour is None else [void_hour]:
        hour = finish(search.hours.solve(box, index, kinks, of_cap, effort, with_proof=True))
        assert hour is not None
        steps = _on_spans(search, hour)
        if void_hour is not None:
            return {"step": "void", "hour": void_hour, "steps": steps}
        plain = search.shared.proof_size <= _LARGEST_PLAIN
        proofs.append({"bound": hour.bound} | ({"steps": steps} if plain else {"packed": packed(steps)}))
    keys = ["unit", "higher", "lower", "start", "end"]
    written = [
        {**dict(zip(keys, band, strict=True)), "multiplier": price}
        for band, price in zip(bands[keys].tolist(), of_bands.tolist(), strict=True)
    ]
    return {"step": "hours", **_cap_key(of_cap), "bands": written, "hours": proofs}


def _on_spans(search: DaySearch, hour: Hour) -> list[Step]:
    """The hour's steps, with places on the units' own spans instead of the pieces that the kinks made."""
    steps: list[Step] = hour.searcher.proof()["steps"]
    first, ends, sources = hour.pieces.first.tolist(), hour.pieces.hi.tolist(), hour.sources.tolist()
    for step in steps:
        if step["step"] == "price" and len(search.day.reserves):
            step.setdefault("sides", [0.0] * len(search.day.reserves))
        elif "span" in step:
            piece = first[step["unit"]] + step["span"]
            if (
                step["at"] is None
                and piece + 1 < first[step["unit"] + 1]
                and sources[piece + 1] == sources[piece]
            ):
                step["at"] = ends[piece]
            step["span"] = sources[piece] - int(search.day.first[step["unit"]])
    _part_cuts_from_splits(steps)
    return steps


def _part_cuts_from_splits(steps: list[Step]) -> None:
    """Where a node cuts and splits at one kink, a half has no piece, but on the span it has that output.

    So the cut is moved by a hair to take the output too. The bounds leave room for far more rounding.
    """
    cuts: list[Step] = []
    for step in steps:
        if step["step"] == "split" and step["at"] is not None:
            for cut in cuts:
                if all(cut[key] == step[key] for key in ("unit", "span", "at")):
                    cut["at"] = math.nextafter(cut["at"], -math.inf if cut["keep"] == "below" else math.inf)
        elif step["step"] == "price":
            cuts.clear()
        elif step["step"] == "cut":
            cuts.append(step)


def _paths_step(search: DaySearch) -> Step:
    assert search.paths.ground is not None
    grids, prices = search.paths.ground
    hours: list[Step] = [{"multiplier": price} for price in prices.of_balance.tolist()]
    for hour, tangent, sides in zip(hours, prices.tangents, prices.of_reserves.T.tolist(), strict=True):
        hour |= {"tangent": tangent.tolist()} if search.hours.diagonals is not None else {}
        hour |= {"sides": sides} if sides else {}
    outputs = grids.nodes["output"].tolist()
    nodes = [outputs[start:end] for start, end in zip(grids.first, grids.first[1:], strict=False)]
    return {
        "step": "paths",
        **_cap_key(prices.of_cap),
        "hours": hours,
        "grids": nodes,
        "grid_of": grids.grid_of.tolist(),
    }


def _cap_key(price: float) -> Step:
    return {"cap_multiplier": float(price)} if price else {}
