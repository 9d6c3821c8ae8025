"""How a study scales: the speed of two jobs against one, and the parent's memory over 10,000 runs.

python benchmarks/study.py [speed|memory]
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

SPEED_TARGET = 1.6
MEMORY_TARGET_MB = 1000

# The command itself, which then states its own peak memory. That of its workers is not included.
_COMMAND = """
import resource, sys
from hybrid.cli import main
code = main(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak if sys.platform == "darwin" else peak * 1024)
sys.exit(code)
"""


class Measured(NamedTuple):
    seconds: float
    peak_mb: float
    journal_mb: float
    methods: dict[str, Any]

    @property
    def costs(self) -> list[float]:
        return [cost for method in self.methods.values() for cost in method["costs"]]


def measure(folder: Path, methods: str, *, runs: int, evaluations: int, jobs: int) -> Measured:
    """The whole command on sinha-40, from the interpreter's start to the written report."""
    words = ["compare", "sinha-40", "--methods", methods, "--json", "--out", str(folder)]
    words += ["--runs", str(runs), "--evaluations", str(evaluations), "--jobs", str(jobs)]
    started = time.perf_counter()
    finished = subprocess.run([sys.executable, "-c", _COMMAND, *words], capture_output=True, text=True)
    seconds = time.perf_counter() - started
    if finished.returncode:
        sys.exit(finished.stderr)
    document, peak = finished.stdout.splitlines()
    journal = (folder / "journal.jsonl").stat().st_size
    return Measured(seconds, int(peak) / 1e6, journal / 1e6, json.loads(document)["methods"])


def speed(folder: Path) -> bool:
    methods, evaluations = "de,sde", 150_000
    trial = measure(folder / "trial", methods, runs=10, evaluations=evaluations, jobs=1)
    runs = math.ceil(56 / sum(method["seconds"] for method in trial.methods.values()))
    one, two = (
        measure(folder / str(jobs), methods, runs=runs, evaluations=evaluations, jobs=jobs) for jobs in (1, 2)
    )
    ratio, same = one.seconds / two.seconds, one.costs == two.costs
    print(f"{len(one.costs):,} runs of {evaluations:,} evaluations ({methods})")
    print(f"  one job {one.seconds:.1f} s, two jobs {two.seconds:.1f} s; the same costs: {same}")
    print(f"  ratio {ratio:.2f}, target at least {SPEED_TARGET}")
    return same and ratio >= SPEED_TARGET


def memory(folder: Path) -> bool:
    methods, evaluations = "de,sde", 5_000
    fresh, again = (
        measure(folder / "many", methods, runs=5_000, evaluations=evaluations, jobs=2) for _ in "12"
    )
    print(f"{len(fresh.costs):,} runs of {evaluations:,} evaluations ({methods}), two jobs")
    print(f"  {fresh.seconds:.1f} s, journal {fresh.journal_mb:.0f} MB; read back in {again.seconds:.1f} s")
    print(
        f"  parent's peak {fresh.peak_mb:.0f} MB, and {again.peak_mb:.0f} MB; target under {MEMORY_TARGET_MB}"
    )
    return max(fresh.peak_mb, again.peak_mb) < MEMORY_TARGET_MB


def main() -> int:
    parts = {"speed": speed, "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    chosen = parser.parse_args().part
    with tempfile.TemporaryDirectory() as folder:
        met = [part(Path(folder)) for name, part in parts.items() if chosen in (None, name)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    os.environ["EDHYBRID_COMPILE"] = "always"
    sys.exit(main())
