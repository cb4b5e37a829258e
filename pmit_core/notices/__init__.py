"""What the user should know about the data or a result. Every warning and note is a `Notice`."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, Self

from pmit_core.errors import InputError, Remedy
from pmit_core.notices import data, results
from pmit_core.notices.topic import Topic, Weight
from pmit_core.phrases import listed

TOPICS = data.TOPICS | results.TOPICS
_VERBATIM = "verbatim"
_FACTS_THAT_NAME_A_COLUMN = "column", "response", "grouping", "time", "status"


class Notice:
    """A warning or a note. `code` is stable, and `message` is plain text that may be reworded.

    It holds facts and remedies. The facts fill in the wording that `TOPICS` has for its code, and `case` chooses the
    wording where there are several. The app shows each remedy as a button, and the command as a flag.
    """

    def __init__(self, code: str, case: str = "", /, *, remedies: Sequence[Remedy] = (), **facts: Any) -> None:
        self.code, self.case, self.remedies, self.facts = code, case, tuple(remedies), facts

    @classmethod
    def verbatim(cls, code: str, text: str, **details: Any) -> Self:
        """A notice that was worded elsewhere, such as one in a saved analysis, which keeps the words that it had."""
        return cls(code, _VERBATIM, text=text, **details)

    def with_remedies(self, *remedies: Remedy) -> Self:
        changed = copy(self)
        changed.remedies = remedies
        return changed

    def with_facts(self, **facts: Any) -> Self:
        changed = copy(self)
        changed.facts = self.facts | facts
        return changed

    @property
    def topic(self) -> Topic:
        """A file from a later version may hold a code that this one does not know."""
        return TOPICS.get(self.code) or Topic(self.code.replace("_", " ").capitalize(), Weight.WARNING)

    @property
    def columns(self) -> tuple[str, ...]:
        """The table's columns that it is about. With none, it is about the whole table."""
        return (self.facts["column"],) if "column" in self.facts else tuple(self.facts.get("columns", ()))

    @property
    def finding(self) -> str:
        """The message without the other ways to read the file."""
        return self._for_responses(
            self.facts["text"] if self.case == _VERBATIM else self.topic.word(self.case, self.facts)
        )

    @property
    def statement(self) -> str:
        """The finding for a document that others will read: it has no advice, and calls columns by their labels.

        The message keeps the columns' names, because the analyst needs those to follow the advice.
        """
        if self.case == _VERBATIM:
            return self._for_responses(self.facts.get("statement") or self.facts["text"])
        labels, facts = self.facts.get("labels", {}), dict(self.facts)
        facts |= {key: labels.get(facts[key], facts[key]) for key in _FACTS_THAT_NAME_A_COLUMN if key in facts}
        facts["columns"] = [labels.get(name, name) for name in facts.get("columns", ())]
        return self._for_responses(self.topic.word(self.case, facts, with_advice=False))

    def _for_responses(self, text: str) -> str:
        responses = self.facts.get("only_for_responses")
        return f"For {listed(responses)}: {text}" if responses else text

    @property
    def message(self) -> str:
        return self.worded(lambda remedy: remedy.action)

    def worded(self, describe: Callable[[Remedy], str]) -> str:
        """The finding, followed by the other ways to read the file as `describe` puts them to its own reader."""
        if by_hand := self.facts.get("in_data_frame"):
            return f"{self.finding} In the data frame, you can {by_hand}."
        ways = [describe(remedy) for remedy in self.remedies if remedy.reading]
        return f"{self.finding} You can {', or '.join(ways)}." if ways else self.finding

    def error(self) -> InputError:
        """For a notice that stops the run."""
        error = NoticeError(self.message)
        error.notice, error.remedies = self, self.remedies
        return error

    def __eq__(self, other: object) -> bool:
        return other is self or (isinstance(other, Notice) and (self.code, self.message) == (other.code, other.message))

    def __hash__(self) -> int:
        return hash((self.code, self.message))

    def __repr__(self) -> str:
        return f"Notice(code={self.code!r}, message={self.message!r})"


class NoticeError(InputError):
    """It keeps its notice, so that the command can word it with flags."""

    notice: Notice
