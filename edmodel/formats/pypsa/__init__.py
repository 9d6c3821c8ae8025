"""A folder from PyPSA's `export_to_csv_folder`. Meanings and defaults are those of PyPSA 1.4.

`components` reads its files, `reader` builds the problem, and `simultaneous` checks the one freedom that
PyPSA's storage has and ours has not. A table of generators by itself is read in `tables/roles/pypsa.py`.
"""

import os
from pathlib import Path

_COMPANIONS = ("buses.csv", "loads.csv", "snapshots.csv", "storage_units.csv", "generators-*.csv")


def folder_of(path: str | os.PathLike[str]) -> Path | None:
    """The folder itself, or that of a generators.csv with `p_nom` among other files of an export."""
    given = Path(path)
    if os.path.isdir(given):
        return given
    if given.name != "generators.csv" or not given.is_file() or not os.access(given, os.R_OK):
        return None
    with given.open("rb") as file:
        has_size = b"p_nom" in file.read(10_000).replace(b"\0", b"").lower()
    return given.parent if has_size and any(any(given.parent.glob(name)) for name in _COMPANIONS) else None
