"""The metrics of a generated chain, each as a sum over its states or by Little's law."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, lru_cache

import numpy as np

from ...core.model import Chain, Floats, GeneralNetwork, Queue, System
from ..builder import SolutionBuilder
from ..markov.fractions import exact_balance
from ..models.laws import LITTLE
from ..numerics.guards import Declined
from ..solution import Distributions
from ..writing.chain_equations import MAX_EQUATIONS, ChainEquations, Solved
from ..writing.terms import (
    SUM,
    Call,
    Named,
    Number,
    Style,
    Term,
    stated_formula,
    total,
    with_subscript,
)
from .class_rules import rules_of
from .counts import StateCounts
from .deadlock import can_deadlock
from .exploring import GeneratedChain
from .listing import listed_chain
from .truncation import CheckedChain, steady_chain
from .waits import Tail, tails_of

METHOD = "Markov chain"
MAX_SHOWN_STATES = 40
"""The working shows a chain that has at most this many states, and is not truncated."""

Reward = Callable[[StateCounts], Floats]


class StateSums:
    """Writes sums over the states of a chain as terms of the working."""

    def __init__(self, checked: CheckedChain) -> None:
        self.checked, self.counts = checked, cache(StateCounts)
        is_small = len(checked.chain.states) <= MAX_SHOWN_STATES and not checked.shorter
        self.listed: Chain | None = listed_chain(checked.chain) if is_small else None
        self.names_states = is_small and len(checked.chain.states) <= MAX_EQUATIONS
        """Whether the working has the probability of each state, so that sums are written out."""

    @cached_property
    def steps(self) -> tuple[Named, ...]:
        """One general step or, if it `names_states`, a symbol for each state."""
        if not (self.listed and self.names_states):
            solved = stated_formula(
                "the solution of π·Q = 0 that adds up to 1",
                r"\text{the solution of}\ \pi Q = 0\ \text{that adds up to 1}",
            )
            meaning = "fraction of time in the state s, for the chain's generator Q"
            return (Named(("π(s)", r"\pi(s)"), meaning, solved, general=True),)
        equations, states = ChainEquations(self.listed), range(len(self.listed.states))
        recurrent = self.checked.chain.solver.closed_classes[0].tolist()
        fractions = cache(lambda: exact_balance(equations.exits, recurrent) or {})
        return tuple(
            Named(
                equations.symbol(("π", r"\pi"), state),
                "",
                Solved(probability, exact=lambda state=state: fractions().get(state)),
            )
            for state, probability in zip(states, self.checked.chain.pi.tolist(), strict=True)
        )

    @cached_property
    def tails(self) -> tuple[Tail | None, Tail | None]:
        """P(Wq > t) and P(W > t) of a single queue, each if it can be given."""
        return tails_of(self.checked, 0)

    def mean(self, part: str, reward: Reward, words: str) -> Term:
        """Return the long-run mean of a number that each state has, or raise Declined.

        `words` says what the number is, for a chain whose states are not named.
        """
        value = self.checked.value(lambda chain: float(chain.pi @ reward(self.counts(chain, part))))
        return self.written(part, reward, words).with_value(value)

    def written(self, part: str, reward: Reward, words: str) -> Term:
        """Return the sum that `mean` does, as a new term that has no value yet."""
        if not self.names_states:
            text, latex = f"Σ[s] ({words} in s)·#1", rf"\sum_s (\text{{{words} in}}\ s)\,#1"
            return Call(text, latex, self.steps[0], precedence=SUM)
        values = reward(self.counts(self.checked.chain, part)).tolist()
        pairs = ((x, step) for x, step in zip(values, self.steps, strict=True) if x)
        summed = total(step if x == 1 else Number(x) * step for x, step in pairs)
        precedence = summed.render_with_precedence(Style(with_numbers=True))[1]
        return Call("#1", "#1", summed, apply=lambda x: x, rational=True, precedence=precedence)


def steady_sums(system: System, *, holds_order: bool = False) -> StateSums:
    """Return the solved chain of a stable system, or raise Declined.

    The latest results are kept, for the questions that follow a solution.
    """
    needs_order = holds_order and rules_of(system).draws_classes
    if isinstance(sums := _sums_or_reason(system, needs_order), str):
        raise Declined(sums)
    return sums


@lru_cache(maxsize=2)
def _sums_or_reason(system: System, holds_order: bool) -> StateSums | str:
    try:
        rules = rules_of(system, holds_order=holds_order)
        if isinstance(system, GeneralNetwork) and can_deadlock(system) is not False:
            raise Declined("the network may end in deadlock")
        checked = steady_chain(rules)
        if len(checked.chain.solver.closed_classes) > 1:
            raise Declined("its long run depends on its start")
        _ = checked.chain.pi
    except Declined as reason:
        return str(reason)
    return StateSums(checked)


class MetricWriter:
    """Writes the metrics of a queue, a network, a class or a station.

    A value that is not reliable is left out, with all that would be built on it. One that the
    builder has already is kept.
    """

    def __init__(self, builder: SolutionBuilder, sums: StateSums, part: str = "") -> None:
        self._builder, self._sums, self._part = builder, sums, part
        self._system: System = builder.system
        self._class = part if self._system.classes else ""

    def _has(self, base: str) -> bool:
        return self._system.has_metric(base, self._class)

    @property
    def _servers(self) -> Term | None:
        """The number of servers, if there is one station and they are limited."""
        has_servers = isinstance(self._system, Queue) and self._system.servers
        return self._builder.given.m if has_servers else None

    @property
    def _can_lose(self) -> bool:
        return self._system.can_lose

    @property
    def _can_abandon(self) -> bool:
        return self._system.can_abandon

    @property
    def _can_wait(self) -> bool:
        return self._system.can_wait

    def write_all(self) -> None:
        """Write every metric that is defined."""
        mean, get = self._mean, self._get
        self._write("L", lambda: mean(lambda x: x.present, "number present"))
        self._write("p0", lambda: mean(lambda x: x.is_empty, "1 if empty"))
        self._write("busy_servers", lambda: mean(lambda x: x.busy, "busy servers"))
        if servers := self._servers:
            self._write("utilization", lambda: get("busy_servers") / servers)
        self._write("throughput", lambda: mean(lambda x: x.completing, "rate of completions"))
        self._write_fraction("p_loss", lambda x: x.losing, "rate of losses", self._can_lose)
        abandons = self._can_abandon
        self._write_fraction("p_abandon", lambda x: x.abandoning, "rate of abandoning", abandons)
        self._write("W", lambda: get("L") / self._admitted, LITTLE)
        self._write("lambda_W", lambda: self._admitted * get("W"), LITTLE)
        self._write("L_arrival", self._found_by_arrivals)
        self._write("workload", lambda: mean(lambda x: x.work, "mean work left"))
        self._write("var_L", lambda: self._variance("L", lambda x: x.present, "number present"))
        if self._can_wait:
            self._write_waits()
        for key in () if self._can_wait else ("Lq", "Wq", "var_Lq", "p_wait"):
            self._write(key, lambda: Number(0), "nobody waits")

    def _write_waits(self) -> None:
        mean, get = self._mean, self._get
        self._write("Lq", lambda: mean(lambda x: x.waiting, "number waiting"))
        self._write("Wq", lambda: get("Lq") / self._admitted, LITTLE)
        self._write("var_Lq", lambda: self._variance("Lq", lambda x: x.waiting, "number waiting"))
        words = "rate of those who must wait"
        self._write("p_wait", lambda: self._ratio(mean(lambda x: x.delayed, words), self._admitted))
        self._write("Wq_waiting", lambda: get("Wq") / _above_0(get("p_wait")))

    def _key(self, base: str) -> str:
        return f"{self._class}.{base}" if self._class else base

    def _get(self, base: str) -> Named:
        if self._key(base) not in self._builder.steps:
            raise Declined(f"it has no reliable value of {base}")
        return self._builder[self._key(base)]

    def _write(self, base: str, term: Callable[[], Term], note: str = "") -> None:
        if self._has(base):
            with suppress(Declined):
                if self._key(base) not in self._builder.steps:
                    self._builder.write(self._key(base), term(), METHOD, note)

    def _mean(self, reward: Reward, words: str) -> Term:
        return self._sums.mean(self._part, reward, words)

    def _write_fraction(self, base: str, reward: Reward, words: str, happens: bool) -> None:
        """Write the fraction of the arrivals to whom something happens."""
        if happens:
            self._write(base, lambda: self._ratio(self._mean(reward, words), self._arriving))
        else:
            self._write(base, lambda: Number(0), "this cannot happen here")

    def _ratio(self, part: Term, whole: Term) -> Term:
        return (part / whole).with_value(min(part.value / whole.value, 1))

    def _rate_step(self, names: tuple[str, str], meaning: str, rate: Term) -> Named:
        number = self._system.index_of(self._class) + 1 if self._class else None
        meaning += f", of {self._class}" * bool(self._class)
        return Named(with_subscript(names, number), meaning, _above_0(rate), dimension="rate")

    @cached_property
    def _arriving(self) -> Named:
        rate = self._mean(lambda x: x.arriving, "rate of arrivals")
        rates = self._sums.counts(self._sums.checked.chain, self._part).arriving
        if np.ptp(rates) <= 1e-14 * rate.value:
            rate = Number(float(rates[0]))
        return self._rate_step(("Λ", r"\Lambda"), "mean rate of arriving customers", rate)

    @cached_property
    def _admitted(self) -> Named:
        if not self._can_lose:
            return self._arriving
        rate = self._mean(lambda x: x.joining, "rate of admissions")
        return self._rate_step(("Λₐ", r"\Lambda_a"), "mean rate of admitted customers", rate)

    def _found_by_arrivals(self) -> Term:
        words = "rate of arrivals times the number found"
        return self._mean(lambda x: x.finding, words) / self._arriving

    def _variance(self, mean_key: str, number: Reward, words: str) -> Term:
        """Return the variance of a number, whose value is summed around the mean."""
        sums, part = self._sums, self._part

        def squares(counts: StateCounts, centre: float = 0) -> Floats:
            undrawn, fraction = counts.undrawn
            return (number(counts) - centre) ** 2 + undrawn * fraction * (1 - fraction)

        def variance(chain: GeneratedChain) -> float:
            counts = sums.counts(chain, part)
            return float(chain.pi @ squares(counts, float(chain.pi @ number(counts))))

        second_moment = sums.written(part, squares, f"square of the {words}")
        value, mean = sums.checked.value(variance), self._get(mean_key)
        return (second_moment.with_value(value + mean.value**2) - mean**2).with_value(value)


def _above_0(term: Term) -> Term:
    if not term.value > 0:
        raise Declined("nobody is counted")
    return term


def distributions_of(sums: StateSums, part: str = "") -> Distributions:
    """Return the distributions of a system or of a station."""
    checked = sums.checked

    def listed(probabilities: Callable[[StateCounts], Floats]) -> Floats:
        """Return the probabilities, without the end that a truncation distorts."""
        own = probabilities(sums.counts(checked.chain, part))
        shorter = checked.shorter and sums.counts(checked.shorter, part).present.max()
        return own if shorter is None else own[: int(shorter) + 1]

    system = checked.chain.rules.system
    is_one_station = bool(part) or isinstance(system, Queue)
    index = system.index_of(part) if part else 0
    wait_tail, sojourn_tail = tails_of(checked, index) if is_one_station else (None, None)
    return Distributions(
        lambda: listed(StateCounts.pi),
        lambda: listed(StateCounts.pi_arrival),
        wait_tail=wait_tail,
        sojourn_tail=sojourn_tail,
        is_from_chain=True,
    )
