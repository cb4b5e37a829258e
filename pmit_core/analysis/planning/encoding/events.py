"""Which of a column's values means that the event happened."""

import re

import pandas as pd

from pmit_core.analysis.question import Question
from pmit_core.arrays import Indices
from pmit_core.data.tables import Table
from pmit_core.errors import InputError, Remedy
from pmit_core.phrases import listed

MOST_VALUES = 10
"""A column with more values is a measurement, and does not say whether an event happened."""
_EVENTS = "dead|death|died|deceased|event|failed|failure|fail|relapse|relapsed|recurrence|progression|progressed"
_ENDPOINT = r"os|pfs|dfs|rfs|efs|dss"
_NAMES_THE_EVENT = re.compile(rf"(({_ENDPOINT}|is|had|has)_?)?({_EVENTS})(_?(event|observed|status))?")
_STATUS = re.compile(rf"(({_ENDPOINT}|fu|f)_?)?stat(us)?|delta")
"""The usual names in survival analysis, where the larger of two values is the event by convention."""


def plain_name(name: str) -> str:
    """In lower case, with words joined by underscores and without a unit in brackets."""
    return re.sub(r"[\W_]+", "_", re.sub(r"\(.*\)", "", name.lower())).strip("_")


def value_names(table: Table, name: str) -> tuple[Indices, list[str]]:
    """Each row's code, or −1 for a missing value, and the values as they are written."""
    codes, values = pd.factorize(table.frame[name], sort=True)
    return codes, [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]


def usual_event(name: str, values: list[str]) -> str | None:
    """Where the value or the column's whole name leaves no doubt. Under any other name, 1 may as well mean censored."""
    named = [value for value in values if re.fullmatch(_EVENTS, value.lower())]
    if len(named) == 1:
        return named[0]
    if is_by_convention(name, values):
        return values[-1]
    if len(values) > 2 or not any(one.fullmatch(_whole_name(name)) for one in (_NAMES_THE_EVENT, _STATUS)):
        return None
    if values in (["0", "1"], ["1"]):
        return "1"
    return next((value for value in values if value.lower() in ("true", "yes", "y")), None)


def is_by_convention(name: str, values: list[str]) -> bool:
    return bool(_STATUS.fullmatch(_whole_name(name))) and values in (["0", "1"], ["1", "2"])


def _whole_name(name: str) -> str:
    """With what stands in brackets, which may be a key such as "(1 = alive)"."""
    return plain_name(name.replace("(", " "))


def as_survival(time: str, event: str, value: str) -> Remedy:
    return Remedy(f"Analyse {time} until {event} = {value}", survival=(time, event, value))


def event_value(question: Question, values: list[str]) -> str:
    name, wanted = str(question.event), question.event_value
    if len(values) > MOST_VALUES:
        raise InputError(
            f'"{name}" has {len(values):,} different values, so it cannot say whether the event happened. Choose the '
            "column that does, such as one of 0 and 1."
        )
    if wanted is None and values in ([], ["0"], ["false"]):
        raise InputError(f'"{name}" marks no row as an event, so there is nothing to test. Choose another column.')
    if wanted is None and (wanted := usual_event(name, values)) is None:
        error = InputError(f'Say which value of "{name}" means that the event happened: {" or ".join(values)}.')
        raise error.mended_by(*(as_survival(question.response, name, value) for value in values))
    for value in sorted(values, key=lambda value: value != wanted):
        if value.casefold() in (wanted.strip().casefold(), wanted.removesuffix(".0")):
            return value
    raise InputError(f'"{name}" is never {wanted}. Choose the event among its values: {listed(values, MOST_VALUES)}.')
