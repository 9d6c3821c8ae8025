"""Extend the MILP with a nonlinear constraint: what a cap on emissions costs, valve points included."""

import pyomo.environ as pyo

import edmodel
import hybrid
from edmodel.formulations import milp_model

# Made-up curves, in kg/h: linear·P + quadratic·P².
EMISSIONS = {1: (0.20, 0.0004), 2: (0.45, 0.0012), 3: (0.30, 0.0006)}

model = milp_model(edmodel.load("sinha-3"))
model.emission = pyo.Expression(
    expr=sum(a * model.output[i] + b * model.output[i] ** 2 for i, (a, b) in EMISSIONS.items())
)
model.cap = pyo.Param(initialize=0, mutable=True)
model.emission_cap = pyo.Constraint(expr=model.emission <= model.cap)

print("cap (kg/h)  emission  cost ($/h)  status")
for cap in (600, 500, 410, 360):
    model.cap = cap
    result = hybrid.solve_model(model, gap=1e-6)
    figures = "" if result.cost is None else f"{pyo.value(model.emission):9.2f} {result.cost:11.2f}"
    print(f"{cap:10} {figures:21}  {result.status}")
