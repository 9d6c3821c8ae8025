"""The checker of proofs by counts."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from flint import arb

import edmodel
import hybrid
from hybrid.certificates.arithmetic import precise
from hybrid.certificates.hour.counts import _positive_until
from hybrid.certificates.hour.enclosures import chord_parabola
from hybrid.certificates.identity import heading
from hybrid.certificates.spans import half_arches, spans_of
from tests.hybrid.certificates.test_checker import reason
from tests.systems import DATA, random_problem

FILE = DATA / "certificates" / "sinha-13-counted.json"
LOSSES = edmodel.Losses(1e-5 * (1 + np.diag(np.arange(1, 14) / 8)))
PROBLEM = replace(edmodel.load("sinha-13"), losses=LOSSES)
LEAF, NARROW = {"step": "leaf"}, {"step": "narrow"}


@pytest.fixture
def stored():
    return json.loads(FILE.read_text())


def test_a_stored_proof_still_verifies(stored):
    assert {step["step"] for step in stored["steps"]} == {"price", "narrow", "count", "split", "leaf"}
    assert hybrid.verify(PROBLEM, FILE).lower_bound == pytest.approx(hybrid.solve(PROBLEM).cost, rel=2e-9)


def test_the_pieces_cover_each_span():
    for seed in range(60):
        spans = spans_of(random_problem(seed, units=1).units[0], "unit")
        for number, span in enumerate(spans):
            ends = np.array([ends for own, *ends in half_arches(spans) if own == number])
            assert [span.lo, *ends[:, 1]] == [*ends[:, 0], span.hi]
            assert (ends[:, 0] <= ends[:, 1]).all()


def test_a_chord_is_below_the_cost_even_across_valve_points():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        for span in spans_of(random_problem(seed, units=1).units[0], "unit"):
            outputs = np.linspace(*sorted(rng.uniform(span.lo, span.hi, 2)), 200)
            with precise():
                under = [float(term) for term in chord_parabola(span, *outputs[[0, -1]].tolist())]
            ripple = span.amplitude * np.abs(np.sin(span.frequency * (outputs - span.origin)))
            cost = span.constant + outputs * (span.linear + span.quadratic * outputs) + ripple
            assert (np.polyval(under, outputs) <= cost + 1e-8).all(), seed


def test_narrowing_stops_at_the_first_zero():
    moved = 0
    for *terms, start in np.random.default_rng(0).normal(size=(300, 4)).tolist():
        with precise():
            end = _positive_until(tuple(map(arb, terms)), start)
        zeros = [zero.real for zero in np.roots(terms) if not zero.imag and zero.real > start]
        if np.polyval(terms, start) <= 0:
            assert end == start
        elif zeros:
            assert end == pytest.approx(min(zeros), abs=1e-9)
            moved += 1
    assert moved > 40


def test_no_change_to_a_proof_makes_it_prove_too_much(stored):
    claim, steps = hybrid.solve(PROBLEM).cost * (1 + 1e-11), stored["steps"]
    rng = np.random.default_rng(0)
    assert "below the claim" in reason(PROBLEM, {**stored, "lower_bound": claim})
    for scale in (-1e6, -1.0, 0.0, 1.01, 1e6, 1e300):
        changed = [{**s, "counts": [scale * w for w in s["counts"]]} if "counts" in s else s for s in steps]
        assert reason(PROBLEM, {**stored, "lower_bound": claim, "steps": changed})
    for most in (1, 3, 10**30):
        levels = [[most * int(rng.integers(2)) for _ in own] for own in stored["levels"]]
        assert reason(PROBLEM, {**stored, "lower_bound": claim, "levels": levels})


@pytest.mark.parametrize("weight", [-1e9, 1e9])
@pytest.mark.parametrize("most", [0, 12, 13, 1000])
def test_a_count_closes_only_what_lies_beyond_its_limits(stored, weight, most):
    price = {"step": "price", "multiplier": 0.0, "counts": [weight]}
    other = {**price, "counts": [-weight]}
    steps = [{"step": "count", "group": 0, "most": most}, price, NARROW, LEAF, other, NARROW, LEAF]
    # Every dispatch has a count of 13. At a price of zero, the half that holds it cannot close.
    counted = {"groups": [0] * 13, "levels": [[1] * len(own) for own in stored["levels"]], "steps": steps}
    failing = 7 if most < 13 and weight > 0 else 4
    assert f"step {failing} is below" in reason(PROBLEM, {**stored, **counted})


def test_each_kind_of_step_is_needed(stored):
    for kind in ("price", "narrow", "count", "split", "leaf"):
        assert reason(PROBLEM, {**stored, "steps": [s for s in stored["steps"] if s["step"] != kind]}), kind
    assert "do not cover" in reason(PROBLEM, {**stored, "steps": stored["steps"][:-1]})
    assert "more steps follow" in reason(PROBLEM, {**stored, "steps": [*stored["steps"], LEAF]})


@pytest.mark.parametrize("shift", [-1, 1])
def test_moved_counts_are_rejected(stored, shift):
    steps = [{**s, "most": max(s["most"] + shift, 0)} if "most" in s else s for s in stored["steps"]]
    assert "below the claim" in reason(PROBLEM, {**stored, "steps": steps})


def test_narrowing_needs_a_price_of_the_same_box(stored):
    price = stored["steps"][0]
    split = {"step": "split", "unit": 0, "span": 0, "at": 300.0, "keep": "below"}
    for steps in ([NARROW], [price, split, NARROW], [price, NARROW, NARROW]):
        assert "does not follow a price" in reason(PROBLEM, {**stored, "steps": steps})


def test_a_wrong_shape_is_named(stored):
    price, levels = stored["steps"][0], stored["levels"]
    for words, change in (
        ("a group that is below", {"groups": [13] * 13}),
        ("needs its levels", {"groups": [0]}),
        ("needs its levels", {"levels": levels[1:]}),
        ("a level for each", {"levels": [levels[0][1:], *levels[1:]]}),
        ("levels, 0, 0", {"levels": [[-1, *levels[0][1:]], *levels[1:]]}),
        ("levels, 0, 0", {"levels": [[0.5, *levels[0][1:]], *levels[1:]]}),
        ("no unit is in", {"steps": [{"step": "count", "group": 12, "most": 0}]}),
        ("step 1, most", {"steps": [{"step": "count", "group": 0, "most": 0.5}]}),
        ("for each group", {"steps": [{**price, "counts": []}]}),
        ("step 1, counts", {"steps": [{**price, "counts": [math.inf]}]}),
        ("step 1", {"steps": [{"step": "order", "upper": 3, "lower": 4}]}),
        ("not positive definite", {"diagonal_under": [1.0] * 13}),
        ("of format 2", {"format": 1}),
    ):
        assert words in reason(PROBLEM, {**stored, **change}), words
    reserved = replace(PROBLEM, reserve=10)
    assert "only costs and losses" in reason(reserved, {**stored, **heading(reserved)})
