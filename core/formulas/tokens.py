"""Splitting a formula into its numbers, names and signs."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..base.tables import normalize_key
from ..base.units import is_time_unit
from .syntax import TextSpan

KEYWORDS = frozenset({"and", "or", "not", "at", "from", "before", "in", "per"})
"""The words that belong to the grammar, and so cannot be names."""

CHAIN_KEYWORDS = {"by": "AT", "until": "BEFORE"}
"""The further words of questions about a chain, each with its kind. The user's own names win."""
QUOTED = re.compile("\"[^\"]+\"|“[^”]+”|'[^']+'")
"""The name of a chain's state in quotes."""

_SIGNS = {
    **dict.fromkeys(["**", "^"], ("POWER", "^")),
    **dict.fromkeys(["<=", "≤", "⩽"], ("COMPARE", "<=")),
    **dict.fromkeys([">=", "≥", "⩾"], ("COMPARE", ">=")),
    **dict.fromkeys(["!=", "<>", "≠"], ("COMPARE", "!=")),
    **dict.fromkeys(["==", "="], ("COMPARE", "=")),
    **{sign: ("COMPARE", sign) for sign in "<>"},
    **dict.fromkeys("-−–", ("ADD", "-")),
    **dict.fromkeys("*×·⋅", ("MULTIPLY", "*")),
    **dict.fromkeys("/÷", ("MULTIPLY", "/")),
    **dict.fromkeys("([{", ("OPEN", "(")),
    **dict.fromkeys(")]}", ("CLOSE", ")")),
    "+": ("ADD", "+"),
    "&": ("AND", "and"),
    "|": ("GIVEN", "|"),
    ",": ("COMMA", ","),
}
"""The kind and the usual spelling of each sign. A longer sign comes before its first character."""

_SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_RAISED = re.compile(f"⁻?[{_SUPERSCRIPTS[1:]}]+")
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS, "-0123456789")
_WORD = rf"[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*"
_NAME = re.compile(rf"[pP][0-9]+(?:[.,][0-9]+)?%?(?= ?[(\[])|{_WORD}(?:\.{_WORD})*|∞")
_DECIMAL = (
    r"(?:[0-9]|[{0}][0-9])(?:[0-9]|[{0}_][0-9]| [0-9]{{3}}(?![0-9]))*\.?(?:[eE][-+−]?[0-9]+)?"
)
_TEN_POWER = rf" ?[×x*·] ?10(?:\^\(?[-+−]?[0-9]+\)?|{_RAISED.pattern})"
_UNIT = re.compile(rf" ?(%|(/ ?|per |an? )?({_WORD})(?! ?[(\[]|\.\w)\.?)", re.IGNORECASE)
_UNIT_CLAUSE = re.compile(rf"(in ?/ ?|in +|per +)({_WORD})\.?\s*$", re.IGNORECASE)
CURRENCIES = "$€£"
"""The signs that may stand beside a cost, and are ignored."""
_LISTS = ("min", "max", "flow")
"""The functions in whose brackets a comma separates values, and is no decimal mark."""


class Word(NamedTuple):
    """One token. `kind` is its name in the grammar, and `text` its usual spelling."""

    kind: str
    text: str
    span: TextSpan


def split_formula(
    source: str, names: Collection[str], parts: Collection[str], *, is_chain: bool = False
) -> list[Word]:
    """Return the tokens of a formula, or raise an InputError at a character that starts none.

    `names` are the user's own, which win over a unit that is spelt the same. `parts` are the names
    of classes and stations, which may hold spaces and signs. A question about a chain may have
    names in quotes, and the `CHAIN_KEYWORDS`.
    """
    words: list[Word] = []
    in_list, index = [False], 0
    while index < len(source):
        if source[index].isspace() or source[index] in CURRENCIES:
            index += 1
            continue
        before = words[-1].text if words else ""
        own = is_chain and _chain_word_at(source, index, names)
        words += [own] if own else _words_at(source, index, before, in_list[-1], names, parts)
        index = words[-1].span.end
        if words[-1].kind == "OPEN":
            in_list.append(before.lower() in _LISTS)
        elif words[-1].kind == "CLOSE" and len(in_list) > 1:
            in_list.pop()
    return words


def _chain_word_at(source: str, start: int, names: Collection[str]) -> Word | None:
    """Return the name in quotes, or the one of `CHAIN_KEYWORDS`, that starts at a character."""
    if quoted := QUOTED.match(source, start):
        return Word("NAME", quoted[0], TextSpan(source, start, quoted.end()))
    name = _NAME.match(source, start)
    if name and name[0] not in names and (kind := CHAIN_KEYWORDS.get(name[0].lower())):
        return Word(kind, name[0], TextSpan(source, start, name.end()))
    return None


def _words_at(
    source: str,
    start: int,
    before: str,
    in_list: bool,
    names: Collection[str],
    parts: Collection[str],
) -> Iterator[Word]:
    """Yield the token that starts at a character, or the two that a superscript stands for.

    `before` is the text of the token before it.
    """

    def word(kind: str, end: int, text: str = "") -> Word:
        return Word(kind, text or source[start:end], TextSpan(source, start, end))

    if end := _end_of_part_name(source, start, parts):
        yield word("NAME", end)
    elif end := _end_of_number(source, start, before, in_list, names):
        yield word("NUMBER", end, source[start:end].replace("−", "-"))
    elif raised := _RAISED.match(source, start):
        yield word("POWER", raised.end(), "^")
        yield word("NUMBER", raised.end(), raised[0].translate(_FROM_SUPERSCRIPT))
    elif (clause := _UNIT_CLAUSE.match(source, start)) and is_time_unit(clause[2]):
        is_rate = clause[1].strip().lower() != "in"
        yield word("UNIT", clause.end(), "/" * is_rate + clause[2])
    elif name := _NAME.match(source, start):
        is_keyword = name[0].lower() in KEYWORDS
        yield word(name[0].upper() if is_keyword else "NAME", name.end())
    elif sign := next((each for each in _SIGNS if source.startswith(each, start)), None):
        kind, text = _SIGNS[sign]
        yield word(kind, start + len(sign), text)
    else:
        advice = "use + - * / ^, brackets, numbers and names"
        raise TextSpan(source, start, start + 1).error(f"has no meaning in a formula; {advice}")


def _end_of_part_name(source: str, start: int, parts: Collection[str]) -> int:
    """Return where a name such as "class 1.W" ends, or 0 if no class or station starts here."""
    for part in sorted(parts, key=len, reverse=True):
        dot = start + len(part)
        rest = source[dot : dot + 1] == "." and _NAME.match(source, dot + 1)
        if rest and normalize_key(source[start:dot]) == normalize_key(part):
            return rest.end()
    return 0


def _end_of_number(
    source: str, start: int, before: str, in_list: bool, names: Collection[str]
) -> int:
    """Return where a number and its unit end, or 0 if no number starts here.

    A unit belongs to the whole of a fraction, so "1/3 min" is 20 seconds, as it is in a field. It
    belongs to the whole of 2×10^3 too. Neither is one number after a / or a ^, where that would
    change the order of the operations.
    """
    decimal = _DECIMAL.format("." if in_list else ".,")
    plain = re.compile(decimal).match(source, start)
    if not plain:
        return 0
    compound = re.compile(rf"([0-9]+ [0-9]+/[0-9]+)|{decimal}(?:{_TEN_POWER}| ?/ ?{decimal})")
    if before not in ("/", "^") and (longer := compound.match(source, start)):
        end = _end_of_unit(source, start, longer.end(), names)
        has_unit = end > longer.end() and source[end - 1] != "%"
        if has_unit or longer[1] or "x" in longer[0]:  # else it is plain arithmetic
            return end
    return _end_of_unit(source, start, plain.end(), names)


def _end_of_unit(source: str, start: int, end: int, names: Collection[str]) -> int:
    """Return where the unit ends that follows the number from `start` to `end`, or else `end`."""
    unit = _UNIT.match(source, end)
    if not unit or unit[1] == "%":
        return unit.end() if unit else end
    if unit[3].lower() in ("hz", "erlang", "erlangs") and not unit[2]:
        return unit.end()
    divides = (unit[2] or "").startswith("/")
    if not is_time_unit(unit[3]) or (divides and (unit[3] in names or unit[3] == "S")):
        return end
    if unit[3] in names and not unit[2]:
        product = f"{source[start:end]}*{unit[3]}"
        problem = "may be a time or a product; for a time, spell the unit another way"
        raise TextSpan(source, start, unit.end()).error(problem, instead=product)
    return unit.end()
