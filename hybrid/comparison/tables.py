"""The summary as plain headings, sentences and tables, which the terminal and every file format share."""

from collections.abc import Iterator
from dataclasses import dataclass

from hybrid.comparison.ranking import SIGNIFICANCE, TIE, FriedmanTest
from hybrid.comparison.summary import Comparison, MethodSummary, SystemSummary
from hybrid.reports.numbers import bound_text, counted, duration_text, fixed, gap_text

MISSING = "–"
DISCOUNTED = "†"
_TEST_NAMES = {"mann-whitney": "Mann-Whitney", "sign": "sign", None: MISSING}
_MESSAGES_SHOWN = 3


@dataclass(frozen=True)
class Table:
    title: str
    header: tuple[str, ...]
    alignment: str
    """"l" or "r" for each column."""
    rows: tuple[tuple[str, ...], ...]
    note: str = ""


@dataclass(frozen=True)
class Section:
    heading: str
    sentence: str
    tables: tuple[Table, ...]
    system: str | None = None


def setting_sentence(study: Comparison) -> str:
    return (
        f"Seed {study.seed}; {counted(study.evaluations, 'evaluation')} a run. "
        f"A run succeeds if its gap to the proven bound is at most {study.tolerance:g}."
    )


def sections(study: Comparison) -> Iterator[Section]:
    for name, system in study.systems.items():
        tables = [_costs(system), _success(system), _tests(system), _messages(system)]
        yield Section(name, _system_sentence(system), tuple(table for table in tables if table.rows), name)
    if study.friedman is not None:
        yield Section("Across systems", _friedman_sentence(study.friedman), (_ranks(study, study.friedman),))


def _system_sentence(system: SystemSummary) -> str:
    features = f" ({', '.join(system.features)})" if system.features else ""
    size = f"{counted(system.units, 'unit')}{features}, {system.demand:.10g} MW."
    if "valve-points" in system.features and system.valve_origin == "unit":
        size += " Each sine starts at its unit's pmin."
    if system.status == "infeasible":
        return f"{size} It is infeasible: {system.message}."
    if system.lower_bound is None:
        return f"{size} No bound was proven."
    bound = f"lower bound {bound_text(system.lower_bound)} $/h"
    if system.status == "optimal":
        return f"{size} Proven optimum {_cost(system.best_cost)} $/h; {bound}."
    return (
        f"{size} The optimum was not proven in time: best cost {_cost(system.best_cost)} $/h; {bound}. "
        "Gaps may be overstated, and successes missed."
    )


def marked(name: str, method: MethodSummary) -> str:
    return f"{name} {DISCOUNTED}" if method.discounts else name


def _discounts(system: SystemSummary) -> str:
    reasons = [
        f"{name}: {'; '.join(own.discounts)}." for name, own in system.methods.items() if own.discounts
    ]
    lead = f" {DISCOUNTED} Its evaluations are discounted, so compare times too."
    return " ".join([lead, *reasons]) if reasons else ""


def _costs(system: SystemSummary) -> Table:
    rows = tuple(
        (
            marked(name, own),
            f"{own.feasible}/{own.runs}",
            *map(_cost, (own.best, own.mean, own.worst, own.std)),
        )
        for name, own in system.methods.items()
    )
    header = ("Method", "Feasible", "Best", "Mean", "Worst", "Std")
    return Table("Final cost in $/h", header, "lrrrrr", rows, f"Over the feasible runs.{_discounts(system)}")


def _success(system: SystemSummary) -> Table:
    rows = tuple(
        (
            marked(name, own),
            _gap(own.best_gap),
            _gap(own.mean_gap),
            _share(own.success_rate),
            _count(own.evaluations_to_success),
            _count(own.evaluations),
            MISSING if own.seconds is None else duration_text(own.seconds),
        )
        for name, own in system.methods.items()
    )
    header = ("Method", "Best gap", "Mean gap", "Success", "Needed", "Spent", "Time")
    note = (
        "Success is over all runs. Needed: the median evaluations that a success took. "
        "Spent and Time: a run's mean evaluations, and its mean time without compilation."
    )
    return Table("Gap and effort", header, "lrrrrrr", rows, note)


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
    return Table("Pairwise tests", ("A", "B", "Test", "Holm p", "A12", "Better"), "lllrrl", rows, note)


def _messages(system: SystemSummary) -> Table:
    rows = []
    for name, own in system.methods.items():
        lines = [f"{counted(count, 'run')}: {message}" for message, count in own.messages.items()]
        if len(lines) > _MESSAGES_SHOWN + 1:
            lines[_MESSAGES_SHOWN:] = [f"{len(lines) - _MESSAGES_SHOWN} more messages are in runs.csv"]
        for index, line in enumerate(lines):
            rows.append(("", "", "", line) if index else (name, str(own.infeasible), str(own.failed), line))
    return Table("Errors and remarks", ("Method", "Infeasible", "Failed", "Message"), "lrrl", tuple(rows))


def _friedman_sentence(friedman: FriedmanTest) -> str:
    if friedman.statistic is None:
        return f"Sign test: p = {_p(friedman.p_value)}."
    return f"Friedman test: statistic {friedman.statistic:.2f}, permutation p = {_p(friedman.p_value)}."


def _ranks(study: Comparison, friedman: FriedmanTest) -> Table:
    rows = tuple(
        (name, f"{friedman.mean_ranks[name]:.2f}", ", ".join(f"{rank:g}" for rank in friedman.ranks[name]))
        for name in sorted(friedman.mean_ranks, key=friedman.mean_ranks.__getitem__)
    )
    note = (
        "Rank 1 is best: by the share of feasible runs, then by mean cost. "
        f"The systems, in order: {', '.join(study.systems)}."
    )
    return Table("Friedman ranks", ("Method", "Mean rank", "By system"), "lrl", rows, note)


def _cost(cost: float | None) -> str:
    return MISSING if cost is None else fixed(cost)


def _count(count: float | None) -> str:
    return MISSING if count is None else f"{count:,.0f}"


def _gap(gap: float | None) -> str:
    return MISSING if gap is None else gap_text(gap)


def _share(share: float) -> str:
    """A percentage that reads 0 or 100 only when it is."""
    rounded = round(share * 100)
    return f"{share * 100:.6g}%" if rounded in (0, 100) else f"{rounded}%"


def _p(p_value: float | None) -> str:
    return MISSING if p_value is None else f"{p_value:.3f}" if p_value >= 0.001 else f"{p_value:.1e}"
