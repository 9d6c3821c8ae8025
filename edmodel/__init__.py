"""What a dispatch problem is: its types, its one evaluation and its files.

The names listed here are the public interface. Modules that they come from may change.
"""

from edmodel.errors import InputError, InputWarning
from edmodel.evaluation import Evaluation, Violation, evaluate
from edmodel.loading import load, save
from edmodel.losses import Losses
from edmodel.problem import Problem
from edmodel.resources import Constraint, Storage
from edmodel.units import Emission, Segment, Unit

__all__ = [
    "Constraint",
    "Emission",
    "Evaluation",
    "InputError",
    "InputWarning",
    "Losses",
    "Problem",
    "Segment",
    "Storage",
    "Unit",
    "Violation",
    "evaluate",
    "load",
    "save",
]
