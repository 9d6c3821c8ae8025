"""Arrays as a block for each variable: those in a .mat, .npz or .npy file, or in memory.

Nothing is unpickled, and sizes are checked before any array is made.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import IO, Any

import numpy as np

from edmodel.formats.blocks.block import MOST_ROWS, Block, Source, title_of
from edmodel.formats.mat_file import load_mat
from edmodel.formats.programs import literals
from edmodel.formats.programs.variables import with_name_as_heading
from edmodel.formats.rows import Row, check_width
from edmodel.formats.text import refusing_damage
from edmodel.limits import MAX_CELLS, MAX_VARIABLES, check_count, check_file_size, too_many_units

_NPY = b"\x93NUMPY"


def saved_arrays(content: bytes) -> Mapping[str, object] | None:
    """The variables in a file that a program saved, or None if it is another kind of file."""
    if content.startswith(b"MATLAB ") and content[126:128] in (b"IM", b"MI"):
        with refusing_damage("the .mat file"):
            return load_mat(content)
    if content.startswith(_NPY):
        with refusing_damage("the .npy file"):
            return {"": _array_in(io.BytesIO(content), len(content))}
    if not content.startswith(b"PK\x03\x04"):
        return None
    with refusing_damage("the workbook or archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            return None
        check_file_size(sum(member.file_size for member in members), unpacked=True)
        check_count(len(members), MAX_VARIABLES, "variables")
        return {each.filename[:-4]: _array_in(archive.open(each), each.file_size) for each in members}


def _array_in(file: IO[bytes], size: int) -> object:
    """None stands for an array of Python objects, which only unpickling could read."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    check_count(math.prod(shape), MAX_CELLS, "cells")
    if math.prod(shape) * dtype.itemsize > size:
        raise ValueError("an array is cut short")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def read_arrays(place: str, arrays: Mapping[Any, object]) -> Source:
    every = (field for key, value in arrays.items() for field in _fields(str(key), value))
    fields = list(islice(every, MAX_VARIABLES + 1))
    check_count(len(fields), MAX_VARIABLES, "variables")
    check_count(sum(array.size for _, array in fields), MAX_CELLS, "cells")
    blocks = []
    for name, array in fields:
        if (rows := _rows(name, array)) is None:
            cause = f"{name} is not a plain vector or matrix of real numbers"
            blocks.append(Block([], name=name, code=cause, has_lines=False))
        elif rows:
            blocks.append(with_name_as_heading(Block(rows, name=name, has_lines=False)))
    return Source(place, blocks)


def _fields(name: str, value: object) -> Iterator[tuple[str, np.ndarray]]:
    """The variable, or each field of a struct. A struct array gives a vector for each field."""
    try:
        array = np.asarray(value)
    except ValueError:  # Lists of different lengths, such as zones.
        array = np.fromiter(value, object)  # type: ignore[call-overload]
    if not array.dtype.names:
        yield name, array
    for field in array.dtype.names or ():
        own = array[field].item() if array[field].size == 1 else array[field]
        yield from _fields(f"{name}.{field}".lstrip("."), own)


def _rows(name: str, array: np.ndarray) -> list[Row] | None:
    if max(array.shape, default=0) > MOST_ROWS and title_of(name).role:
        raise too_many_units()
    if array.dtype.hasobject and array.ndim == 0 and array.item() is None:
        return None
    if title_of(name).role == "zones" and array.size:
        units = array.ravel() if array.dtype.hasobject and 1 in (array.ndim, *array.shape) else array
        edges = [re.findall(r"[-+\w.]+", cell_text(unit)) for unit in np.atleast_1d(units)]
        zones = list(map(literals.zones, edges))
        return None if None in zones else [Row(number, [str(text)]) for number, text in enumerate(zones, 1)]
    array = np.atleast_2d(array.squeeze())
    is_plain = array.dtype.kind in "biufU" or (array.dtype.hasobject and all(map(_is_one_value, array.flat)))
    if array.ndim > 2 or not is_plain or max(array.shape) > MOST_ROWS:
        return None
    check_width(1, array.shape[1])
    rows = [Row(number, [cell_text(each) or "NaN" for each in row]) for number, row in enumerate(array, 1)]
    return rows if array.size else []


def _is_one_value(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.size <= 1 and value.dtype.kind in "biufU"
    return isinstance(value, str | int | float | np.integer | np.floating)


def cell_text(value: Any) -> str:
    """A value as a table's cell: blank if it is missing, and a list in brackets, as zones are written."""
    if isinstance(value, np.ndarray):
        value = value.item() if value.size == 1 else value.tolist()
    elif hasattr(value, "to_list"):
        value = value.to_list()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(cell_text, value))}]" if value else ""
    text = str(value).strip()
    if isinstance(value, str):
        return text
    return "" if text in ("None", "nan", "<NA>", "NaT") else text.removesuffix(".0")
