"""The recursion of mean value analysis as a student writes it, and Buzen's table."""

import decimal
import itertools
import math
import operator
from collections.abc import Iterable, Iterator
from decimal import Decimal

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.base.errors import InputError
from ..writing.tables import GAP, Cell, Column, WorkingTable, in_tables
from ..writing.terms import MAX_WRITTEN_OUT, Named, Number, Style
from .exact import SteadyState
from .recursion import RecursionRow, population_text
from .symbols import BUZEN, RECURSION, TABLE, NetworkSteps

Population = tuple[int, ...]
_ALL_ROWS, _FIRST_ROWS = 25, 8
"""A table of up to the first number of rows is complete. A longer one skips after the second."""
_MAX_BUZEN_ROWS = 301
_CHEAP = 200_000
"""A row near the end is solved in full up to this many vectors of populations times centers."""


def _populations(jobs: Population) -> Iterator[Population]:
    """Yield every population up to `jobs`, by the total number of jobs."""

    def with_total(limits: Population, count: int) -> Iterator[Population]:
        if not limits:
            yield ()
            return
        for first in range(min(limits[0], count), max(count - sum(limits[1:]), 0) - 1, -1):
            yield from ((first, *rest) for rest in with_total(limits[1:], count - first))

    for count in range(sum(jobs) + 1):
        yield from with_total(jobs, count)


def _one_fewer(jobs: Population) -> list[Population]:
    """Return the population without one job of each class in turn."""
    return [tuple(n - (axis == r) for axis, n in enumerate(jobs)) for r in range(len(jobs))]


def _shown(jobs: Population) -> list[Population | None]:
    """Return the populations that get a row, with None where some are skipped."""
    first = list(itertools.islice(_populations(jobs), _ALL_ROWS + 1))
    if len(first) <= _ALL_ROWS:
        return [*first]
    return [*first[: _FIRST_ROWS + 1], None, *_one_fewer(jobs)[::-1], jobs]


def _label(jobs: Population) -> Cell:
    return jobs[0] if len(jobs) == 1 else f"({population_text(jobs)})"


def _column(step: Named) -> Column:
    return Column(step.name(Style()), step.name(Style(latex=True)))


class MeanValueTable:
    """The rows of mean value analysis that lead up to a `state`, which is solved only if shown."""

    def __init__(self, steps: NetworkSteps, state: SteadyState) -> None:
        self._steps, self._state, self._network = steps, state, steps.network
        self._closed = [r for r, each in enumerate(steps.classes) if each.is_closed]
        self._solved = {state.jobs: state}

    def _state_at(self, jobs: Population) -> SteadyState:
        if jobs not in self._solved:
            self._solved[jobs] = SteadyState(self._network, jobs)
        return self._solved[jobs]

    def first_rows(self) -> list[Named]:
        """Return the steps of the first row or two, unless those are the last row."""
        count = 2 if len(self._steps.stops) <= 12 else 1
        steps = []
        for jobs in itertools.islice(_populations(self._state.jobs), 1, 1 + count):
            if jobs != self._state.jobs:
                state, section = self._state_at(jobs), f"{RECURSION}: n = {_label(jobs)}"
                steps += RecursionRow(self._steps, state.means, state, section).written_out()
        return steps

    def tables(self) -> list[WorkingTable]:
        """Return the table of the recursion, in as many pieces as its width needs."""
        jobs = self._state.jobs
        is_cheap = math.prod(self._state.lattice.shape) * len(self._state.centers) <= _CHEAP
        rows: list[tuple[Cell, list[dict[Column, float]]]] = []
        for each in _shown(jobs):
            if each is None:
                rows.append((GAP, [{}, {}, {}]))
            elif is_cheap or each not in _one_fewer(jobs):
                state = self._state_at(each)
                rows.append((_label(each), [self._times(state), *self._numbers(state, -1)]))
            else:
                numbers = self._numbers(self._state, _one_fewer(jobs).index(each))
                rows.append((_label(each), [{}, *numbers]))
        unit = self._network.time_unit
        times = "Residence times R and throughput X" + f" (times in {unit})" * bool(unit)
        captions = (times, "mean numbers present Q", "probabilities p(j | n) of j present")
        return in_tables(TABLE, Column("n", "n"), captions, rows)

    def _times(self, state: SteadyState) -> dict[Column, float]:
        """Return the residence times, response times and throughputs of the closed classes."""
        steps, means, cells = self._steps, state.means, {}
        for r in (r for r, count in zip(self._closed, state.jobs, strict=True) if count):
            travel, visited = steps.travel[r], steps.classes[r].visited
            for i in visited:
                cells[self._column("R", i, r)] = means.residences[r, i]
            cells[self._column("R", None, r)] = means.residences[r].sum() + (
                travel.value if travel else 0
            )
            cells[self._column("X", None, r)] = means.throughputs[r]
        return cells

    def _numbers(self, state: SteadyState, row: int) -> list[dict[Column, float]]:
        """Return the mean numbers, and the probabilities that the next row needs."""
        numbers, probabilities = {}, {}
        for i, station in enumerate(self._network.stations):
            if not self._state.centers[i].most:
                continue
            count, closed = state.counts[i][row], state.closed[i][row]
            if (
                self._state.centers[i].open_load
                and station.servers == 1
                and not station.service_by_state
            ):
                numbers[self._column("Qᶜ", i, None)] = closed @ range(len(closed))
            else:
                numbers[self._column("Q", i, None)] = count.excess()[0]
            for j in range(self._listed_states(i)):
                column = Column(*self._steps.names(("p", "p"), i, None, f"{j} | n"))
                probabilities[column] = count.expect(count.means == j)
        return [numbers, probabilities]

    def _listed_states(self, i: int) -> int:
        """Return how many of a station's first probabilities get a column."""
        center, station = self._state.centers[i], self._network.stations[i]
        if station.service_by_state:
            count = 0 if center.open_load else center.most + 1
        else:
            count = len(center.rates) if len(center.rates) > 1 else 0
        return count if count <= MAX_WRITTEN_OUT + 1 else 0

    def _column(self, symbol: str, i: int | None, r: int | None) -> Column:
        return _column(self._steps.named(symbol, "", 0, i, r, section=""))

    @property
    def has_buzen_table(self) -> bool:
        """Whether the network is closed, and small enough for Buzen's table."""
        return (
            not self._network.open_classes
            and math.prod(self._state.lattice.shape) <= _MAX_BUZEN_ROWS
        )

    def buzen(self) -> tuple[list[WorkingTable], list[Named]]:
        """Return Buzen's table, and the steps for the throughputs that follow from it."""
        if not self.has_buzen_table:
            reason = f"Buzen's table is for closed networks of up to {_MAX_BUZEN_ROWS - 1} jobs"
            raise InputError(f"{reason}, or as many vectors of populations; leave it out", "buzen")
        jobs, steps = self._state.jobs, self._steps
        with decimal.localcontext(prec=25, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN):
            columns = dict(self._constants())
            last = [*columns.values()][-1]
            ratios = [float(last[each] / last[jobs]) for each in _one_fewer(jobs)]
        rows = [
            (GAP, [{}])
            if n is None
            else (_label(n), [{x: _cell(g[n]) for x, g in columns.items()}])
            for n in _shown(jobs)
        ]
        caption = "G(n, m) = G(n, m − 1) + Dₘ·G(n − 1, m) for the first m stations"
        if len(jobs) > 1:
            caption = "G(n, m) = G(n, m − 1) + Σ Dₘ·G(n − 1, m), with a term for each class"
        if any(len(x.rates) != 1 for x in self._state.centers[:-2]):
            caption += (
                ". Unless a station is a single server, G(n, m) = Σ f(k)·G(n − k, m − 1) instead, "
                "where f(k) is the weight of k jobs there: for one class, Dᵏ divided by the "
                "product of the speeds with 1 … k present"
            )
        if len(columns) > len(self._network.stations):
            caption += ". G(n, 0) = Zⁿ / n! is for the thinking and any links"
        results = []
        for r, fewer, ratio in zip(self._closed, _one_fewer(jobs), ratios, strict=True):
            constants = [_cell(last[n]) for n in (fewer, jobs)]
            if all(isinstance(each, float) for each in constants):
                above, below = (
                    steps.named("G", "", Number(float(x)), section="", argument=population_text(n))
                    for n, x in zip((fewer, jobs), constants, strict=True)
                )
                term, argument = (above / below).with_value(ratio), population_text(jobs)
                meaning = "from the last column, the throughput"
                results.append(
                    steps.named(
                        "X", meaning, term, None, r, "rate", section=BUZEN, argument=argument
                    )
                )
        return in_tables(BUZEN, Column("n", "n"), (caption,), rows), results

    def _constants(self) -> Iterator[tuple[Column, dict[Population, Decimal]]]:
        """Yield each column of Buzen's table, without any scaling."""
        *stations, links, thinking = self._state.centers
        populations = list(_populations(self._state.jobs))
        away = links.demands + thinking.demands
        constants = {n: _weight(n, away.tolist(), range(1, sum(n) + 1)) for n in populations}
        if away.any():
            yield Column("G(n, 0)", "G(n, 0)"), constants
        for number, center in enumerate(stations, 1):
            checkpoint()
            rates = center.rate_with(np.arange(1.0, sum(self._state.jobs) + 1)).tolist()
            weights = {k: _weight(k, center.demands.tolist(), rates[: sum(k)]) for k in populations}
            sums = dict.fromkeys(populations, Decimal(0))
            for (k, weight), (n, constant) in itertools.product(weights.items(), constants.items()):
                if (both := tuple(map(operator.add, k, n))) in sums:
                    sums[both] += weight * constant
            yield Column(*[f"G(n, {number})"] * 2), (constants := sums)


def _weight(jobs: Population, demands: list[float], rates: Iterable[float]) -> Decimal:
    """Return the weight of some jobs at a center that has these rates with 1, 2 … present."""
    weight = Decimal(math.factorial(sum(jobs))) / math.prod(map(Decimal, rates), start=Decimal(1))
    for count, demand in zip(jobs, demands, strict=True):
        weight *= Decimal(repr(demand)) ** count / math.factorial(count) if count else 1
    return weight


def _cell(constant: Decimal) -> float | str:
    """Return a constant as a float, or as text where it is beyond the range of floats."""
    return (
        float(constant)
        if not constant or abs(constant.adjusted()) < 300
        else f"{constant:.4e}".replace("+", "")
    )
