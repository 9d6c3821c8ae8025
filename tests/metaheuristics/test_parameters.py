import pytest

from edmodel import InputError
from hybrid.methods import METHODS
from metaheuristics.catalogue import NAMES, algorithm_named


def test_the_method_table_lists_these_algorithms():
    assert set(NAMES) == {name for name, method in METHODS.items() if method.stochastic}


def test_given_values_override_the_preset_which_overrides_the_defaults():
    settings = algorithm_named("sde").settings({"CR": " 0.7", "iterations": "1e3"}, "chiang-10-smooth")
    expected = {
        "population": 100,
        "iterations": 1000,
        "F": 0.5,
        "CR": 0.7,
        "strategy": "rand/1",
        "forced": "last",
    }
    assert settings == expected


@pytest.mark.parametrize("name", NAMES)
def test_every_preset_applies_in_full_and_reads_back_from_text(name):
    algorithm = algorithm_named(name)
    for preset, values in algorithm.presets.items():
        settings = algorithm.settings({}, preset)
        assert values.items() <= settings.items()
        assert algorithm.settings({key: str(value) for key, value in settings.items()}) == settings


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("de", {"populaton": 9}, "did you mean 'population'"),
        ("de", {"zzz": 9}, "choose from population, iterations, F"),
        ("de", {"F": "0,5"}, "F must be a number from 0 to 2"),
        ("de", {"F": float("nan")}, "F must be a number"),
        ("de", {"CR": True}, "CR must be a number"),
        ("de", {"CR": None}, "CR must be a number"),
        ("de", {"population": 7.5}, "whole number"),
        ("de", {"iterations": 10**400}, "whole number"),
        ("de", {"strategy": "best/1"}, "one of rand/1, rand/2"),
        ("de", {"strategy": "rand/2", "population": 5}, "at least 6"),
        ("sde", {"strategy": "rand/2", "population": 6}, "at least 7"),
        ("de", {"population": 100_000}, "smaller population"),
        ("de-vns", {"last_step": 0.5}, "last_step 0.5 is above first_step 0.1"),
        ("weo", {"angle_min": -10}, "angle_min -10 is above angle_max -20"),
        ("mvmo", {"mutated": 2, "mutated_min": 3}, "mutated_min 3 is above"),
        ("mvmos", {"slack_unit": 2}, "needs constraints=slack"),
        ("mvmos", {"slack_unit": 1001, "constraints": "slack"}, "the system has 1000 units"),
        ("gm", ["alpha"], "must map names to values"),
    ],
)
def test_bad_parameters(name, given, message):
    with pytest.raises(InputError, match=message):
        algorithm_named(name).settings(given, units=1000)


def test_unknown_preset_lists_the_known():
    with pytest.raises(InputError, match="choose from sinha-3, sinha-13, sinha-40"):
        algorithm_named("mvmos").settings({}, "gaing-15")
