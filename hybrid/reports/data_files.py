"""Results as CSV, xlsx or JSON, by the file's suffix. Numbers keep every digit."""

import json
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from edmodel import InputError
from edmodel.files import PathLike, write_table, write_text
from edmodel.formats.written import FORMAT


def check_data_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".csv", ".xlsx", ".json"):
        raise InputError(f"{path}: an output's name must end in .csv or .json, or in .xlsx for a workbook")


def is_json(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".json"


def write_json(path: PathLike, document: Mapping[str, Any]) -> None:
    write_text(path, json.dumps({"format": FORMAT, **document}, allow_nan=False) + "\n")


def write_csv(path: PathLike, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """As a workbook, if the name ends in .xlsx."""
    write_table(path, chain([header], rows))
