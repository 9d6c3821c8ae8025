"""The programme that suggests prices, against a linear programme that pairs the hours' outputs directly."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import linprog

import edmodel
from hybrid.exact.day.bands import BAND, Prices
from hybrid.exact.day.boxes import Split, half_of, placed, whole_box
from hybrid.exact.day.ladders import straightened
from hybrid.exact.day.master import Stock, best_mixture
from hybrid.local.day.model import day_of
from hybrid.local.day.turns import finish
from tests.systems import in_currency

HOURS, EACH = 4, 7


def pool(seed, factor=1.0, capped=False):
    """Outputs at random, and one steady schedule so that some mixture obeys the ramps and the cap."""
    rng, problem = np.random.default_rng(seed), edmodel.load("panigrahi-5", demand=[500] * HOURS)
    lowest, highest = (np.array([getattr(unit, end) for unit in problem.units]) for end in ("pmin", "pmax"))
    rows = rng.uniform(lowest, highest, (HOURS, EACH, len(lowest)))
    rows[:, 0] = lowest + (0.4 if capped else 0.9) * (highest - lowest)
    if capped:
        problem = problem.modified(emission_cap=edmodel.evaluate(problem, rows[:, 0]).emission + 1)
    day, hours = day_of(in_currency(problem, factor)), np.arange(HOURS).repeat(EACH)
    return day, Stock(hours, rows.reshape(len(hours), -1), np.zeros(len(hours)), Prices(), 0.01)


def paired_optimum(day, stock):
    """Each unit's weights flow from hour to hour, between outputs that its ramps join."""
    _, costs, emissions = placed(day, whole_box(day), stock.hours, stock.rows)
    count, rows = len(costs), stock.rows
    arcs = [
        (unit, one, two)
        for unit, one, two in product(range(rows.shape[1]), range(count), range(count))
        if stock.hours[two] == stock.hours[one] + 1
        and -day.ramp_down[unit] <= rows[two, unit] - rows[one, unit] <= day.ramp_up[unit]
    ]
    sums = [[*(stock.hours == hour), *[0] * len(arcs)] for hour in range(HOURS)]
    flows = [
        [*-np.eye(count)[index], *((arc[0], arc[end]) == (unit, index) for arc in arcs)]
        for unit, index, end in product(range(rows.shape[1]), range(count), (1, 2))
        if stock.hours[index] != (HOURS - 1 if end == 1 else 0)
    ]
    padded = [np.pad(own, (0, len(arcs))) for own in (costs / day.price, emissions)]
    targets = [1] * HOURS + [0] * len(flows)
    return day.price * linprog(padded[0], [padded[1]], [min(day.cap, 1e9)], sums + flows, targets).fun


def settled(day, stock):
    for _ in range(12):
        mixture, ladders = finish(best_mixture(day, whole_box(day), stock, 100 * day.price, 1e-5 * day.price))
        centre = straightened(day, ladders, mixture.prices.of_cap, 1e-7 * day.price)
        stock = stock._replace(centre=centre, weights=mixture.weights, stiffness=0.3 * stock.stiffness)
    return mixture


@pytest.mark.parametrize(("seed", "factor"), list(enumerate([1, 1, 1e-6, 1e-6, 1e9, 1e9])))
def test_all_bands_together_are_worth_pairing_the_outputs(seed, factor):
    day, stock = pool(seed, factor, capped=seed % 2)
    mixture, optimum = settled(day, stock), paired_optimum(day, stock)
    costs = placed(day, whole_box(day), stock.hours, stock.rows)[1]
    assert costs.reshape(HOURS, EACH).min(axis=1).sum() < 0.99 * optimum
    assert mixture.value == pytest.approx(optimum, rel=1e-6)
    assert mixture.weights @ costs == pytest.approx(optimum, rel=1e-6)
    assert mixture.violation < 1e-3


def term(start, end, price):
    return (np.clip(np.linspace(-100, 310, 2000)[:, None], start, end) - start) @ price


def test_straightened_prices_have_fewer_bands_and_nearly_the_same_terms():
    day, stock = pool(0)
    # Priced bands beyond all outputs leave gaps in the ladders.
    apart = np.array([(1, 1, 0, 30.0, -90.0, -80.0), (1, 1, 0, 30.0, 300.0, 301.0)], BAND)
    stock, error = stock._replace(centre=Prices(apart, np.full(2, 3.0))), 0.5
    ladders = finish(best_mixture(day, whole_box(day), stock, 1e3, 1.0))[1]
    bands, of_bands, _ = straightened(day, ladders, 0.0, error)
    assert 0 < len(bands) < len(ladders.price) / 2
    for ramp, (first, end) in enumerate(pairwise(ladders.first)):
        earlier, falls, unit = np.unravel_index(ramp, (HOURS - 1, 2, len(day.pmax)))
        own = (bands["unit"] == unit) & (bands["higher"] == earlier + 1 - falls)
        own &= bands["lower"] == earlier + falls
        exact = term(ladders.start[first:end], ladders.end[first:end], ladders.price[first:end])
        assert term(bands["start"][own], bands["end"][own], of_bands[own]) == pytest.approx(
            exact, abs=2 * error
        )


def test_there_is_no_mixture_if_an_hour_has_no_dispatch_in_the_box():
    day, stock = pool(0)
    box = half_of(day, whole_box(day), Split(2, 0, 0, day.floor[2, 0] + 1e-6), above=False)
    assert finish(best_mixture(day, box, stock, 1.0, 1.0)) is None
