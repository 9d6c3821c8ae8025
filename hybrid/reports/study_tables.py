"""A study as plain headings, sentences and tables, which the terminal and every file format share."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from hybrid.analysis.comparison.findings import (
    SIGNIFICANCE,
    TIE,
    Findings,
    FriedmanTest,
    MethodSummary,
    SystemSummary,
)
from hybrid.reports.table import Table
from hybrid.result import relative_gap
from hybrid.wording.constraints import condition_sentences
from hybrid.wording.numbers import counted, duration_text, gap_text
from hybrid.wording.quantities import demand_text, objective_of, priced_text

MISSING = "–"
DISCOUNTED = "†"
_TEST_NAMES = {"mann-whitney": "Mann-Whitney", "sign": "sign", None: MISSING}
_MESSAGES_SHOWN = 3
OPEN_NOTE = (
    "A gap is to the bound, and a distance from the best that the exact solver or any run found. "
    "How far a run is from the optimum lies between the two."
)

_Columns = dict[str, Callable[[MethodSummary], str]]


@dataclass(frozen=True)
class Section:
    heading: str
    sentence: str
    tables: tuple[Table, ...]
    system: str | None = None


def setting_sentence(study: Findings) -> str:
    targets = {"bound": "its gap to the proven bound", "best known": "its distance from the best known"}
    used = {targets[system.success_against] for system in study.systems.values()}
    measure = used.pop() if len(used) == 1 else "{} or, where the gap is open, {}".format(*targets.values())
    return (
        f"Seed {study.seed}; {counted(study.evaluations, 'evaluation')} a run. "
        f"A run succeeds if {measure} is at most {study.tolerance:g}."
    )


def sections(study: Findings) -> Iterator[Section]:
    if (across := across_systems(study)) is not None:
        yield across
    for name, system in study.systems.items():
        tables = [_costs(system), _success(system), _tests(system), messages(system)]
        sentence = f"{leader_sentence(system)} {system_sentence(system)}"
        yield Section(name, sentence, tuple(table for table in tables if table.rows), name)


def across_systems(study: Findings) -> Section | None:
    if study.friedman is None:
        return None
    return Section("Across systems", _friedman_sentence(study.friedman), (_ranks(study, study.friedman),))


def leader_sentence(system: SystemSummary) -> str:
    """Which method did best, and which others the tests tell it from."""
    first, *others = _best_first(system)
    own = system.methods[first]
    if own.mean is None:
        return f"No run found a feasible {'schedule' if system.problem.is_day else 'dispatch'}."
    mean = objective_of(system.problem).text(own.mean)
    if not others:
        return f"{first} has a mean of {mean}."
    tied = [name for name in others if _ties(own, system.methods[name])]
    leaders = f"{_listed([first, *tied])} {'share' if tied else 'has'}"
    alike = len(set(map(_feasible_share, system.methods.values()))) == 1
    sentence = f"{leaders} the lowest mean{'' if alike else ' of the methods most often feasible'}, {mean}."
    better = {frozenset((pair.first, pair.second)): pair.better for pair in system.pairwise}
    rest = [name for name in others if name not in tied]
    beaten = [name for name in rest if all(better[frozenset((one, name))] == one for one in (first, *tied))]
    if not rest:
        return sentence
    if beaten == rest:
        return f"{sentence} Every other method is significantly worse."
    return f"{sentence} Not shown to be worse: {_listed([name for name in rest if name not in beaten])}."


def _best_first(system: SystemSummary) -> list[str]:
    """As Friedman's ranks have it: by the share of feasible runs, and then by the mean."""
    methods = system.methods
    return sorted(methods, key=lambda name: (-_feasible_share(methods[name]), methods[name].mean or 0.0))


def _feasible_share(method: MethodSummary) -> float:
    return method.feasible / method.runs


def _ties(best: MethodSummary, other: MethodSummary) -> bool:
    if best.mean is None or other.mean is None or _feasible_share(best) != _feasible_share(other):
        return False
    return relative_gap(other.mean, best.mean) <= TIE


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def overview(system: SystemSummary) -> Table:
    """What the terminal shows of a system."""
    figures = _objective_columns(system)
    if is_open(system):
        del figures["Std"]  # For room.
    columns: _Columns = {
        **figures,
        "Mean gap": lambda own: _gap(own.mean_gap),
        **({"Distance": lambda own: _gap(own.mean_distance)} if is_open(system) else {}),
        "Success": lambda own: _share(own.success_rate),
        "Time": lambda own: _time(own.seconds),
    }
    return _by_method(system, _best_first(system), columns)


def is_open(system: SystemSummary) -> bool:
    return system.success_against == "best known"


def _by_method(
    system: SystemSummary, names: Iterable[str], columns: _Columns, title: str = "", note: str = ""
) -> Table:
    methods = ((name, system.methods[name]) for name in names)
    rows = [(marked(name, own), *(cell(own) for cell in columns.values())) for name, own in methods]
    return Table(("Method", *columns), rows, "<" + ">" * len(columns), title, note)


def _objective_columns(system: SystemSummary) -> _Columns:
    form = f"z.{objective_of(system.problem).decimals(system.best_objective or 0.0)}f"
    return {
        "Feasible": lambda own: f"{own.feasible}/{own.runs}",
        "Best": lambda own: _shown(own.best, form),
        "Mean": lambda own: _shown(own.mean, form),
        "Worst": lambda own: _shown(own.worst, form),
        "Std": lambda own: _shown(own.std, form),
    }


def system_sentence(system: SystemSummary) -> str:
    problem, objective = system.problem, objective_of(system.problem)
    features = f" ({', '.join(system.features)})" if system.features else ""
    parts = [f"{counted(system.units, 'unit')}{features}, {demand_text(problem)}."]
    if "valve-points" in system.features and system.valve_origin == "unit":
        parts.append("Each sine starts at its unit's pmin.")
    if problem.emission_price or problem.minimize == "emission":
        parts.append(f"The objective is {priced_text(problem) if problem.emission_price else 'emission'}.")
    parts += condition_sentences(problem)
    if system.left_out:
        parts.append(f"Left out: {'; '.join(system.left_out)}.")
    if system.status == "infeasible":
        return " ".join([*parts, f"It is infeasible: {system.message}."])
    best = "none" if system.best_objective is None else objective.text(system.best_objective)
    bound = "none" if system.lower_bound is None else objective.bound_text(system.lower_bound)
    lead = "The gap is open: best known" if is_open(system) else "Proven optimum"
    return " ".join([*parts, f"{lead} {best}; lower bound {bound}."])


def marked(name: str, method: MethodSummary) -> str:
    return f"{name} {DISCOUNTED}" if method.discounts else name


def discount_note(system: SystemSummary) -> str:
    takers: dict[str, list[str]] = {}
    for name, own in system.methods.items():
        for reason in own.discounts:
            takers.setdefault(reason, []).append(name)
    reasons = [f"{_listed(names)}: {reason}." for reason, names in takers.items()]
    lead = f"{DISCOUNTED} Evaluations are discounted, so compare times too."
    return " ".join([lead, *reasons]) if reasons else ""


def _costs(system: SystemSummary) -> Table:
    objective = objective_of(system.problem)
    title = f"Final {objective.name}" + (f" in {objective.unit}" if objective.unit else "")
    note = f"Over the feasible runs. {discount_note(system)}"
    return _by_method(system, system.methods, _objective_columns(system), title, note)


def _success(system: SystemSummary) -> Table:
    distances: _Columns = {
        "Best dist.": lambda own: _gap(own.best_distance),
        "Mean dist.": lambda own: _gap(own.mean_distance),
    }
    columns: _Columns = {
        "Best gap": lambda own: _gap(own.best_gap),
        "Mean gap": lambda own: _gap(own.mean_gap),
        **(distances if is_open(system) else {}),
        "Success": lambda own: _share(own.success_rate),
        "Needed": lambda own: _shown(own.evaluations_to_success, ",.0f"),
        "Spent": lambda own: _shown(own.evaluations, ",.0f"),
        "Time": lambda own: _time(own.seconds),
    }
    note = (
        f"{OPEN_NOTE if is_open(system) else ''} "
        "Success is over all runs. Needed: the median evaluations that a success took. "
        "Spent and Time: a run's mean evaluations, and its mean time without compilation."
    )
    return _by_method(system, system.methods, columns, "Gap and effort", note)


def _tests(system: SystemSummary) -> Table:
    rows = tuple(
        (
            pair.first,
            pair.second,
            _TEST_NAMES[pair.test],
            _p(pair.p_holm),
            f"{pair.a12:.2f}",
            {pair.first: "A", pair.second: "B", None: MISSING}[pair.better],
        )
        for pair in system.pairwise
    )
    note = (
        f"Two-sided, with Holm's correction; better means p below {SIGNIFICANCE}. A12 is the chance that A "
        f"ends cheaper than B. Costs within {TIE:g} (relative) tie; infeasible and failed runs rank last."
    )
    return Table(("A", "B", "Test", "Holm p", "A12", "Better"), rows, "<<<>><", "Pairwise tests", note)


def messages(system: SystemSummary) -> Table:
    rows = []
    for name, own in system.methods.items():
        lines = [f"{counted(count, 'run')}: {message}" for message, count in own.messages.items()]
        if len(lines) > _MESSAGES_SHOWN + 1:
            lines[_MESSAGES_SHOWN:] = [f"{len(lines) - _MESSAGES_SHOWN} more messages are in runs.csv"]
        for index, line in enumerate(lines):
            rows.append(("", "", "", line) if index else (name, str(own.infeasible), str(own.failed), line))
    return Table(("Method", "Infeasible", "Failed", "Message"), rows, "<>><", "Errors and remarks")


def _friedman_sentence(friedman: FriedmanTest) -> str:
    best = min(friedman.mean_ranks.values())
    leaders = [name for name, rank in friedman.mean_ranks.items() if rank == best]
    lead = f"{_listed(leaders)} {'share' if leaders[1:] else 'has'} the best mean rank."
    if friedman.statistic is None:
        return f"{lead} Sign test: p = {_p(friedman.p_value)}."
    return f"{lead} Friedman test: statistic {friedman.statistic:.2f}, p = {_p(friedman.p_value)}."


def _ranks(study: Findings, friedman: FriedmanTest) -> Table:
    rows = tuple(
        (name, f"{friedman.mean_ranks[name]:.2f}", ", ".join(f"{rank:g}" for rank in friedman.ranks[name]))
        for name in sorted(friedman.mean_ranks, key=friedman.mean_ranks.__getitem__)
    )
    note = (
        "Rank 1 is best: by the share of feasible runs, then by mean cost. "
        f"The systems, in order: {', '.join(study.systems)}."
    )
    return Table(("Method", "Mean rank", "By system"), rows, "<><", "Friedman ranks", note)


def parameters(study: Findings, name: str, description: Mapping[str, Any]) -> Table:
    rows = []
    for method, own in study.systems[name].methods.items():
        settings = {**description["methods"][method], **(own.parameters or {})}
        shown = (
            f"{key}={value[:12] if key == 'code_sha256' else value}"
            for key, value in settings.items()
            if key not in ("parameters", "reading")
        )
        rows.append((method, ", ".join(shown)))
    note = f"SHA-256 of the system's data: {description['systems'][name]['sha256']}"
    return Table(("Method", "Parameters"), rows, "<<", name, note)


def every_run(study: Findings, name: str) -> Table:
    rows = [
        (
            *(run.method, run.run, _shown(run.seed, ""), run.status, _shown(run.objective, ".6f")),
            *(_shown(run.gap, ".2e"), _shown(run.evaluations, ","), _shown(run.seconds, ".3f")),
        )
        for run in study.runs
        if run.system == name
    ]
    objective = objective_of(study.systems[name].problem).axis_label
    header = ("Method", "Run", "Seed", "Status", objective, "Gap", "Evaluations", "Seconds")
    return Table(header, rows, "<>><>>>>")


def versions(study: Findings) -> Table:
    rows = [(package, ", ".join(seen)) for package, seen in study.versions.items()]
    return Table(("Package", "Version"), rows, "<<", "Versions that made the runs")


def _shown(value: float | None, form: str) -> str:
    return MISSING if value is None else format(value, form)


def _time(seconds: float | None) -> str:
    return MISSING if seconds is None else duration_text(seconds)


def _gap(gap: float | None) -> str:
    return MISSING if gap is None else gap_text(gap)


def _share(share: float) -> str:
    """A percentage that reads 0 or 100 only when it is."""
    rounded = round(share * 100)
    return f"{share * 100:.6g}%" if rounded in (0, 100) else f"{rounded}%"


def _p(p_value: float | None) -> str:
    return MISSING if p_value is None else f"{p_value:.3f}" if p_value >= 0.001 else f"{p_value:.1e}"
