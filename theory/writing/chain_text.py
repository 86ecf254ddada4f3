"""A Markov chain in words: its assumptions, and its transitions as lines of text."""

from fractions import Fraction

from ...core.base.formatting import plural, printable_text
from ...core.base.units import unit_for
from ...core.model import Chain
from .terms import Number, Style, write_number

_MAX_LISTED = 40


def chain_assumptions(chain: Chain, classification: str) -> tuple[str, ...]:
    """Return sentences that describe a listed chain. `classification` says if it is reducible."""
    start = printable_text(chain.states[chain.start])
    if chain.is_discrete:
        law = "At each step the next state depends only on the present one."
    else:
        unit = f" Rates are per {chain.time_unit}." * bool(chain.time_unit)
        law = f"Each transition happens after an exponential time, at its rate.{unit}"
    time = "discrete" if chain.is_discrete else "continuous"
    return (
        f"A Markov chain in {time} time has {plural(len(chain.states), 'state')}, and starts in "
        f"{start}.",
        law,
        f"The chain is {classification}.",
    )


def rate_text(rate: Fraction) -> str:
    """Return a rate or a probability as a short decimal, or as a fraction if that is exact."""
    return write_number(Number(rate), Style(), 4)[0]


def transition_lines(chain: Chain) -> list[str]:
    """Return a line for each of the first transitions, such as "up → down: 0.5"."""
    names, unit = [*map(printable_text, chain.states)], unit_for("rate", chain.time_unit)
    lines = [
        f"{names[source]} → {names[target]}: {rate_text(rate)} {unit}".rstrip()
        for source, target, rate in chain.transitions[:_MAX_LISTED]
    ]
    others = len(chain.transitions) - len(lines)
    return lines + [f"… and {others:,} more"] * bool(others)
