"""Which of a table's columns a question puts in each role, and how a remedy changes that."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import partial
from typing import Any, NamedTuple

from pmit_core.analysis.question import ROW_ORDER, SINGLE_ROLES, Group, Question
from pmit_core.data.preparing.lineage import other_forms, relatives
from pmit_core.data.tables import Table
from pmit_core.data.tables.ranges import spelled_out
from pmit_core.errors import InputError, Remedy
from pmit_core.phrases import listed


class Tied(NamedTuple):
    """The columns that "all the others" skips because a recipe ties them to the response or to W."""

    to_response: tuple[str, ...] = ()
    to_tested: tuple[str, ...] = ()

    @classmethod
    def among(cls, others: Collection[str], table: Table, outcome: Collection[str], tested: Collection[str]) -> "Tied":
        """A control that is W in another form would leave nothing of W to test. One that also uses others is kept."""
        of_response, of_tested = relatives(table, outcome), other_forms(table, tested)
        return cls(
            tuple(name for name in others if name in of_response),
            tuple(name for name in others if name in of_tested and name not in of_response),
        )

    def notes(self) -> Iterator[str]:
        opening = 'Left out of "all the others"'
        if self.to_response:
            names = listed(self.to_response, most=12)
            yield f"{opening}, since a step ties them to the response: {names}."
        if self.to_tested:
            yield f"{opening}, as a tested column in another form: {listed(self.to_tested, most=12)}."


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
    if tested is None and given is None and not (question.each or question.separately):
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
        is_each = question.each or question.separately
        groups = tuple(Group(name, (name,)) for name in tested) if is_each else (Group(listed(tested), tested),)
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
        "the cluster column": question.cluster_columns,
        **{role: [name] for role, name in single.items() if name is not None},
        "tested (W)": tested,
        "a control (Z)": [
            *(name for name in question.given or () if name not in question.within),
            *filter(None, [question.by]),
        ],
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


def mended(question: Question, remedy: Remedy, table: Table) -> Question:
    """The question with the remedy's columns taken from the roles that they had, and put in their new ones."""
    singles = {role: name for role in ("weights", "time", "start", "exposure") if (name := getattr(remedy, role))}
    control, cluster = remedy.control or remedy.within, remedy.clusters or remedy.within
    moved = {*remedy.leave_out, *remedy.test, *singles.values(), control, cluster}
    if remedy.survival:
        time, event, value = remedy.survival
        question = replace(question, response=time, more_responses=(), target="mean", weights=None)
        question = replace(question, event=event, event_value=value)
        moved = {time, event}
    if cluster in (question.given or ()):  # A control that becomes a cluster column stays a control.
        control = cluster

    def rest(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name not in moved)

    tested = None if question.tested is None else rest(question.tested) + remedy.test
    given = None if question.given is None else rest(question.given)
    clusters = (*(name for name in question.cluster_columns if name != remedy.control), *filter(None, [cluster]))
    if control:
        others = () if question.is_of_images or given is not None else rest(assign(table, question).given)
        given = (*(name for name in (given or others) if name != question.by), control)
    question = replace(question, **singles)
    home = next((group for group in question.groups if set(group.columns) & set(remedy.test)), None)
    groups = [Group(group.name, rest(group.columns) + remedy.test * (group is home)) for group in question.groups]
    kept = *question.responses, *clusters, *(getattr(question, role) for role in SINGLE_ROLES)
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


def without_ranges(question: Question, columns: Iterable[str]) -> Question:
    """With every range replaced by its columns, less any that are left out."""
    without = spelled_out(question.without, names := list(columns))
    listing = partial(spelled_out, columns=names, skipping=set(without))
    response, *more = listing(question.responses) or question.responses
    return replace(
        question,
        response=response,
        more_responses=tuple(more),
        tested=question.tested and listing(question.tested),
        given=question.given and listing(question.given),
        groups=tuple(Group(group.name, listing(group.columns)) for group in question.groups),
        without=without,
    )


def respelled(question: Question, columns: Collection[str]) -> Question:
    """Typed names in the table's own case, where only one column fits, and ranges as their columns."""
    question = without_ranges(question, columns)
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
        clusters=tuple(map(one, question.cluster_columns)),
        **single,
    )


def check_distinct(names: Sequence[str], plural: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f'Two {plural} are called "{name}". Give each its own name.')
        seen.add(name)


def matching(names: Iterable[str], patterns: str) -> list[str]:
    """The names that fit any of the comma-separated patterns: * is any text, ? any character, in either case.

    A pattern without those may be a range.
    """
    names, parts = list(names), [part.strip() for part in patterns.split(",") if part.strip()]
    ranged = set(spelled_out([part for part in parts if "*" not in part and "?" not in part], names))
    wanted = [part.lower().replace("[", "[[]") for part in parts]
    return [name for name in names if name in ranged or any(fnmatchcase(name.lower(), pattern) for pattern in wanted)]
