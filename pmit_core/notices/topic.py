"""A topic is what all notices with one code share: a title, a weight and the wording of their facts."""

from collections.abc import Mapping
from enum import IntEnum
from string import Formatter
from typing import Any

from pmit_core.phrases import counted, listed, listed_in_quotes, quoted


class Weight(IntEnum):
    NOTE = 0
    """It says how to read a result."""
    WARNING = 1
    """The result may be wrong."""
    UNDERMINING = 2
    """It could account for a finding, which is then reported as in doubt."""
    ERROR = 3
    """The run cannot start."""


class Topic:
    """A wording is a format string. Besides Python's own formats, a fact can have one of these four:

    `{name:quoted}`, `{names:listed}`, `{names:listed in quotes}`, and a count with its noun, as in `{count:count row}`.
    What follows a bar is advice to the analyst, which a document leaves out.
    """

    def __init__(self, title: str, weight: Weight, wording: str = "", **cases: str) -> None:
        self.title, self.weight, self.wordings = title, weight, {"": wording, **cases}

    def word(self, case: str, facts: Mapping[str, Any], with_advice: bool = True) -> str:
        finding, _, advice = self.wordings[case].partition("|")
        return _FactFormatter().vformat(finding + advice * with_advice, (), facts).rstrip()


class _FactFormatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "quoted":
            return quoted(value)
        if format_spec == "listed":
            return listed(value)
        if format_spec == "listed in quotes":
            return listed_in_quotes(value)
        if format_spec.startswith("count "):
            return counted(value, format_spec.removeprefix("count "))
        return format(value, format_spec)
