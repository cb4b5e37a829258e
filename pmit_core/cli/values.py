"""The flags' values, as the core takes them."""

import argparse
from dataclasses import fields
from typing import Any

from pmit_core.errors import InputError


def given_fields(options: argparse.Namespace, kind: Any) -> dict[str, Any]:
    """The options that were set and are fields of a dataclass."""
    values = {field.name: getattr(options, field.name, None) for field in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def pair(text: str, flag: str, form: str, last: bool = False) -> tuple[str, str]:
    name, _, value = text.rpartition("=") if last else text.partition("=")
    if not (name and value):
        raise InputError(f'Write {flag} as {form}; got "{text}".')
    return name, value
