"""Each metaheuristic, unpolished, at its paper's settings and on its systems, beside the paper's figures."""

import argparse
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import edmodel
import hybrid


@dataclass(frozen=True)
class Case:
    system: str
    preset: str
    modifiers: dict[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return ", ".join(
            [self.system, *(f"{name} {value}".replace("_", " ") for name, value in self.modifiers.items())]
        )


def chiang(**modifiers: Any) -> Case:
    return Case("chiang-10", "chiang-10-smooth" if "without" in modifiers else "chiang-10", modifiers)


def plain(system: str, **modifiers: Any) -> Case:
    return Case(system, system, modifiers)


SMOOTH = "valve-points"
NO_RAMPS = plain("gaing-15", without="ramps")
SINHA_2520 = plain("sinha-13", demand=2520)

# Method with its parameters, case, and the paper's best, mean, worst and deviation as far as it gives them.
PAPERS: dict[str, list[tuple[str, Case, str]]] = {
    "naila": [
        ("sde", chiang(without=SMOOTH, demand=2400), "481.722624"),
        ("sde", chiang(without=SMOOTH, demand=2500), "526.238760"),
        ("sde", chiang(without=SMOOTH, demand=2600), "574.380823"),
        ("sde", chiang(without=SMOOTH), "623.809154"),
        ("sde", chiang(demand=2400), "481.734808"),
        ("sde", chiang(demand=2500), "526.245533"),
        ("sde", chiang(demand=2600), "574.387064"),
        ("sde", chiang(), "623.826575 623.833894 623.8412 0.00362"),
    ],
    "venkadesh": [
        ("weo", chiang(without=SMOOTH), "623.8079"),
        ("weo iterations=500", chiang(without=SMOOTH), ""),
        ("weo", chiang(), "623.8238"),
        ("weo iterations=500", chiang(), ""),
    ],
    "khoa": [
        ("mvmo", plain("sinha-3"), "8234.0717 8252.8227 8390.8235 39.936"),
        ("mvmos", plain("sinha-3"), "8234.0717 8234.0717 8234.0717 0.0000"),
        ("mvmo", plain("sinha-13"), "17985.4638 18126.9549 18257.2713 54.7923"),
        ("mvmos", plain("sinha-13"), "17964.1226 18011.0370 18070.7615 26.7448"),
        ("mvmo", SINHA_2520, "24170.8763 24313.9828 24473.9750 70.8093"),
        ("mvmos", SINHA_2520, "24170.0137 24193.4933 24226.8256 23.6363"),
        ("mvmo", plain("sinha-40"), "121415.4881 121675.3501 122006.5808 128.0542"),
        ("mvmos", plain("sinha-40"), "121415.2346 121652.7238 121913.4278 115.3685"),
        ("mvmos constraints=repair", plain("sinha-40"), ""),
    ],
    "azizipanah": [
        ("egssoa", chiang(without=SMOOTH), "623.8092"),
        ("egssoa", chiang(valve_origin="unit"), "623.8229"),
        ("gm", NO_RAMPS, "33078.5572"),
        ("ssoa", NO_RAMPS, "32731.6903 32845.5416 32930.9734"),
        ("egssoa", NO_RAMPS, "32540.0900 32540.0900 32540.0900"),
        ("gm", plain("gaing-15"), "33569.0512"),
        ("ssoa", plain("gaing-15"), "32819.1554 32902.1631 32999.4008"),
        ("egssoa", plain("gaing-15"), "32680.1038 32680.1038 32680.1038"),
        ("gm", plain("sinha-40"), "124590.4610"),
        ("ssoa", plain("sinha-40"), "123650.1554 123963.0471 124433.5164"),
        ("essoa", plain("sinha-40"), ""),
        ("egssoa", plain("sinha-40"), "121412.5355 121412.5355 121412.5355"),
        ("egssoa move_selection=greedy", plain("sinha-40"), ""),
        ("egssoa alpha_memory=none lambda_update=ascent", plain("sinha-40"), ""),
        ("egssoa", Case("sinha-40", "sinha-80", {"copies": 2}), "242795.3327 242795.3327 242795.3327"),
    ],
    "jasper": [
        ("de", plain("jasper-3"), "10067.312 10067.987 10074.251"),
        ("de strategy=rand/2", plain("jasper-3"), "10040.504 10041.179 10046.516"),
        ("de-vns", plain("jasper-3"), "9922.814 9923.489 9929.760"),
        ("de", plain("jasper-10"), "125620.706 126100.023 128778.480"),
        ("de strategy=rand/2", plain("jasper-10"), "125421.322 125900.639 128579.090"),
        ("de-vns", plain("jasper-10"), "125096.722 125576.039 128254.490"),
        ("de-vns", plain("gaing-15"), "32548.249 32727.000 32853.000"),
        ("de", NO_RAMPS, "32606.285 32634.000 32886.000"),
        ("de strategy=rand/2", NO_RAMPS, "32560.583 32751.000 32862.000"),
        ("de-vns", NO_RAMPS, "32548.249 32727.000 32853.000"),
        ("de", plain("sinha-40"), "125074.400 127399.360 129639.790"),
        ("de-vns", plain("sinha-40"), "122333.153 122084.000 123407.873"),
        ("de-vns constraints=penalty", plain("sinha-40"), "122333.153 122084.000 123407.873"),
    ],
}


def rows(command: str, case: Case, published: str, runs: int) -> str:
    problem = edmodel.load(case.system, **case.modifiers)
    method, *settings = command.split()
    parameters = dict(setting.split("=") for setting in settings)
    results = [
        hybrid.solve(problem, method, seed=seed, preset=case.preset, parameters=parameters)
        for seed in range(runs)
    ]
    costs = np.array([result.cost for result in results if result.cost is not None])
    digits = 6 if costs.min() < 1000 else 2
    ours = [f"{value:.{digits}f}" for value in (costs.min(), costs.mean(), costs.max(), costs.std(ddof=1))]
    source = "ours" if len(costs) == runs else f"ours, {len(costs)} of {runs} feasible"
    evaluations = np.mean([result.evaluations or 0 for result in results])
    optimum = f"{results[0].lower_bound:.{digits}f}"
    lines = [[f"`{command}`", case.label, optimum, source, *ours, f"{evaluations:,.0f}"]]
    if published:
        lines.append(["", "", "", "paper", *[*published.split(), "", "", ""][:4], ""])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--papers", nargs="+", choices=list(PAPERS), default=list(PAPERS))
    parser.add_argument("--runs", type=int, default=30)
    arguments = parser.parse_args()
    for paper in arguments.papers:
        print(f"\n{paper}\n")
        print("| Method | System | Optimum | Source | Best | Mean | Worst | Deviation | Evaluations |")
        print("|---|---|---:|---|---:|---:|---:|---:|---:|")
        for command, case, published in PAPERS[paper]:
            print(rows(command, case, published, arguments.runs), flush=True)


if __name__ == "__main__":
    os.environ["EDHYBRID_COMPILE"] = "always"
    main()
