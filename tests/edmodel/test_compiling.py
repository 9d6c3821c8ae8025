import os
import subprocess
import sys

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


def test_cached_code_is_reused_until_a_constant_in_a_plain_module_changes(tmp_path):
    for package in ("hybrid", "metaheuristics"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").touch()
    (tmp_path / "hybrid" / "caller.py").write_text(CALLER)
    (tmp_path / "metaheuristics" / "callee.py").write_text(CALLEE)

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", MAIN]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (tmp_path / "metaheuristics" / "constants.py").write_text("VALUE = 1")
    assert run() == ["2", "0"]
    os.utime(tmp_path / "hybrid" / "caller.py", (1e9, 1e9))
    assert run() == ["2", "1"]
    (tmp_path / "metaheuristics" / "constants.py").write_text("VALUE = 5")
    assert run() == ["10", "0"]
