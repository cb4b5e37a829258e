"""The occasions that the names of repeated measures tell of."""

import re
from collections.abc import Sequence
from itertools import takewhile
from math import inf

from pmit_core.errors import InputError
from pmit_core.phrases import listed_in_quotes

_PIECE = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[A-Z]?[^\W\dA-Z_]+|\d+|.")
_SEPARATORS = " ._-"
_UNIT = r"(?:[dhmstwy]|min|hr|hour|day|wk|week|mo|month|yr|year|time)s?"
_NUMBER = re.compile(r"(?:(?<!\w)-)?\d+(?:\.\d+)?")
_PLACES = dict.fromkeys(["pre", "before", "baseline", "base", "bl", "pretest", "start"], -inf)
_PLACES |= dict.fromkeys(["post", "after", "followup", "fu", "posttest", "end"], inf)


def stem_and_endings(columns: Sequence[str]) -> tuple[str, list[str]]:
    """What the names share, and what differs: of bdi.2m and bdi.3m, bdi, and 2m and 3m.

    Where that does not tell the names apart, the endings are all of them.
    """
    stem, endings = _parted(columns)
    return stem, endings if all(endings) and len(set(endings)) == len(columns) else list(columns)


def times(labels: Sequence[str]) -> dict[str, float]:
    """The numbers of occasions such as 2m and 4m, if they share their unit."""
    found = {label: _time(label) for label in labels}
    is_one_unit = len({_NUMBER.sub("", label) for label in labels}) == 1
    return {label: time for label, time in found.items() if isinstance(time, float)} if is_one_unit else {}


def paired(first: Sequence[str], columns: Sequence[str]) -> tuple[str, ...]:
    """The columns in the order of the first measure's occasions. Names that tell nothing keep their order."""
    for reading in (_endings, _times, _letters, _initials):
        wanted, own = reading(first), reading(columns)
        if len(set(own)) == len(own) and set(own) == set(wanted):
            return tuple(columns[own.index(occasion)] for occasion in wanted)
    wanted, own = _times(first), _times(columns)
    if len(set(wanted)) < len(wanted) or len(set(own)) < len(own):
        wanted, own = _endings(first), _endings(columns)
    lacking, spare = [one for one in wanted if one not in own], [one for one in own if one not in wanted]
    are_numbered = all(any(_NUMBER.search(str(one)) for one in some) for some in (lacking, spare))
    if (len(spare) < len(own) and are_numbered) or len(set(lacking)) != len(set(spare)) or len(set(own)) < len(own):
        raise InputError(
            f"{listed_in_quotes(columns)} are of other occasions than {listed_in_quotes(first)}. Stack only the "
            "occasions that all measures have, or give the columns of one occasion the same ending."
        )
    if all(isinstance(one, float) for one in lacking + spare):
        lacking, spare = sorted(lacking), sorted(spare)
    partners = dict(zip(lacking, spare, strict=True))
    return tuple(columns[own.index(partners.get(occasion, occasion))] for occasion in wanted)


def _parted(columns: Sequence[str]) -> tuple[str, list[str]]:
    names = [name.replace("−", "-") for name in columns]
    opening = "".join(_shared([_PIECE.findall(name) for name in names]))
    rests = [name[len(opening) :] for name in names]
    closing = "".join(_shared([_PIECE.findall(rest)[::-1] for rest in rests])[::-1]) if len(names) > 1 else ""
    middles = [rest[: len(rest) - len(closing)] for rest in rests]
    # A number keeps its decimals, its unit and its sign, even where all the names share them.
    if all(middle[-1:].isdigit() for middle in middles):
        kept = len(closing) - len(re.sub(rf"(?i)^(?:\.\d+)?(?:{_UNIT}(?![a-z]))?", "", closing))
        middles, closing = [middle + closing[:kept] for middle in middles], closing[kept:]
    if middles and all(middle[:1].isdecimal() for middle in middles):
        kept = _sign_and_whole_part(opening, middles)
        opening, middles = opening[: len(opening) - kept], [opening[len(opening) - kept :] + one for one in middles]
    stem = "_".join(filter(None, (opening.rstrip("([").strip(_SEPARATORS), closing.lstrip(")]").strip(_SEPARATORS))))
    return stem, [re.sub(r"^(?:[ ._(\[]|-(?!\d))+", "", middle).rstrip(_SEPARATORS) for middle in middles]


def _sign_and_whole_part(opening: str, middles: list[str]) -> int:
    """How many of the opening's last characters belong to the numbers, as in c0.25 and day-7, but not q1.2 or bp-2."""
    numbers = [float(_NUMBER.findall(middle)[0]) for middle in middles]
    unit = rf"(?i)(?<![a-z]){_UNIT}[ _]?"
    patterns = [r"(?<!\d)(-?0\.)$", unit + r"(-?\d+\.)$", r"(?:^|[ _(])(-)$"]
    if set(numbers) <= {0, 25, 5, 50, 75}:  # quarters
        patterns.append(r"(\d+\.)$")
    if numbers == sorted(numbers, reverse=True) and min(numbers) > 0:  # days that count down
        patterns.append(unit + "(-)$")
    return next((len(found[1]) for pattern in patterns if (found := re.search(pattern, opening))), 0)


def _shared(names: Sequence[Sequence[str]]) -> list[str]:
    """The first pieces that all names have, in any letter case."""
    alike = takewhile(lambda some: len({piece.casefold() for piece in some}) == 1, zip(*names, strict=False))
    return [some[0] for some in alike]


def _endings(columns: Sequence[str]) -> list[float | str]:
    """A hyphen that all have is dropped, since the order of the names may have made it a minus."""
    endings = [ending.casefold() for ending in _parted(columns)[1]]
    are_negative = all(ending.startswith("-") for ending in endings)
    return [ending[1:] if are_negative else ending for ending in endings]


def _times(columns: Sequence[str]) -> list[float | str]:
    return [_time(ending) for ending in _parted(columns)[1]]


def _letters(columns: Sequence[str]) -> list[float | str]:
    """For names that are one word, as painpre and painpost are."""
    names = [name.casefold() for name in columns]
    start, end = len(_shared(names)), len(_shared([name[::-1] for name in names]))
    return [name if re.search(r"\d", name) else name[start : len(name) - end] for name in names]


def _initials(columns: Sequence[str]) -> list[float | str]:
    """For short forms, such as l and r."""
    return [ending[0].casefold() if ending.isalpha() else ending for ending in _parted(columns)[1]]


def _time(ending: str) -> float | str:
    """Its number, or the place of a word such as "before", or else the ending itself."""
    if len(numbers := _NUMBER.findall(ending)) == 1:
        return float(numbers[0])
    return _PLACES.get(re.sub(r"[\W_]", "", ending.casefold()), ending.casefold())
