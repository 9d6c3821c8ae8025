"""Extend a day's MIQP with a new variable: how large a battery is worth renting, at each rent.

A `Storage` has a fixed capacity. Here that is only the most on offer. The extension chooses the size, keeps
the builder's variable `stored` within it, and adds the rent to the objective.
"""

from dataclasses import replace

import pyomo.environ as pyo

import edmodel
import hybrid
from edmodel import Storage, Unit
from edmodel.formulations import miqp_model

day = edmodel.load("soroudi-4")
battery = Unit.single_fuel(-80, 80, storage=Storage(capacity=1000, initial=0), name="battery")
problem = replace(day, units=[*day.units, battery])
number = len(problem.units)

model = miqp_model(problem)
model.rent = pyo.Param(initialize=0, mutable=True)
model.size = pyo.Var(bounds=(0, 1000))
model.within_size = pyo.Constraint(model.hours, rule=lambda m, t: m.stored[number, t] <= m.size)
model.cost.set_value(model.fuel_cost + model.rent * model.size)

without = hybrid.solve(day, "miqp", gap=1e-6).cost
print("rent ($/MWh a day)  size (MWh)  fuel and rent ($)  saving ($)  status")
for rent in (1, 5, 20):
    model.rent = rent
    result = hybrid.solve_model(model, gap=1e-6)
    saving = without - result.cost
    print(f"{rent:18} {model.size.value:11.1f} {result.cost:18.2f} {saving:11.2f}  {result.status}")
