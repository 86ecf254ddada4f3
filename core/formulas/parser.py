"""The grammar of formulas, and the messages for text that does not follow it."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

from ..base.errors import InputError, quote
from .syntax import MAX_DEPTH, MAX_LENGTH, Syntax, TextSpan
from .tokens import Word, split_formula

# The rules run from the loosest operator to the tightest. Which of them make sense where is decided
# by the code that gives the tree a meaning.
_GRAMMAR = """
?start: given | given UNIT -> converted
?given: started | started GIVEN started -> binary
?started: timed | timed FROM sum -> binary
?timed: race | race AT sum -> binary
?race: either | either BEFORE either -> binary
?either: both | either OR both -> binary
?both: opposite | both AND opposite -> binary
?opposite: comparison | NOT opposite -> unary
?comparison: sum | sum (COMPARE sum)+ -> chain
?sum: product | sum ADD product -> binary
?product: signed | product MULTIPLY signed -> binary
?signed: power | ADD signed -> unary
?power: atom | atom POWER signed -> binary
?atom: NUMBER -> leaf | NAME -> leaf | OPEN given CLOSE -> bracketed
    | NAME OPEN given (COMMA given)* CLOSE -> call
%declare UNIT GIVEN FROM AT BEFORE OR AND NOT COMPARE ADD MULTIPLY POWER
%declare NUMBER NAME OPEN CLOSE COMMA
"""

_STARTS_A_VALUE = ("NUMBER", "NAME", "OPEN")
_ENDS_A_VALUE = ("NUMBER", "NAME", "CLOSE")
_ARITHMETIC = ("+", "-", "*", "/", "^")


class _Unexpected(Exception):
    """The token at `index` does not fit the grammar. The index after the last means the end."""

    def __init__(self, index: int) -> None:
        self.index = index


def parse(
    text: str, names: Collection[str] = (), parts: Collection[str] = (), *, is_chain: bool = False
) -> Syntax:
    """Return the tree of a formula, or raise an InputError that points at the first fault.

    `names` are the user's own, which win over a unit that is spelt the same. `parts` are the names
    of classes and stations, which may come before a dot. `is_chain` allows the words of a chain.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"{quote(text)} is past the limit of {MAX_LENGTH:,} characters")
    return _parse(re.sub(r"\s", " ", text), frozenset(names), frozenset(parts), is_chain)


@lru_cache(maxsize=256)
def _parse(source: str, names: frozenset[str], parts: frozenset[str], is_chain: bool) -> Syntax:
    words = split_formula(source, names, parts, is_chain=is_chain)
    if not words:
        raise InputError("this is empty; write a formula such as 15*L + 8*m")
    try:
        return _tree_of(words)
    except _Unexpected as fault:
        span, problem, repairs = _describe(words, fault.index)
    for repair in repairs:
        try:
            _tree_of(split_formula(span.replaced(repair), names, parts, is_chain=is_chain))
        except (_Unexpected, InputError):
            continue
        raise span.error(problem, instead=repair)
    raise span.error(problem)


def _tree_of(words: Sequence[Word]) -> Syntax:
    """Return the tree of some tokens, or raise _Unexpected."""
    if len(words) == 1 and words[0].kind in ("NUMBER", "NAME"):  # spares loading the grammar
        return _leaf(words[0])
    from lark import Token, UnexpectedToken

    parser, accepted = _parser().parse_interactive(""), 0
    try:
        for word in words:
            parser.feed_token(Token(word.kind, word))
            accepted += 1
        return parser.feed_eof()
    except UnexpectedToken:
        raise _Unexpected(accepted) from None


@cache
def _parser() -> Any:
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_TreeBuilder())


def _leaf(word: Word) -> Syntax:
    return Syntax(word.kind.lower(), word.text, (), word.span)


def _node(kind: str, word: str, parts: Sequence[Syntax], span: TextSpan) -> Syntax:
    """Return a node over `parts`, or raise an InputError if it is nested too deeply."""
    depth = 1 + max(part.depth for part in parts)
    if depth > MAX_DEPTH:
        raise span.error(
            f"has over {MAX_DEPTH} operations inside one another; split it into named lines"
        )
    return Syntax(kind, word, tuple(parts), span, depth)


class _TreeBuilder:
    """Makes the node for each rule of the grammar. Lark keeps a `Word` in each token's `value`."""

    def leaf(self, items: list[Any]) -> Syntax:
        return _leaf(items[0].value)

    def bracketed(self, items: list[Any]) -> Syntax:
        opening, inner, closing = items
        span = opening.value.span.through(closing.value.span)
        return Syntax(inner.kind, inner.word, inner.parts, span, inner.depth)

    def call(self, items: list[Any]) -> Syntax:
        name, commas = items[0].value, [each.value.span for each in items[3:-1:2]]
        for comma in commas if len(commas) > 1 else ():
            if re.fullmatch("[0-9],[0-9]", comma.source[comma.start - 1 : comma.end + 1]):
                problem = "may be a decimal mark; write a point, or put a space after the comma"
                raise comma.error(problem)
        return _node("call", name.text, items[2::2], name.span.through(items[-1].value.span))

    def unary(self, items: list[Any]) -> Syntax:
        sign, operand = items[0].value, items[1]
        kind = {"-": "negate", "+": ""}.get(sign.text, "not")
        return _node(kind, "", [operand], sign.span.through(operand.span)) if kind else operand

    def binary(self, items: list[Any]) -> Syntax:
        left, sign, right = items
        kind = sign.value.text.lower()
        if kind in _ARITHMETIC:
            _refuse_unclear_fraction(left)
            _refuse_unclear_fraction(right)
        return _node(kind, "", [left, right], left.span.through(right.span))

    def chain(self, items: list[Any]) -> Syntax:
        """Return one comparison, or for 2 <= N < 5 the two that must both hold."""
        first, *others = (
            _node(sign.value.text, "", pair, pair[0].span.through(pair[1].span))
            for sign, pair in zip(items[1::2], pairwise(items[::2]), strict=True)
        )
        for other in others:
            first = _node("and", "", [first, other], first.span.through(other.span))
        return first

    def converted(self, items: list[Any]) -> Syntax:
        formula, unit = items[0], items[1].value
        return _node("in", unit.text, [formula], formula.span.through(unit.span))


def _refuse_unclear_fraction(operand: Syntax) -> None:
    """Raise an InputError for an operand such as 480/20 min, whose unit may be the divisor's."""
    fraction = re.fullmatch(r"([^/]+?) ?/ ?([0-9.,][^/]*[^\W\d])\.?", operand.word)
    if operand.kind == "number" and fraction and operand.span.text[0] not in "([{":
        divided = f"{fraction[1]}/({fraction[2]})"
        problem = f"can be read in two ways; write ({operand.word}) or {divided}"
        raise operand.span.error(problem)


def _describe(words: Sequence[Word], index: int) -> tuple[TextSpan, str, Sequence[str]]:
    """Return the place of a fault, what is wrong there, and texts that may repair it.

    `index` is that of the first token that does not fit, or the number of tokens.
    """
    unclosed = list(_unclosed_brackets(words))
    if index == len(words):
        last = words[-1]
        closings = ")" * len(unclosed)
        if last.kind in _ENDS_A_VALUE and unclosed:
            rest = unclosed[-1].span.through(last.span)
            return rest, "has no closing bracket", [rest.text + closings]
        return last.span, "needs a value after it", [closings] * (last.kind != "COMPARE")
    word, before = words[index], words[index - 1] if index else None
    if before and before.kind in _ENDS_A_VALUE and word.kind in _STARTS_A_VALUE:
        return _describe_missing_operator(before, word)
    if before and before.kind == word.kind == "COMPARE":
        both = before.span.through(word.span)
        return both, "is not a comparison", [word.text + before.text, before.text]
    if word.kind == "CLOSE" and before and before.kind in _ENDS_A_VALUE:
        return word.span, "closes no bracket", [""]
    if word.kind in ("IN", "PER"):
        return word.span, 'must end the formula, with a unit of time, as in "Wq in min"', []
    if before and before.kind not in _ENDS_A_VALUE and before.kind != "OPEN":
        return before.span, "needs a value after it", [""]
    if not before or before.kind == "OPEN":
        return word.span, "needs a value before it", [""]
    return word.span, "does not belong here", []


def _describe_missing_operator(left: Word, right: Word) -> tuple[TextSpan, str, Sequence[str]]:
    """Describe two values with no sign between them, as `_describe` does."""
    both = left.span.through(right.span)
    product = f"{left.span.text}*{right.span.text}"
    if left.kind == "NAME" and right.kind == "NAME" and left.text.lower() in ("var", "sd", "e"):
        return both, "needs brackets", [f"{left.text}({right.text})"]
    if left.kind == "NUMBER" and right.text == "m":
        return both, 'needs "min" or "ms" for a time, or else a sign such as *', [product]
    return both, "has no sign between its two values", [product]


def _unclosed_brackets(words: Sequence[Word]) -> Iterator[Word]:
    """Yield the opening brackets that are never closed, from the first to the last."""
    opened: list[Word] = []
    for word in words:
        if word.kind == "OPEN":
            opened.append(word)
        elif word.kind == "CLOSE" and opened:
            opened.pop()
    yield from opened
