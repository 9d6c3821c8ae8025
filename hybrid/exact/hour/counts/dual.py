"""The bound of a box whose counts have limits.

It is the bound of ../dual.py and ../losses.py with one more term for each group: μ·(count − limit), with the
upper limit if μ is positive and otherwise the lower. That is never positive in the box, so adding it cannot
raise a dispatch's cost.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from hybrid.exact.hour import tuning
from hybrid.exact.hour.counts.pieces import PRICED, narrow, with_chords
from hybrid.exact.hour.counts.responses import COST, MEMBER, MIX_ROWS, OUTPUT, SQUARE, respond
from hybrid.exact.hour.records import Search

# How far the tangent point may move towards a new mix.
_SHARES = np.linspace(0.0, 1.0, 33)[1:] ** 2


class Answer(NamedTuple):
    """The bound at one price and tangent point, and the responses that give it."""

    price: float
    tangent: Floats
    multipliers: Floats
    bound: float
    shortfall: float
    mix: Floats
    least: Floats
    priced: Table


class Relaxed(NamedTuple):
    """About the best that the relaxation of a box can do."""

    best: Answer
    mix: Floats
    reachable: float
    """What `mix` is worth, and so about the highest that the bound can get."""
    trials: list[Floats]
    """Outputs that are nearly balanced."""


class Dual:
    """Bounds one box at a time. `search` is only read, and `usual_price` is the whole problem's best."""

    def __init__(self, search: Search, groups: Ints, most_counts: Ints, usual_price: float) -> None:
        self._search, self.groups, self.usual_price = search, groups, usual_price
        given = search.state[0]["given"]
        self._demand = float(given["demand"] + given["constant_loss"])
        self._cost_scale, self._supply_scale = float(given["cost_scale"]), float(given["supply_scale"])
        self._rounding, self._most_counts = float(given["rounding"]), most_counts
        self._members = np.zeros(len(groups), MEMBER)
        self._members["group"] = groups
        self._linearised: tuple[Floats | None, bool] = None, True
        self.work = 0

    def enter(self, pieces: Table, limits: Ints) -> None:
        """Each unit must have a piece. `limits` holds each group's least and greatest count."""
        self.pieces, self._limits = pieces, limits
        self.starts = np.searchsorted(pieces["unit"], np.arange(len(self.groups) + 1))
        self._members["first"], self._members["end"] = self.starts[:-1], self.starts[1:]

    def bend(self, price: float) -> Floats:
        """The diagonal that is split off B at this price."""
        diagonal: Floats = self._search.units["diagonal_under" if price >= 0.0 else "diagonal_over"]
        return diagonal

    def _linearise(self, price: float, tangent: Floats) -> None:
        if self._linearised[0] is not tangent or self._linearised[1] != (price >= 0.0):
            self._linearised, members = (tangent, price >= 0.0), self._members
            rest = self._search.loss_matrix @ tangent - self.bend(price) * tangent
            members["gain"] = 1.0 - self._search.units["linear_loss"] - 2.0 * rest
            members["bend"], self._target = self.bend(price), self._demand - float(rest @ tangent)
            self.work += len(tangent) ** 2 // 16

    def answer(self, price: float, tangent: Floats) -> Answer:
        self._linearise(price, tangent)
        pieces, members, limits = self.pieces, self._members, self._limits
        priced, multipliers = np.empty(len(pieces), PRICED), np.empty(len(limits))
        mix, least = np.empty((len(MIX_ROWS), len(members))), np.empty(len(members))
        size = self._cost_scale + abs(price) * self._supply_scale
        self.work += tuning.PYTHON_WORK_A_PRICE
        self.work += respond(pieces, members, limits, price, 4.0 * size, priced, multipliers, mix, least)
        allowed = multipliers @ np.where(multipliers > 0.0, limits[:, 1], limits[:, 0])
        # The tree's margin with the counts' terms, and twice that, as a piece is measured from its end.
        margin = 2.0 * self._rounding * (size + np.abs(multipliers) @ self._most_counts)
        bound = float(price * self._target + least.sum() - allowed - margin)
        shortfall = float(self._target - members["gain"] @ mix[OUTPUT] + members["bend"] @ mix[SQUARE])
        return Answer(price, tangent, multipliers, bound, shortfall, mix, least, priced)

    def relax(self, price: float, tangent: Floats, cutoff: float, tolerance: float) -> Relaxed:
        """Move the tangent point by Frank-Wolfe steps while that promises more than a split."""
        best = start = self.answer(price, tangent)
        mix, latest = start.mix, self.work + tuning.MOST_NODE_WORK
        for attempt in range(tuning.MOST_TANGENTS):
            near, far = self._bracket(start, cutoff, tolerance)
            if near.bound >= cutoff:
                return Relaxed(near, near.mix, near.bound, [])
            best = near if near.bound > best.bound else best
            share = 0.0 if near is far else near.shortfall / (near.shortfall - far.shortfall)
            balanced = near.mix + share * (far.mix - near.mix)
            mix, reachable = self._best_between(mix if attempt else balanced, balanced, near.price)
            if reachable - best.bound < tuning.TAILING_OFF * (cutoff - best.bound) or self.work > latest:
                break
            start = self.answer(near.price, mix[OUTPUT].copy())
        nearer_usual = min(near, far, key=lambda answer: abs(answer.price - self.usual_price))
        return Relaxed(best, mix, reachable, [balanced[OUTPUT], nearer_usual.mix[OUTPUT]])

    def _bracket(self, near: Answer, cutoff: float, tolerance: float) -> tuple[Answer, Answer]:
        """Answers on the two sides of the best price, the better first; or one answer twice."""
        step, slack = 0.0, 4.0 * self._rounding * self._supply_scale
        for _ in range(tuning.MOST_COUNT_PRICES):
            if near.bound >= cutoff or abs(near.shortfall) <= slack:
                break
            # Twice the step that would close the box if no unit responded.
            closing = 2.0 * (cutoff - near.bound) / abs(near.shortfall)
            step = max(2.0 * step, min(closing, abs(near.price) + abs(self.usual_price) or closing))
            far = self.answer(near.price + math.copysign(step, near.shortfall), near.tangent)
            if far.shortfall * near.shortfall < 0.0:
                return self._close_in(near, far, cutoff, tolerance)
            near = far
        return near, near

    def _close_in(self, near: Answer, far: Answer, cutoff: float, tolerance: float) -> tuple[Answer, Answer]:
        """Intersect the dual's tangents at the two ends of a bracket."""
        for _ in range(tuning.MOST_COUNT_PRICES):
            near, far = (far, near) if far.bound > near.bound else (near, far)
            rise = far.bound - near.bound - far.shortfall * (far.price - near.price)
            move = rise / (near.shortfall - far.shortfall)
            if near.bound >= cutoff or move * near.shortfall <= tuning.PRICE_TOLERANCE * tolerance:
                break
            between = self.answer(near.price + move, near.tangent)
            near, far = (between, far) if between.shortfall * near.shortfall > 0.0 else (near, between)
        return near, far

    def _best_between(self, start: Floats, end: Floats, price: float) -> tuple[Floats, float]:
        """The mix between two that is worth least with its true losses, and that worth."""
        bend, away = self.bend(price), end[OUTPUT] - start[OUTPUT]
        curvature = away @ self._search.loss_matrix @ away - bend @ away**2
        at_start, at_end = self._true_shortfall(start, bend), self._true_shortfall(end, bend)
        shortfalls = at_start + _SHARES * (at_end - at_start - curvature * (1.0 - _SHARES))
        value = start[COST].sum() + _SHARES * (end[COST] - start[COST]).sum()
        # The slope beside a valve point holds on one side only. At that price alone a miss of the balance
        # would look too cheap, and the tangent would not converge.
        value += np.maximum(price * shortfalls, self.usual_price * shortfalls)
        self.work += 2 * tuning.PYTHON_WORK_A_PRICE + len(away) ** 2 // 8
        return start + _SHARES[value.argmin()] * (end - start), float(value.min())

    def _true_shortfall(self, mix: Floats, bend: Floats) -> float:
        outputs = mix[OUTPUT]
        lost = outputs @ (self._search.loss_matrix @ outputs + self._search.units["linear_loss"])
        return float(self._demand + lost + bend @ (mix[SQUARE] - outputs**2) - outputs.sum())

    def narrow(self, answer: Answer, cutoff: float) -> bool:
        """Drop the outputs whose excess over their unit's least lifts the bound to the cutoff, if many do."""
        pieces = self.pieces.copy()
        counted = answer.multipliers[self.groups[pieces["unit"]]] * pieces["level"]
        # This is exactly zero for each unit's best piece, which therefore stays.
        excess = answer.priced["least"] + counted - answer.least[pieces["unit"]]
        self.work += 2 * tuning.PYTHON_WORK_A_PRICE + 2 * len(pieces)
        if not narrow(pieces, answer.priced, cutoff - answer.bound - excess) >= tuning.WORTH_NARROWING:
            return False
        self.enter(with_chords(pieces[pieces["lo"] <= pieces["hi"]], self._search.spans), self._limits)
        return True
