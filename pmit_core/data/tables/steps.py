"""The steps that prepare a table, as plain values. They are saved, so their tags and fields cannot change."""

from msgspec import Struct


class Keep(Struct, frozen=True, tag_field="step", tag="keep"):
    condition: str


class Derive(Struct, frozen=True, tag_field="step", tag="derive"):
    name: str
    formula: str


class Recode(Struct, frozen=True, tag_field="step", tag="recode"):
    column: str
    levels: dict[str, str]
    """From old names to new."""


class Reference(Struct, frozen=True, tag_field="step", tag="reference"):
    column: str
    level: str


class Stack(Struct, frozen=True, tag_field="step", tag="stack"):
    measures: dict[str, tuple[str, ...]]
    """From each new column to those that hold it, one for each occasion."""
    occasion: str
    subject: str | None = None
    """The column that says whose each row is. With None it is detected, and with "" each row is its own subject."""


class Order(Struct, frozen=True, tag_field="step", tag="order"):
    column: str
    levels: tuple[str, ...]
    """From the lowest up."""


class Describe(Struct, frozen=True, tag_field="step", tag="describe"):
    """It changes only the words for a column. None leaves its label or its unit as it is."""

    column: str
    label: str | None
    unit: str | None


Step = Keep | Derive | Recode | Reference | Stack | Order | Describe
