"""The migration from version 2, which had one test where there are now two. All else has today's layout."""

from typing import Any

from pmit_core.runtime.codec import DamagedData, decode, encode
from pmit_core.storage import schema

_OF_THE_ONE_TEST = "pvalue_without_enhancement", "split_rows", "pattern_rows"


def migrate(file: dict[str, Any]) -> schema.File:
    try:
        for result in file["analysis"]["results"]:
            test = result["test"]
            test["earlier"] = {name: test.pop(name) for name in _OF_THE_ONE_TEST}
    except (KeyError, TypeError, AttributeError) as error:
        raise DamagedData("a test is incomplete") from error
    return decode(encode(file), schema.File)
