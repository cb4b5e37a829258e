"""The order of levels that are words of a common rating scale."""

from collections.abc import Sequence

# Rungs are split by commas, and the words for one rung by slashes.
_MIDDLE = "neutral/undecided/neither"
_LADDERS = (
    "strongly disagree/disagree strongly, disagree, somewhat disagree/slightly disagree, "
    f"{_MIDDLE}/neither agree nor disagree, somewhat agree/slightly agree, agree, strongly agree/agree strongly",
    "very dissatisfied, dissatisfied, somewhat dissatisfied, "
    f"{_MIDDLE}/neither satisfied nor dissatisfied, somewhat satisfied, satisfied, very satisfied",
    f"very unlikely, unlikely, somewhat unlikely, {_MIDDLE}, somewhat likely, likely, very likely",
    "never, rarely/seldom, occasionally, sometimes, often/frequently, usually/very often, always",
    "very poor/very bad, poor/bad, fair/average, good, very good, excellent",
    "none, very low, low, medium/moderate/middle, high, very high",
    "none/absent, mild, moderate, severe, very severe",
)


def in_order(levels: Sequence[str]) -> list[str] | None:
    """From the lowest up, if all are on one ladder."""
    words = {level: " ".join(level.casefold().replace("_", " ").split()) for level in levels}
    for ladder in _LADDERS:
        rungs = {word: place for place, rung in enumerate(ladder.split(", ")) for word in rung.split("/")}
        if set(words.values()) <= set(rungs):
            return sorted(levels, key=lambda level: rungs[words[level]])
    return None
