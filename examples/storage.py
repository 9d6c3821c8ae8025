"""Extend a day's MIQP with new variables: a battery, and what each size of it saves.

The balance is the builder's, so the battery enters the problem as a free unit whose output may be negative.
The extension gives it a memory.
"""

from dataclasses import replace

import pyomo.environ as pyo

import edmodel
import hybrid
from edmodel.formulations import miqp_model

POWER = 80.0  # MW, either way
EFFICIENCY = 0.9  # of charging

day = edmodel.load("soroudi-4")
problem = replace(day, units=[*day.units, edmodel.Unit.single_fuel(-POWER, POWER, name="battery")])
battery = len(problem.units)

model = miqp_model(problem)
model.capacity = pyo.Param(initialize=0, mutable=True)
model.charging = pyo.Var(model.hours, bounds=(0, POWER))
model.discharging = pyo.Var(model.hours, bounds=(0, POWER))
model.stored = pyo.Var(model.hours, bounds=(0, model.capacity))
model.net = pyo.Constraint(
    model.hours, rule=lambda m, t: m.output[battery, t] == m.discharging[t] - m.charging[t]
)
# The day ends with as much stored as it began with.
model.memory = pyo.Constraint(
    model.hours,
    rule=lambda m, t: (
        m.stored[t] == m.stored[m.hours.prevw(t)] + EFFICIENCY * m.charging[t] - m.discharging[t]
    ),
)

without = hybrid.solve(day, "miqp", gap=1e-6).cost
print("capacity (MWh)  discharged (MWh)    cost ($)  saving ($)  status")
for capacity in (100, 300, 600):
    model.capacity = capacity
    result = hybrid.solve_model(model, gap=1e-6)
    discharged = pyo.value(sum(model.discharging.values()))
    print(
        f"{capacity:14} {discharged:17.1f} {result.cost:11.2f} {without - result.cost:11.2f}  {result.status}"
    )
