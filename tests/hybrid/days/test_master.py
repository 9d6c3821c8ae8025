"""The programme that suggests prices, against a linear programme that pairs the hours' outputs directly."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import linprog

import edmodel
from edmodel.compiled.problem import compiled_problem
from hybrid.exact.day.bands import BAND, Multipliers, no_multipliers
from hybrid.exact.day.boxes import Split, column_totals, half_of, whole_box
from hybrid.exact.day.bundle_master import solve_bundle_master
from hybrid.exact.day.columns import ColumnPool, WarmStart
from hybrid.exact.day.elementary_bands import merged_bands
from hybrid.exact.day.simplex_master import SimplexMaster
from hybrid.exact.day.symmetry import Groups
from hybrid.running.turns import finish
from tests.systems import in_currency

HOURS, EACH = 4, 7


def box_of(day):
    each = np.arange(len(day.ramp_up) + 1)
    return whole_box(day, Groups(each[:-1], each, each[:-1]))


def pool(seed, factor=1.0, capped=False):
    """Outputs at random, and one steady schedule so that some mixture obeys the ramps and the cap."""
    rng, problem = np.random.default_rng(seed), edmodel.load("panigrahi-5", demand=[500] * HOURS)
    lowest, highest = (np.array([getattr(unit, end) for unit in problem.units]) for end in ("pmin", "pmax"))
    rows = rng.uniform(lowest, highest, (HOURS, EACH, len(lowest)))
    rows[:, 0] = lowest + (0.4 if capped else 0.9) * (highest - lowest)
    if capped:
        problem = problem.modified(emission_cap=edmodel.evaluate(problem, rows[:, 0]).emission + 1)
    day, hours = compiled_problem(in_currency(problem, factor)), np.arange(HOURS).repeat(EACH)
    return day, WarmStart(
        ColumnPool(hours, rows.reshape(len(hours), -1), np.zeros(len(hours))), no_multipliers(day), 0.01
    )


def paired_optimum(day, start):
    """Each unit's weights flow from hour to hour, between outputs that its ramps join."""
    costs, sums = column_totals(day, box_of(day), start.pool.hours, start.pool.dispatches)
    count, rows = len(costs), start.pool.dispatches
    arcs = [
        (unit, one, two)
        for unit, one, two in product(range(rows.shape[1]), range(count), range(count))
        if start.pool.hours[two] == start.pool.hours[one] + 1
        and -day.ramp_down[unit] <= rows[two, unit] - rows[one, unit] <= day.ramp_up[unit]
    ]
    convexity = [[*(start.pool.hours == hour), *[0] * len(arcs)] for hour in range(HOURS)]
    flows = [
        [*-np.eye(count)[index], *((arc[0], arc[end]) == (unit, index) for arc in arcs)]
        for unit, index, end in product(range(rows.shape[1]), range(count), (1, 2))
        if start.pool.hours[index] != (HOURS - 1 if end == 1 else 0)
    ]
    padded = np.pad([costs / day.typical_price, *sums], [(0, 0), (0, len(arcs))])
    targets = [1] * HOURS + [0] * len(flows)
    return (
        day.typical_price * linprog(padded[0], padded[1:], day.daily_limits, convexity + flows, targets).fun
    )


def by_bundle(day, start):
    price = day.typical_price
    for _ in range(12):
        step = finish(solve_bundle_master(day, box_of(day), start, 100 * price, 1e-5 * price))
        centre = merged_bands(day, box_of(day).groups, step.bands, step.of_daily, 1e-7 * price)
        start = WarmStart(step.solution.pool, centre, 0.3 * start.proximal_weight)
    return step.solution


def by_simplex(day, start):
    master = SimplexMaster(day, box_of(day), start.pool, start.cuts)
    while master.raise_penalty():
        pass
    for _ in range(100):
        solution, _ = finish(master.solve())
        master.add_cuts(master.violated_bands(solution, 1e-7))
    return solution


@pytest.mark.parametrize(("seed", "factor"), list(enumerate([1, 1, 1e-6, 1e-6, 1e9, 1e9])))
@pytest.mark.parametrize("method", [by_bundle, by_simplex])
def test_all_bands_together_are_worth_pairing_the_outputs(seed, factor, method, monkeypatch):
    monkeypatch.setattr("hybrid.exact.day.tuning.CUT_PENALTY", 1e6)
    day, start = pool(seed, factor, capped=seed % 2)
    mixture, optimum = method(day, start), paired_optimum(day, start)
    costs, _ = column_totals(day, box_of(day), *start.pool[:2])
    assert costs.reshape(HOURS, EACH).min(axis=1).sum() < 0.99 * optimum
    assert mixture.value == pytest.approx(optimum, rel=1e-6)
    assert mixture.pool.weights @ column_totals(day, box_of(day), *mixture.pool[:2])[0] == pytest.approx(
        optimum, rel=1e-6
    )
    assert mixture.violation < 1e-3


def term(start, end, price):
    return (np.clip(np.linspace(-100, 310, 2000)[:, None], start, end) - start) @ price


def test_merged_bands_are_fewer_and_have_nearly_the_same_terms():
    day, start = pool(0)
    # Priced bands beyond all outputs leave gaps in the elementary.
    apart = np.array([(1, 1, 0, 30.0, -90.0, -80.0), (1, 1, 0, 30.0, 300.0, 301.0)], BAND)
    start, error = start._replace(centre=Multipliers(apart, np.full(2, 3.0), np.zeros(0))), 0.5
    elementary = finish(solve_bundle_master(day, box_of(day), start, 1e3, 1.0)).bands
    bands, of_bands, _ = merged_bands(day, box_of(day).groups, elementary, np.zeros(0), error)
    assert 0 < len(bands) < len(elementary.multiplier) / 2
    for ramp, (first, end) in enumerate(pairwise(elementary.first)):
        earlier, falls, unit = np.unravel_index(ramp, (HOURS - 1, 2, len(day.ramp_up)))
        own = (bands["unit"] == unit) & (bands["higher"] == earlier + 1 - falls)
        own &= bands["lower"] == earlier + falls
        exact = term(elementary.start[first:end], elementary.end[first:end], elementary.multiplier[first:end])
        assert term(bands["start"][own], bands["end"][own], of_bands[own]) == pytest.approx(
            exact, abs=2 * error
        )


def test_there_is_no_mixture_if_an_hour_has_no_dispatch_in_the_box():
    day, start = pool(0)
    box = half_of(day, box_of(day), Split(2, 0, 0, day.floor[2, 0] + 1e-6), above=False)
    assert finish(solve_bundle_master(day, box, start, 1.0, 1.0)) is None
