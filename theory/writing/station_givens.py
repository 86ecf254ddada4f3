"""The given numbers of batches, setups, vacations and failures, as steps of the working."""

from functools import cached_property

from ...core.model import Distribution
from ...core.model.base_system import Wording
from ...core.model.batches import BatchSize
from .terms import MAX_WRITTEN_OUT, Named, Number, Term, total, with_subscript
from .variability import scv_step, second_moment_from, typed_variability

CUSTOMER_RATE = ("λc", r"\lambda_c")
"""The symbol for the rate of customers, where λ is that of their batches."""
_EFFECTIVE = ("Sₑ", "S_e")


def moment_names(letter: tuple[str, str], order: int = 1) -> tuple[str, str]:
    """Return the symbol for a moment of a random quantity, such as E[X²], as text and LaTeX."""
    text, latex = (("", ""), ("²", "^2"), ("³", "^3"))[order - 1]
    return f"E[{letter[0]}{text}]", rf"\mathrm{{E}}[{letter[1]}{latex}]"


class TimeGivens:
    """The moments of one of a station's optional times, whose symbol is a `word`."""

    def __init__(self, distribution: Distribution, wording: Wording, word: str, what: str) -> None:
        self.distribution, self._what = distribution, what
        self.letter = word, rf"\text{{{word}}}"
        self._typed = typed_variability(wording, distribution, self.letter, what)
        rate = wording.note or f"given as {float(distribution.exact_rate):.7g}"
        self.mean = Named(
            moment_names(self.letter),
            f"mean {what}",
            Number(distribution.exact_mean),
            dimension="time",
            note=f"1 / its rate, which is {rate}" if wording.as_rate else wording.note,
            digits=7,
        )

    @cached_property
    def scv(self) -> Named:
        names = f"c²[{self.letter[0]}]", f"c^2[{self.letter[1]}]"
        return scv_step(names, self._what, self.distribution, self._typed, self.mean)

    @cached_property
    def second_moment(self) -> Named:
        moment = second_moment_from(*self._typed or ("scv", self.scv), self.mean)
        return Named(
            moment_names(self.letter, 2),
            f"second moment of the {self._what}",
            moment.with_value(self.distribution.moment(2)),
            dimension="time²",
        )

    @cached_property
    def third_moment(self) -> Named:
        meaning, moment = f"third moment of the {self._what}", Number(self.distribution.moment(3))
        return Named(moment_names(self.letter, 3), meaning, moment, dimension="time³")


class BatchGivens:
    """The moments of the batch size X. A class's symbols have its `number`."""

    def __init__(self, size: BatchSize, number: int | None = None, name: str = "") -> None:
        self.size, self._number, self._of = size, number, f" of {name}" * bool(name)
        self.mean = self._moment(1, "mean batch size")
        self.second_moment = self._moment(2, "second moment of the batch size")
        self.third_moment = self._moment(3, "third moment of the batch size")
        self.ahead = Named(
            with_subscript(("B", "B"), number),
            f"mean number of the same batch who are ahead of a customer{self._of}",
            (self.second_moment - self.mean) / (2 * self.mean),
        )

    def customer_rate(self, batch_rate: Term) -> Named:
        """Return the step for the rate of customers, from the rate of their batches."""
        names = with_subscript(CUSTOMER_RATE, self._number)
        meaning = f"arrival rate of the customers{self._of}"
        return Named(names, meaning, batch_rate * self.mean, dimension="rate")

    def _moment(self, order: int, meaning: str) -> Named:
        """Return the step for a moment, which is written out if there are only a few sizes."""
        size, moment = self.size, Number(self.size.moment(order))
        if 1 < len(size.values) <= MAX_WRITTEN_OUT:
            powers = (Number(x) ** order if order > 1 else Number(x) for x in size.values)
            moment = total(x * Number(p) for x, p in zip(powers, size.probabilities, strict=True))
        elif order == 2 and size.geometric_mean:
            moment = 2 * self.mean**2 - self.mean
        elif order > 1 and not size.is_random:
            moment = self.mean**order
        names = moment_names(with_subscript(("X", "X"), self._number), order)
        return Named(names, meaning + self._of, moment)


class FailureGivens:
    """The `up` and `repair` times, and the effective service time Sₑ, which includes the repairs.

    The mean of Sₑ holds for any up times. Its higher moments need exponential ones.
    """

    def __init__(self, up: TimeGivens, repair: TimeGivens) -> None:
        self.up, self.repair = up, repair
        meaning = "availability: the fraction of its busy time in which a server works"
        self.availability = Named(("A", "A"), meaning, up.mean / (up.mean + repair.mean))

    def effective_mean(self, mean: Term, number: int | None = None) -> Named:
        """Return the step for E[Sₑ] from E[S]. A class's symbol has its `number`."""
        names = moment_names(with_subscript(_EFFECTIVE, number))
        meaning = "mean effective service time, which includes the repairs"
        return Named(names, meaning, mean / self.availability, dimension="time")

    def effective_second_moment(self, mean: Term, second: Term, number: int | None = None) -> Named:
        """Return the step for E[Sₑ²] from E[S] and E[S²]."""
        moment = second / self.availability**2 + mean * self.repair.second_moment / self.up.mean
        names = moment_names(with_subscript(_EFFECTIVE, number), 2)
        meaning = "second moment of the effective service time"
        return Named(names, meaning, moment, dimension="time²")

    def effective_third_moment(self, mean: Term, second: Term, third: Term) -> Named:
        """Return the step for E[Sₑ³] from the first three moments of S."""
        repair, available = self.repair, self.availability
        repairs = 3 * second * repair.second_moment / available + mean * repair.third_moment
        moment = third / available**3 + repairs / self.up.mean
        meaning = "third moment of the effective service time"
        return Named(moment_names(_EFFECTIVE, 3), meaning, moment, dimension="time³")

    def effective_scv(self, mean: Term, scv: Term) -> Named:
        """Return the step for the scv of Sₑ, which is exact for exponential up times.

        For other up times, it is the scv that gives a long run of services its true variance.
        """
        repair, available = self.repair, self.availability
        of_up = 1 if self.up.distribution.is_exponential else self.up.scv
        added = (of_up + repair.scv) * available * (1 - available) * repair.mean / mean
        meaning = "variance / mean² of the effective service time"
        return Named(("c²ₑ", "c_e^2"), meaning, scv + added)
