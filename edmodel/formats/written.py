"""Knowing again the files that `--output` wrote."""

from collections.abc import Mapping
from typing import Any

from edmodel.errors import InputError

FORMAT = 1
DAY_HEADER = ("hour", "demand_mw", "losses_mw", "cost")


def check_written_version(document: Mapping[str, Any]) -> None:
    version = document.get("format", FORMAT)
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(f"format {version} is newer than this edhybrid's format {FORMAT}; upgrade it")
