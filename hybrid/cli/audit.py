"""`edhybrid audit`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from cyclopts import Group, Parameter

import instances
from edmodel import InputError, Problem
from edmodel.formats.text import decode
from hybrid.auditing import audit, audit_claims
from hybrid.auditing.tables import (
    audit_report,
    check_table_path,
    claims_document,
    claims_report,
    write_claims,
)
from hybrid.cli.outputs import check_outputs, system_files
from hybrid.cli.progress import StatusLine
from hybrid.cli.system_options import AS_STATED, SystemOptions
from hybrid.cli.terminal import INTERRUPTED, NEGATIVE, SUCCESS, JsonFlag, print_json, tell
from hybrid.methods import Progress
from hybrid.reports.dispatch_text import progress_text
from hybrid.solving import DEFAULT_TIME_LIMIT

_ONE = Parameter(group=Group("For one claim", sort_key=1))
_MANY = Parameter(group=Group("For a table of claims", sort_key=2))
_DASH = Parameter(allow_leading_hyphen=True)


def command(
    system: str | None = None,
    /,
    *,
    cost: Annotated[str | None, _ONE, _DASH] = None,
    dispatch: Annotated[Path | None, _ONE, _DASH] = None,
    certificate: Annotated[Path | None, _ONE] = None,
    published: Annotated[bool, _MANY] = False,
    claims: Annotated[Path | None, _MANY] = None,
    output: Annotated[Path | None, _MANY] = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    json: JsonFlag = False,
    options: SystemOptions = AS_STATED,
) -> int:
    """Judge a published cost and dispatch against the proven optimum.

    Parameters
    ----------
    system
        A bundled name (see `edhybrid list`) or a file.
    cost
        The cost as printed. Its decimals say how much rounding to allow.
    dispatch
        A file with the outputs as pasted from the paper, or - for standard input.
    certificate
        Write the proof of the bound to this file, for `edhybrid verify`.
    published
        Judge the bundled ledger of five papers' results.
    claims
        Judge a CSV file with a column cost, and optionally system, options and dispatch.
    output
        Write the judged table to a .csv, .json or .md file.
    time_limit
        Seconds for the proof of each optimum.
    """
    _check_usage(system, options, cost, published, claims, output, dispatch or certificate)
    check_outputs(
        {"--certificate": certificate, "--output": output},
        inputs=[*(system_files(system, options) if system else ()), dispatch, claims, instances.LEDGER],
    )
    problem = None if system is None else options.load(system)
    if problem is not None and cost is not None:
        return _audit_one(problem, cost, dispatch, certificate, time_limit, json)
    return _audit_table(problem, claims, output, time_limit, json)


def _check_usage(
    system: str | None,
    options: SystemOptions,
    cost: str | None,
    published: bool,
    claims: Path | None,
    output: Path | None,
    file_of_one_claim: Path | None,
) -> None:
    if (cost is not None) + published + (claims is not None) != 1:
        raise InputError("give one of SYSTEM --cost TEXT, --claims FILE and --published")
    if cost is None and file_of_one_claim is not None:
        raise InputError("--dispatch and --certificate go with --cost")
    if cost is not None and output is not None:
        raise InputError("--output goes with --claims or --published; for one claim, use --json")
    if published and (system is not None or options != AS_STATED):
        raise InputError("--published takes no SYSTEM and no system options: the ledger names its own")
    if system is None and (cost is not None or options != AS_STATED):
        needs = "--cost needs" if cost is not None else "system options need"
        raise InputError(f"{needs} a SYSTEM: a bundled name or a file")
    if output is not None:
        check_table_path(output)


def _audit_one(
    problem: Problem,
    cost: str,
    dispatch: Path | None,
    certificate: Path | None,
    time_limit: float,
    json: bool,
) -> int:
    pasted = decode(sys.stdin.buffer.read(), "standard input") if str(dispatch) == "-" else dispatch
    with StatusLine() as status:
        result = audit(
            problem,
            cost,
            pasted,
            time_limit=time_limit,
            certificate=certificate is not None,
            progress=_shown(status),
        )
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
    problem: Problem | None, claims: Path | None, output: Path | None, time_limit: float, json: bool
) -> int:
    published = claims is None
    with StatusLine() as status:
        audited = audit_claims(
            claims or instances.LEDGER, problem, time_limit=time_limit, progress=_shown(status)
        )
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
