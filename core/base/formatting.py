"""Numbers and tables as text, with no more digits than they have earned."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context

_MOST_NAMED = 20


def number_text(value: float, digits: int = 4) -> str:
    """`digits` significant digits, trailing zeros kept."""
    if math.isinf(value):
        return "∞"
    if value == 0:
        return "0"
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    if -4 <= exponent < 9:
        return f"{value:.{max(digits - 1 - exponent, 0)}f}"
    return f"{value / 10.0**exponent:.{digits - 1}f}e{exponent}"


def rounded_text(value: float, digits: int, *, up: bool = False) -> str:
    """Return no more than `digits` significant digits, so that 1,234.5 to three is 1230."""
    if math.isfinite(value):
        rule = ROUND_CEILING if up else ROUND_HALF_EVEN
        value = float(Context(digits, rule).create_decimal(f"{value:.12g}"))
    return number_text(value, digits)


def interval_text(estimate: float, low: float, high: float, more: int = 0) -> str:
    """As 3.98 ± 0.06 or 3.982 ± 0.016: a margin of 3 to 29 in the last place, or `more` digits."""
    margin = max(high - estimate, estimate - low)
    if margin <= 1e-9 * abs(estimate):
        return number_text(estimate)
    exponent = math.floor(math.log10(max(abs(estimate), margin)))
    if -4 <= exponent < 7:
        exponent = 0
    estimate, margin = estimate / 10.0**exponent, margin / 10.0**exponent
    places = max(_last_place(margin) + more, 0)
    text = f"{estimate:.{places}f} ± {margin:.{places}f}"
    return f"({text})e{exponent}" if exponent else text


def earned_digits(estimate: float, margin: float) -> int:
    """The significant digits that `interval_text` gives an estimate; 0 if it has no margin."""
    if not 1e-9 * estimate < margin < estimate:
        return 0
    return math.floor(math.log10(estimate)) + 1 + _last_place(margin)


def _last_place(margin: float) -> int:
    return -math.floor(math.log10(margin / 3))


def rough_text(count: float) -> str:
    """To three digits: 1,230,000."""
    return f"{float(f'{count:.3g}'):,.15g}"


def percent_text(share: float) -> str:
    return f"{100 * share:.6g}%"


def time_text(time: float, unit: str | None) -> str:
    text = f"{time:,.0f}" if 1000 <= time < 1e12 else number_text(time)
    return f"{text} {unit}" if unit else text


def with_unit(label: str, unit: str | None) -> str:
    """The title of a column or an axis."""
    return f"{label} ({unit})" if unit else label


def p_text(p_value: float | None, *, named: bool = False) -> str:
    """A p-value for a cell, or if `named` for a sentence."""
    if p_value is None:
        return "–"
    if p_value < 0.001:
        return "p < 0.001" if named else "< 0.001"
    return f"p = {p_value:.2g}" if named else f"{p_value:.2g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """Return names as a phrase: "a", "a and b", or "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def caveat_notes(caveats: Mapping[str, str | None]) -> list[str]:
    """Return each caveat once, headed by the keys of the metrics that have it."""
    keys_by_caveat: dict[str, list[str]] = {}
    for key, caveat in caveats.items():
        if caveat:
            keys_by_caveat.setdefault(caveat, []).append(key)
    return [
        f"{', '.join(keys[:_MOST_NAMED])}{' and more' * (len(keys) > _MOST_NAMED)}: {caveat}"
        for caveat, keys in keys_by_caveat.items()
    ]


def printable(text: str) -> str:
    """A user's text without anything that a terminal would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def table_text(rows: Sequence[Sequence[str]]) -> str:
    """Columns aligned on the left; the first row is the header. Empty columns are left out."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in zip(*columns, strict=True)
    )


def report_text(parts: Iterable[str], remarks: Iterable[str] = ()) -> str:
    """Blocks of text, and then wrapped remarks, with a blank line between any two."""
    wrapped = [textwrap.fill(remark, 96) for remark in remarks]
    return "\n\n".join(filter(None, [*parts, *wrapped]))
