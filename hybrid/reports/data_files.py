"""Results as CSV or JSON, by the file's suffix. Numbers keep every digit."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from edmodel import InputError
from edmodel.files import PathLike, spreadsheet_text, write_text

FORMAT = 1


def check_data_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".csv", ".json"):
        raise InputError(f"{path}: an output's name must end in .csv or .json")


def is_json(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".json"


def write_json(path: PathLike, document: Mapping[str, Any]) -> None:
    write_text(path, json.dumps({"format": FORMAT, **document}, allow_nan=False) + "\n")


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(
        [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    # JSON's escapes can put half a surrogate pair into a name, which UTF-8 cannot hold.
    write_text(path, text.getvalue().encode(errors="replace").decode())
