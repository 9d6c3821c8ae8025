"""Times the whole of `edhybrid solve sinha-40`, from starting Python to its exit."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time


def seconds_of_one_run(environment: dict[str, str]) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "hybrid", "solve", "sinha-40"]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    seconds = time.perf_counter() - began
    if "121412.5355 $/h" not in run.stdout:
        raise SystemExit(f"The command did not find the optimum:\n{run.stdout}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=9, help="warm runs")
    parser.add_argument("--warm-only", action="store_true", help="use the compiled code that is there")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as empty_cache:
        environment = os.environ | ({} if options.warm_only else {"NUMBA_CACHE_DIR": empty_cache})
        first = seconds_of_one_run(environment)
        warm = [seconds_of_one_run(environment) for _ in range(options.runs)]
    if not options.warm_only:
        print(f"First run: {first:.1f} s (target 45 s)")
    print(f"Warm: median {statistics.median(warm):.2f} s, slowest {max(warm):.2f} s (target 2 s)")


if __name__ == "__main__":
    main()
