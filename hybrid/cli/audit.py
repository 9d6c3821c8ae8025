"""`edhybrid audit`."""

import sys
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from cyclopts import Group, Parameter

import instances
from edmodel import InputError, Problem
from edmodel.formats.text import decode
from hybrid.analysis.auditing import Audit, AuditedClaim, audit, audit_claims, audit_published
from hybrid.cli.outputs import check_outputs, system_files
from hybrid.cli.progress import StatusLine
from hybrid.cli.system_options import AS_STATED, SystemOptions
from hybrid.cli.terminal import INTERRUPTED, NEGATIVE, SUCCESS, JsonFlag, print_json, tell
from hybrid.methods import Progress
from hybrid.reports.audit_tables import (
    audit_report,
    check_table_path,
    claims_document,
    claims_report,
    write_claims,
)
from hybrid.reports.dispatch_text import progress_text
from hybrid.running.options import DEFAULT_TIME_LIMIT

_ONE = Parameter(group=Group("For one claim", sort_key=1))
_MANY = Parameter(group=Group("For a table of claims", sort_key=2))
_DASH = Parameter(allow_leading_hyphen=True)


def command(
    system: str | None = None,
    /,
    *,
    cost: Annotated[str | None, _ONE, _DASH] = None,
    emission: Annotated[str | None, _ONE, _DASH] = None,
    dispatch: Annotated[Path | None, _ONE, _DASH] = None,
    balance_tolerance: Annotated[float, _ONE] = 0.0,
    certificate: Annotated[Path | None, _ONE] = None,
    published: Annotated[bool, _MANY] = False,
    claims: Annotated[Path | None, _MANY] = None,
    claims_sheet: Annotated[str | None, _MANY] = None,
    output: Annotated[Path | None, _MANY] = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    json: JsonFlag = False,
    options: SystemOptions = AS_STATED,
) -> int:
    """Judge a published cost, emission and dispatch against proven bounds.

    Parameters
    ----------
    system
        A bundled name (see `edhybrid list`) or a file.
    cost
        The cost as printed. Its decimals say how much rounding to allow. Under --emission-price, a cost
        without --emission is taken to include the price.
    emission
        The emission as printed. With --cost, the pair is judged; alone, it is a claim of least emission.
    dispatch
        A file with the outputs as pasted from the paper, or - for standard input. For a day, a table
        of hours by units in either direction.
    balance_tolerance
        The MW by which the paper's own model lets the balance be missed.
    certificate
        Write the proof of the bound to this file, for `edhybrid verify`.
    published
        Judge the bundled ledger of published results.
    claims
        Judge a CSV file or workbook with a column cost, and perhaps emission, system, options and dispatch.
    claims_sheet
        The sheet of that workbook, by name or number. --sheet does too, unless SYSTEM is a workbook.
    output
        Write the judged table to a .csv, .xlsx, .json or .md file.
    time_limit
        Seconds for the proof of each optimum.
    """
    if claims is not None and claims_sheet is None and not _is_workbook(system):
        claims_sheet, options = options.sheet, replace(options, sheet=None)
    if claims is None and claims_sheet is not None:
        raise InputError("--claims-sheet goes with --claims")
    one = cost is not None or emission is not None
    _check_usage(
        system, options, one, published, claims, output, dispatch or certificate or balance_tolerance
    )
    check_outputs(
        {"--certificate": certificate, "--output": output},
        inputs=[*(system_files(system, options) if system else ()), dispatch, claims, instances.LEDGER],
    )
    problem = None if system is None else options.load(system)
    if problem is not None and one:
        judge = partial(
            audit,
            problem,
            cost,
            emission=emission,
            balance_tolerance=balance_tolerance,
            time_limit=time_limit,
        )
        return _audit_one(problem, judge, dispatch, certificate, json)
    if claims is None:
        return _audit_table(partial(audit_published, time_limit=time_limit), output, json, published=True)
    judge_all = partial(audit_claims, claims, problem, sheet=claims_sheet, time_limit=time_limit)
    return _audit_table(judge_all, output, json, published=False)


def _is_workbook(system: str | None) -> bool:
    return system is not None and system not in instances.names() and zipfile.is_zipfile(system)


def _check_usage(
    system: str | None,
    options: SystemOptions,
    one: bool,
    published: bool,
    claims: Path | None,
    output: Path | None,
    option_of_one_claim: object,
) -> None:
    if [one, published, claims is not None].count(True) != 1:
        raise InputError("give one of SYSTEM --cost TEXT (or --emission TEXT), --claims FILE and --published")
    if not one and option_of_one_claim:
        raise InputError("--dispatch, --certificate and --balance-tolerance go with --cost or --emission")
    if one and output is not None:
        raise InputError("--output goes with --claims or --published; for one claim, use --json")
    if published and (system is not None or options != AS_STATED):
        raise InputError("--published takes no SYSTEM and no system options: the ledger names its own")
    if system is None and (one or options != AS_STATED):
        needs = "--emission or --cost needs" if one else "system options need"
        raise InputError(f"{needs} a SYSTEM: a bundled name or a file")
    if output is not None:
        check_table_path(output)


def _audit_one(
    problem: Problem,
    judge: Callable[..., Audit],
    dispatch: Path | None,
    certificate: Path | None,
    json: bool,
) -> int:
    pasted = decode(sys.stdin.buffer.read(), "standard input") if str(dispatch) == "-" else dispatch
    with StatusLine() as status:
        result = judge(pasted, certificate=certificate is not None, progress=_shown(status))
    # The file first, so that a closed pipe cannot lose it; and a full disk does not lose the answer.
    try:
        if certificate is not None and result.certificate is None:
            tell(f"{certificate} was not written: the solve gave no certificate.")
        elif certificate is not None and result.certificate is not None:
            from hybrid.certificates import write_certificate

            write_certificate(result.certificate, certificate)
    finally:
        print_json(result.to_dict()) if json else print(audit_report(problem, result))
    return INTERRUPTED if result.interrupted else NEGATIVE if result.refuted else SUCCESS


def _audit_table(
    judge: Callable[..., list[AuditedClaim]], output: Path | None, json: bool, *, published: bool
) -> int:
    with StatusLine() as status:
        audited = judge(progress=_shown(status))
    interrupted = audited[-1].audit.interrupted
    try:
        if interrupted:
            tell(f"Interrupted at claim {len(audited)}." + (f" {output} was not written." if output else ""))
        elif output is not None:
            write_claims(audited, output, published=published)
    finally:
        print_json(claims_document(audited)) if json else print(claims_report(audited, published=published))
    if interrupted:
        return INTERRUPTED
    # The ledger is known to hold impossible claims: listing them is not a negative answer.
    return NEGATIVE if not published and any(row.audit.refuted for row in audited) else SUCCESS


def _shown(status: StatusLine) -> Callable[[Progress], None]:
    return lambda progress: status.show(progress.seconds, progress_text(progress))
