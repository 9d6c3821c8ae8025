"""Checking the files that a command will write, before it does any long work."""

import os
from collections.abc import Iterable, Mapping

import instances
from edmodel import InputError
from edmodel.files import PathLike, check_writable
from hybrid.cli.system_options import SystemOptions
from hybrid.reports.data_files import check_data_path
from hybrid.reports.style import check_figure_path


def system_files(system: str, options: SystemOptions) -> list[PathLike | None]:
    """The files that loading this system reads."""
    bundled = instances.path(system) if system in instances.names() else None
    return [bundled, *options.files(system)]


def check_outputs(outputs: Mapping[str, PathLike | None], *, inputs: Iterable[PathLike | None]) -> None:
    """Refuse a flag's path if it cannot be written, or would replace an input or another output."""
    taken = {_identity(path): "an input of this command" for path in inputs if path is not None}
    for flag, path in outputs.items():
        if path is None:
            continue
        if _identity(path) in taken:
            raise InputError(f"{path}: {flag} would overwrite {taken[_identity(path)]}; choose another name")
        check_writable(path)
        taken[_identity(path)] = f"the file of {flag}"


def check_report_names(output: PathLike | None, plot: PathLike | None) -> None:
    if output is not None:
        check_data_path(output)
    if plot is not None:
        check_figure_path(plot)


def _identity(path: PathLike) -> object:
    """Equal for two names of one file, through links and on file systems that ignore case."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino
