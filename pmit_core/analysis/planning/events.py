"""Which of a column's values means that the event happened."""

import re

import pandas as pd

from pmit_core.analysis.question import Question
from pmit_core.arrays import Indices
from pmit_core.data.phrases import listed
from pmit_core.data.tables import Table
from pmit_core.errors import InputError, Remedy

MOST_VALUES = 10
_HAPPENED = {
    "true",
    "yes",
    "y",
    "dead",
    "death",
    "died",
    "deceased",
    "event",
    "failed",
    "failure",
    "relapse",
    "relapsed",
}
_MAY_BE_REVERSED = re.compile(r"cens|alive|surviv(ed|or)|^living", re.IGNORECASE)
"""In a column with such a name, 1 means the event in some tables and its absence in others."""


def value_names(table: Table, name: str) -> tuple[Indices, list[str]]:
    """Each row's code, or −1 for a gap, and the values as they are written."""
    codes, values = pd.factorize(table.frame[name], sort=True)
    return codes, [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]


def usual_event(name: str, values: list[str]) -> str | None:
    """Where convention leaves no doubt. As in R's survival package, of 1 and 2 it is 2."""
    named = [value for value in values if value.lower() in _HAPPENED - {"true", "yes", "y"}]
    if len(named) == 1:
        return named[0]
    if _MAY_BE_REVERSED.search(name) or len(values) > 2:
        return None
    if values in (["0", "1"], ["1", "2"], ["1"]):
        return values[-1]
    return next((value for value in values if value.lower() in _HAPPENED), None)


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
        error = InputError(f'Say which value of "{name}" means that the event happened: {listed(values, MOST_VALUES)}.')
        raise error.mended_by(*(as_survival(question.response, name, value) for value in values))
    for value in sorted(values, key=lambda value: value != wanted):
        if value.casefold() in (wanted.strip().casefold(), wanted.removesuffix(".0")):
            return value
    raise InputError(f'"{name}" is never {wanted}. Choose the event among its values: {listed(values, MOST_VALUES)}.')
