"""Times proven fronts of single hours, and tabulates the fronts of two days with their gaps."""

import argparse
import os
import time

import edmodel
import hybrid
from hybrid.reports.front_text import front_report

HOURS = ("sinha-40", "basu-10", "abido-6")
DAYS = ("panigrahi-5", "basu-10-dynamic")


def time_hour(name: str, points: int) -> None:
    problem = edmodel.load(name)
    hybrid.front(problem, 2)  # Compiles.
    began = time.perf_counter()
    front = hybrid.front(problem, points)
    seconds = time.perf_counter() - began
    proven = sum(result.status == "optimal" for result in front.results)
    slowest = max(result.seconds for result in front.results)
    target = " (target: all 101 within 10 s)" if name == "sinha-40" else ""
    print(f"{name}: {proven} of {points} points proven in {seconds:.2f} s, slowest {slowest:.3f} s{target}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("systems", nargs="*", default=HOURS + DAYS, help="bundled systems with emissions")
    parser.add_argument("--hour-points", type=int, default=101)
    parser.add_argument("--day-points", type=int, default=11)
    parser.add_argument("--seconds", type=float, default=10, help="the time limit for each point of a day")
    options = parser.parse_args()
    for name in options.systems:
        problem = edmodel.load(name)
        if problem.is_day:
            front = hybrid.front(problem, options.day_points, time_limit=options.seconds)
            print(f"\n{options.seconds:g} s a point\n{front_report(problem, front)}", flush=True)
        else:
            time_hour(name, options.hour_points)


if __name__ == "__main__":
    os.environ["EDHYBRID_COMPILE"] = "always"
    main()
