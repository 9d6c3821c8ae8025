"""MATLAB's .mat files of versions 5 to 7, through SciPy.

SciPy trusts the sizes and types that a file states, so a damaged one could crash it or fill the memory. It
gets a copy that is unpacked and checked, element by element, as MathWorks' "MAT-File Format" lays them out.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from edmodel.errors import InputError
from edmodel.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_ROWS, check_count, check_file_size

_HEADER_BYTES = 128
# Types of elements.
_INT32, _UINT32, _DOUBLE, _MATRIX, _COMPRESSED = 5, 6, 9, 14, 15
_NUMBERS, _TEXT = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13), (1, 2, 4, 16, 17, 18)
# Classes of arrays, and one of their flags.
_CELL, _STRUCT, _CHAR, _DOUBLE_CLASS, _OPAQUE = 1, 2, 4, 6, 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX = 0x800


class _Element(NamedTuple):
    kind: int
    data: memoryview


def load_mat(content: bytes) -> dict[str, object]:
    """What is no array of figures, text, cells or structs comes back as a complex number."""
    from scipy.io import loadmat

    if content[124:128] in (b"\0\2IM", b"\2\0MI"):
        raise InputError("it is a .mat file of version 7.3; save it again with save('system.mat', '-v7')")
    checker = _Checker("<" if content[126:128] == b"IM" else ">")
    parts = [content[:_HEADER_BYTES], *checker.variables(memoryview(content)[_HEADER_BYTES:])]
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # SciPy only warns of a variable that it cannot read.
        variables = loadmat(io.BytesIO(b"".join(parts)))
    return {name: value for name, value in variables.items() if not name.startswith("__")}


class _Checker:
    def __init__(self, byte_order: str) -> None:
        self._order = byte_order
        self._unpacked = self._cells = self._elements = 0

    def variables(self, data: memoryview) -> Iterator[bytes]:
        for element in self._split(data):
            if element.kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(element.data, MAX_FILE_BYTES - self._unpacked + 1)
                self._unpacked += len(unpacked)
                check_file_size(self._unpacked, unpacked=True)
                (element,) = self._split(memoryview(unpacked))
            yield self._checked(element)

    def _split(self, data: memoryview) -> Iterator[_Element]:
        position = 0
        while position < len(data):
            self._elements += 1
            check_count(self._elements, 4 * MAX_ROWS, "parts")
            kind, size = struct.unpack_from(f"{self._order}II", data, position)
            if kind >> 16:  # Up to four bytes share a tag with their type and size.
                yield _Element(kind & 0xFFFF, data[position + 4 : position + 4 + min(kind >> 16, 4)])
                size = 0
            elif position + 8 + size > len(data):
                raise ValueError("it is cut short")
            else:
                yield _Element(kind, data[position + 8 : position + 8 + size])
            position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _checked(self, array: _Element) -> bytes:
        _require(array.kind == _MATRIX)
        if not array.data:
            return self._packed(*array)
        parts = list(self._split(array.data))
        flags, _ = struct.unpack(f"{self._order}II", parts[0].data)
        kind = flags & 0xFF
        if flags & _COMPLEX or kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC_CLASSES):
            return self._stand_in(name=parts[1 if kind == _OPAQUE else 2])
        shape = struct.unpack(f"{self._order}{len(parts[1].data) // 4}I", parts[1].data)
        size = math.prod(shape)
        self._cells += max(size, *shape)
        check_count(self._cells, MAX_CELLS, "cells")
        if kind == _STRUCT:
            (name_length,) = struct.unpack(f"{self._order}I", parts[3].data)
            own, members = parts[:5], size * (len(parts[4].data) // name_length)
        elif kind == _CELL:
            own, members = parts[:3], size
        else:
            _require(parts[3].kind in (_TEXT if kind == _CHAR else _NUMBERS))
            own, members = parts[:4], 0
        _require(len(shape) > 1 and len(parts) == len(own) + members)
        packed = [*(self._packed(*part) for part in own), *map(self._checked, parts[len(own) :])]
        return self._packed(_MATRIX, b"".join(packed))

    def _stand_in(self, name: _Element) -> bytes:
        flags = self._packed(_UINT32, struct.pack(f"{self._order}II", _DOUBLE_CLASS | _COMPLEX, 0))
        shape = self._packed(_INT32, struct.pack(f"{self._order}II", 1, 1))
        zero = self._packed(_DOUBLE, bytes(8))
        return self._packed(_MATRIX, flags + shape + self._packed(*name) + zero + zero)

    def _packed(self, kind: int, data: bytes | memoryview) -> bytes:
        if 0 < len(data) <= 4:
            return struct.pack(f"{self._order}I4s", len(data) << 16 | kind, bytes(data))
        return b"".join([struct.pack(f"{self._order}II", kind, len(data)), data, bytes(-len(data) % 8)])


def _require(holds: bool) -> None:
    if not holds:
        raise ValueError("an array does not hold what it states")
