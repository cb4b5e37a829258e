"""Tables that look as if they needed an event column, weights or an exposure, where the question has none."""

import re
from collections.abc import Iterator

import numpy as np

from pmit_core.analysis.planning.encoding.events import as_survival, plain_name, usual_event, value_names
from pmit_core.analysis.question import Question
from pmit_core.data.tables import Table
from pmit_core.errors import Remedy
from pmit_core.notices import Notice

_ENDPOINT = r"(os|pfs|dfs|rfs|efs|dss|surv(ival)?|overall_?survival|fu|follow_?up)"
_SPAN = r"(times?|days|weeks?|months|years|duration)"
_TIME = re.compile(rf"{_ENDPOINT}(_?{_SPAN})?|[a-z]?time(_?{_SPAN})?|{_SPAN}(_?to_?\w+)?|tte|t?stop|lenfol")
_STATUS = re.compile(
    rf"(({_ENDPOINT}|vital|death)_?)?(status|stat|event)|f?stat|dead|death|died|deceased|delta|cens\w*|relapse|fail(ed|ure)"
)
_WEIGHT = re.compile(
    r"(survey|sampl(e|ing)|samp|design|person|final|post_?strat\w*|p|svy|hh|per|fnl|ip)_?(weights?|wg?t|wght)"
    r"|pw|ipw|iptw|wtssall|wt(mec|int)\w+|[ad]n?weight|pspwght|x?_?llcpwt"
)
_MAY_BE_WEIGHT = re.compile(r"weights?|wg?ts?")
"""As often a body's weight, unless its mean is 1."""
_EXPOSURE = re.compile(
    r"(\w+_)?((person|patient|pt|p|man|policy)_?(years?|yrs?|months|days|hours|time)|pop(ulation|n)?|exposure|expo|"
    r"at_?risk|(policy_?)?holders|inhabitants|residents|py|pyar|effort)(_?(size|count|total|time|at_risk))?"
)


def about_ignored_roles(table: Table, question: Question) -> Iterator[Notice]:
    columns = {name: plain_name(name) for name in table.kinds}
    if question.event is None:
        yield from _about_censoring(table, question, columns)
    if question.weights is None:
        yield from _about_weights(table, question, columns)
    if question.target == "mean" and not (question.exposure or question.event or question.weights or question.start):
        yield from _about_exposure(table, question, columns)


def _about_censoring(table: Table, question: Question, columns: dict[str, str]) -> Iterator[Notice]:
    times = [name for name, plain in columns.items() if _TIME.fullmatch(plain) and _is_span(table, name)]
    statuses = [name for name, plain in columns.items() if _STATUS.fullmatch(plain) and _is_status(table, name)]
    if question.response in times and statuses:
        time, status = question.response, _closest(statuses, question.response)
    elif question.response in statuses and times:
        time, status = _closest(times, question.response), question.response
    else:
        return
    values = value_names(table, status)[1]
    usual = usual_event(status, values)
    remedies = tuple(as_survival(time, status, value) for value in ([usual] if usual else values))
    case = "time" if question.response == time else "status"
    yield Notice("looks_censored", case, remedies=remedies, time=time, status=status)


def _about_weights(table: Table, question: Question, columns: dict[str, str]) -> Iterator[Notice]:
    for name, plain in columns.items():
        sure = _WEIGHT.fullmatch(plain)
        named = (sure or _MAY_BE_WEIGHT.fullmatch(plain)) and name != question.response
        if named and _is_span(table, name, fewest=2) and (sure or abs(table.frame[name].mean() - 1) < 0.02):
            if question.target == "mean" and question.event is None:
                yield Notice("looks_weighted", remedies=[Remedy(f"Weight by {name}", weights=name)], column=name)
            else:
                yield Notice("looks_weighted", "cannot_weight", column=name)
            return


def _about_exposure(table: Table, question: Question, columns: dict[str, str]) -> Iterator[Notice]:
    """The response must hold counts that grow with the column, since a name such as "exposure" has other meanings."""
    counts = table.frame[question.response]
    if not _is_span(table, question.response, fewest=3) or (counts.dropna() % 1).any():
        return
    for name, plain in columns.items():
        if not _EXPOSURE.fullmatch(plain) or name in (question.response, *(question.tested or ())):
            continue
        if _is_span(table, name, fewest=3) and counts.rank().corr(table.frame[name].rank()) > 2 / len(counts) ** 0.5:
            remedy = Remedy(f"Use {name} as the exposure", exposure=name)
            yield Notice("looks_like_rate", remedies=[remedy], column=name, response=question.response)
            return


def _is_span(table: Table, name: str, fewest: int = 10) -> bool:
    column = table.frame[name]
    return column.dtype == np.float64 and column.min() >= 0 and column.nunique() >= fewest


def _is_status(table: Table, name: str) -> bool:
    values = value_names(table, name)[1]
    return 2 <= len(values) <= 3 and (
        set(values) <= {"0", "1", "2", "3", "false", "true"} or bool(usual_event("event", values))
    )


def _closest(names: list[str], other: str) -> str:
    """The one for the same endpoint, as os_status is to os_months."""
    return max(names, key=lambda name: plain_name(name).split("_")[0] == plain_name(other).split("_")[0])
