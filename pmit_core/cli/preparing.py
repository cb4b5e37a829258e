"""The flags that prepare a table."""

import argparse
from typing import TYPE_CHECKING

from pmit_core.cli.values import pair
from pmit_core.errors import InputError

if TYPE_CHECKING:
    from pmit_core.data.images import ImageSet
    from pmit_core.data.tables import Table
    from pmit_core.data.tables.steps import Step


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


def prepared(data: "Table | ImageSet", options: argparse.Namespace) -> "Table | ImageSet":
    from pmit_core.data.preparing import Recipe
    from pmit_core.data.tables import Table

    if not options.steps:
        return data
    if not isinstance(data, Table):
        raise InputError(f"{options.steps[0][0]} prepares a table, and these are images. Leave it out.")
    return Recipe(_in_working_order(_steps(options, list(data.kinds)))).apply(data)


def _steps(options: argparse.Namespace, columns: list[str]) -> list["Step"]:
    from pmit_core.data.preparing import Recipe
    from pmit_core.data.tables.ranges import spelled_out

    stacks = [pair(text, flag, "NAME=COL,COL") for flag, text in options.steps if flag == "--stack"]
    measures = {name: list(spelled_out(typed.split(","), columns)) for name, typed in stacks}
    if len(measures) < len(stacks):
        raise InputError("Two --stack flags name one measure. Give each its own name.")
    recipe = Recipe()
    for flag, value in options.steps:
        if flag == "--where":
            recipe = recipe.keep(value)
        elif flag == "--derive":
            name, formula = pair(value, flag, "NAME=FORMULA")
            recipe = recipe.derive(name.strip().strip("`"), formula)
        elif flag == "--reference":
            recipe = recipe.reference(*pair(value, flag, "COL=LEVEL"))
        elif flag in ("--label", "--unit"):
            # A name may hold an equals sign, and so may the text.
            name = max((one for one in columns if value.startswith(f"{one}=")), key=len, default="")
            name, text = (name, value[len(name) + 1 :]) if name else pair(value, flag, "COL=TEXT")
            recipe = recipe.describe(name, **{flag[2:]: text})
        elif flag == "--order":
            recipe = recipe.order(value[0], value[1:])
        elif flag == "--recode":
            recipe = recipe.recode(value[0], _new_names(value[1:]))
        elif measures:  # all in one step, where the first stands
            recipe, measures = recipe.stack(measures), {}
    return list(recipe.steps)


def _new_names(texts: list[str]) -> dict[str, str]:
    pairs = [pair(text, "--recode", "COL NEW=OLD,OLD", last=True) for text in texts or [""]]
    names: dict[str, str] = {}
    for new, olds in pairs:
        for old in olds.split(","):
            if names.setdefault(old, new) != new:
                raise InputError(f'--recode gives the level "{old}" two new names. Keep one.')
    return names


def _in_working_order(steps: list["Step"]) -> tuple["Step", ...]:
    """As typed, except that a step waits for a column that a later one makes, and orders and references come last."""
    from pmit_core.data.tables.steps import Order, Reference

    waiting, ordered = sorted(steps, key=lambda step: (isinstance(step, Reference), isinstance(step, Order))), []
    while waiting:
        to_come = {name for step in waiting for name in _needs_and_makes(step)[1]}
        ready = (at for at, step in enumerate(waiting) if to_come.isdisjoint(_needs_and_makes(step)[0]))
        ordered.append(waiting.pop(next(ready, 0)))
    return tuple(ordered)


def _needs_and_makes(step: "Step") -> tuple[list[str], list[str]]:
    from pmit_core.data.preparing.syntax import names_in, parse
    from pmit_core.data.tables.steps import Derive, Keep, Stack

    if isinstance(step, Keep):
        return list(names_in(parse(step.condition))), []
    if isinstance(step, Derive):
        return list(names_in(parse(step.formula))), [step.name]
    if isinstance(step, Stack):
        return [name for columns in step.measures.values() for name in columns], [*step.measures, step.occasion]
    return [step.column], []
