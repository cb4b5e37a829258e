"""The order and the scores of levels that are the answers on a rating scale."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from pmit_core.phrases import listed, quoted

from .levels import respelled

# Commas separate the points of a scale, and slashes separate the words for one point.
_MIDDLE = "neutral/undecided/neither"


def _bipolar(against: str, favour: str) -> str:
    degrees = "completely {0}/totally {0}/extremely {0}, strongly {0}/{0} strongly/very {0}, {0}/mostly {0}"
    points = f"{degrees}, somewhat {{0}}/slightly {{0}}/tend to {{0}}".split(", ")
    middle = f"{_MIDDLE}/neither {favour} nor {against}/neither {against} nor {favour}"
    return ", ".join(
        [*(point.format(against) for point in points), middle, *(point.format(favour) for point in points[::-1])]
    )


_SCALES = (
    *(_bipolar(*ends) for ends in (("disagree", "agree"), ("dissatisfied", "satisfied"), ("unlikely", "likely"))),
    "never, rarely/seldom, occasionally, sometimes, often/frequently, usually/very often, always",
    "very poor/very bad, poor/bad, fair/average, good, very good, excellent",
    "none, very low, low, medium/moderate/middle, high, very high",
    "none/absent, mild/slight/some, moderate, severe/marked, very severe",
    "not at all, slightly/a little/a little bit, somewhat, moderately, quite a bit, very/very much/a lot, extremely",
)
_RUNGS = [{word: at for at, point in enumerate(scale.split(", ")) for word in point.split("/")} for scale in _SCALES]
_BIPOLAR = 3
"""So many of the first scales have two sides that mirror each other."""
# The customary versions of the others, which tell where a point is that nobody chose.
_CUSTOMARY = (
    "never, rarely, sometimes, often, always",
    "never, rarely, sometimes, often, very often",
    "never, sometimes, usually, always",
    "poor, fair, good, excellent",
    "poor, fair, good, very good, excellent",
    "very poor, poor, fair, good, very good",
    "low, medium, high",
    "very low, low, medium, high, very high",
    "none, mild, moderate, severe",
    "none, mild, moderate, severe, very severe",
    "not at all, slightly, moderately, very, extremely",
    "not at all, a little, moderately, quite a bit, extremely",
    "not at all, a little, somewhat, quite a bit, very much",
)
_MOST_POINTS = 30
_NUMBERED = (
    re.compile(r"[(\[]?(?P<number>[-+]?\d{1,3})(?:(?:\s*[-–=:.)\]]\s*|\s+\(?)(?P<words>[^\W\d_][^)]*)\)?)?"),
    re.compile(r"(?P<words>[^\W\d_].*?)\s*[(\[](?P<number>[-+]?\d{1,3})[)\]]"),
)
_NO_ANSWER = re.compile(
    r"(?:i )?(?:do ?n[o'’]?t know|can ?n?[o'’]?t (?:say|choose|tell)|(?:prefer|would rather|rather) not (?:to )?\w+)"
    r"|dk|refus(?:ed|al)|declined(?: to answer)?|unknown|skipped|no (?:answer|response|opinion)|n/?a"
    r"|not (?:applicable|answered|asked|stated)|does not apply|-(?:[7-9]|\d\d+)|[789]{2,4}"
    r"|weiss nicht|keine angabe|ne sai[st] pas|no sabe|no contesta|non so|não sabe|weet niet"
)


def in_order(levels: Sequence[str]) -> list[str] | None:
    """From the lowest up, if all are on one scale, or are numbers of which some have a label."""
    parts = {level: _parts(level) for level in levels}
    numbers, words = ([part[at] for part in parts.values()] for at in (0, 1))
    points = next((points for points in _RUNGS if set(words) <= set(points)), None)
    if len({number for number in numbers if number == number}) == len(levels):
        # "1 North" and "2 South" are numbered too, but a scale alone leaves some steps unnamed.
        ordered = sorted(levels, key=lambda level: parts[level][0])
        has_named_ends = len(levels) > 2 and parts[ordered[0]][1] and parts[ordered[-1]][1]
        return ordered if points or (has_named_ends and not all(words)) else None
    return sorted(levels, key=lambda level: points[parts[level][1]]) if points else None


def scale_of(levels: Sequence[str], scores: Mapping[str, float], keeps_all: bool = False) -> list[str] | None:
    """The answers in their order, without such as "don't know". `scores` are those that the file gives its levels."""
    answers = [level for level in levels if keeps_all or not is_no_answer(level)]
    for some in ([answers] if len(answers) > 2 else []) + [list(levels)]:
        if order := sorted(some, key=scores.__getitem__) if set(some) <= set(scores) else in_order(some):
            return order
    return None


def positions(order: Sequence[str]) -> dict[str, float]:
    return {level: float(score) for score, level in enumerate(order, 1)}


def scores_by_words(levels: Sequence[str], columns: Iterable[Sequence[str]]) -> dict[str, float]:
    """From 1 up, with the points that nobody chose, and without such as "don't know". Empty if they are no scale.

    `columns` has the levels of each of the table's columns, since other items may show a point that this one lacks.
    """
    if (found := _points(tuple(levels))) is None:
        return {}
    scale, points = found
    items = Counter(other[1] for other in map(_points, map(tuple, columns)) if other and other[0] == scale)
    versions = [one[1] for words in _CUSTOMARY if (one := _points(tuple(words.split(", ")))) and one[0] == scale]
    is_complete = min(points) <= 1 if scale < _BIPOLAR else points in versions
    # A short scale may be a longer one with a gap, but hardly in three items at once.
    if not (is_complete and (len(points) >= 5 or items[points] >= 3)):
        points = max((other for other in items if other > points), key=items.__getitem__, default=points)
    nearly = [one for one in versions if points <= one and len(one - points) <= 1]
    points = min(nearly, key=len, default=points)
    words = [point.partition("/")[0] for point in _SCALES[scale].split(", ")]
    chosen = {level: _RUNGS[scale][_parts(level)[1]] for level in levels if not is_no_answer(level)}
    return {
        level: float(score)
        for score, point in enumerate(sorted(points), 1)
        for level in [level for level in chosen if chosen[level] == point] or [words[point]]
    }


def one_scale(scales: Sequence[Mapping[str, float]], usual: Sequence[str]) -> dict[str, float]:
    """Their own scores if they agree, or else places in the one order that fits them all. Empty if there is none.

    The levels are spelled as in `usual`.
    """
    scales = [dict(zip(respelled(scale, usual), scale.values(), strict=True)) for scale in scales]
    joined = {level: score for scale in scales for level, score in scale.items()}
    if all(scale.items() <= joined.items() for scale in scales) and len(set(joined.values())) == len(joined):
        return dict(sorted(joined.items(), key=lambda pair: pair[1]))
    steps = {pair for scale in scales for pair in pairwise(sorted(scale, key=scale.__getitem__))}
    sorter = TopologicalSorter({level: [low for low, high in steps if high == level] for level in joined})
    try:
        order = list(sorter.static_order())
    except CycleError:
        return {}
    return positions(order) if steps.issuperset(pairwise(order)) else {}


def scoring_note(columns: Sequence[str], scores: Mapping[str, float]) -> str:
    points = [f"{quoted(level)} as {score:g}" for level, score in scores.items()]
    return f"The answers in {listed(columns, _MOST_POINTS)} were scored: {listed(points, _MOST_POINTS)}."


@lru_cache(maxsize=1000)
def _points(levels: tuple[str, ...]) -> tuple[int, frozenset[int]] | None:
    """The scale that has all these answers, and the points of it that they show."""
    words = {_parts(level)[1] for level in levels[:_MOST_POINTS] if not is_no_answer(level)}
    for scale, rungs in enumerate(_RUNGS):
        if words and words <= set(rungs) and len(levels) <= _MOST_POINTS:
            points = {rungs[word] for word in words}
            return scale, frozenset(points | {max(rungs.values()) - at for at in points if scale < _BIPOLAR})
    return None


def is_no_answer(level: str) -> bool:
    words = _parts(level)[1] or level
    return all(_NO_ANSWER.fullmatch(part.strip()) for part in re.split(r"(?<!\bn)/| or ", words))


def number_in(level: str) -> float:
    """That of "4 - Agree" or "Agree (4)". NaN for none, and for an answer such as "9 - Don't know"."""
    number, words = _parts(level)
    is_set_off = re.search(r"\d\s*[-–=:.)\]]|\(", level) or any(words in points for points in _RUNGS) or not words
    return number if is_set_off and not (words and is_no_answer(level)) else float("nan")


def _parts(level: str) -> tuple[float, str]:
    text = " ".join(level.casefold().replace("_", " ").split())
    found = _NUMBERED[0].fullmatch(text) or _NUMBERED[1].fullmatch(text)
    return (float(found["number"]), found["words"] or "") if found else (float("nan"), text)
