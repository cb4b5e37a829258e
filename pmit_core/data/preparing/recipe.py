"""The list of steps, and applying it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pmit_core.data.tables import Table, table_from_frame
from pmit_core.data.tables.model import Done, Preparation
from pmit_core.data.tables.steps import Derive, Describe, Keep, Order, Recode, Reference, Stack, Step
from pmit_core.errors import InputError

from . import changes
from .stacking import stack

MOST_STEPS = 200
OCCASION = "occasion"


@dataclass(frozen=True, repr=False)
class Recipe:
    """Steps that prepare a table for a question. Each method but `apply` returns a recipe with one more step.

    The steps are taken in order. An analysis of the prepared table lists them in its notes, its methods paragraph, its
    script and its saved file. Formulas are in a small language of their own, and are never run as Python.

    Examples
    --------
    >>> from pmit_core import Recipe, read_table
    >>> table = read_table(b"sex,kg,cm\\nf,64,160\\nm,80,180\\nf,81,180\\n")
    >>> recipe = Recipe().keep("sex == 'f'").derive("bmi", "10000 * kg / cm^2")
    >>> recipe.apply(table).frame["bmi"].tolist()
    [25.0, 25.0]
    """

    steps: tuple[Step, ...] = ()

    def keep(self, condition: str) -> "Recipe":
        """Keep the rows where a condition such as ``"age >= 40"`` is true. Where it is unknown, a row is dropped."""
        return self._then(Keep(_text(condition, "A condition").strip()))

    def derive(self, name: str, formula: str) -> "Recipe":
        """Add a column, by a formula such as ``"log(wage)"``."""
        return self._then(Derive(_text(name, "A column's name").strip(), _text(formula, "A formula").strip()))

    def recode(self, column: str, levels: Mapping[Any, Any]) -> "Recipe":
        """Rename levels, from old to new. Those with one new name are merged, and numeric codes become a category."""
        if not isinstance(levels, Mapping):
            raise InputError(f"Give the levels as a dict from old names to new, such as {{1: 'yes'}}; got {levels!r}.")
        renamed = {_level(old): _level(new) for old, new in levels.items()}
        return self._then(Recode(_text(column, "A column's name"), renamed))

    def reference(self, column: str, level: Any) -> "Recipe":
        """Compare the column's other levels with this one. Of a response with two levels, it counts as 0."""
        return self._then(Reference(_text(column, "A column's name"), _level(level)))

    def order(self, column: str, levels: Sequence[Any]) -> "Recipe":
        """Put all of a column's levels in order, from the lowest up. The first is the reference.

        A formula scores them 1, 2, 3 and so on. Levels that no row has may be listed too, and count in that.
        """
        if not pd.api.types.is_list_like(levels):
            raise InputError(f"Give the levels as a list, such as ['none', 'some', 'marked']; got {levels!r}.")
        return self._then(Order(_text(column, "A column's name"), tuple(map(_level, levels))))

    def describe(self, column: str, label: str | None = None, unit: str | None = None) -> "Recipe":
        """Give a column the label and the unit that sentences, tables and axes use. Questions still use its name."""
        label, unit = (text and " ".join(_text(text, "A label or a unit").split()) for text in (label, unit))
        return self._then(Describe(_text(column, "A column's name"), label, unit))

    def stack(
        self, measures: Mapping[str, Sequence[str]], occasion: str = OCCASION, subject: str | None = None
    ) -> "Recipe":
        """Make a row for each subject and occasion, from columns such as ``{"pain": ["pain_1", "pain_2"]}``.

        The measures are paired by the occasions in their names, and the new column `occasion` says which is which.
        `subject` is the column that says whose each row is, and is detected unless you name it. With "", or where
        none is found, each row is a subject, and a column "subject" is made. Name it as the question's `clusters`.
        """
        if not isinstance(measures, Mapping) or not all(map(pd.api.types.is_list_like, measures.values())):
            raise InputError(f"Give the measures as a dict such as {{'pain': ['pain_1', 'pain_2']}}; got {measures!r}.")
        columns = {str(name): tuple(map(str, some)) for name, some in measures.items()}
        subject = None if subject is None else _text(subject, "The subject's column")
        return self._then(Stack(columns, _text(occasion, "A column's name"), subject))

    def apply(self, data: Table | pd.DataFrame) -> Table:
        """The prepared table, for `analyse`. `data` is not changed. Raises InputError for a step that does not fit."""
        table = table_from_frame(data) if isinstance(data, pd.DataFrame) else data
        if not isinstance(table, Table):
            raise InputError(
                f"Only a DataFrame, or a table from read_table, can be prepared; got {type(data).__name__}."
            )
        table, error = apply_as_far_as_possible(table, self.steps)
        if error:
            raise error
        return table

    def __repr__(self) -> str:
        return "".join(["Recipe()", *map(as_call, self.steps)])

    def _then(self, step: Step) -> "Recipe":
        return Recipe((*self.steps, step))


def as_call(step: Step) -> str:
    """The method call that adds the step. Users' text enters it only through `repr`."""
    arguments = ", ".join(repr(getattr(step, name)) for name in step.__struct_fields__)
    return f".{step.__struct_config__.tag}({arguments})"


def apply_as_far_as_possible(table: Table, steps: Sequence[Step]) -> tuple[Table, InputError | None]:
    """The table before the first step that fails, with that step's error."""
    for step in steps:
        try:
            table = apply_step(table, step)
        except InputError as error:
            return table, error
    return table, None


def apply_step(table: Table, step: Step) -> Table:
    if len(table.steps) >= MOST_STEPS:
        raise InputError(f"A table can be prepared in at most {MOST_STEPS} steps. Join some of them in one formula.")
    change, before = _change(table, step), table.preparation or Preparation(table, np.arange(len(table.frame)))
    sizes = len(table.frame), len(change.table.frame)
    preparation = Preparation(
        before.as_read,
        before.rows if change.rows is None else before.rows[change.rows],
        (*before.done, Done(step, change.note, change.uses, *sizes, change.unknown, change.undefined)),
        before.sources | change.sources,
        before.subject or change.subject,
    )
    return replace(change.table, preparation=preparation)


def _change(table: Table, step: Step) -> changes.Change:
    match step:
        case Keep():
            return changes.keep(table, step)
        case Derive():
            return changes.derive(table, step)
        case Recode():
            return changes.recode(table, step)
        case Reference():
            return changes.reference(table, step)
        case Order():
            return changes.order(table, step)
        case Describe():
            return changes.describe(table, step)
        case Stack():
            return stack(table, step)
    raise InputError(f"{step!r} is not a step. Add steps with a recipe's methods, as in Recipe().keep('age >= 40').")


def _text(value: Any, what: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{what} must be text in quotes; got {type(value).__name__}.")
    return str(value)


def _level(value: Any) -> str:
    if value is None or value != value:
        raise InputError("A level cannot be missing. To mark one as missing, use ReadOptions(missing_codes=...).")
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)
