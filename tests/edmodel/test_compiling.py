import os
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import caching as numba_caching
from numba.core import dispatcher

from edmodel.compiled import caching
from edmodel.compiled.kernels import kernel, subroutine

CALLEE = """
from edmodel.compiled.kernels import kernel
from metaheuristics.constants import VALUE

@kernel
def value():
    return VALUE
"""
CALLER = """
from edmodel.compiled.kernels import kernel
from metaheuristics.callee import value

@kernel
def twice():
    return 2 * value()
"""
MAIN = "from hybrid.caller import twice; print(twice(), sum(twice.stats.cache_hits.values()))"


FULL_DISK = """
import pathlib
def refuse(path, content):
    raise OSError(28, "No space left on device")
pathlib.Path.write_bytes = refuse
"""


def test_cached_code_is_reused_until_a_constant_in_a_plain_module_changes_even_on_a_full_disk(tmp_path):
    for package in ("hybrid", "metaheuristics"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").touch()
    (tmp_path / "hybrid" / "caller.py").write_text(CALLER)
    (tmp_path / "metaheuristics" / "callee.py").write_text(CALLEE)

    def run(before=""):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", before + MAIN]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (tmp_path / "metaheuristics" / "constants.py").write_text("VALUE = 1")
    assert run() == ["2", "0"]
    os.utime(tmp_path / "hybrid" / "caller.py", (1e9, 1e9))
    assert run() == ["2", "1"]
    (tmp_path / "metaheuristics" / "constants.py").write_text("VALUE = 5")
    assert run(FULL_DISK) == ["10", "0"]
    assert run() == ["10", "0"]


def halved(number):
    return number / 2


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    return tmp_path


def cache_hits():
    fresh = kernel(halved)
    assert fresh(3) == 1.5
    return sum(fresh.stats.cache_hits.values())


@pytest.mark.parametrize(
    "damage", [lambda code: b"", lambda code: code[:-99], lambda code: code[:999] + b"\xcc" * 9 + code[1008:]]
)
def test_a_damaged_file_is_compiled_again(folder, damage):
    assert cache_hits() == 0
    (file,) = folder.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [cache_hits(), cache_hits()] == [0, 1]


def test_a_file_that_can_be_neither_read_nor_replaced_stops_nothing(folder, monkeypatch):
    monkeypatch.setattr(caching, "write_failures", [])
    cache_hits()
    (file,) = folder.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    assert cache_hits() == 0
    assert len(caching.write_failures) == 1
    assert not list(folder.rglob("*.tmp"))


def test_only_a_few_old_stamps_are_kept(folder, monkeypatch):
    for stamp in range(6):
        monkeypatch.setattr(caching, "_stamp", lambda stamp=stamp: f"{stamp:016}")
        assert cache_hits() == 0
        os.utime(next(folder.glob(f"*/edhybrid-{stamp:016}")), (stamp, stamp))
    assert sorted(path.name[-1] for path in folder.glob("*/edhybrid-*")) == list("2345")


@pytest.mark.parametrize(
    ("owner", "name"), [(numba_caching.Cache, "_index_key"), (dispatcher._DispatcherBase, "typeof_pyval")]
)
def test_without_a_private_part_of_numba_kernels_compile_plainly(folder, monkeypatch, owner, name):
    with monkeypatch.context() as patch:
        patch.delattr(owner, name)
        plain = kernel(halved)
    assert plain(3) == 1.5
    assert plain.signatures
    assert not list(folder.rglob("*.nbc"))


class Inner(NamedTuple):
    flag: bool
    first: np.ndarray
    second: np.ndarray
    total: np.ndarray


class Outer(NamedTuple):
    factor: float
    inner: Inner


@subroutine
def add_up(inner, index):
    if index >= len(inner.first):
        raise IndexError
    inner.total[0] += inner.first[index] - inner.second[index] + inner.flag
    return inner.total[0]


@kernel
def running_sums(outer, count):
    """One tuple is nested, and the other is made anew in each round. They share an array that changes."""
    inner, result = outer.inner, 0.0
    for index in range(count):
        made = Inner(index % 2 == 0, inner.total, inner.second, inner.total)
        result += outer.factor * add_up(inner, index) + add_up(made, 0)
    return result


def tables():
    return Outer(0.5, Inner(True, np.array([3.0, 5.0, 9.0]), np.array([1.0, 2.0, 4.0]), np.zeros(1)))


def test_tuples_passed_by_address_behave_as_values():
    outer = tables()
    # The total is 3, 6; 10, 19; 25, 50.
    assert running_sums(outer, 3) == 0.5 * (3 + 10 + 25) + 6 + 19 + 50
    assert outer.inner.total[0] == 50
    with pytest.raises(IndexError):
        running_sums(tables(), 4)


def test_code_that_numba_compiles_in_its_own_way_can_call_kernels():
    assert numba.njit(lambda outer: running_sums(outer, 3))(tables()) == 94
    assert [type(kind).__name__ for kind, _ in add_up.signatures] == ["Reference"]


@subroutine
def inner_of(outer):
    return outer.inner


def test_an_address_is_never_returned():
    with pytest.raises(numba.TypingError, match="a large tuple cannot be returned"):
        numba.njit(lambda outer: inner_of(outer).flag)(tables())
