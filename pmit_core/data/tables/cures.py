"""Other ways to read a file, as a button's remedy and as the command's flag."""

import shlex
from dataclasses import dataclass
from typing import Any

from pmit_core.errors import InputError, Remedy

from .options import ReadOptions

_FLAGS = {"column_types": "--type", "missing_codes": "--missing-code", "blanks": "--blank"}
_MOST_FLAGS = 4


@dataclass(frozen=True)
class Cure:
    """`action` can follow "You can". A dict in `changes` adds to the option of that name."""

    action: str
    changes: dict[str, Any]

    def remedy(self, options: ReadOptions) -> Remedy:
        # As pairs, which ReadOptions takes too, so that a remedy can be hashed.
        reading = tuple(
            (option, tuple((getattr(options, option) | value).items()) if isinstance(value, dict) else value)
            for option, value in self.changes.items()
        )
        return Remedy(self.action[0].upper() + self.action[1:], reading=reading)

    def flags(self) -> str:
        flags = []
        for option, value in self.changes.items():
            values = [value]
            if isinstance(value, dict):
                each = {name: some if isinstance(some, tuple) else (some,) for name, some in value.items()}
                values = [f"{name}={one}" for name, some in each.items() for one in some]
            flag = _FLAGS.get(option, f"--{option.replace('_', '-')}")
            flags += [flag if one is True else f"{flag} {shlex.quote(one)}" for one in values[:_MOST_FLAGS]]
            flags += ["and so on"] * (len(values) > _MOST_FLAGS)
        return " ".join(flags)


@dataclass(frozen=True)
class Doubt:
    """What the reader could not settle. Without a notice's `code`, it stops a run that uses the columns."""

    finding: str
    cures: tuple[Cure, ...] = ()
    code: str | None = None
    columns: tuple[str, ...] = ()  # none: the whole table

    def message(self, is_file: bool = True) -> str:
        if not self.cures:
            return self.finding
        if not is_file:  # it has no options, and is its owner's to change
            return f"{self.finding} In the data frame, you can {self.cures[0].action}."
        return f"{self.finding} You can {', or '.join(f'{cure.action} ({cure.flags()})' for cure in self.cures)}."

    def remedies(self, options: ReadOptions, is_file: bool = True) -> tuple[Remedy, ...]:
        return tuple(cure.remedy(options) for cure in self.cures) if is_file else ()

    def error(self, options: ReadOptions, is_file: bool = True) -> InputError:
        return InputError(self.message(is_file)).mended_by(*self.remedies(options, is_file))


def as_type(action: str, kind: str, *names: str) -> Cure:
    return Cure(action, {"column_types": dict.fromkeys(names, kind)})


def as_missing(options: ReadOptions, codes: dict[str, list[str]]) -> Cure:
    added = {name: (*options.missing_codes.get(name, ()), *some) for name, some in codes.items()}
    return Cure("mark those cells as missing", {"missing_codes": added})
