"""The flags that prepare a table."""

import argparse
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from pmit_core.cli.values import Names, column_and_value, named_list, new_name_cuts
from pmit_core.errors import InputError

if TYPE_CHECKING:
    from pmit_core.data.images import ImageSet
    from pmit_core.data.preparing import Recipe
    from pmit_core.data.tables import Table


class _Typed(NamedTuple):
    """A step whose levels can be read only against the table as the steps before it leave it."""

    flag: str
    recipe: Callable[["Table"], "Recipe"]
    needs: Collection[str] = ()
    makes: Collection[str] = ()

    def apply(self, table: "Table") -> "Table":
        return self.recipe(table).apply(table)


class _InOrder(argparse.Action):
    def __call__(
        self, _: argparse.ArgumentParser, options: argparse.Namespace, value: object, flag: str | None = None
    ) -> None:
        options.steps = [*(options.steps or ()), (flag, value)]


def add_preparing_flags(run: argparse.ArgumentParser) -> None:
    group = run.add_argument_group("preparing a table; each can be repeated, and they are taken in order")
    for flag, form, text in (
        ("--where", "CONDITION", "keep the rows that meet it, as in \"sex == 'female' and age >= 40\""),
        ("--derive", "NAME=FORMULA", 'add a column, as in "lwage=log(wage)"'),
        ("--reference", "COL=LEVEL", "the level that the others are compared with"),
        ("--label", "COL=TEXT", "what sentences, tables and axes call the column"),
        ("--unit", "COL=TEXT", "the column's unit, such as days"),
        ("--stack", "NAME=COL,COL", "a row for each subject and occasion; the subject is the default --cluster"),
    ):
        group.add_argument(flag, action=_InOrder, dest="steps", metavar=form, help=text)
    forms = "COL", "NEW=OLD,OLD"
    group.add_argument("--recode", action=_InOrder, dest="steps", nargs="+", metavar=forms, help="name or merge levels")
    forms = "COL", "LEVEL"
    group.add_argument(
        "--order", action=_InOrder, dest="steps", nargs="+", metavar=forms, help="all levels, lowest first"
    )
    group.add_argument("--subject", metavar="COL", help='with --stack: whose each row is; "" if each is its own')


def prepared(data: "Table | ImageSet", options: argparse.Namespace) -> "Table | ImageSet":
    """As typed, except that a step waits for a column that a later one makes, and orders and references come last.

    An order goes sooner if a formula or a stack uses its column, and it names the levels that the column has then.
    """
    from pmit_core.data.tables import Table

    if options.subject is not None and "--stack" not in (flag for flag, _ in options.steps or ()):
        raise InputError("--subject says whose the stacked rows are. Add --stack, or use --cluster in its place.")
    if not options.steps:
        return data
    if not isinstance(data, Table):
        raise InputError(f"{options.steps[0][0]} prepares a table, and these are images. Leave it out.")
    waiting = sorted(_steps(options, data), key=lambda step: (step.flag == "--reference", step.flag == "--order"))
    while waiting:
        to_come = {name for step in waiting for name in step.makes if name not in step.needs}
        step = waiting.pop(next((at for at, step in enumerate(waiting) if to_come.isdisjoint(step.needs)), 0))
        if step.flag in ("--where", "--derive", "--stack"):
            used = set(step.needs).difference(*(one.needs for one in waiting if one.flag == "--recode"))
            for order in [one for one in waiting if one.flag == "--order" and used.issuperset(one.needs)]:
                with suppress(InputError):
                    data = order.apply(data)
                    waiting.remove(order)
        data = step.apply(data)
    return data


def levels_of(table: "Table", column: str) -> Names:
    from pmit_core.data.preparing.columns import level_codes

    return Names([*level_codes(table, column)[1], *table.scales.get(column, ())] if column in table.kinds else ())


def _steps(options: argparse.Namespace, table: "Table") -> list[_Typed]:
    from pmit_core.data.preparing import Recipe
    from pmit_core.data.preparing.recipe import OCCASION
    from pmit_core.data.preparing.syntax import names_in, parse
    from pmit_core.data.tables.ranges import spelled_out

    derived = {text: _name_and_formula(text) for flag, text in options.steps if flag == "--derive"}
    before = [*table.kinds, *(name for name, _ in derived.values())]
    typed = (text for flag, text in options.steps if flag == "--stack")
    stacks = [named_list(text, "--stack", "NAME=COL,COL", Names(before, are_columns=True)) for text in typed]
    measures = {name: spelled_out(names, before) for name, names in stacks}
    if len(measures) < len(stacks):
        raise InputError("Two --stack flags name one measure. Give each its own name.")
    columns = Names([*before, *measures, *[OCCASION] * bool(measures)])

    def used_in(formula: str) -> list[str]:
        return [columns.spelled(name) for name in names_in(parse(formula))]

    def settled(flag: str, recipe: Recipe, needs: Collection[str], makes: Collection[str] = ()) -> _Typed:
        return _Typed(flag, lambda _: recipe, needs, makes)

    steps = []
    for flag, value in options.steps:
        if flag == "--where":
            steps.append(settled(flag, Recipe().keep(value), used_in(value)))
        elif flag == "--derive":
            name, formula = derived[value]
            steps.append(settled(flag, Recipe().derive(name, formula), used_in(formula), [name]))
        elif flag in ("--label", "--unit"):
            name, text = column_and_value(value, flag, "COL=TEXT", columns)
            steps.append(settled(flag, Recipe().describe(name, **{flag[2:]: text}), [name]))
        elif flag == "--reference":
            steps.append(_Typed(flag, partial(_reference, value)))
        elif flag in ("--order", "--recode"):
            name = columns.spelled(value[0])
            steps.append(_Typed(flag, partial(_order if flag == "--order" else _recode, name, value[1:]), [name]))
        elif measures:  # all in one step, where the first stands
            subject = options.subject and columns.spelled(options.subject)
            needs = [*(name for names in measures.values() for name in names), *filter(None, [subject])]
            steps.append(settled(flag, Recipe().stack(measures, subject=subject), needs, [*measures, OCCASION]))
            measures = {}
    return steps


def _name_and_formula(text: str) -> tuple[str, str]:
    """Both may hold comparisons, as in age>=65=age >= 65, so the sign between them is the first that is not in one."""
    ways = new_name_cuts(text, "--derive", "NAME=FORMULA")
    alone = (way for way in ways if not way[0].endswith(("<", ">", "!", "=")) and not way[1].startswith("="))
    name, formula = next(alone, ways[0])
    return name.strip(), formula


def _reference(text: str, table: "Table") -> "Recipe":
    from pmit_core.data.preparing import Recipe

    levels = partial(levels_of, table)
    return Recipe().reference(*column_and_value(text, "--reference", "COL=LEVEL", Names(table.kinds), levels))


def _order(column: str, typed: list[str], table: "Table") -> "Recipe":
    from pmit_core.data.preparing import Recipe

    return Recipe().order(column, list(map(levels_of(table, column).spelled, typed)))


def _recode(column: str, texts: list[str], table: "Table") -> "Recipe":
    from pmit_core.data.preparing import Recipe

    levels = levels_of(table, column)
    names: dict[str, str] = {}
    for new, olds in (named_list(text, "--recode", "COL NEW=OLD,OLD", levels) for text in texts or [""]):
        for old in olds:
            if names.setdefault(old, new) != new:
                raise InputError(f'--recode gives the level "{old}" two new names. Keep one.')
    return Recipe().recode(column, names)
