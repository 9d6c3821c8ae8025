"""Extend the MIQP with new variables: a spinning reserve that the units are paid to hold."""

import pyomo.environ as pyo

import edmodel
import hybrid
from edmodel.formulations import miqp_model

RESERVE = 150.0  # MW
LARGEST_SHARE = 30.0  # MW from any one unit
OFFERS = {1: 2.0, 2: 1.5, 3: 1.8, 4: 1.0, 5: 1.2, 6: 0.8}  # $/h for each MW held

problem = edmodel.load("gaing-6")
model = miqp_model(problem)
model.reserve = pyo.Var(model.units, bounds=(0, LARGEST_SHARE))
model.headroom = pyo.Constraint(
    model.units, rule=lambda m, i: m.output[i] + m.reserve[i] <= problem.units[i - 1].pmax
)
model.enough_reserve = pyo.Constraint(expr=sum(model.reserve.values()) >= RESERVE)
model.cost.set_value(model.fuel_cost + sum(OFFERS[i] * model.reserve[i] for i in model.units))

result = hybrid.solve_model(model, gap=1e-7)

print(f"{result.status}: {result.cost:.2f} $/h, of which fuel {pyo.value(model.fuel_cost):.2f} $/h")
print(f"without the reserve: {hybrid.solve(problem, 'miqp', gap=1e-7).cost:.2f} $/h")
print(f"marginal price of energy: {result.marginal_price:.3f} $/MWh")
print("unit   output  reserve")
for i in model.units:
    print(f"{i:4} {model.output[i].value:8.2f} {model.reserve[i].value:8.2f}")
