"""Where each algorithm lives. A module is imported, and its code compiled, only when it is first used."""

from importlib import import_module

from edmodel.errors import unknown_name
from metaheuristics.parameters import Algorithm

NAMES = ("de", "sde", "de-vns", "weo", "mvmo", "mvmos", "ssoa", "essoa", "gm", "egssoa")


def algorithm_named(name: str) -> Algorithm:
    if name not in NAMES:
        raise unknown_name("metaheuristic", name, NAMES)
    algorithm: Algorithm = import_module(f"metaheuristics.{name.replace('-', '_')}").ALGORITHM
    return algorithm
