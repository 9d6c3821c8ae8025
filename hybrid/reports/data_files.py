"""Results as CSV or JSON, by the file's suffix. Numbers keep every digit."""

import csv
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from edmodel import InputError
from edmodel.files import PathLike, replacing, spreadsheet_text, write_text
from edmodel.formats.written import FORMAT


def check_data_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".csv", ".json"):
        raise InputError(f"{path}: an output's name must end in .csv or .json")


def is_json(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".json"


def write_json(path: PathLike, document: Mapping[str, Any]) -> None:
    write_text(path, json.dumps({"format": FORMAT, **document}, allow_nan=False) + "\n")


def write_csv(path: PathLike, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    # JSON's escapes can put half a surrogate pair into a name, which UTF-8 cannot hold.
    with (
        replacing(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(header)
        for row in rows:
            writer.writerow(spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row)
