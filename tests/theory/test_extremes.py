"""Stations and chains at the edges of what the methods reach, against values worked out by hand."""

import math

import numpy as np
import pytest
from scipy.stats import poisson

from queuescope import Scenario, ask, solve, working
from queuescope.theory import chain_of
from queuescope.theory.models import batch_chain

ODD = "(n - 2*floor(n/2))"


def exponential(rate, **more):
    return {"distribution": "exponential", "rate": rate, **more}


def by_state(formula, **more):
    return {"distribution": "exponential", "by_state": formula, **more}


def erlang(mean):
    return {"distribution": "erlang", "k": 2, "mean": mean}


def fixed(mean):
    return {"distribution": "deterministic", "mean": mean}


def model(**table):
    return Scenario.from_dict(table)


def series(first, second):
    return model(stations=[{"routing": {"q2": 1}} | first, second])


def walk(last, up, down):
    steps = [[f"s{i}", f"s{i + 1}", up] for i in range(last)]
    return model(chain={"transitions": steps + [[b, a, down] for a, b, _ in steps if down]})


def exact(scenario, *questions):
    values = [reply.theory for reply in ask(scenario, questions, simulate=False).replies]
    assert all(value and value.kind == "exact" for value in values)
    return [value.value for value in values]


def balance(rates):
    """Return the long run of a chain whose rates are given by pairs of states."""
    states = sorted({state for pair in rates for state in pair})
    generator = np.array([[rates.get((a, b), 0.0) for b in states] for a in states])
    generator -= np.diag(generator.sum(axis=1))
    equations = np.vstack([generator.T[1:], np.ones(len(states))])
    return dict(zip(states, np.linalg.solve(equations, np.eye(len(states))[-1]), strict=True))


def test_a_service_rate_that_divides_by_n_has_a_working():
    solution = solve(model(arrival=by_state("1/(n+1)"), service=by_state("2/n")))
    assert solution.metrics["L"].value == pytest.approx(1)
    assert "2 / n" in str(working(solution))


def test_alternating_rates_are_stable_if_their_product_is():
    solution = solve(model(arrival=exponential(1), service=by_state(f"0.5 + 2*{ODD}")))
    assert solution.metrics["p0"].value == pytest.approx((1 - 1 / 1.25) / (1 + 1 / 2.5))


@pytest.mark.parametrize(
    "table",
    [
        {"arrival": by_state("2^n"), "service": by_state("3^n")},
        {"arrival": by_state("3^n"), "service": by_state("2^n"), "capacity": 1000},
        {"arrival": exponential(1), "join": "0.4^n", "service": by_state("0.5^n")},
        {"arrival": exponential(40), "service": by_state("log(n+1)")},
        {"arrival": by_state(f"0.1 + 9*{ODD}"), "service": fixed(1)},
        {"arrival": exponential(1), "service": by_state("0.5 + 2*(floor(n/1e4) - 2*floor(n/2e4))")},
    ],
)
def test_rates_that_do_not_show_their_limit_get_no_verdict(table):
    solution = solve(model(**table))
    assert not solution.metrics
    assert "cannot tell" in solution.notes[0]


def test_a_list_that_would_be_too_long_is_not_begun(monkeypatch):
    monkeypatch.delattr(batch_chain._Members, "find")
    queue = model(arrival=exponential(0.001, batch=1000), service=exponential(1), join=0.9)
    assert "the limit is 200,000" in solve(queue).notes[0]


def test_the_time_with_a_setup_is_that_of_mm1_plus_a_setup():
    queue = model(arrival=exponential(0.5), service=exponential(1), setup=exponential(0.5))
    assert exact(queue, "P(W>2)") == pytest.approx([2 / math.e])


def test_everybody_waits_for_a_vacation():
    queue = model(arrival=exponential(0.5), service=exponential(1), vacation=fixed(2))
    assert exact(queue, "P(Wq>0)", "P(Wq<=0)") == [1, 0]


def test_a_load_after_rates_by_state_is_that_of_the_chain():
    first = {"arrival": by_state([2, 1, 0]), "service": erlang(1)}
    network = series(first, {"service": exponential(2)})
    # A service passes without an arrival with probability 4/9, and an idle time of 1/2 follows.
    assert exact(network, "q2.rho") == pytest.approx([1 / (1 + 4 / 9 / 2) / 2])


def test_a_load_is_marked_as_an_estimate_until_theory_has_it():
    first = {"arrival": exponential(1), "service": exponential(4), "capacity": 1}
    network = series(first, {"service": exponential(1), "capacity": 1, "routing": {"q1": 0.1}})
    assert "ρ ≈" in repr(network)
    assert "ρ =" not in str(network)
    assert "ρ ≈" not in str(solve(network))


def test_a_station_is_solved_by_its_own_chain_if_the_network_has_none():
    first = {"arrival": exponential(1), "service": exponential(1), "vacation": exponential(0.1)}
    network = series(first | {"capacity": 1}, {"service": fixed(2)})
    # A cycle is the time to an arrival, the rest of a vacation, and a service.
    assert exact(network, "q1.L", "q2.rho") == pytest.approx([11 / 12, 2 / 12])


def test_a_long_chain_that_drifts_has_its_long_run_and_its_passages():
    values = exact(walk(420, 2, 1), "P(s420)", "time_to(s0 from s1)")
    assert values == pytest.approx([0.5, 2.0**420 - 1])


def test_a_far_tail_at_a_time_has_right_digits_or_none():
    values = exact(walk(150, 1, 0), "P(s80 by 1)", "P(s150 by 4)")
    assert values == pytest.approx([poisson.sf(79, 1), 0], rel=1e-9, abs=0)


def test_a_chain_is_listed_without_rates_that_are_too_small_to_type():
    chain = chain_of(model(arrival=exponential(1), service=erlang(1), join="0.01^n", capacity=20))
    assert "without rates under 1e-30" in chain.title


def test_patience_in_phases_agrees_with_a_chain_built_by_hand():
    # A state has the number present, the phase of the service and that of the patience.
    rates = {((0, 0, 0), (1, 1, 0)): 1.0, ((1, 1, 0), (1, 2, 0)): 2, ((1, 2, 0), (0, 0, 0)): 2}
    for phase in (1, 2):
        rates[(1, phase, 0), (2, phase, 1)] = 1
        rates[(2, phase, 1), (2, phase, 2)] = rates[(2, phase, 2), (1, phase, 0)] = 4
        rates[(2, 1, phase), (2, 2, phase)] = rates[(2, 2, phase), (1, 1, 0)] = 2
    pi = balance(rates)
    expected = [sum(s[0] * p for s, p in pi.items()), 4 * (pi[2, 1, 2] + pi[2, 2, 2])]
    queue = model(arrival=exponential(1), service=erlang(1), patience=erlang(0.5), capacity=2)
    admitted = 1 - sum(p for s, p in pi.items() if s[0] == 2)
    assert exact(queue, "L", "p_abandon", "throughput") == pytest.approx(
        [*expected, admitted - expected[1]]
    )


def test_interrupted_services_resume_in_their_phases():
    # A state has the phases of the services, with the one in progress last. Two come at a time.
    rates = {((), (1, 1)): 1.0}
    for below in ((), (1,), (2,)):
        rates[(*below, 1), (*below, 2)] = rates[(*below, 2), below] = 2
        rates |= {(below, (*below, 1)): 1} if below else {}
    mean = sum(len(state) * p for state, p in balance(rates).items())
    table = {"discipline": "lcfs-pr", "capacity": 2, "service": erlang(1)}
    assert exact(model(arrival=exponential(1, batch=2), **table), "L") == pytest.approx([mean])
