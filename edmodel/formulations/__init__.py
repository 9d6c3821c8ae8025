"""Pyomo models of a dispatch problem, to solve, extend and export.

The names listed here are the public interface. Modules that they come from may change.
"""

from edmodel.formulations.builders import milp_model, minlp_model, miqp_model
from edmodel.formulations.writing import write_model

__all__ = ["milp_model", "minlp_model", "miqp_model", "write_model"]
