"""From a path or bytes to unpacked bytes and the name of their format, which the content decides."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pmit_core.errors import InputError

from . import limits

_CHUNK_BYTES = 4_000_000
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_SIGNATURES = {
    rb"PAR1[\x00-\x1f]": "Parquet",
    rb"\$FL[23]": "SPSS",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00-\x01]": "Stata",
    rb"\x00{12}\xc2\xea\x81\x60": "SAS",
    rb"HEADER RECORD\*{7}LIB": "SAS transport",
    rb"X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n": "R",
    rb"RD[XA][23]\r?\n": "R workspace",
    rb"(?s).{0,200}SPSS PORT FILE": "SPSS portable",
    rb"\xd0\xcf\x11\xe0": "Excel",
}
_NOT_TABLES = {
    rb"%PDF-": "a PDF document. Save the table as CSV or Excel",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image. Choose a file that holds a table",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "a web page or XML. Save the table as CSV or xlsx",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': "JSON. Save the table as CSV",
}


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Turn whatever a parsing library raises on a damaged file into a message, but own up to a fault in code."""
    try:
        yield
    except (InputError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError as error:
        raise InputError("The file does not fit in memory, or is damaged. Save a smaller table.") from error
    except (ArithmeticError, AttributeError, NameError, NotImplementedError, TypeError) as error:
        raise InputError(
            f"pMIT's reader failed on this {kind} file ({type(error).__name__}: {error}). "
            "The file itself may be sound. Save it as CSV, and please report the fault."
        ) from error
    except BaseException as error:  # a panic in a Rust library is not an Exception
        raise InputError(
            f"This {kind} file cannot be read: it is damaged, cut short or protected by a password. "
            "Save it again, or save it as CSV."
        ) from error


def load(source: str | Path | bytes) -> tuple[bytes, str]:
    """The unpacked content and its format."""
    data = _read_path(Path(source)) if isinstance(source, str | Path) else bytes(source)
    limits.check_bytes(len(data))
    for signature, open_compressed in _COMPRESSIONS.items():
        if re.match(signature, data):
            with refusing_damage("compressed"), open_compressed(io.BytesIO(data)) as stream:
                data = _unpack(stream, len(data))
            break
    if data.startswith(b"PK\x03\x04"):
        with refusing_damage("Excel, OpenDocument or zip"):
            return _open_archive(data)
    return data, _format_of(data)


def _read_path(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Choose a file in it.")
        limits.check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            return stream.read() if path.is_file() else _unpack(stream, limits.MAX_BYTES)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be opened ({error.strerror}). Check the name and the permissions.") from error
    except InputError:
        raise
    except ValueError as error:
        raise InputError("The file name holds a character that no file name can. Check the name.") from error


def _unpack(stream: Any, packed_size: int) -> bytes:
    """Read a stream in pieces, stopping at the first limit that it passes."""
    unpacked = io.BytesIO()
    is_text, separator = None, b","
    lines = line_length = separators = 0
    while chunk := stream.read(_CHUNK_BYTES):
        if is_text is None:
            is_text = not chunk.startswith(b"PK\x03\x04") and _format_of(chunk) == "text"
            separator = max((b",", b";", b"\t"), key=chunk.count)
        unpacked.write(chunk)
        limits.check_unpacked(unpacked.tell(), packed_size)
        if is_text:
            line_ends = chunk.count(b"\n") or chunk.count(b"\r")
            lines += line_ends
            line_length = 0 if line_ends else line_length + len(chunk)
            limits.check_line(line_length)
            limits.check_shape(lines - 1, 1)
            separators += chunk.count(separator)
            limits.check_cells(separators // 2)  # half, since some may stand inside cells
    return unpacked.getvalue()


def _open_archive(data: bytes) -> tuple[bytes, str]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if {"analyses.json", "internal.sqlite", "xdata.json"} & set(names):
            raise InputError(
                "The file is a JASP (.jasp) or jamovi (.omv) project. Open it there, choose Export from the main menu, "
                "and save the data as CSV."
            )
        if any(name.lower().rpartition("/")[2] == "workbook.xml" for name in names):
            return data, "Excel"
        if "content.xml" in names:
            return data, "OpenDocument"
        if len(names) != 1:
            raise InputError("The file is an archive, but not an xlsx or ods workbook. Unpack it, or save it as xlsx.")
        with archive.open(names[0]) as stream:
            content = _unpack(stream, len(data))
    return content, _format_of(content)


def _format_of(data: bytes) -> str:
    start = data[:256]
    for signature, description in _NOT_TABLES.items():
        if re.match(signature, start):
            raise InputError(f"The file is {description}.")
    return next((name for signature, name in _SIGNATURES.items() if re.match(signature, start)), "text")
