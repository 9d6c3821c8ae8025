"""Units are ordered only if nothing but their parabolas tells them apart."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pytest

from edmodel import Emission, Problem, Storage, Unit
from edmodel.arrays import Curves
from edmodel.constraints import TERM
from hybrid.exact.hour.records import NOBODY
from hybrid.exact.hour.task import task_of
from hybrid.exact.hour.tree_search import TreeSearch

CURVES = {"linear": 9, "quadratic": 0.01, "valve_amplitude": 30, "valve_frequency": 0.1}
EMISSION = Emission(1, 2, 0.01, 0.5, 0.02)
TWIN = Unit.single_fuel(10, 100, **CURVES, previous=50, ramp_up=90, ramp_down=60, emission=EMISSION)
CHANGES = {
    "pmin": 11,
    "pmax": 99,
    "segments": [replace(TWIN.segments[0], valve_amplitude=31)],
    "zones": [(40, 45)],
    "previous": 80,
    "ramp_up": 80,
    "ramp_down": 30,
    "emission": replace(EMISSION, exp_rate=0.03),
    "hourly_pmin": [20],
    "hourly_pmax": [90],
    "hourly_price": [1],
    "storage": Storage(100, 50),
}


def twins_task(first, second):
    return task_of(Problem([first, second], 100, reserve=5, emission_price=1), 0.0)


def is_ordered(task):
    return (TreeSearch(task).tables.units["below"] != NOBODY).any()


def test_twins_are_ordered_whatever_their_names():
    assert is_ordered(twins_task(TWIN, replace(TWIN, name="other")))


@pytest.mark.parametrize("name", [each.name for each in fields(Unit) if each.init and each.name != "name"])
def test_each_field_of_a_unit_keeps_twins_apart(name):
    assert not is_ordered(twins_task(TWIN, replace(TWIN, **{name: CHANGES[name]})))


def test_so_does_a_field_that_the_solver_has_never_seen():
    @dataclass(frozen=True, slots=True)
    class Fuelled(Unit):
        fuel: float = 0.0

    first, second = (Fuelled(10, 100, TWIN.segments, fuel, emission=EMISSION) for fuel in (1, 2))
    assert is_ordered(twins_task(first, first))
    assert not is_ordered(twins_task(first, second))


@pytest.mark.parametrize("name", TERM.names)
def test_so_does_each_field_of_a_term(name):
    task = twins_task(TWIN, TWIN)
    task.rows.terms[name][0, 1] += 0.5
    assert not is_ordered(task)


@pytest.mark.parametrize("name", sorted(set(Curves._fields) - {"first", "constant", "linear", "quadratic"}))
def test_so_does_each_field_of_a_span_but_its_parabola(name):
    task = twins_task(TWIN, TWIN)
    changed = getattr(task.spans, name) + np.array([0, 0.5])
    assert not is_ordered(task._replace(spans=task.spans._replace(**{name: changed})))


def test_so_does_a_weight_on_emission():
    assert not is_ordered(twins_task(TWIN, TWIN)._replace(emission_weights=np.array([1.0, 2.0])))
