"""Extend the MILP with a nonlinear constraint: a limit on what the units near a city emit.

`--emission-cap` limits the whole fleet. This limit moves emission elsewhere, so the total may rise.
"""

import pyomo.environ as pyo

import edmodel
import hybrid
from edmodel.formulations import milp_model

NEAR_THE_CITY = (7, 8, 9)  # made up

problem = edmodel.load("basu-10", demand=1700)
model = milp_model(problem, emissions=True)
model.in_city = pyo.Expression(expr=sum(model.unit_emission[i] for i in NEAR_THE_CITY))
model.limit = pyo.Param(initialize=0, mutable=True)
model.clean_air = pyo.Constraint(expr=model.in_city <= model.limit)

print(f"Emissions are in {problem.emission_unit}.")
print("limit  in the city    in all  cost ($/h)  status")
for limit in (1500, 1200, 400, 100):
    model.limit = limit
    result = hybrid.solve_model(model, gap=1e-6)
    figures = ""
    if result.dispatch is not None:
        figures = f"{pyo.value(model.in_city):12.2f} {result.emission:9.2f} {result.cost:11.2f}"
    print(f"{limit:5} {figures:34}  {result.status}")
