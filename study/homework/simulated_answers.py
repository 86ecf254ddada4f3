"""What a simulated interval can say about an answer, where theory has no exact value."""

from ...core import Estimate
from ...core.stats import caveats
from .typed_answer import Match, TypedAnswer

_WIDEST = 0.1
"""The relative half-width up to which an interval can call an answer correct."""
_ABOUT_THE_WIDTH = (caveats.SHORT_RUN, caveats.TOO_RARE, caveats.NOT_RANDOM, caveats.REPLAYED)
"""The caveats that doubt only an interval's width. Under any other the estimate may be biased."""


def why_undecided(typed: TypedAnswer, interval: Estimate) -> str:
    """Return the reason why the interval cannot judge the answer, or "" if it can.

    An estimate that may be biased judges nothing. An interval that is wide can only refute an
    answer, and one whose width is in doubt can refute it only from afar.
    """
    if interval.caveat and interval.caveat not in _ABOUT_THE_WIDTH:
        return interval.caveat
    if typed.value == interval.estimate == 0:
        return ""
    is_narrow = interval.half_width <= _WIDEST * interval.estimate
    if interval.caveat and abs(typed.value - interval.estimate) <= 6 * interval.half_width:
        near = interval.covers(typed.value) or match_interval(typed, interval) != "no"
        return "" if near and is_narrow else interval.caveat
    if not is_narrow and interval.covers(typed.value):
        return f"The simulated interval is ±{interval.relative_half_width:.0%}, and has it inside."
    return ""


def match_interval(typed: TypedAnswer, interval: Estimate) -> Match:
    """Compare an answer with the nearest value in the interval; one digit, with the estimate."""
    if typed.digits < 2:
        return typed.match(interval.estimate)
    return typed.match(min(max(typed.value, interval.low), interval.high))


def judged_by(interval: Estimate, has_approximation: bool) -> str:
    """Return the remark that a verdict rests on this interval."""
    has = "only an approximation" if has_approximation else "no formula"
    width = interval.relative_half_width
    known = f" (±{100 * width:.2g}%)" if width else ""
    text = f"Theory has {has} here, so this is judged against a simulated interval{known}."
    return f"{text} {interval.caveat}" if interval.caveat else text
