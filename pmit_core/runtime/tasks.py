"""A unit of work, and the key that identifies its result."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, Self, TypeVarTuple, get_type_hints

import numpy as np

_NO_FITS = ("report", "storage", "_app")
"""The folders whose code can change without changing a fit."""
_NUMERIC_LIBRARIES = ("numpy", "scipy", "scikit-learn", "xgboost", "xgboost-cpu", "torch")

Arguments = TypeVarTuple("Arguments")


@dataclass(frozen=True, eq=False)
class Task:
    """The pure call `function(*arguments)`. The function's return annotation types its cached result.

    A large argument has a `fingerprint`. That stands for it in the key, and a cluster receives it only once.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    runtime: str = "numpy"
    """The library that it may load: xgboost, torch, or for neither, numpy."""

    @classmethod
    def of(cls, function: Callable[[*Arguments], Any], *arguments: *Arguments) -> Self:
        """With the runtime of whichever argument names one."""
        return cls(function, arguments, next((one.runtime for one in arguments if hasattr(one, "runtime")), "numpy"))

    @cached_property
    def key(self) -> str | None:
        """None where the result must not be reused."""
        digest = hashlib.sha256(f"{code_version()} {self.function.__qualname__}".encode())
        return digest.hexdigest() if _absorb(digest, self.arguments) else None

    @property
    def result_type(self) -> Any:
        return _return_type(self.function)


def batches(numbers: range, size: int) -> list[range]:
    """The numbers, in consecutive parts of a fixed size."""
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


@cache
def _return_type(function: Callable[..., Any]) -> Any:
    return get_type_hints(function)["return"]


def _absorb(digest: Any, value: Any) -> bool:
    """Feed a value to a hash, and say whether it could be pinned down."""
    value = getattr(value, "fingerprint", value)
    if hasattr(value, "cache_key"):  # it says for itself what identifies it, or with None, that nothing does
        key = value.cache_key()
        return key is not None and _absorb(digest, key)
    if isinstance(value, np.ndarray):
        digest.update(f"<{value.dtype.str}{value.shape}>".encode() + value.tobytes())
        return True
    if is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in fields(value))
    if isinstance(value, tuple | list):
        digest.update(f"({len(value)}".encode())
        return all(_absorb(digest, part) for part in value)
    digest.update(f"{value!r},".encode())
    return True


@cache
def source_version() -> str:
    """A digest of the code that computes fits."""
    package = Path(__file__).parents[1]
    files = sorted(file for file in package.rglob("*.py") if file.relative_to(package).parts[0] not in _NO_FITS)
    return hashlib.sha256("".join(file.read_text("utf-8") for file in files).encode()).hexdigest()


@cache
def library_versions() -> dict[str, str]:
    versions = {}
    for name in _NUMERIC_LIBRARIES:
        try:
            versions[name] = version(name)
        except PackageNotFoundError:
            continue
    return versions


@cache
def code_version() -> str:
    return f"{source_version()} {library_versions()}"
