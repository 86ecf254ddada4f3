"""Text that holds questions: lists of them, and comparisons such as targets and answers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...formulas.tokens import QUOTED
from ..chain import Chain
from ..system import Model

EXAMPLES = "P(N>=4), P(Wq>20 s), p95(W), E(Nq | Nq>0) or 15*L + 8*m"
"""Examples of questions, for messages and help."""

_COMPARISON = re.compile(r"<=|>=|==|[<>=≤≥]")
_USUAL_SIGNS = {"≤": "<=", "≥": ">=", "==": "="}


class Comparisons(NamedTuple):
    """A text that is split at its comparison signs. There is one more side than there are signs."""

    sides: list[str]
    signs: list[str]


def split_outside_brackets(text: str, separator: str, system: Model) -> list[str]:
    """Split a text at each match of a pattern that lies outside all brackets and part names."""
    matches = list(_outside_brackets(text, re.compile(separator, re.IGNORECASE), system))
    starts, ends = [0, *(x.end() for x in matches)], [*(x.start() for x in matches), len(text)]
    return [text[start:end] for start, end in zip(starts, ends, strict=True)]


def split_comparisons(text: str, system: Model) -> Comparisons:
    """Split a text such as "P(N>3) <= 5%" at the comparison signs outside its brackets."""
    signs = (each[0] for each in _outside_brackets(text, _COMPARISON, system))
    sides = split_outside_brackets(text, _COMPARISON.pattern, system)
    return Comparisons(sides, [_USUAL_SIGNS.get(sign, sign) for sign in signs])


def _outside_brackets(
    text: str, pattern: re.Pattern[str], system: Model
) -> Iterator[re.Match[str]]:
    """Yield the matches of a pattern outside all brackets, part names and quoted states."""
    masked = QUOTED.sub(lambda x: "_" * len(x[0]), text) if isinstance(system, Chain) else text
    for name in system.parts:
        masked = re.sub(
            re.escape(f"{name}."), lambda x: "_" * len(x[0]), masked, flags=re.IGNORECASE
        )
    depth = position = 0
    for match in pattern.finditer(masked):
        between = masked[position : match.start()]
        depth += sum(map(between.count, "([{")) - sum(map(between.count, ")]}"))
        position = match.start()
        if depth <= 0:
            yield match
