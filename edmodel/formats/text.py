"""A user's file as text, whatever saved it, and errors that say where in it they arose."""

import codecs
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from edmodel import notices
from edmodel.errors import InputError, InputWarning
from edmodel.files import PathLike
from edmodel.limits import MAX_FILE_BYTES, check_file_size

TEMPLATE = "`edhybrid template units.xlsx`"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY_KINDS = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file; save it as plain .xlsx or CSV",
    b"\x80\x04\x95": "a pickle, which is never opened; save the arrays with numpy.savez",
    b"\x80\x05\x95": "a pickle, which is never opened; save the arrays with numpy.savez",
    b"%PDF-": "a PDF; paste its table into a text file",
    b"\x89HDF": "an HDF5 or netCDF file; from PyPSA, use export_to_csv_folder and give that folder",
    b"CDF\x01": "a netCDF file; from PyPSA, use export_to_csv_folder and give that folder",
    b"CDF\x02": "a netCDF file; from PyPSA, use export_to_csv_folder and give that folder",
    b"{\x07GAMSGDX": "a GAMS GDX file; write it out with gdxdump",
}


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put this place before the message of an `InputError` raised in the block."""
    try:
        yield
    except InputError as error:
        joint = ", " if str(error).startswith(("row ", "rows ", "line ", "column ", "sheet ")) else ": "
        raise InputError(f"{place}{joint}{error}") from None


@contextmanager
def refusing_damage(what: str) -> Iterator[None]:
    """For a library that lets any error of its parsers through."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{what} is damaged ({' '.join(str(error).split())[:80]})") from None


def quoted(text: str) -> str:
    """Users' text for a message: on one line, and cut short if it is long."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(items: Sequence[str], most: int = 8) -> str:
    """A list for a message, cut short if it is long."""
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if items[most:] else "")


def notify(place: object, message: str) -> None:
    """Say how a file was read."""
    notices.notify(f"{place}: {message}")


def warn(place: object, message: str) -> None:
    """Say that a part of a file was left out, or is doubtful."""
    warnings.warn(f"{place}: {message}", InputWarning, stacklevel=2)


def read_text(path: PathLike) -> str:
    """The file's text, with "\\n" for every line end. Errors name the file."""
    return decode(read_bytes(path), path)


def read_bytes(path: PathLike) -> bytes:
    with located(path):
        if os.path.isdir(path):
            raise InputError("it is a folder, not a file")
        try:
            with open(path, "rb") as file:
                check_file_size(os.fstat(file.fileno()).st_size)
                content = file.read(MAX_FILE_BYTES + 1)  # A pipe states no size.
        except FileNotFoundError:
            raise InputError("no such file") from None
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
        check_file_size(len(content))
        return content


def decode(content: bytes, path: PathLike) -> str:
    with located(path):
        for start, kind in _BINARY_KINDS.items():
            if content.startswith(start):
                raise InputError(f"it is not text but {kind}")
        encoding = _marked_encoding(content)
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            if encoding:
                raise InputError(f"its {error.encoding} text is damaged at byte {error.start:,}") from None
            # Digits are the same in every code page, so a wrong guess can garble only names.
            text = content.decode("cp1252", errors="replace")
            if "\0" not in text:
                notify(path, "it is not UTF-8, so it was read as Windows-1252")
        text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z.
        if "\0" in text:
            raise InputError("it is not a text file")
        if not text or text.isspace():
            raise InputError("the file is empty")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each ASCII character.
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
