"""One row of mean value analysis as steps: the residence times, throughputs and queue lengths.

The formulas are those of Reiser and Lavenberg. Their values come from `Means`, because with several
servers the recursion itself loses all its digits when there are many jobs.
"""

from ..writing.terms import MAX_WRITTEN_OUT, Call, Named, Number, Term, total
from .exact import SteadyState
from .means import Means
from .symbols import LAST_ROW, NetworkSteps


def population_text(jobs: tuple[int, ...]) -> str:
    """Return a population as the argument of a symbol, as in "3" or "2, 1"."""
    return ", ".join(map(str, jobs))


class RecursionRow:
    """The steps for the population of `means`, under the heading `section`.

    The values of the rows before appear as bare symbols. `state` is None for an approximation.
    """

    def __init__(
        self, steps: NetworkSteps, means: Means, state: SteadyState | None, section: str
    ) -> None:
        self._steps, self._means, self._state, self._section = steps, means, state, section
        self._argument = population_text(means.jobs)
        self.residences: dict[tuple[int, int], Named] = {}
        self.present: dict[tuple[int, int], Named] = {}
        self.responses: dict[int, Named] = {}
        self.throughputs: dict[int, Named] = {}
        self._erlangs: dict[int, Named] = {}
        closed = (r for r, each in enumerate(steps.classes) if each.is_closed)
        self._axes = {r: axis for axis, r in enumerate(closed)}
        for r in sorted(range(len(steps.classes)), key=lambda r: r not in self._axes):
            if r not in self._axes or means.jobs[self._axes[r]]:
                self._add_class(r)

    def _named(
        self,
        symbol: str,
        meaning: str,
        term: Term,
        i: int | None,
        r: int,
        dimension: str,
        note: str,
    ) -> Named:
        argument = self._argument if r in self._axes else ""
        return self._steps.named(
            symbol,
            meaning,
            term,
            i,
            r,
            dimension,
            section=self._section,
            argument=argument,
            note=note,
        )

    def _add_class(self, r: int) -> None:
        steps, means = self._steps, self._means
        visited = steps.classes[r].visited
        for i in visited:
            term, note = self._residence(i, r)
            term = term if isinstance(term, Named) else term.with_value(means.residences[r, i])
            self.residences[i, r] = self._named("R", "residence time", term, i, r, "time", note)
        times = filter(None, [*(self.residences[i, r] for i in visited), steps.travel[r]])
        response = self._named("R", "response time", total(times), None, r, "time", "")
        self.responses[r], rate = response, steps.sizes[r]
        if r in self._axes:
            jobs, thinking = means.jobs[self._axes[r]], steps.thinking[r]
            term = (rate if self._section == LAST_ROW else Number(jobs)) / (
                thinking + response if thinking else response
            )
            term = term.with_value(means.throughputs[r])
            rate = self._named("X", "throughput", term, None, r, "rate", "Little's law")
        self.throughputs[r] = rate
        for i in visited:
            term = rate * self.residences[i, r]
            self.present[i, r] = self._named("Q", "mean number", term, i, r, "", "Little's law")

    def written_out(self) -> list[Named]:
        """Return the steps of the closed classes, and all that the next row needs from this one."""
        closed = [(i, r) for i, r in self.present if r in self._axes]
        steps = [self.present[stop] for stop in closed]
        for i in range(len(self._steps.visitors)):
            if here := [r for station, r in closed if station == i]:
                steps += self._at_station(i, here)
        return steps

    def _at_station(self, i: int, here: list[int]) -> list[Named]:
        """Return the steps for the mean number of all classes, and for several servers' p(j)."""
        assert self._state
        steps, center, servers = self._steps, self._state.centers[i], self._steps.servers[i]

        def named(symbol: str, meaning: str, term: Term, argument: str) -> Named:
            return steps.named(symbol, meaning, term, i, section=self._section, argument=argument)

        sums = []
        if steps.has_classes:
            term = total(self.present[i, r] for r in here)
            sums.append(
                named(
                    "Qᶜ" if center.open_load else "Q",
                    "mean number of all jobs",
                    term,
                    self._argument,
                )
            )
        m = int(servers.value)
        is_listed = 1 < m < steps.network.most_at[i] and m <= MAX_WRITTEN_OUT + 1
        if not is_listed or center.open_load or steps.network.stations[i].service_by_state:
            return sums
        listed = self._state.closed[i]
        loads = {r: self.throughputs[r] * steps.demands[i, r] for r in here}
        chances = []
        for j in range(1, min(m, center.most + 1)):
            terms = []
            for r, load in loads.items():
                value, before = Number(float(listed[self._axes[r], j - 1])), self._before(r)
                terms.append(
                    load
                    * steps.named("p", "", value, i, section="", argument=f"{j - 1} | {before}")
                )
            term = (total(terms) / j if j > 1 else total(terms)).with_value(listed[-1, j])
            chances.append(named("p", f"probability of {j}", term, f"{j} | {self._argument}"))
        idle = (x if j == m - 1 else (m - j) * x for j, x in enumerate(chances, 1))
        term = (1 - total([*loads.values(), *idle]) / servers).with_value(listed[-1, 0])
        return [*sums, *chances, named("p", "probability of nobody", term, f"0 | {self._argument}")]

    def _before(self, r: int) -> str:
        """Return the population that the arrivals of a class find, as an argument."""
        own = self._axes.get(r)
        return population_text(tuple(n - (axis == own) for axis, n in enumerate(self._means.jobs)))

    def _residence(self, i: int, r: int) -> tuple[Term, str]:
        """Return the formula of a residence time, and a remark on it."""
        steps, means = self._steps, self._means
        station, demand, load = steps.network.stations[i], steps.demands[i, r], steps.open_loads[i]
        before, m = self._before(r), steps.servers[i]
        has_closed = any(each in self._axes for each in steps.visitors[i])
        note = "arrival theorem" if r in self._axes else "PASTA"
        if station.service_by_state:
            given = f" | {before}" * has_closed
            text = f"Σ[j ≥ 1] j·p(j − 1{given}) / μ(j)"
            latex = rf"\sum_{{j \ge 1}} \frac{{j\,p(j - 1{given})}}{{\mu(j)}}"
            stay = means.residences[r, i] / steps.visits[i, r].value
            return steps.visits[i, r] * _shown_as(text, latex, stay), note
        if not steps.network.can_wait_at(i):
            return demand, "nobody waits"
        if station.servers == 1:
            found = self._found(i, means.found_closed[r, i], before, of_closed=bool(load))
            term = demand * (1 + found) if has_closed else demand
            return (term / (1 - load) if load else term), note
        if load and not has_closed:
            if i not in self._erlangs:
                waits = float(means.waiting[r, i]) * (m.value - load.value)
                term = Call("C(#1, #2)", "C(#1, #2)", m, load).with_value(waits)
                self._erlangs[i] = steps.named(
                    "C", "waiting probability", term, i, section=self._section, note="Erlang C"
                )
            return demand * (1 + self._erlangs[i] / (m - load)), note
        found = self._found(i, means.found[r, i], before, of_closed=False)
        return demand * (1 + found + self._idle(i, r, before)) / m, note

    def _found(self, i: int, mean: float, before: str, *, of_closed: bool) -> Named:
        """Return the symbol for the mean number that an arrival finds."""
        symbol, value = "Qᶜ" if of_closed else "Q", Number(float(mean))
        return self._steps.named(symbol, "", value, i, section="", argument=before)

    def _idle(self, i: int, r: int, before: str) -> Term:
        """Return the mean number of servers that an arrival leaves idle."""
        steps, servers = self._steps, int(self._steps.servers[i].value)
        if self._state is None:
            factor = self._means.waiting[r, i] + self._means.serving[r, i]
            idle = max(servers * factor - 1 - self._means.found[r, i], 0)
        else:
            count = self._state.counts[i][self._state.rows[r]]
            idle = count.expect((servers - 1 - count.means).clip(0))
            if servers - 1 <= MAX_WRITTEN_OUT:
                terms = []
                for j in range(servers - 1):
                    value = Number(count.expect(count.means == j))
                    own = steps.named("p", "", value, i, section="", argument=f"{j} | {before}")
                    terms.append(own if j == servers - 2 else (servers - 1 - j) * own)
                return total(terms)
        text = f"Σ[j = 0 … m − 2] (m − 1 − j)·p(j | {before})"
        return _shown_as(text, rf"\sum_{{j=0}}^{{m-2}} (m - 1 - j)\,p(j | {before})", idle)


def _shown_as(text: str, latex: str, value: float) -> Named:
    """Return a sum that is shown as a formula among symbols, and as its value among numbers."""
    return Named((text, latex), "", Number(float(value)))
