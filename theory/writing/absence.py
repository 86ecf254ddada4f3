"""The time that a single server is away, on vacations or in a setup, after the queue has emptied.

The steps need Poisson arrivals, of customers or of batches, and an unlimited buffer.
"""

import math
from functools import cached_property

import numpy as np

from ...core.model import Floats
from ..numerics.transforms import Transforms, evaluate_precisely
from .station_givens import TimeGivens
from .terms import Named, Number, Term, exp_minus, stated_formula


class AbsenceGivens:
    """The steps for the delay that vacations, setups or both add to every wait.

    A step that needs the transform of the vacation time raises Declined if that does not converge.
    """

    def __init__(self, lam: Named, vacation: TimeGivens | None, setup: TimeGivens | None) -> None:
        self._lam, self.vacation, self.setup = lam, vacation, setup
        self.name = " and ".join(["vacations"] * bool(vacation) + ["setups"] * bool(setup))

    @cached_property
    def delay(self) -> Named:
        """The mean time until the server is ready, from a random moment at which it is away."""
        vacation, setup, lam = self.vacation, self.setup, self._lam
        if vacation and setup:
            on_vacation = self._idle * (_residual(vacation) + setup.mean)
            delay = (on_vacation + setup.second_moment / 2) / (self._idle + setup.mean)
        elif setup:
            delay = (2 * setup.mean + lam * setup.second_moment) / (2 * (1 + lam * setup.mean))
        else:
            assert vacation
            delay = _residual(vacation)
        meaning = f"extra wait that the {self.name} cause"
        note = "the mean time until an absent server is ready"
        return Named(("d", "d"), meaning, delay, dimension="time", note=note)

    @cached_property
    def delay_variance(self) -> Named:
        """The variance of the time whose mean is the `delay`."""
        vacation, setup = self.vacation, self.setup
        square = vacation.third_moment / (3 * vacation.mean) if vacation else Number(0)
        if setup:
            after = 2 * _residual(vacation) * setup.mean if vacation else None
            square = square + after + setup.second_moment if after else setup.second_moment
            square = (self._idle * square + setup.third_moment / 3) / (self._idle + setup.mean)
        variance = square - self.delay**2
        variance = variance.with_value(math.inf) if math.isinf(square.value) else variance
        names = "Var(d)", r"\mathrm{Var}(d)"
        return Named(names, "variance of that extra wait", variance, dimension="time²")

    @cached_property
    def arrivals(self) -> Named:
        """The mean number of arrivals, or of batches, during one absence."""
        lam, setup = self._lam, self.setup
        if setup and not self.vacation:
            count = 1 + lam * setup.mean
        else:
            count = lam * (self._idle + setup.mean if setup else self._idle)
        return Named(("J", "J"), "mean number of arrivals before service resumes", count)

    @cached_property
    def _idle(self) -> Term:
        """The mean time from the end of a busy period until the server sees a customer."""
        vacation, lam = self.vacation, self._lam
        if vacation is None:
            return 1 / lam
        times = vacation.distribution

        def none_and_some(time: Transforms) -> Floats:
            return np.append(time.laplace(lam.value), time.poisson_counts(lam.value, 1).more_than)

        none, some = evaluate_precisely(times, none_and_some)
        if times.is_exponential:
            transform = 1 / (1 + lam * vacation.mean)
        elif times.scv == 0:
            transform = exp_minus(lam * vacation.mean)
        else:
            latex = r"\mathrm{E}[e^{-#1 \cdot \text{vacation}}]"
            transform = stated_formula("E[exp(−#1·vacation)]", latex, lam)
        meaning = "probability that nobody arrives during a vacation"
        digits = max(5, min(4 - math.floor(math.log10(some)), 16))
        empty = Named(("v₀", "v_0"), meaning, transform.with_value(none), digits=digits)
        time = vacation.mean / (1 - empty).with_value(some)
        return Named(("I", "I"), "mean length of a run of vacations", time, dimension="time")


def _residual(time: TimeGivens) -> Term:
    return time.second_moment / (2 * time.mean)
