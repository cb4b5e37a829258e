"""Dataclasses and arrays to checksummed MessagePack and back. Decoding is typed and never runs code."""

import zlib
from typing import Any

import msgspec
import numpy as np

_ARRAY_KINDS = "biuf"


class DamagedData(ValueError):
    """The bytes are not what `encode` wrote for this type."""


def encode(value: Any) -> bytes:
    body = msgspec.msgpack.encode(value, enc_hook=_to_plain)
    return zlib.crc32(body).to_bytes(4, "big") + body


def decode(content: bytes, kind: Any) -> Any:
    body = memoryview(content)[4:]
    if zlib.crc32(body).to_bytes(4, "big") != content[:4]:
        raise DamagedData("the checksum does not match")
    try:
        return msgspec.msgpack.decode(body, type=kind, dec_hook=_to_array)
    except msgspec.DecodeError as error:
        raise DamagedData(str(error)) from error


def _to_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"{type(value)} cannot be stored")


def _to_array(kind: type, stored: Any) -> np.ndarray:
    dtype, shape, content = stored
    if kind is not np.ndarray or np.dtype(dtype).kind not in _ARRAY_KINDS:
        raise ValueError("not a numeric array")
    return np.frombuffer(content, dtype).reshape(shape)
