"""Formatting numbers and tables as text, with no more digits than their accuracy justifies."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context

_MAX_KEYS = 20
"""The most metrics that are named in front of one caveat."""


def number_text(value: float, digits: int = 4) -> str:
    """Return a number with `digits` significant digits, trailing zeros included.

    The integer part of a number below 1e9 is written in full, even if it has more digits.
    """
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    if -4 <= exponent < 9:
        return f"{value:.{max(digits - 1 - exponent, 0)}f}"
    return f"{value / 10.0**exponent:.{digits - 1}f}e{exponent}"


def rounded_text(value: float, digits: int, *, up: bool = False) -> str:
    """Return a number with at most `digits` significant digits, so that 1,234.5 to three is 1230.

    If `up`, the number is rounded upward, and otherwise to the nearest.
    """
    if math.isfinite(value):
        rule = ROUND_CEILING if up else ROUND_HALF_EVEN
        value = float(Context(digits, rule).create_decimal(f"{value:.12g}"))
    return number_text(value, digits)


def interval_text(estimate: float, low: float, high: float, more: int = 0) -> str:
    """Return an estimate with its margin of error, as in 3.98 ± 0.06 or 3.982 ± 0.016.

    The margin is rounded to between 3 and 29 units of the last decimal place, and `more` adds
    further decimals. A negligible margin is left out.
    """
    margin = max(high - estimate, estimate - low)
    if margin <= 1e-9 * abs(estimate):
        return number_text(estimate)
    exponent = math.floor(math.log10(max(abs(estimate), margin)))
    if -4 <= exponent < 7:
        exponent = 0
    estimate, margin = estimate / 10.0**exponent, margin / 10.0**exponent
    decimals = max(_decimals_for(margin) + more, 0)
    text = f"{estimate:.{decimals}f} ± {margin:.{decimals}f}"
    return f"({text})e{exponent}" if exponent else text


def justified_digits(estimate: float, margin: float) -> int:
    """Return the number of significant digits that an estimate's margin of error justifies.

    The rule is that of `interval_text`. The result is 0 if the margin is negligible, or is at least
    as large as the estimate.
    """
    if not 1e-9 * estimate < margin < estimate:
        return 0
    return math.floor(math.log10(estimate)) + 1 + _decimals_for(margin)


def _decimals_for(margin: float) -> int:
    """Return the number of decimals that shows a margin as 3 to 29 units of the last place."""
    return -math.floor(math.log10(margin / 3))


def rough_text(count: float) -> str:
    """Return a count rounded to three significant digits, as in 1,230,000."""
    return f"{float(f'{count:.3g}'):,.15g}"


def percent_text(fraction: float) -> str:
    """Return a fraction as a percentage, as in 95%."""
    return f"{100 * fraction:.6g}%"


def time_text(time: float, unit: str | None) -> str:
    """Return a time followed by its unit, if it has one."""
    text = f"{time:,.0f}" if 1000 <= time < 1e12 else number_text(time)
    return f"{text} {unit}" if unit else text


def with_unit(label: str, unit: str | None) -> str:
    """Return the title of a column or an axis, with its unit in brackets if it has one."""
    return f"{label} ({unit})" if unit else label


def p_text(p_value: float | None, *, named: bool = False) -> str:
    """Return a p-value as text for a table cell or, if `named`, as in "p = 0.03" for a sentence."""
    if p_value is None:
        return "–"
    if p_value < 0.001:
        return "p < 0.001" if named else "< 0.001"
    return f"p = {p_value:.2g}" if named else f"{p_value:.2g}"


def plural(count: int, noun: str) -> str:
    """Return a count followed by a noun in the singular or plural, as in "3 servers"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def list_text(names: Sequence[str]) -> str:
    """Return one or more names as a phrase: "a", "a and b", or "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def caveat_notes(caveats: Mapping[str, str | None]) -> list[str]:
    """Return each caveat once, headed by the keys of the metrics that have it."""
    keys_by_caveat: dict[str, list[str]] = {}
    for key, caveat in caveats.items():
        if caveat:
            keys_by_caveat.setdefault(caveat, []).append(key)
    return [
        f"{', '.join(keys[:_MAX_KEYS])}{' and more' * (len(keys) > _MAX_KEYS)}: {caveat}"
        for caveat, keys in keys_by_caveat.items()
    ]


def printable_text(text: str) -> str:
    """Return a user's text with spaces in place of the characters that a terminal would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def table_text(rows: Sequence[Sequence[str]]) -> str:
    """Return rows as left-aligned columns, without any column that is empty below its header."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in zip(*columns, strict=True)
    )


def report_text(parts: Iterable[str], remarks: Iterable[str] = ()) -> str:
    """Join blocks of text and then word-wrapped remarks, with a blank line between any two."""
    wrapped = [textwrap.fill(remark, 96) for remark in remarks]
    return "\n\n".join(filter(None, [*parts, *wrapped]))
