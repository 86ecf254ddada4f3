"""The numerical methods against each other, against plain Markov chains, and against simulation."""

import itertools
import math
from concurrent.futures import CancelledError
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from queues import INDEPENDENT, SHAPES, exponential, fixed, lands_on, queue, values
from scipy import integrate

from queuescope.core import simulate
from queuescope.core.base import cancellation
from queuescope.core.document.distributions import scaled_table
from queuescope.study import ask
from queuescope.theory import approximations, solve, working
from queuescope.theory.models import (
    general_chain,
    general_patience,
    gim1,
    gimm,
    mdm,
    mg1,
    mg1k,
    mmm,
    mmmk,
    phase_type_approximation,
    phph,
    scaled_buffer,
)
from queuescope.theory.numerics import guards
from queuescope.theory.writing.terms import Number

ERLANG, BRANCHES = SHAPES["erlang"], SHAPES["branches"]
GAMMA = {"distribution": "gamma", "scv": 1 / 3, "mean": 1}

OVERLAPS = [
    *(
        (scenario, models)
        for load in ("0.0001", "0.3", "0.95", "0.999")
        for rate in [float(load)]
        for scenario, models in [
            (queue(load, 1), [mmm, gimm, phph]),
            (queue(1, 1 / (7 * rate), servers=7), [mmm, gimm, phph]),
            (queue(load, ERLANG), [mg1, phph]),
            (queue(load, fixed(1)), [mg1, mdm]),
            (queue(GAMMA, 1 / rate), [gim1, gimm, phph]),
            (queue(SHAPES["balanced"], 1 / (40 * rate), servers=40), [gimm, phph]),
        ]
    ),
    *(
        (scenario, models)
        for rate in (0.001, 0.8, 1, 10)
        for scenario, models in [
            (queue(rate, 1, capacity=40), [mmmk, mg1k, gimm, phph]),
            (queue(rate, GAMMA, capacity=30), [mg1k, phph]),
            (queue(rate, BRANCHES, capacity=1), [mmmk, mg1k, phph]),
            (queue(3 * rate, ERLANG, servers=3, capacity=3), [mmmk, phph]),
            (queue(GAMMA, 1 / (5 * rate), servers=5, capacity=12), [gimm, phph]),
            (queue(BRANCHES, 1 / (5 * rate), servers=5, capacity=5), [gimm, phph]),
            (
                queue(4 * rate, 1, servers=4, patience=exponential(0.7)),
                [general_chain, general_patience, phph],
            ),
            (
                queue(rate, 1, servers=2, capacity=7, population=9, patience=exponential(3)),
                [general_chain, general_patience, phph],
            ),
            (queue(rate, ERLANG, servers=3, capacity=3, population=8), [general_chain, phph]),
        ]
    ),
    (queue(10, 1, capacity=5000), [mmmk, mg1k, gimm, phph]),
]


@pytest.mark.parametrize(("scenario", "models"), OVERLAPS, ids=lambda x: getattr(x, "notation", ""))
def test_overlapping_methods_agree_even_on_tiny_values(scenario, models):
    first, *others = (model.solve(scenario.system) for model in models)
    for other in others:
        assert values(other) == pytest.approx(values(first), rel=1e-7, abs=1e-200), other.method
        for mine, theirs in ((other.pi, first.pi), (other.pi_arrival, first.pi_arrival)):
            count = min(len(mine), len(theirs))
            assert mine[:count] == pytest.approx(theirs[:count], abs=1e-11)


def test_phases_match_a_plain_chain_that_tells_the_servers_apart():
    scenario = queue(
        SHAPES["hypoexponential"],
        BRANCHES | {"rates": [1, 0.4, 0.2]},
        servers=2,
        capacity=4,
        patience=exponential(0.3),
    )
    (_, arrivals), (starts, services) = scenario.arrival.phases(), scenario.service.phases()
    pairs = list(itertools.product([None, 0, 1, 2], repeat=2))
    states = [(a, p, q) for a in range(3) for p in pairs for q in range(1 if None in p else 3)]
    rates = np.zeros((len(states),) * 2)

    def move(state, rate, phase, pair, waiting, starting=None):
        for first, probability in enumerate(starts) if starting is not None else [(0, 1)]:
            after = tuple(first if i == starting else p for i, p in enumerate(pair))
            rates[states.index(state), states.index((phase, after, waiting))] += rate * probability

    for state in states:
        phase, pair, waiting = state
        if phase < 2:
            move(state, -arrivals[phase, phase], phase + 1, pair, waiting)
        elif None in pair:
            move(state, -arrivals[2, 2], 0, pair, 0, pair.index(None))
        else:
            move(state, -arrivals[2, 2], 0, pair, min(waiting + 1, 2))
        move(state, 0.3 * waiting, phase, pair, max(waiting - 1, 0))
        for server, busy in enumerate(pair):
            if busy is not None:
                freed = tuple(None if i == server else p for i, p in enumerate(pair))
                move(
                    state,
                    -services[busy, busy],
                    phase,
                    freed,
                    max(waiting - 1, 0),
                    server if waiting else None,
                )
    rates -= np.diag(rates.sum(axis=1))
    rates[:, -1] = 1
    pi = np.linalg.solve(rates.T, np.eye(len(states))[-1])
    present = [waiting + 2 - pair.count(None) for _, pair, waiting in states]
    assert solve(scenario).pi == pytest.approx(np.bincount(present, pi), rel=1e-10)


def test_published_machine_repair():
    # Rossetti, Simulation Modeling and Arena.
    computed = [values(solve(queue(0.1, 0.25, servers=c, population=5)))["L"] for c in range(1, 6)]
    assert computed == pytest.approx([2.674, 1.661, 1.457, 1.430, 1.429], abs=5e-4)


def test_patience_as_long_as_service_gives_the_poisson_of_unlimited_servers():
    computed = values(solve(queue(700, 1, servers=650, patience=exponential(1))))
    assert (computed["L"], computed["var_L"]) == pytest.approx((700, 700), rel=1e-12)


def test_many_phases_converge_to_fixed_service():
    """The difference is about c/k, so doubling k halves it."""
    fixed_wait = values(solve(queue(1.6, fixed(1), servers=2)))["Wq"]
    waits = [values(solve(queue(1.6, ERLANG | {"k": k}, servers=2)))["Wq"] for k in (10, 20)]
    assert (waits[1] - fixed_wait) / (waits[0] - fixed_wait) == pytest.approx(0.5, abs=0.02)


SHAPE = st.sampled_from([*INDEPENDENT, *["exponential"] * 9, "erlang", "balanced"])


@settings(max_examples=40)
@given(
    SHAPE,
    SHAPE,
    st.none() | SHAPE,
    st.integers(1, 4),
    st.sampled_from([0, 1, 5, "inf", "inf"]),
    st.sampled_from([None, None, 6]),
    st.sampled_from([0.4, 0.7, 1.3]),
)
def test_theory_and_simulation_agree_on_random_models(
    arrival, service, patience, servers, places, population, load
):
    base = queue(SHAPES[arrival], SHAPES[service])
    interarrival = base.service.exact_mean * (population or 1) / Fraction(load * servers)
    scenario = queue(
        scaled_table(base.arrival, interarrival / base.arrival.exact_mean),
        SHAPES[service],
        patience=patience and SHAPES[patience],
        servers=servers,
        waiting_room=places,
        population=population,
    )
    solution = solve(scenario)
    assume(
        "L" in solution.metrics
        and solution.metrics["L"].kind == "exact"
        and scenario.system.is_random
    )
    result = simulate(scenario, customers=30_000, distributions=True)
    for key, value in values(solution).items():
        if estimate := result.metrics.get(key):
            assert estimate.caveat or lands_on(estimate, value), key
    assert result.metrics["throughput"].caveat is None
    for seen, exact in ((result.pi, solution.pi), (result.pi_arrival, solution.pi_arrival)):
        count = min(len(seen), len(exact))
        assert seen[:count] == pytest.approx(exact[:count], abs=0.01)
    for question, times in (("P(Wq>0.7)", result.waiting), ("P(W>0.7)", result.sojourn)):
        if exact := ask(scenario, question, simulate=False).replies[0].theory:
            # A time is spread over its bin, which is under 1.6% wide.
            estimate = times.share_over(0.7)
            assert abs(estimate.estimate - exact.value) <= 3 * estimate.half_width + 2e-4, question


TAILS = [
    queue(0.8, ERLANG),
    queue(0.8, fixed(1)),
    *(queue(0.7, SHAPES[name]) for name in ("uniform", "lognormal", "gamma", "discrete", "normal")),
    queue(2.5, fixed(1), servers=3),
    queue(SHAPES["uniform"], 0.4, servers=3),
    queue(fixed(1), 0.3, servers=3, capacity=8),
    queue(ERLANG, BRANCHES | {"rates": [1, 0.4, 0.2]}, servers=3),
    queue(0.2, 1, servers=2, population=12),
    queue(5, 1, servers=4, capacity=9, patience=exponential(0.4)),
    queue(5, 1, servers=4, patience=SHAPES["lognormal"]),
]


@pytest.mark.parametrize("scenario", TAILS, ids=lambda scenario: scenario.notation)
def test_a_tail_integrates_to_its_mean(scenario):
    solution = solve(scenario)
    tails = {"Wq": solution.distributions.wait_tail, "W": solution.distributions.sojourn_tail}
    for key in ["Wq"] if scenario.patience else tails:

        def probability(time, tail=tails[key]):
            try:
                return tail(Number(time)).value
            except guards.Declined:
                return 0

        edges = [0, 0.2, 1, 1.8, *range(2, 9), 12, 20, 40, 80, 200]
        area = sum(
            integrate.fixed_quad(np.vectorize(probability, [float]), *ends, n=12)[0]
            for ends in itertools.pairwise(edges)
        )
        assert area == pytest.approx(solution.metrics[key].value, rel=2e-5)


@pytest.mark.parametrize("time", [0.3, 1, 2.5, 7])
def test_the_wait_of_md1_follows_erlangs_formula(time):
    terms = (
        math.exp(-0.8 * (k - time)) * (0.8 * (k - time)) ** k / math.factorial(k)
        for k in range(math.floor(time) + 1)
    )
    expected, scenario = 1 - 0.2 * math.fsum(terms), queue(0.8, fixed(1))
    for model in (mg1, mdm):
        assert model.solve(scenario.system).distributions.wait_tail(
            Number(time)
        ).value == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        (queue(40, ERLANG | {"k": 20}, servers=50), "states in one level"),
        (queue(900, SHAPES["balanced"], servers=1000), "states in one level"),
        (queue(1.9999, ERLANG, servers=2, capacity=10**6), "levels"),
        (queue(SHAPES["uniform"], 0.001, servers=2000), "servers"),
        (queue("1.999999999", fixed(1), servers=2), "points"),
        (queue("1.9999999999999", ERLANG, servers=2), "rounding errors"),
        (queue(90, ERLANG | {"k": 9}, servers=80, patience=exponential(1)), "states in one level"),
    ],
    ids=lambda x: getattr(x, "notation", ""),
)
def test_a_model_past_a_limit_gets_a_labelled_approximation(scenario, reason):
    solution = solve(scenario)
    assert solution.metrics["L"].kind == "approximation"
    assert reason in solution.notes[0]
    assert len(solution.pi) == 0


@pytest.mark.parametrize(
    ("module", "name", "scenario"),
    [
        (phph, "_first_passage", queue(1.6, ERLANG, servers=2)),
        (gimm, "cross_levels", queue(fixed(1), 0.6, servers=2, capacity=6)),
        (mg1k, "cross_levels", queue(0.9, fixed(1), capacity=6)),
        (mdm, "_number_waiting_distribution", queue(1.6, fixed(1), servers=2)),
    ],
    ids=["phases", "arrivals", "departures", "crommelin"],
)
def test_a_result_that_fails_its_check_is_not_called_exact(module, name, scenario, monkeypatch):
    right = getattr(module, name)

    def slightly_wrong(*arguments):
        result = right(*arguments)
        result[..., 1] *= 1.0001
        return result

    assert "relative residual" in working(solve(scenario)).method[-1]
    expected = solve(scenario).metrics["L"].value
    monkeypatch.setattr(module, name, slightly_wrong)
    length = solve(scenario).metrics["L"]
    if module is phph:  # the model's chain takes over
        assert (length.method, length.value) == ("Markov chain", pytest.approx(expected, rel=1e-8))
    else:
        assert length.kind == "approximation"


def test_a_long_solution_can_be_stopped():
    def stop():
        raise CancelledError

    with pytest.raises(CancelledError), cancellation.interruptible(stop):
        solve(queue(1.6, ERLANG, servers=2))


def test_the_approximations_for_one_server_follow_their_formulas():
    one = {s.method: s.metrics["Wq"] for s in approximations(queue(ERLANG, fixed(0.75)))}
    assert one["Kingman"].value == pytest.approx(3 * 0.75 / 6)
    assert one["Krämer-Langenbach-Belz"].value == pytest.approx(0.375 * math.exp(-8 / 27))
    assert (one["Kingman's upper bound"].value, one["Kingman's upper bound"].kind) == (
        pytest.approx(2 / 3),
        "bound",
    )


def test_sakasegawas_approximation_follows_its_formula():
    _, sakasegawa = approximations(queue(1.6, fixed(1), servers=2))
    assert values(sakasegawa)["Wq"] == pytest.approx(0.5 * 0.8 ** (6**0.5 - 1) / 0.4)


def test_a_markovian_finite_queue_has_no_approximation():
    assert approximations(queue(4, 2, servers=2, capacity=5)) == ()


@pytest.mark.parametrize("rate", [1e-6, 0.5, 3, "3.0000001", 40])
@pytest.mark.parametrize("places", [0, 4, 3000])
def test_the_scaled_buffer_reduces_to_mmmk(rate, places):
    scenario = queue(rate, 1, servers=3, waiting_room=places)
    computed, exact = values(scaled_buffer.solve(scenario.system)), values(solve(scenario))
    assert computed == pytest.approx({key: exact[key] for key in computed}, rel=1e-4, abs=1e-200)


@pytest.mark.parametrize(
    "scenario",
    [
        queue(1.5, fixed(1), servers=2, capacity=3),
        queue(0.6, fixed(1), servers=2, capacity=4),
        queue(2.5, SHAPES["gamma"], servers=3, capacity=6),
        queue(SHAPES["uniform"], SHAPES["weibull"], capacity=4),
    ],
    ids=lambda scenario: scenario.notation,
)
def test_the_phase_type_approximation_is_near_the_simulation(scenario):
    solution, run = solve(scenario), simulate(scenario, customers=500_000)
    for key in ("p_loss", "Lq", "W"):
        value = solution.metrics[key]
        assert (value.method, value.kind) == ("phase-type approximation", "approximation")
        assert value.value == pytest.approx(run.metrics[key].estimate, rel=0.06)


@pytest.mark.parametrize("service", [SHAPES["exponential"], ERLANG, SHAPES["balanced"], fixed(1)])
def test_the_phase_type_approximation_reduces_to_mg1k(service):
    scenario = queue(0.9, service, capacity=5)
    close = 1e-9 if service != fixed(1) else 0.01  # that one is extrapolated
    computed, true = (
        values(phase_type_approximation.solve(scenario.system)),
        values(mg1k.solve(scenario.system)),
    )
    assert computed == pytest.approx({key: true[key] for key in computed}, rel=close)


def test_a_phase_type_fit_with_too_few_short_interarrival_times_is_not_used():
    scenario = queue({"distribution": "uniform", "low": 0, "high": 40}, fixed(1), capacity=1)
    assert phase_type_approximation.solve(scenario.system) is None
