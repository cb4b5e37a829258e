"""Formulas and sentences written for the user, from what was picked in menus."""

import re
from collections.abc import Sequence
from datetime import date

from pmit_core.data.tables.steps import Derive, Describe, Keep, Order, Recode, Reference, Step
from pmit_core.errors import InputError
from pmit_core.phrases import listed, quoted

from .columns import number_text
from .syntax import as_level, as_name


def comparison(column: str, sign: str, value: float | date | str) -> str:
    written = number_text(value) if isinstance(value, float | int) else as_level(str(value))
    return f"{as_name(column)} {sign} {written}"


def among(column: str, levels: Sequence[str], negated: bool) -> str:
    if len(levels) == 1:
        return comparison(column, "!=" if negated else "==", levels[0])
    return f"{as_name(column)} {'not in' if negated else 'in'} ({', '.join(map(as_level, levels))})"


def of_columns(pattern: str, *columns: str) -> str:
    """As in "{} / {}"."""
    return pattern.format(*map(as_name, columns))


def mean_of(items: Sequence[str], fewest: int) -> str:
    names = ", ".join(map(as_name, items))
    return f"mean({names})" if fewest >= len(items) else f"mean_of_at_least({fewest}, {names})"


def bands(column: str, cuts: str) -> str:
    """A comma between two digits could be a decimal mark or a separator, so it is refused."""
    try:
        values = sorted({float(cut) for cut in re.split(r"[,;]?\s+|;", cuts.strip(" ,;"))})
    except ValueError:
        raise InputError(
            "Write the cuts with spaces between them and a point for decimals, as in 18.5 25 30."
        ) from None
    return f"bands({as_name(column)}, {', '.join(map(number_text, values))})"


def in_words(step: Step) -> str:
    """For a step that has not been taken."""
    if isinstance(step, Keep):
        return f"Keep the rows with {step.condition}."
    if isinstance(step, Derive):
        return f"Compute {quoted(step.name)} as {step.formula}."
    if isinstance(step, Recode):
        changes = [f"{quoted(old)} as {quoted(new)}" for old, new in step.levels.items()]
        return f"Take {quoted(step.column)} as a category" + (f", with {listed(changes, 8)}." if changes else ".")
    if isinstance(step, Reference):
        return f"Make {quoted(step.level)} the reference level of {quoted(step.column)}."
    if isinstance(step, Order):
        return f"Put the levels of {quoted(step.column)} in the order {listed(step.levels, 8)}."
    if isinstance(step, Describe):
        return f"Give {quoted(step.column)} a label or a unit."
    return f"Stack {listed([name for columns in step.measures.values() for name in columns], 8)}."
