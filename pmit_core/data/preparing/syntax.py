"""A formula's text as a tree. The language is our own and knows nothing of Python, since saved files travel."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pmit_core.errors import InputError
from pmit_core.phrases import quoted

LONGEST = 10_000
DEEPEST = 100
COMPARISONS = "==", "!=", "<", "<=", ">", ">="

_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<word>{_NAME})"
    r"|(?P<column>`(?:[^`]|``)*`)"
    r"""|(?P<text>'(?:[^']|'')*'|"(?:[^"]|"")*"|‘[^’]*’|“[^”]*”)"""
    r"|(?P<sign>\*\*|[=!<>]=|<>|&&|\|\||[-+*/^<>=(),\[\]&|!−×≤≥≠])"
    r"|(?P<other>\S)"
)
_WORDS = "and", "or", "not", "in", "true", "false"
_SYNONYMS = {
    **{"**": "^", "=": "==", "<>": "!=", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"},
    **{"−": "-", "×": "*", "≤": "<=", "≥": ">=", "≠": "!="},
}
_BINDING = {"or": 1, "and": 2, **dict.fromkeys((*COMPARISONS, "in", "not"), 4), "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_NOT, _MINUS = 3, 7
_CLOSING = {"(": ")", "[": "]"}
_AROUND = 30
_BACKTICKS = "Put a name with spaces or signs between backticks, as in `body weight`, and a level between quotes."


@dataclass(frozen=True)
class Node:
    kind: Literal["number", "text", "truth", "column", "operator", "call"]
    word: str
    start: int
    end: int
    parts: tuple["Node", ...] = ()
    depth: int = 1


class Mistake(InputError):
    """What is wrong with a part of a formula. `in_formula` makes the message that shows the place."""

    def __init__(self, problem: str, place: "Node | _Token") -> None:
        super().__init__(problem)
        self.start, self.end = place.start, place.end

    def in_formula(self, formula: str) -> InputError:
        before, part, after = formula[: self.start], formula[self.start : self.end], formula[self.end :]
        before = before if len(before) <= _AROUND else f"…{before[-_AROUND:]}"
        part, after = (text if len(text) <= _AROUND else f"{text[:_AROUND]}…" for text in (part, after))
        return InputError(f"{self} See character {self.start + 1}: {before}»{part}«{after}")


class _Token(NamedTuple):
    kind: str
    word: str
    start: int
    end: int


def parse(formula: str) -> Node:
    if not formula.strip():
        raise InputError("The formula is empty. Write one such as log(wage), or a condition such as age >= 40.")
    if len(formula) > LONGEST:
        raise InputError(f"The formula is longer than {LONGEST:,} characters. Derive its parts as columns first.")
    try:
        return _Parser(formula).whole()
    except Mistake as mistake:
        raise mistake.in_formula(formula) from None


def names_in(node: Node) -> Iterator[str]:
    if node.kind == "column":
        yield node.word
    for part in node.parts:
        yield from names_in(part)


def as_name(column: str) -> str:
    """As a formula has to spell it."""
    is_plain = re.fullmatch(_NAME, column) and column.lower() not in _WORDS
    return column if is_plain else "`" + column.replace("`", "``") + "`"


def as_level(level: str) -> str:
    return "'" + level.replace("'", "''") + "'"


def _tokens(formula: str) -> Iterator[_Token]:
    for found in _TOKEN.finditer(formula):
        kind, word = str(found.lastgroup), found[0]
        if kind in ("column", "text"):
            word = word[1:-1].replace(2 * word[-1], word[-1])
        elif kind == "sign" or word.lower() in _WORDS:
            kind, word = "sign", _SYNONYMS.get(word, word.lower())
        token = _Token(kind, word, *found.span())
        if kind == "other" and word in "`'\"‘“":
            raise Mistake("This quotation mark is never closed. Add its partner.", token)
        if kind == "other":
            raise Mistake(f"The sign {quoted(word)} has no meaning in a formula. {_BACKTICKS}", token)
        yield token
    yield _Token("end", "", len(formula), len(formula))


class _Parser:
    def __init__(self, formula: str) -> None:
        self.tokens, self.at, self.nesting = list(_tokens(formula)), 0, 0

    def whole(self) -> Node:
        node = self._expression(0)
        if self._next.kind != "end":
            raise self._unexpected()
        return node

    @property
    def _next(self) -> _Token:
        return self.tokens[self.at]

    @property
    def _sign(self) -> str:
        return self._next.word if self._next.kind == "sign" else ""

    def _take(self) -> _Token:
        self.at += 1
        return self.tokens[self.at - 1]

    def _expression(self, weakest: int) -> Node:
        """As far as the operators bind more tightly than `weakest`."""
        self.nesting += 1
        if self.nesting > DEEPEST:
            raise _too_deep(self._next)
        start, left, compared = self._next.start, self._operand(), None
        while (binding := _BINDING.get(self._sign, 0)) > weakest:
            sign = self._take().word
            if sign in ("in", "not"):
                left, compared = self._membership(left, start, negated=sign == "not"), None
                continue
            right = self._expression(_MINUS - 1 if sign == "^" else binding)
            if compared and sign in COMPARISONS:  # 18 <= age < 65
                left = self._node("and", start, left, self._node(sign, compared.start, compared, right))
            else:
                left = self._node(sign, start, left, right)
            compared = right if sign in COMPARISONS else None
            if compared and self._sign in COMPARISONS and _holds_comparison(compared):
                # The middle is worked out twice, so nested chains would double the work at each level.
                raise Mistake("A condition cannot stand between two comparisons. Join them with and.", compared)
        self.nesting -= 1
        return left

    def _membership(self, left: Node, start: int, negated: bool) -> Node:
        if negated:
            if self._sign != "in":
                raise Mistake('Write "not in (…)", or != for "is not".', self.tokens[self.at - 1])
            self._take()
        if self._sign not in _CLOSING:
            raise Mistake("After in, list the values in brackets, as in site in ('north', 'south').", self._next)
        node = self._node("in", start, left, *self._list())
        return self._node("not", start, node) if negated else node

    def _operand(self) -> Node:
        token, sign = self._next, self._sign
        if sign == "(":
            inner, *more = self._list()
            if more:
                raise Mistake("These brackets hold a list. For a decimal, write a point, as in 1.5.", more[0])
            return inner
        if sign in ("-", "+", "not"):
            self._take()
            return self._node(sign, token.start, self._expression(_NOT if sign == "not" else _MINUS))
        if token.kind == "end" or sign not in ("", "true", "false"):
            raise Mistake("A column, a number or a level in quotes is missing here.", token)
        self._take()
        if token.kind == "word" and self._sign == "(":
            return self._node(token.word.lower(), token.start, *self._list(), kind="call")
        if token.kind == "number":
            return Node("number", *token[1:])
        return Node("truth" if sign else "text" if token.kind == "text" else "column", *token[1:])

    def _list(self) -> list[Node]:
        opening, parts = self._take(), [self._expression(0)]
        while self._sign == ",":
            self._take()
            parts.append(self._expression(0))
        if self._next.kind == "end":
            raise Mistake(f'This bracket is never closed. Add "{_CLOSING[opening.word]}".', opening)
        if self._sign != _CLOSING[opening.word]:
            raise self._unexpected()
        self._take()
        return parts

    def _node(self, word: str, start: int, *parts: Node, kind: Literal["operator", "call"] = "operator") -> Node:
        node = Node(kind, word, start, self.tokens[self.at - 1].end, parts, 1 + max(part.depth for part in parts))
        if node.depth > DEEPEST:
            raise _too_deep(node)
        return node

    def _unexpected(self) -> Mistake:
        if self._sign == ",":
            return Mistake(
                "A comma cannot stand here. Write a decimal as 1.5, and join conditions with and.", self._next
            )
        if self._sign in _CLOSING.values():
            return Mistake("This bracket closes none. Remove it, or add its partner.", self._next)
        return Mistake(f"A sign such as + or ==, or the word and, is missing before this. {_BACKTICKS}", self._next)


def _holds_comparison(node: Node) -> bool:
    return (node.kind == "operator" and node.word in COMPARISONS) or any(map(_holds_comparison, node.parts))


def _too_deep(place: Node | _Token) -> Mistake:
    return Mistake(f"The formula is more than {DEEPEST} operations deep. Use sum(…), or derive its parts first.", place)
