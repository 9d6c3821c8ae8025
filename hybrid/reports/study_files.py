"""The files that a finished study leaves for people."""

import base64
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from edmodel import InputError
from edmodel.files import write_text
from hybrid.analysis.comparison.findings import Findings, Run
from hybrid.reports.data_files import write_csv
from hybrid.reports.study_plots import GAP_FLOOR, draw_convergence, draw_distribution
from hybrid.reports.study_tables import every_run, parameters, sections, setting_sentence, versions
from hybrid.reports.study_text import latex, markdown
from hybrid.reports.table import Table
from hybrid.wording.text import one_line

REPORT = "report.html"
OUTPUTS = ("runs.csv", "dispatches.csv", "summary.md", "summary.tex", "summary.json", "figures", REPORT)

_RUN_COLUMNS = (
    *("system", "method", "run", "seed", "status", "cost", "gap", "success"),
    *("evaluations", "evaluations_to_success", "seconds", "message", "emission", "objective", "distance"),
)
_FIGURES = {
    "convergence": (
        draw_convergence,
        "The median gap of the best dispatch so far, with the band between the quartiles. A line needs "
        "half of the runs to have a dispatch. Dashed lines are the final gaps of deterministic methods. "
        f"Gaps below {GAP_FLOOR:g} are drawn at {GAP_FLOOR:g}. Where the optimum is not proven, the distance "
        "from the best known takes the gap's place.",
    ),
    "distribution": (
        draw_distribution,
        "Each feasible run is a dot. Boxes show the median and the quartiles, and whiskers the range.",
    ),
}


def write_outputs(study: Findings, description: Mapping[str, Any], folder: Path) -> None:
    """`description` is what defines the study, as `study.json` has it."""
    rows = [
        [*(getattr(run, column) for column in _RUN_COLUMNS), _discounted(study, run)] for run in study.runs
    ]
    Table((*_RUN_COLUMNS, "discounted"), rows).write_csv(folder / "runs.csv")
    _write_dispatches(study, folder / "dispatches.csv")
    write_text(folder / "summary.md", markdown(study))
    write_text(folder / "summary.tex", latex(study))
    write_text(folder / "summary.json", json.dumps(study.to_dict(), allow_nan=False) + "\n")
    figures = {name: list(_figures(study, name, folder / "figures" / stem)) for name, stem in _stems(study)}
    write_text(folder / REPORT, _html(study, description, figures))


def _discounted(study: Findings, run: Run) -> bool:
    return bool(study.systems[run.system].methods[run.method].discounts)


def _write_dispatches(study: Findings, path: Path) -> None:
    """A row for each run or, in a study with days, for each hour of each. There can be millions."""
    width = max(system.units for system in study.systems.values())
    days = any(system.problem.is_day for system in study.systems.values())

    def rows(run: Run) -> Iterator[list[object]]:
        hours = [[]] if run.dispatch is None else np.atleast_2d(run.dispatch).tolist()
        for hour, outputs in enumerate(hours, start=1):
            place: list[object] = [run.system, run.method, run.run]
            if days:
                place.append(hour if outputs else None)
            yield [*place, *outputs, *[None] * (width - len(outputs))]

    header = [
        "system",
        "method",
        "run",
        *(["hour"] if days else []),
        *(f"P{unit + 1}" for unit in range(width)),
    ]
    write_csv(path, header, (row for run in study.runs for row in rows(run)))


def _stems(study: Findings) -> Iterator[tuple[str, str]]:
    """Each system with a name for its files that is safe, and distinct even where case is ignored."""
    taken: set[str] = set()
    for name in study.systems:
        stem = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:60] or "system"
        while stem in taken:
            stem += f"-{len(taken) + 1}"
        taken.add(stem)
        yield name, stem


def _figures(study: Findings, name: str, stem: Path) -> Iterator[tuple[str, str]]:
    """Draw a system's figures, and give each one's caption and its PNG in base 64."""
    system = study.systems[name]
    if all(own.best is None for own in system.methods.values()):
        return
    try:
        stem.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{stem.parent}: cannot make the folder: {error.strerror}") from None
    searched = any(own.seeds[0] is not None for own in system.methods.values())
    for kind, (draw, caption) in _FIGURES.items():
        if searched or kind != "convergence":
            draw(study, name, Path(f"{stem}-{kind}"))
            yield caption, base64.b64encode(Path(f"{stem}-{kind}.png").read_bytes()).decode()


def _html(study: Findings, description: Mapping[str, Any], figures: dict[str, list[tuple[str, str]]]) -> str:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["one_line"] = one_line
    template = environment.from_string(Path(__file__).with_name("study.html.jinja").read_text("utf-8"))
    first_errors: dict[tuple[str, str], Run] = {}
    for run in study.runs:
        if run.traceback:
            first_errors.setdefault((run.system, run.method), run)
    return template.render(
        study=study,
        details=[(parameters(study, name, description), every_run(study, name)) for name in study.systems],
        versions=versions(study),
        setting=setting_sentence(study),
        sections=list(sections(study)),
        figures=figures,
        first_errors=first_errors.values(),
    )
