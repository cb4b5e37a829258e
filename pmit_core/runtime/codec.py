"""Dataclasses and arrays to checksummed MessagePack and back. Decoding is typed and never runs code."""

import zlib
from typing import Any

import msgspec
import numpy as np

from pmit_core.notices import Notice

_ARRAY_KINDS = "biuf"


class DamagedData(ValueError):
    """The bytes are not what `encode` wrote for this type."""


class _StoredNotice(msgspec.Struct):
    code: str
    message: str
    statement: str = ""


def encode(value: Any) -> bytes:
    body = msgspec.msgpack.encode(value, enc_hook=_to_plain)
    return zlib.crc32(body).to_bytes(4, "big") + body


def decode(content: bytes, kind: Any) -> Any:
    body = memoryview(content)[4:]
    if zlib.crc32(body).to_bytes(4, "big") != content[:4]:
        raise DamagedData("the checksum does not match")
    try:
        return msgspec.msgpack.decode(body, type=kind, dec_hook=_from_plain)
    except msgspec.DecodeError as error:
        raise DamagedData(str(error)) from error


def _to_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Notice):  # A saved notice keeps its words, so that no file depends on today's wording.
        return _StoredNotice(value.code, value.message, value.statement)
    raise NotImplementedError(f"{type(value)} cannot be stored")


def _from_plain(kind: type, stored: Any) -> Notice | np.ndarray:
    if kind is Notice:
        words = msgspec.convert(stored, _StoredNotice)
        return Notice.verbatim(words.code, words.message, statement=words.statement)
    dtype, shape, content = stored
    if kind is not np.ndarray or np.dtype(dtype).kind not in _ARRAY_KINDS:
        raise ValueError("not a numeric array")
    return np.frombuffer(content, dtype).reshape(shape)
