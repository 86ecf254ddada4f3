"""Theory's answer to each kind of question about a listed chain, with the steps to it."""

import math
from dataclasses import replace

import numpy as np

from ...core.model import Chain, Floats
from ...core.model.questions.chain_questions import ChainQuestion
from ..numerics.guards import Undefined
from ..solution import Value
from ..writing.chain_equations import MAX_EQUATIONS, Solved, Stated
from ..writing.terms import Named, Number, Term, total
from .classification import names_text
from .solver import SMALLEST_AT_A_TIME, Mask
from .state_values import ChainValues, StateValues

BALANCE, FIRST_STEP = "balance equations", "first-step equations"
_NEVER = "its condition never holds, or too rarely for a number to show"


class ChainAnswerer:
    """Answers questions about one chain. A part that several questions have is one step."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.values = chain, ChainValues(chain)
        self._nowhere = self.values.indices < 0

    def answer(self, question: ChainQuestion) -> Value:
        """Return a question's exact value, with a caveat if the value needs an explanation.

        Raises Undefined if the question has no value, and Declined if it cannot be calculated.
        """
        operator, caveat = question.operator, None
        if question.is_long_run:
            term, method = self._long_run(question), BALANCE
        elif question.time is not None:
            term = self._up_to(question, question.time)
            method = "matrix powers" if self.chain.is_discrete else "uniformization"
            if 0 < abs(term.value) < SMALLEST_AT_A_TIME:
                term = Solved(0)
                caveat = f"This is under {SMALLEST_AT_A_TIME:g}, which is too small to show."
        elif operator in ("return_time", "holding_time"):
            term, caveat = self._of_one_state(question)
            method = BALANCE if operator == "return_time" else "the state's exits"
        else:
            (term, caveat), method = self._until_stopped(question), FIRST_STEP
        step = Named(question.names, question.meaning, term, dimension=question.dimension)
        return replace(Value.of(step, "exact", method), caveat=caveat)

    def _long_run(self, question: ChainQuestion) -> Term:
        pi, subject = self.values.long_run(question.start), question.subject
        if question.operator == "flow":
            return _weighted_sum(pi, self._rates_between(subject.mask, _others(question)))
        if question.operator != "holding_time":
            return _moment(question, pi)
        leaving = _weighted_sum(pi, self._rates_between(subject.mask, ~subject.mask))
        if not leaving.value:
            raise Undefined("in the long run the chain does not enter and leave these states")
        return _weighted_sum(pi, subject.values) / leaving

    def _up_to(self, question: ChainQuestion, time: float) -> Term:
        """Return a value at a time, or one that accumulates up to that time."""
        operator, start, subject = question.operator, question.start, question.subject
        if operator in ("P", "E", "Var"):
            return _moment(question, self.values.at(start, time))
        stops = self._nowhere if operator == "flow" else _others(question)
        if operator == "by":
            later = self.values.at(start, time, stops | subject.mask)
            return _weighted_sum(later, 1.0 * (subject.mask & ~stops))
        term = _weighted_sum(self.values.spent(start, time, stops), self._rewards(question))
        if operator in ("flow", "average"):
            return term / Number(time)
        return self._with_first_visit(question, term)

    def _until_stopped(self, question: ChainQuestion) -> tuple[Term, str | None]:
        """Return a first-passage value or a total without a time limit, and any caveat."""
        values, operator, start = self.values, question.operator, question.start
        subject, stops, name = question.subject.mask, _others(question), self._name(start)
        ends = subject | stops if operator in ("before", "time_to") else stops
        at_once = f'The start, {name}, ends the path at once; for another start, add "from STATE".'
        if operator == "before":
            term = values.probability_of_entering(start, subject, stops)
            return term, at_once if ends[start] else None
        rewards = np.ones(len(ends)) if operator == "time_to" else self._rewards(question)
        if (endless := values.endless_states(start, rewards, ends)).any():
            return self._endless(question, rewards[endless], endless)
        letter = {"time_to": "t", "visits": "v"}.get(operator, "x")
        what = {"time_to": "time", "visits": "number of later visits"}.get(operator, "total")
        term = values.total(start, rewards, ends, letter, f"the mean {what} from a state")
        if ends[start] and operator == "time_to":
            at_once = f"The chain starts in {name}. For the time until it is back, use return_time."
        return self._with_first_visit(question, term), at_once if ends[start] else None

    def _endless(self, question: ChainQuestion, rewards: Floats, where: Mask) -> tuple[Term, str]:
        """Return the infinite total of a path that may gather these rewards for ever, and why."""
        names = names_text([self.chain.states[i] for i in np.flatnonzero(where)])
        if question.operator == "time_to":
            reaching = self.values.probability_of_entering(
                question.start, question.subject.mask, self._nowhere
            )
            chance = f"only with probability {reaching.value:.6g}" if reaching.value else "never"
            if reaching.value > 0.9999995:
                chance = "not with certainty"
            return Solved(math.inf), (
                f"The mean is infinite: from {self._name(question.start)} the chain gets there "
                f"{chance}, since it can stay for ever in {names}."
            )
        if rewards.min() < 0 < rewards.max():
            raise Undefined('gains and losses both add up without end; add "by TIME"')
        return Solved(math.copysign(math.inf, rewards[0])), (
            f"The total has no bound, since the chain can stay for ever in {names}; end it with "
            '"until STATE" or "by TIME".'
        )

    def _of_one_state(self, question: ChainQuestion) -> tuple[Term, str | None]:
        """Return the mean holding time or return time of the question's start, and any caveat."""
        values, state, name = self.values, question.start, self._name(question.start)
        outflow, is_discrete = values.equations.outflow(state), self.chain.is_discrete
        if question.operator == "holding_time":
            if not outflow:
                return Solved(math.inf), f"The mean is infinite, because {name} is never left."
            return 1 / self._outflow_step(state), None
        if not any(state in each for each in values.solver.closed_classes):
            return Solved(math.inf), (
                f"The mean is infinite, because {name} is transient: the chain may never return."
            )
        if not (outflow or is_discrete):
            raise Undefined(f"{name} is never left")
        if not (pi := values.long_run(state).step(state)).value:
            raise Undefined("it is beyond the range of numbers")
        return 1 / (pi if is_discrete else self._outflow_step(state) * pi), None

    def _outflow_step(self, state: int) -> Named:
        equations, name = self.values.equations, self._name(state)
        is_discrete, rates = self.chain.is_discrete, equations.exits[state].values()
        meaning = f"probability of leaving {name}" if is_discrete else f"total rate out of {name}"
        symbol, dimension = equations.symbol(("q", "q"), state), "" if is_discrete else "rate"
        return Named(symbol, meaning, total(map(Number, rates)), dimension=dimension)

    def _rewards(self, question: ChainQuestion) -> Floats:
        """Return the rate at which a total, a flow or a number of visits grows in each state."""
        subject, others = question.subject.mask, _others(question)
        if question.operator == "flow":
            return self._rates_between(subject, others)
        if question.operator == "visits":
            sources = ~others if self.chain.is_discrete else ~others & ~subject
            return self._rates_between(sources, subject & ~others)
        return question.subject.values * ~others

    def _with_first_visit(self, question: ChainQuestion, term: Term) -> Term:
        """Return a number of later visits with the start added, and any other total as it is."""
        counts = question.subject.mask[question.start] and not _others(question)[question.start]
        return 1 + term if question.operator == "visits" and counts else term

    def _rates_between(self, sources: Mask, targets: Mask) -> Floats:
        """Return each of the `sources`' rate of transitions into the `targets`, itself included."""
        rates = np.zeros(len(sources))
        for source, target, rate in self.chain.transitions:
            if sources[source] and targets[target]:
                rates[source] += rate
        return rates

    def _name(self, state: int) -> str:
        return self.values.equations.name(state)


def _others(question: ChainQuestion) -> Mask:
    """Return a question's `other` states, of which it may have none."""
    return question.other.mask if question.other else np.zeros_like(question.subject.mask)


def _moment(question: ChainQuestion, probabilities: StateValues) -> Term:
    """Return a probability, a mean or a variance under some probabilities of the states."""
    values, given = question.subject.values, question.other

    def mean_of(numbers: Floats) -> Term:
        if given is None:
            return _weighted_sum(probabilities, numbers)
        condition = _weighted_sum(probabilities, given.values)
        if condition.value <= (0 if question.time is None else SMALLEST_AT_A_TIME):
            raise Undefined(_NEVER)
        return _weighted_sum(probabilities, numbers * given.values) / condition

    mean = mean_of(values)
    if question.operator == "P":
        return mean if mean.value <= 1 else Solved(1, lambda: [mean], lambda: mean.exact)
    if question.operator == "E":
        return mean
    second = Named(("E(X²)", "E(X^2)"), "mean of the square of the value X", mean_of(values**2))
    variance = second - Named(("E(X)", "E(X)"), "mean of the value X", mean) ** 2
    possible = values[(probabilities.values > 0) & (given.mask if given else True)]
    return variance.with_value(mean_of((values - mean.value) ** 2).value if np.ptp(possible) else 0)


def _weighted_sum(by_state: StateValues, weights: Floats) -> Term:
    """Return the sum over the states of a weight times the state's value."""
    states = np.flatnonzero(weights).tolist()
    if len(states) > MAX_EQUATIONS:
        first, value = by_state.step(states[0]), math.fsum(by_state.values * weights)
        text = f"Σ value(i)·{by_state.letter[0]}(i) over {len(states):,} states"
        latex = rf"\sum_i \text{{value}}_i\,{by_state.letter[1]}_i"
        return Stated((text, latex), [first], value)
    steps = zip(weights[states].tolist(), map(by_state.step, states), strict=True)
    return total(step if weight == 1 else Number(weight) * step for weight, step in steps)
