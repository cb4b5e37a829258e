"""Which columns, or regions, play which part."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from math import inf
from numbers import Real
from typing import Any

from pmit_core.analysis.derived import Tied
from pmit_core.data.images import Region
from pmit_core.data.phrases import listed
from pmit_core.data.tables import Table
from pmit_core.errors import InputError, Remedy

TARGETS = "mean", "spread", "distribution"
ROW_ORDER = "row order"
"""As the time column of a table that has none."""
SINGLE_ROLES = {
    "clusters": "the cluster column",
    "event": "the event column",
    "weights": "the weight column",
    "time": "the time column",
    "start": "the start date",
}
"""The fields of a question that may name one column."""


@dataclass(frozen=True)
class Group:
    """Columns that are tested together, under a name.

    Examples
    --------
    >>> from pmit_core import Group, Question, analyse, load_example
    >>> question = Question("progression", groups=[Group("body", ("bmi", "bp")), Group("blood", ("s3", "s5"))])
    >>> [result.name for result in analyse(load_example("diabetes"), question).results]
    ['body', 'blood']
    """

    name: str
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Question:
    """Does `tested` (W) tell anything about the mean of `response` (Y) beyond `given` (Z)?

    Parameters
    ----------
    response : str or sequence of str
        Of several, each is analysed on its own rows, none controls for another, and Holm's correction covers them all.
        The first is kept as `response`, and the rest as `more_responses`.
    tested, given : str or sequence of str, optional
        None means every other usable column, and `given=()` is the overall test. For images, `given` names labels.
    each : bool
        Make every tested column a hypothesis, given Z and the other tested columns.
    groups : sequence of Group
        The same for groups of columns, in place of `tested`.
    regions : sequence of Region
        For images. Each is a hypothesis, given the rest of the image.
    clusters : str, optional
        The column of each row's subject, site or litter, where one has several rows.
    without : str or sequence of str
        Columns that "every other usable column" leaves out.
    target : {"mean", "spread", "distribution"} or float
        What to test of a numeric response. A number between 0 and 1 is that quantile.
    event, event_value : str, optional
        For a censored time: the column that says whether the event happened, and its value where it did. The value may
        be left out where it is a word such as "dead", or is 1, true or yes in a column with a name such as "died".
    horizon : float, optional
        With `event`: the time up to which survival is tested and averaged.
    weights : str, optional
        The column of sampling weights.
    time : str, optional
        For rows that follow one another in time: the column of their dates, years or numbers, or "row order". Trend and
        seasons join the controls. With `clusters` too, the table is a panel.
    start : str, optional
        Where the response is a date: the column of an earlier one. The days between them are analysed.
    by : str, optional
        A column with a few values. It joins the controls, and the effect is compared between its groups.

    Examples
    --------
    >>> from pmit_core import Question, analyse, load_example
    >>> [result] = analyse(load_example("diabetes"), Question("progression", "bmi", given=("age", "sex"))).results
    >>> result.significant
    True
    """

    response: str
    tested: tuple[str, ...] | None = None
    given: tuple[str, ...] | None = None
    each: bool = False
    groups: tuple[Group, ...] = ()
    regions: tuple[Region, ...] = ()
    clusters: str | None = None
    without: tuple[str, ...] = ()
    target: float | str = "mean"
    event: str | None = None
    event_value: str | None = None
    horizon: float | None = None
    weights: str | None = None
    time: str | None = None
    start: str | None = None
    by: str | None = None
    more_responses: tuple[str, ...] = ()

    @property
    def responses(self) -> tuple[str, ...]:
        return self.response, *self.more_responses

    def led_by(self, response: str) -> "Question":
        """With this one of its responses first."""
        return replace(self, response=response, more_responses=self.responses)

    @property
    def named(self) -> set[str]:
        """Every column that it gives a role, or leaves out."""
        grouped = (column for group in self.groups for column in group.columns)
        named = {*self.responses, *(self.tested or ()), *(self.given or ()), *grouped, *self.without}
        return named | {name for role in (*SINGLE_ROLES, "by") if (name := getattr(self, role)) is not None}

    def __post_init__(self) -> None:
        first, more = (
            list(names) if isinstance(names, list | tuple) else [names]
            for names in (self.response, self.more_responses)
        )
        if not first:
            raise InputError("Choose a response: the column that you want to understand.")
        response, *rest = dict.fromkeys([*first, *more])
        object.__setattr__(self, "response", response)
        object.__setattr__(self, "more_responses", tuple(rest))
        for role in ("tested", "given", "without"):
            if (names := getattr(self, role)) is not None:
                object.__setattr__(self, role, (names,) if isinstance(names, str) else tuple(dict.fromkeys(names)))
        for role in ("groups", "regions"):
            object.__setattr__(self, role, tuple(getattr(self, role)))
        if self.event_value is not None:
            object.__setattr__(self, "event_value", str(self.event_value))
        for name in ("target", "horizon"):
            if isinstance(value := getattr(self, name), Real):
                object.__setattr__(self, name, float(value))
        self._check_kind()

    def _check_kind(self) -> None:
        target, horizon = self.target, self.horizon
        if not (0 < target < 1 if isinstance(target, float) else isinstance(target, str) and target in TARGETS):
            raise InputError(
                f"The target must be {', '.join(TARGETS)}, or a quantile between 0 and 1 such as 0.9; got {target!r}."
            )
        if self.event is None and (horizon is not None or self.event_value is not None):
            raise InputError("A horizon or an event's value belongs to a censored time. Give the event column too.")
        if horizon is not None and not (isinstance(horizon, float) and 0 < horizon < inf):
            raise InputError(f"The horizon must be a time above zero, in the response's units; got {horizon!r}.")
        if self.event is not None and target != "mean":
            raise InputError(
                "A censored time is tested for survival as a whole, and not for a quantile, its spread or its "
                "distribution. Set the target back to its default, or remove the event column."
            )
        if self.more_responses and (self.event is not None or self.start is not None):
            raise InputError(
                "An event column or a start date belongs to one response. Ask about each in a run of its own."
            )
        if self.weights is not None and (self.event is not None or target != "mean"):
            raise InputError(
                "Weights go with a mean or with classes, and not with a censored time, a quantile, the spread or the "
                "distribution. Remove the weights, or test the mean."
            )


@dataclass(frozen=True)
class Wording:
    """A hypothesis's parts, as a sentence would name them. `given` is empty for the overall test."""

    name: str
    tested: str
    given: str


@dataclass(frozen=True)
class RoleNames:
    """Every variable or region that was tested, and every control."""

    tested: tuple[str, ...] = ()
    given: tuple[str, ...] = ()


def question_sentence(subject: str, wordings: Sequence[Wording], responses: Sequence[str] = ()) -> str:
    """The subject and the wordings are those of the first response."""
    if len(responses) > 1:
        subject = f"each of {len(responses)} responses ({listed(responses)})"
    if len(wordings) > 1:
        names = listed([wording.name for wording in wordings])
        return f"Does each of these {len(wordings)} ({names}) tell us anything about {subject} beyond the rest?"
    beyond = f" beyond {wordings[0].given}" if wordings[0].given else ""
    return f"Does {wordings[0].tested} tell us anything about {subject}{beyond}?"


@dataclass(frozen=True)
class Assignment:
    """A question with every column spelled out."""

    groups: tuple[Group, ...]
    given: tuple[str, ...]
    left_out: tuple[str, ...]
    """Columns that "all the others" skipped because they are identifiers, text, dates or constant."""
    tied: Tied


def assign(table: Table, question: Question) -> Assignment:
    tested, given = question.tested, question.given
    if question.groups:
        tested = tuple(dict.fromkeys(column for group in question.groups for column in group.columns))
    check_roles(table, question, tested or ())
    if tested is None and given is None and not question.each:
        raise InputError("Choose the columns to test (W), or the controls (Z) so that all the others are tested.")

    left_out: tuple[str, ...] = ()
    tied = Tied()
    if tested is None or given is None:
        others, left_out, tied = other_columns(table, question)
        tested, given = (others, given or ()) if tested is None else (tested, others)
    if not tested:
        raise InputError("W is empty. Choose at least one column to test.")
    if question.groups:
        groups = question.groups
    else:
        groups = tuple(Group(name, (name,)) for name in tested) if question.each else (Group(listed(tested), tested),)
    check_distinct([group.name for group in groups], "groups")
    for group in groups:
        if not group.columns:
            raise InputError(f'The group "{group.name}" has no columns. Add some, or remove the group.')
    controls = tuple(dict.fromkeys([*(given or ()), *filter(None, [question.by])]))
    return Assignment(groups, controls, left_out, tied)


def other_columns(table: Table, question: Question) -> tuple[tuple[str, ...], tuple[str, ...], Tied]:
    """Of the columns with no role, those that "all the others" takes, and those it skips for their type or origin."""
    named = question.named
    # A mixed column stays in, so that it is refused by name and never silently uncontrolled for.
    usable, free = {*table.usable(), *table.problems}, [name for name in table.kinds if name not in named]
    outcome = [*question.responses, *filter(None, [question.event])]
    tested = [*(question.tested or ()), *(name for group in question.groups for name in group.columns)]
    tied = Tied.among([name for name in free if name in usable], table, outcome, tested)
    taken = usable.difference(*tied)
    return tuple(name for name in free if name in taken), tuple(name for name in free if name not in usable), tied


def check_roles(table: Table, question: Question, tested: Iterable[str]) -> dict[str, str]:
    """Each named column's role. Refuses a name that the table lacks, and a column with two roles."""
    roles: dict[str, str] = {}
    single = {role: getattr(question, field) for field, role in SINGLE_ROLES.items()}
    if question.time == ROW_ORDER and ROW_ORDER not in table.kinds:
        del single[SINGLE_ROLES["time"]]
    parts = {
        "the response": question.responses,
        **{role: [name] for role, name in single.items() if name is not None},
        "tested (W)": tested,
        "a control (Z)": [*(question.given or ()), *filter(None, [question.by])],
        "left out": question.without,
    }
    for role, names in parts.items():
        for name in names:
            if name not in table.kinds:
                close = get_close_matches(str(name), list(table.kinds), n=1)
                hint = f'Did you mean "{close[0]}"?' if close else f"The columns are {listed(list(table.kinds), 8)}."
                raise InputError(f'There is no column "{name}". {hint}')
            if roles.setdefault(name, role) != role:
                only = Remedy(f"Keep {name} as {roles[name]} only", test=(name,) if roles[name] == "tested (W)" else ())
                error = InputError(f'"{name}" is both {roles[name]} and {role}. Keep it in one role only.')
                raise error.mended_by(only if only.test else replace(only, leave_out=(name,)))
    return roles


def leaving_out(*names: str) -> Remedy:
    return Remedy(f"Leave out {listed(names)}", leave_out=names)


def as_clusters(name: str) -> Remedy:
    return Remedy(f"Use {name} as the cluster column", clusters=name)


def mended(question: Question, remedy: Remedy, table: Table) -> Question:
    """The question with the remedy's columns taken from the roles that they had, and put in their new ones."""
    moved = {
        *remedy.leave_out,
        *remedy.test,
        remedy.control,
        remedy.clusters,
        remedy.weights,
        remedy.time,
        remedy.start,
    }
    if remedy.survival:
        time, event, value = remedy.survival
        question = replace(question, response=time, more_responses=(), target="mean", weights=None)
        question = replace(question, event=event, event_value=value)
        moved = {time, event}
    for role in ("weights", "time", "start"):
        if (name := getattr(remedy, role)) is not None:
            question = replace(question, **{role: name})

    def rest(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name not in moved)

    tested = None if question.tested is None else rest(question.tested) + remedy.test
    given = None if question.given is None else rest(question.given)
    clusters = remedy.clusters or (None if remedy.control else question.clusters)
    if remedy.control:
        given = (*(assign(table, question).given if given is None else given), remedy.control)
    home = next((group for group in question.groups if set(group.columns) & set(remedy.test)), None)
    groups = [Group(group.name, rest(group.columns) + remedy.test * (group is home)) for group in question.groups]
    kept = *question.responses, clusters, question.event, question.weights, question.time, question.start
    without = tuple(name for name in remedy.leave_out if name not in kept)
    return replace(
        question,
        tested=tested,
        given=given,
        groups=tuple(group for group in groups if group.columns),
        clusters=clusters,
        by=None if question.by in moved else question.by,
        without=rest(question.without) + without,
    )


def respelled(question: Question, columns: Iterable[str]) -> Question:
    """Typed names in the table's own case, where only one column fits."""
    spellings = defaultdict(list)
    for column in columns:
        spellings[column.casefold()].append(column)

    def one(name: str) -> str:
        return found[0] if len(found := spellings[name.strip().casefold()]) == 1 else name

    single: dict[str, Any] = {role: one(name) for role in (*SINGLE_ROLES, "by") if (name := getattr(question, role))}
    return replace(
        question,
        response=one(question.response),
        more_responses=tuple(map(one, question.more_responses)),
        tested=question.tested and tuple(map(one, question.tested)),
        given=question.given and tuple(map(one, question.given)),
        groups=tuple(Group(group.name, tuple(map(one, group.columns))) for group in question.groups),
        without=tuple(map(one, question.without)),
        **single,
    )


def check_distinct(names: Sequence[str], plural: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f'Two {plural} are called "{name}". Give each its own name.')
        seen.add(name)


def matching(names: Iterable[str], patterns: str) -> list[str]:
    """The names that fit any of the comma-separated patterns: * is any text, ? any character, in either case."""
    wanted = [pattern.strip().lower().replace("[", "[[]") for pattern in patterns.split(",") if pattern.strip()]
    return [name for name in names if any(fnmatchcase(name.lower(), pattern) for pattern in wanted)]
