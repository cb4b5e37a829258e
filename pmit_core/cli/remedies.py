"""Errors and notices as the command words them, with the flag that applies each remedy."""

import shlex
from collections.abc import Iterator

from pmit_core.errors import InputError, Remedy
from pmit_core.notices import Notice, NoticeError

_READING_FLAGS = {"column_types": "--type", "missing_codes": "--missing-code", "blanks": "--blank"}
_QUESTION_FLAGS = {
    "clusters": "--cluster",
    "within": "--within",
    "exposure": "--exposure",
    "weights": "--weights",
    "time": "--time",
    "start": "--start",
    "missing": "--missing",
}
_MOST_FLAGS = 4
"""For one option. More would bury the message."""


def error_message(error: InputError) -> str:
    message = str(error)
    if isinstance(error, NoticeError):
        message = message.removesuffix(error.notice.message) + notice_message(error.notice)
    elif flags := [flag for remedy in error.remedies if (flag := _flags(remedy))]:
        message += f" Add {' or '.join(flags)}."
    return message


def leaving_out_flag(error: InputError, named: set[str]) -> str:
    """Columns are offered for leaving out only where they came in as "all the others", and were not `named`."""
    spare = [name for remedy in error.remedies for name in remedy.leave_out]
    return f" To leave out: --without {shlex.join(spare)}" if spare and named.isdisjoint(spare) else ""


def notice_message(notice: Notice) -> str:
    sentences = [notice.worded(lambda remedy: f"{remedy.action} ({_flags(remedy)})")]
    for remedy in notice.remedies:
        if not remedy.reading and (flags := _flags(remedy)):
            how = f"run with --response {shlex.quote(remedy.survival[0])}" if remedy.survival else "add"
            sentences.append(f"To {remedy.action}, {how} {flags}.")
    if notice.code == "raw_channels":  # The user has to choose the bands, so no remedy can.
        sentences.append("For that, use --scan or --band.")
    return " ".join(sentences)


def _flags(remedy: Remedy) -> str:
    """Empty for a remedy that no added flag can apply."""
    if remedy.survival:
        return shlex.join(["--event", "=".join(remedy.survival[1:])])
    chosen = [shlex.join([flag, value]) for name, flag in _QUESTION_FLAGS.items() if (value := getattr(remedy, name))]
    return " ".join([*chosen, *_reading_flags(remedy)])


def _reading_flags(remedy: Remedy) -> Iterator[str]:
    for option, value in remedy.reading.items():
        if value is False:
            continue
        flag, values = _READING_FLAGS.get(option, f"--{option.replace('_', '-')}"), [value]
        if option == "align" and value is not True:
            flag = "--align-by"
        if isinstance(value, dict):
            by_column = {name: some if isinstance(some, tuple) else (some,) for name, some in value.items()}
            values = [f"{name}={one}" for name, some in by_column.items() for one in some]
        yield from (flag if one is True else f"{flag} {shlex.quote(str(one))}" for one in values[:_MOST_FLAGS])
        if len(values) > _MOST_FLAGS:
            yield "and so on"
