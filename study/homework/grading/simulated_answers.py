"""Compare an answer with a simulated interval, where theory has no exact value."""

from ....core import Estimate
from ....core.stats import caveats
from ..questions.typed_answer import Match, TypedAnswer

_MAX_RELATIVE_HALF_WIDTH = 0.1
"""A wider interval cannot show that an answer is correct."""
_WIDTH_CAVEATS = (caveats.SHORT_RUN, caveats.TOO_RARE, caveats.NOT_RANDOM, caveats.REPLAYED)
"""The caveats that doubt only an interval's width. Under any other the estimate may be biased."""


def why_undecided(typed: TypedAnswer, interval: Estimate) -> str:
    """Return the reason why the interval cannot judge the answer, or "" if it can.

    An estimate that may be biased judges nothing. A wide interval can only refute an answer. An
    interval whose width is in doubt can refute only an answer more than six half-widths from the
    estimate, though it can confirm one if it is narrow.
    """
    if interval.caveat and interval.caveat not in _WIDTH_CAVEATS:
        return interval.caveat
    if typed.value == interval.estimate == 0:
        return ""
    is_narrow = interval.half_width <= _MAX_RELATIVE_HALF_WIDTH * abs(interval.estimate)
    if interval.caveat and abs(typed.value - interval.estimate) <= 6 * interval.half_width:
        is_near = interval.covers(typed.value) or match_interval(typed, interval) != "different"
        return "" if is_near and is_narrow else interval.caveat
    if not is_narrow and interval.covers(typed.value):
        width = f"±{interval.relative_half_width:.0%}"
        return f"The simulated interval contains the answer, but is too wide ({width})."
    return ""


def match_interval(typed: TypedAnswer, interval: Estimate) -> Match:
    """Compare an answer with the nearest value in the interval.

    An answer of one digit, or of 0, is compared with the estimate itself.
    """
    if typed.digits < 2:
        return typed.match(interval.estimate)
    return typed.match(min(max(typed.value, interval.low), interval.high))


def simulation_remark(interval: Estimate, has_approximation: bool) -> str:
    """Return the remark that a verdict rests on this interval, with the interval's caveat."""
    theory = "only an approximation" if has_approximation else "no formula"
    width = interval.relative_half_width
    margin = f" (±{100 * width:.2g}%)" if width else ""
    text = f"Theory has {theory} here, so this is judged against a simulated interval{margin}."
    return f"{text} {interval.caveat}" if interval.caveat else text
