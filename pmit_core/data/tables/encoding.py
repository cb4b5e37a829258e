"""Text in any encoding, as UTF-8 with no byte-order mark and no bare carriage returns."""

import codecs
import re

from pmit_core.errors import InputError

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Rare code pages fit short samples by chance, so the guess is among those that spreadsheets write.
_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)), "gb18030", "mac_roman"]
_SAMPLE_BYTES = 65_536
_CHUNK_BYTES = 4_000_000
_NON_ASCII_CELL = re.compile(rb"[^\x00-\x1f,;]{0,40}[\x80-\xff][^\x00-\x1f,;]*")
_UNLIKE_WESTERN_TEXT = re.compile(r"[^\x00-\x7f]{4}|[ƒ†‡ˆ‹›˜¤¦¨¬¯¸\ufffd]|[a-z][¹³£¥¼¾¿‚„ŸŽŠ][a-z]|\b[À-ÿ]{3}")
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> tuple[bytes, str]:
    """The text as UTF-8, and the encoding that it was read in."""
    encoding = encoding or _unicode_encoding(data)
    if encoding is None or codecs.lookup(encoding).name in ("utf-8", "utf-8-sig"):
        _refuse_binary(data)
        data, encoding = _from_bytewise(data.removeprefix(codecs.BOM_UTF8), encoding, notes)
    else:
        data = _transcode(data, encoding).removeprefix(codecs.BOM_UTF8)
        _refuse_binary(data)
    data = data.replace(b"\0", b"").removesuffix(b"\x1a")  # padding, and the end-of-file mark of DOS
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    return data, encoding


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16 with no mark, every other byte of digits and separators is zero.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(len(data[:4096]) / 4, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(data: bytes) -> None:
    sample = data[:_SAMPLE_BYTES]
    if len(_CONTROL_BYTES.findall(sample)) > len(sample) / 50:
        raise InputError("The file is not a table in a known format. Save it as CSV or Excel.")


def _from_bytewise(data: bytes, encoding: str | None, notes: list[str]) -> tuple[bytes, str]:
    """Read text that is UTF-8, UTF-8 with stray bytes, or (unless the user says UTF-8) a legacy code page."""
    if _is_utf8(data):
        return data, encoding or "utf-8"
    sample = _non_ascii_sample(data)
    escaped = sample.decode("utf-8", "surrogateescape")
    stray = len(_ESCAPED_BYTE.findall(escaped))
    if sum(char > "\x7f" for char in escaped) >= 3 * stray:
        notes.append("The file is UTF-8 but for a few bytes, which were read as Western European letters (cp1252).")
        text = _ESCAPED_BYTE.sub(_as_western, data.decode("utf-8", "surrogateescape"))
        return text.encode(), encoding or "utf-8"
    if encoding is None:
        encoding = _guess_code_page(sample)
        notes.append(
            f"The file does not state its encoding; {encoding} was assumed. If letters look wrong, choose the encoding."
        )
    return _transcode(data, encoding), encoding


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _CHUNK_BYTES):
            decoder.decode(data[start : start + _CHUNK_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _non_ascii_sample(data: bytes) -> bytes:
    """The cells that tell encodings apart, without the numbers that would drown them."""
    sample = b""
    for start in range(0, len(data), _SAMPLE_BYTES):
        if not (chunk := data[start : start + _SAMPLE_BYTES]).isascii():
            sample += b" ".join(_NON_ASCII_CELL.findall(chunk)) + b" "
        if len(sample) > _SAMPLE_BYTES:
            break
    return sample


def _as_western(escaped_byte: re.Match[str]) -> str:
    return bytes([ord(escaped_byte[0]) - 0xDC00]).decode("cp1252", "replace")


def _guess_code_page(sample: bytes) -> str:
    # Statistical detection is poor on a few accented words, and most such files are Western European.
    western = sample.decode("cp1252", "replace")
    if not _UNLIKE_WESTERN_TEXT.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5).best()
    if best is not None:
        return best.encoding
    return "latin-1" if "\ufffd" in western else "cp1252"


def _transcode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        raise InputError(
            f"The file is not valid {encoding} text, or is cut short. Choose another encoding, or save it as UTF-8."
        ) from error
