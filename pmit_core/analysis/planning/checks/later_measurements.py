"""Controls that look like later measurements of the response, which "all the others" takes without a word."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from pmit_core.analysis.planning.encoding.encoded import Encoded
from pmit_core.analysis.question import leaving_out
from pmit_core.arrays import standardise
from pmit_core.notices import Notice

_DAYS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1 / 24),
    **dict.fromkeys(("d", "day", "days", "t", "time", "v", "visit", "wave", "fu"), 1),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 7),
    **dict.fromkeys(("m", "mo", "month", "months"), 30),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), 365),
}
_MOMENTS = {
    **dict.fromkeys(("pre", "base", "baseline", "before", "bl", "initial", "start"), -1.0),
    **dict.fromkeys(("post", "after"), 1e6),
    **dict.fromkeys(("followup", "follow", "fu", "final", "end"), 2e6),
}
_MOST_NUMBERED = 6
"""Of columns that differ by a bare number. More are likelier items or genes than occasions."""
_LEAST_CORRELATION = 0.3
"""A later measurement that is less related to the response could take little of an effect away."""


def about_later_measurements(response: str, controls: Sequence[str], encoded: Encoded) -> Iterator[Notice]:
    stem, when, is_named = _parsed(response)
    family = {name: found for name in controls if stem and (found := _parsed(name))[0] == stem}
    trusts_numbers = len(family) < _MOST_NUMBERED and len(stem) > 1
    later = [
        name
        for name, (_, own, named) in family.items()
        if own > when and (named or is_named or trusts_numbers) and _goes_with_y(name, encoded)
    ]
    if later:
        yield Notice("later_measurement", remedies=[leaving_out(*later)], columns=later, response=response)


def _parsed(name: str) -> tuple[str, float, bool]:
    """What is measured, when, and whether a word says that it is a time. A name with no time follows a baseline."""
    words = re.findall(
        r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("follow_up", "followup")
    )
    numbers = [at for at, word in enumerate(words) if word.isdigit()]
    if moments := [word for word in words if word in _MOMENTS and not numbers]:
        return "".join(word for word in words if word not in _MOMENTS), _MOMENTS[moments[-1]], True
    if not numbers:
        return "".join(words), 0.0, False
    at = numbers[-1]
    unit = next((near for near in (at + 1, at - 1) if 0 < near < len(words) and words[near] in _DAYS), None)
    stem = "".join(word for place, word in enumerate(words) if place not in (at, unit))
    return stem, float(words[at]) * (1 if unit is None else _DAYS[words[unit]]), unit is not None


def _goes_with_y(name: str, encoded: Encoded) -> bool:
    sample = encoded.sample
    y, columns = (standardise(part, len(sample.y)) for part in (sample.y, sample.x[:, encoded.variables[name].columns]))
    return bool(np.abs(y @ columns).max() / len(y) > _LEAST_CORRELATION)
