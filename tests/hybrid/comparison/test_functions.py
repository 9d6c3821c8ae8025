import pickle
import runpy
import sys
from functools import partial

import cloudpickle
import numpy as np
import pytest

from edmodel import InputError
from hybrid.analysis.comparison.fingerprints import function_digest
from hybrid.analysis.comparison.functions import imported, serialised
from hybrid.comparing import compare

SOURCE = """
SETTINGS = {"size": 5}
UNUSED = 1

def draw(bounds, rng):
    return rng.uniform(*bounds.T, (SETTINGS["size"], len(bounds)))

def search(objective, bounds, rng, rounds=2):
    for _ in range(rounds):
        objective(draw(bounds, rng))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    yield tmp_path
    for name in ("mine", "beside"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("reference", ["mine:search", "mine.py:search"])
def test_a_module_in_the_current_folder_is_found(folder, reference):
    (folder / "mine.py").write_text(SOURCE)
    study = compare("sinha-13", f"{reference},Mine={reference}+polish", runs=2, evaluations=5000)
    assert study.methods[reference].evaluations == 10
    assert study.methods["Mine"].evaluations > 10
    assert study.methods["Mine"].worst < study.methods[reference].best


@pytest.mark.parametrize(
    ("source", "reference", "message"),
    [
        (SOURCE, "nowhere.at.all:search", "no module 'nowhere.at.all'"),
        (SOURCE, "nowhere.py:search", "no file nowhere.py"),
        (SOURCE, "mine:serch", "did you mean 'search'"),
        (SOURCE, "mine:", "module:function"),
        ("\nimport not_installed", "mine:search", "line 2 of mine.py: ModuleNotFoundError"),
        ("def (", "mine:search", "SyntaxError"),
        ("raise SystemExit", "mine:search", "SystemExit"),
    ],
)
def test_a_bad_reference_is_explained(folder, source, reference, message):
    (folder / "mine.py").write_text(source)
    with pytest.raises(InputError, match=message):
        imported(reference)


def test_a_file_hidden_by_a_loaded_module_is_not_mistaken_for_it(folder):
    (folder / "json.py").write_text("def dumps(objective, bounds, rng): pass")
    with pytest.raises(InputError, match=r"rename json\.py"):
        imported("json:dumps")


def test_a_packed_function_needs_none_of_its_files(folder):
    (folder / "beside.py").write_text("def seven(): return 7")
    (folder / "mine.py").write_text("import beside\ndef search(): return beside.seven()")
    _, code = pickle.loads(serialised("mine", imported("mine:search")))
    sys.path.remove(str(folder))
    del sys.modules["mine"], sys.modules["beside"]
    assert pickle.loads(code)() == 7
    assert not cloudpickle.list_registry_pickle_by_value()


def test_a_function_that_cannot_be_packed_is_sent_by_name(folder):
    (folder / "mine.py").write_text("import threading\nLOCK = threading.Lock()\ndef search(): return LOCK")
    function = imported("mine:search")
    place, code = pickle.loads(serialised("mine", function))
    assert (place, pickle.loads(code)) == (str(folder), function)
    lock = function()
    with pytest.raises(InputError, match="cannot be sent to workers"):
        serialised("closure", lambda: lock)


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("UNUSED = 1", "UNUSED = 2\n\n# A remark\nprint", True),
        ("range(rounds):", "range( rounds ):  # A remark", True),
        ('"size": 5', '"size": 6', False),
        ("UNUSED = 1", 'SETTINGS["size"] = 6', False),
        ("rng.uniform", "rng.normal", False),
        ("rounds=2", "rounds=3", False),
    ],
)
def test_the_digest_follows_the_code_that_runs(tmp_path, old, new, same):
    digests = set()
    for name, source in (("before.py", SOURCE), ("after.py", SOURCE.replace(old, new))):
        (tmp_path / name).write_text(source)
        digests.add(function_digest(runpy.run_path(str(tmp_path / name))["search"]))
    assert (len(digests) == 1) == same


class Configured:
    def __init__(self, size):
        self.size = size

    def __call__(self):
        return self.size


@pytest.mark.parametrize(
    "make",
    [
        lambda size: partial(print, end=size),
        lambda size: lambda: size,
        Configured,
        lambda size: partial(print, {"weights": [np.array([size])]}),
        lambda size: eval("lambda: [SIZE for _ in 'ab']", {"SIZE": size}),
        lambda size: Configured(size).__call__,
        lambda size: eval(f"lambda: {size}"),
    ],
)
def test_the_digest_follows_bound_values(make):
    assert function_digest(make(1)) == function_digest(make(1)) != function_digest(make(2))
