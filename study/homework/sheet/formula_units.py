"""Writing out the time unit that a formula leaves unsaid, so that its value does not depend on it.

The 2 in P(Wq > 2) is a time, and gets the unit. The Wq in 20*m + 30*Wq stands for a number of
units, and is divided by one of them.
"""

from collections.abc import Iterator
from contextlib import suppress

from ....core import InputError
from ....core.base.numbers import split_number
from ....core.formulas.arithmetic import FUNCTIONS
from ....core.formulas.syntax import COMPARISONS, Syntax
from ....core.model.questions import QuestionReader
from ....core.model.questions.expressions import power_of

_OF_LIKE_TERMS = ("+", "-", "min", "max")
_OF_PLAIN_NUMBERS = ("exp", "log", "ln", "log10", "floor", "ceil")
_SUFFIXES = {1: " {}", -1: "/{}"}


def with_unit_written_out(text: str, unit: str, reader: QuestionReader) -> str:
    """Return a formula that means in any time unit what `text` means in `unit`.

    What cannot be read is left as it is.
    """
    with suppress(InputError):
        for _ in list(reader.parse(text).walk()):  # no operand needs a second change
            if not (found := next(_mismatches(reader.parse(text), reader, inside=False), None)):
                break
            parent, operand, power = found
            new = times_unit(operand, power, unit)
            new = f"({new})" if parent.kind in ("^", "at", "by") and "(" in new else new
            text = text[: operand.span.start] + new + text[operand.span.end :]
    return text


def times_unit(node: Syntax, power: float, unit: str) -> str:
    """Return the text of a node, multiplied by a power of the unit."""
    text = node.span.text
    numbers = node.parts if node.kind == "/" else (node,)
    is_bare = all(x.kind == "number" and not split_number(x.word)[1] for x in numbers)
    if is_bare and power in _SUFFIXES and not text.endswith(")"):
        return text + _SUFFIXES[int(power)].format(unit)
    text = f"({text})" if node.kind in ("+", "-") else text
    return f"{text}{'*' if power > 0 else '/'}(1 {unit})" + f"^{abs(power):g}" * (abs(power) != 1)


def time_power(node: Syntax, reader: QuestionReader, *, inside: bool = False) -> float | None:
    """Return the power of time in a node's unit, or None if it is a mixture or cannot be read."""
    with suppress(InputError):
        return power_of(reader.number(node, inside=inside))
    return None


def _mismatches(
    node: Syntax, reader: QuestionReader, *, inside: bool
) -> Iterator[tuple[Syntax, Syntax, float]]:
    """Yield each operand that lacks a power of time, after its parent and before that power.

    The innermost come first. `inside` says that the node stands in a statistic, such as P(…).
    """
    name = node.word.rpartition(".")[2].lower() if node.kind == "call" else node.kind
    inside = inside or (node.kind == "call" and name not in FUNCTIONS)
    for part in node.parts:
        yield from _mismatches(part, reader, inside=inside)
    operands = node.parts[-1:] if name in ("at", "by", "^") else node.parts
    if name not in ("at", "by", "^", "arrivals", *COMPARISONS, *_OF_LIKE_TERMS, *_OF_PLAIN_NUMBERS):
        return
    powers = [time_power(each, reader, inside=inside) for each in operands]
    if name in ("at", "by", "arrivals"):
        wanted = 1
    elif name in COMPARISONS or (name in _OF_LIKE_TERMS and (inside or len(set(powers)) == 1)):
        wanted = next(filter(None, powers), 0)
    else:
        wanted = 0
    for operand, power in zip(operands, powers, strict=True):
        if power is not None and power != wanted and not (power and wanted):
            yield node, operand, wanted - power
