"""Exact statistics, against a chain that is solved by brute force and against closed forms."""

import math

import numpy as np
import pytest
from queues import exponential, fixed, queue, trace
from scipy.linalg import expm, null_space
from scipy.stats import gamma, poisson

from queuescope import InputError, Scenario, ask
from queuescope.theory.unknown_shape import NEEDS_SHAPE


def reply(scenario, text):
    return ask(scenario, text, simulate=False).replies[0]


def assert_exact(scenario, expected):
    found = {text: reply(scenario, text).theory for text in expected}
    assert {text: x and x.kind for text, x in found.items()} == dict.fromkeys(expected, "exact")
    assert {text: x.value for text, x in found.items()} == pytest.approx(expected, rel=1e-6)


class Chain:
    """The states 0 to `top` of two servers of rate 1. `offered` counts lost arrivals too."""

    def __init__(self, offered, top, abandonment=0.0):
        self.n = n = np.arange(top + 1)
        self.offered = np.array([offered(each) for each in n])
        deaths = np.minimum(n, 2) + abandonment * np.maximum(n - 2, 0)
        rates = np.diag(self.offered[:-1], 1) + np.diag(deaths[1:], -1)
        self.generator = rates - np.diag(rates.sum(axis=1))
        self.pi = null_space(self.generator.T)[:, 0]
        self.pi /= self.pi.sum()

    def until(self, ends, start, reward):
        """Return the mean of a reward rate, added up from `start` until one of the `ends`."""
        free = [n for n in self.n if n not in ends]
        totals = np.linalg.solve(-self.generator[np.ix_(free, free)], reward[free])
        return totals[free.index(start)]


CHAINS = {
    "buffer": (queue(3, 1, servers=2, capacity=6), Chain(lambda n: 3.0, 6)),
    "sources": (queue(0.4, 1, servers=2, population=6), Chain(lambda n: 0.4 * (6 - n), 6)),
    "unlimited": (queue(1.2, 1, servers=2), Chain(lambda n: 1.2, 70)),
    "patience": (queue(3, 1, servers=2, patience=exponential(0.5)), Chain(lambda n: 3.0, 50, 0.5)),
}


@pytest.mark.parametrize("name", CHAINS)
def test_statistics_of_the_number_present_are_those_of_the_chain(name):
    scenario, chain = CHAINS[name]
    n, pi, ones = chain.n, chain.pi, np.ones(len(chain.n))
    waiting, later = np.maximum(n - 2, 0), expm(1.5 * chain.generator)[3]
    few = pi[:4] / pi[:4].sum()
    expected = {
        "P(Nq>2)": pi[5:].sum(),
        "P(1<=N<3 or N>5)": pi[1:3].sum() + pi[6:].sum(),
        "E(Nq | Nq>0)": pi @ waiting / pi[3:].sum(),
        "Var(N | N<4)": few @ n[:4] ** 2 - (few @ n[:4]) ** 2,
        "E(1/(N+1))": pi @ (1 / (n + 1)),
        "p80(N)": np.searchsorted(pi.cumsum(), 0.8),
        "lambda_eff": pi[:-1] @ chain.offered[:-1],
        "loss_rate": pi[-1] * chain.offered[-1] * (name == "buffer"),
        "busy_period": chain.until([0], 1, ones),
        "E(N at 1.5 from 3)": later @ n,
        "P(Nq=0 at 1.5 from 3)": later[:3].sum(),
        "time_to(N=5)": chain.until([5], 0, ones),
        "time_to(Nq=0 from 5)": chain.until([2], 5, ones),
        "time_to(N=0 or N=6 from 2)": chain.until([0, 6], 2, ones),
        "P(N=5 before N=0 from 2)": chain.until([0, 5], 2, chain.generator[:, 5]),
    }
    assert_exact(scenario, expected)


@pytest.mark.parametrize("name", ["buffer", "sources", "unlimited"])
def test_waits_are_those_of_the_admitted_customers(name):
    scenario, chain = CHAINS[name]
    found = (chain.pi * chain.offered)[:-1]
    found, phases = found[2:] / found.sum(), chain.n[2:-1] - 1  # each phase has the rate 2

    def tail(t):
        return found @ gamma.sf(t, phases, scale=0.5)

    mean, square = found @ phases / 2, found @ (phases * (phases + 1)) / 4
    expected = {
        "P(Wq>1 | Wq>0)": tail(1) / tail(0),
        "P(0.5<Wq<2)": tail(0.5) - tail(2),
        "E(W | Wq>0)": mean / tail(0) + 1,
        "E(Wq | Wq>1)": found @ (phases / 2 * gamma.sf(1, phases + 1, scale=0.5)) / tail(1),
        "Var(W)": square - mean**2 + 1,
        "E(W | S=3)": mean + 3,
        "P(Wq>1 | N=4)": gamma.sf(1, 3, scale=0.5),
    }
    assert_exact(scenario, expected)


def pareto(shape):
    return {"distribution": "pareto", "shape": shape, "mean": 1}


def general(mean, sd):
    return {"distribution": "general", "mean": mean, "sd": sd}


def station(name, rate, **keys):
    return {"name": name, "service": exponential(rate), **keys}


TANDEM = [station("a", 2, arrival=exponential(1), routing={"b": 1}), station("b", 3)]
CLOSED_FORMS = {
    "inputs": (
        queue(2, 3),
        {
            "P(arrivals(2)<=3)": poisson.cdf(3, 4),
            "P(arrivals(1)=1 | arrivals(3)=2)": 4 / 9,
            "P(A<S)": 0.4,
            "E(S | S>2)": 2 + 1 / 3,
        },
    ),
    "fixed service": (
        queue(0.5, fixed(1)),
        {"P(W<=1)": 0.5, "P(W<1)": 0, "E(W | W>1)": 2, "time_to(N=0 from 3)": 6},
    ),
    "sharing": (
        queue(0.5, fixed(1), discipline="ps"),
        {"E(W | S=1)": 2, "busy_period": 2, "Var(S)": 0},
    ),
    "heavy tail": (
        queue(0.5, pareto(2.5)),
        {"Var(S)": 0.8, "E(S^3)": math.inf, "Var(W)": math.inf, "E(W | Wq=0)": 1},
    ),
    "overload": (queue(3, 2), {"time_to(N=0 from 1)": math.inf, "time_to(N=2)": 8 / 9}),
    "draining": (queue(0, 1, start=3), {"time_to(N=0)": 3, "P(N=0 at 2)": poisson.sf(2, 2)}),
    "network": (
        Scenario.from_dict({"stations": TANDEM}),
        {"P(a.N=0 and b.N=0)": 1 / 3, "P(a.N>b.N)": 0.4, "E(b.W | b.N=2)": 1},
    ),
    # The server is busy from 1 to 7, and from 8 to 9.
    "table": (
        queue(trace(1, 2, 1, 4), trace(3, 2, 1, 1), once=True),
        {"busy_period": 3.5, "P(N=0)": 2 / 9, "E(Wq | Wq>0)": 1.5, "time_to(N=2)": 3},
    ),
    "table with a start": (queue(trace(1, 3), trace(1, 1, 1, 1), once=True, start=2), {"E(A)": 2}),
    "general": (
        queue(0.5, general(1, 0.5)),
        {"Wq": 0.625, "E(S^2)": 1.25, "E(W | Wq>0)": 2.25, "P(N>0)": 0.5, "p30(Wq)": 0},
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_statistics_have_their_closed_forms(name):
    assert_exact(*CLOSED_FORMS[name])


@pytest.mark.parametrize("text", ["P(S<2)", "P(S<200)", "E(S^3)", "E(min(S, 2))", "2*var_L"])
def test_a_value_needs_the_shape_even_if_a_general_time_hardly_varies(text):
    found = reply(queue(0.5, general(1, 0.01)), text).theory
    assert (found.kind, found.caveat) == ("approximation", NEEDS_SHAPE)


def test_a_percentile_of_0_needs_the_shape_if_the_chance_of_waiting_does():
    found = reply(queue(general(2, 1), 1), "p10(Wq)").theory
    assert (found.value, found.caveat) == (0, NEEDS_SHAPE)


@pytest.mark.parametrize(
    ("scenario", "text", "reason"),
    [
        (CHAINS["buffer"][0], "E(N | N>6)", "its condition never holds"),
        (CHAINS["buffer"][0], "E(W | N=6)", "no admitted customer finds that many"),
        (CHAINS["buffer"][0], "time_to(N=7)", "never happens"),
        (queue(1, 2), "1/(L-1)", "divides by zero"),
        (queue(3, 2), "15*L", "no steady state"),
        (queue(0.5, pareto(1.5)), "W - Wq", "undefined at infinity"),
        (queue(0, 1, start=3), "E(W | N=1)", "nobody arrives"),
        (CLOSED_FORMS["network"][0], "2*p_wait", "this model has no p_wait"),
    ],
)
def test_a_question_without_a_value_says_why(scenario, text, reason):
    found = reply(scenario, text)
    assert found.theory is None and reason in found.remark


def test_a_customer_who_returns_at_once_does_not_end_a_busy_period():
    looping = station("a", 4, arrival=exponential(1), routing={"a": 0.5})
    scenario = Scenario.from_dict({"stations": [looping]})
    assert_exact(scenario, {"busy_period": 1 / (4 * 0.5 - 1)})
    with pytest.raises(InputError, match="return to it at once"):
        reply(scenario, "a.busy_period")
