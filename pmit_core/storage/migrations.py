"""Files of every released version, converted to today's records as they are opened."""

from typing import Any

from pmit_core.runtime.codec import DamagedData, decode, encode
from pmit_core.storage import version1, version1_layout
from pmit_core.storage.layout import File


def read(body: bytes, version: int) -> File:
    if version >= 4:  # Version 5 only added fields with defaults.
        return decode(body, File)
    file = decode(body, dict)
    try:
        _count_rows(file["analysis"])
        if version == 2:
            _set_the_one_test_apart(file["analysis"])
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise DamagedData("a part is missing") from error
    if version == 1:
        return version1.migrate(decode(encode(file), version1_layout.File))
    return decode(encode(file), File)


def _count_rows(analysis: dict[str, Any]) -> None:
    """Up to version 3, a file listed the rows that were used and did not count them."""
    for data in (analysis["data"], *analysis.get("by_response", {}).values()):
        _, shape, _ = data["row_numbers"]
        data["rows_used"] = shape[0]


def _set_the_one_test_apart(analysis: dict[str, Any]) -> None:
    """Version 2 had one test where there are now two."""
    for result in analysis["results"]:
        test = result["test"]
        test["earlier"] = {
            name: test.pop(name) for name in ("pvalue_without_enhancement", "split_rows", "pattern_rows")
        }
