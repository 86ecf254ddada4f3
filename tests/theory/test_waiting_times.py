"""The distributions of the times in finite buffers, and under last come, first served."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from queues import INDEPENDENT, SHAPES, classes, exponential, fixed, network, queue, station
from scipy.integrate import quad
from scipy.linalg import expm, null_space
from scipy.special import ive

from queuescope.study import ask
from queuescope.theory import solve, working
from queuescope.theory.models import mg1k_waits, phase_waits, phph
from queuescope.theory.numerics.guards import Declined, TailTooSmall
from queuescope.theory.numerics.quadrature import gauss_legendre
from queuescope.theory.writing.terms import Number

H2 = {"distribution": "hyperexponential", "probabilities": [0.7, 0.3], "rates": [2, 0.4]}
E2 = {"distribution": "erlang", "k": 2, "mean": 0.6}


def tails(solution, times):
    """Return P(Wq > t) in one row and P(W > t) in another."""
    known = solution.distributions
    functions = known.wait_tail, known.sojourn_tail
    return np.array([[tail(Number(t)).value for t in times] for tail in functions])


def close_to(expected, rel=1e-6):
    return pytest.approx(np.array(expected, float), rel=rel, abs=0)


def theory_values(scenario, *questions):
    replies = ask(scenario, questions, simulate=False).replies
    return [reply.theory and reply.theory.value for reply in replies]


def integral(tail, edges):
    def value(t):
        try:
            return tail(Number(t)).value
        except TailTooSmall:
            return 0

    times, weights = (x.ravel() for x in gauss_legendre(np.array(edges), 6))
    return weights @ [value(t) for t in times]


@pytest.fixture(params=["term by term", "lattice"])
def either_method(request, monkeypatch):
    if request.param == "lattice":
        monkeypatch.setattr(mg1k_waits, "_MAX_SUMS", 0)


@pytest.mark.usefixtures("either_method")
@pytest.mark.parametrize("rate", [0.01, 0.5, 1, 30])
def test_md12_has_its_closed_form(rate):
    """An arrival waits over t if it is the first to come in the first 1 − t of a service."""
    times = np.array([0, 1e-9, 0.3, 0.999])
    waits = -np.expm1(-rate * (1 - times))
    solution = solve(queue(rate, fixed(1), capacity=2))
    assert tails(solution, times) == close_to([waits, np.ones(4)])
    assert tails(solution, times + 1) == close_to([np.zeros(4), waits])


@pytest.mark.usefixtures("either_method")
def test_the_corners_of_a_discrete_service_are_exact():
    """With K = 3 the sum over the services and the arrivals during them is short enough to list."""
    rate, listed = 0.9, {0.3: 0.5, 1.7: 0.5}

    def more_than(k, r):
        means = [(rate * (s - r), p) for s, p in listed.items() if s > r]
        return sum(p * (1 - math.exp(-x) * (1 + k * x)) for x, p in means)

    none = 1 - more_than(0, 0)
    alone = none / (1 - (more_than(0, 0) - more_than(1, 0)))  # services that begin with 1 present

    def wait(t):
        rests = [(max(t - s, 0), p) for s, p in listed.items()]
        two = sum(p * (alone * more_than(1, r) + (1 - alone) * more_than(0, r)) for r, p in rests)
        return 1 if t < -1e-12 else alone * more_than(0, t) + two

    service = {"distribution": "discrete", "values": [*listed], "probabilities": [*listed.values()]}
    times = [0.3, 0.3001, 0.6, 1.6999, 1.7, 2, 2.3, 3.3]
    sojourns = [sum(p * wait(t - s) for s, p in listed.items()) for t in times]
    found = tails(solve(queue(rate, service, capacity=3)), times)
    assert found == close_to([[wait(t) for t in times], sojourns])


@pytest.mark.parametrize("rate", [0.4, 1, 2.5])
def test_a_gamma_service_with_an_infinite_density_matches_mpmath(rate):
    def wait(t):
        def integrand(s):
            return (
                -mpmath.expm1(-rate * (s - t)) * mpmath.exp(-s / 2) / mpmath.sqrt(2 * math.pi * s)
            )

        return mpmath.quad(integrand, [t, 1 + t, mpmath.inf])

    solution = solve(queue(rate, {"distribution": "gamma", "scv": 2, "mean": 1}, capacity=2))
    assert tails(solution, [0.01, 9])[0] == close_to([wait(0.01), wait(9)])


@pytest.mark.parametrize(("rate", "capacity"), [(0.05, 3), (0.7, 8), (1, 40), (3, 30)])
def test_the_lattice_reduces_to_mm1k(rate, capacity):
    almost_exponential = {"distribution": "weibull", "scv": 1 + 1e-9, "mean": 1}
    solution = solve(queue(rate, almost_exponential, capacity=capacity))
    times = solution.metrics["W"].value * np.array([0, 0.01, 0.8, 1.6])
    assert solution.method == "embedded chain"
    assert tails(solution, times) == close_to(
        tails(solve(queue(rate, 1, capacity=capacity)), times)
    )


@pytest.mark.parametrize("capacity", [5, 80])
def test_both_methods_of_mg1k_agree_with_the_matrix_analytic_one(capacity):
    scenario = queue(1.1, SHAPES["erlang"], capacity=capacity)
    times = capacity * np.array([0.1, 0.7, 1.2])
    assert tails(solve(scenario), times) == close_to(tails(phph.solve(scenario.system), times))


@pytest.mark.parametrize("name", ["deterministic", "lognormal", "pareto"])
def test_a_large_buffer_gives_mg1(name):
    limited, unlimited = (solve(queue(0.7, SHAPES[name], capacity=k)) for k in (3000, "inf"))
    assert tails(limited, [1.5, 3.7]) == close_to(tails(unlimited, [1.5, 3.7]))


@pytest.mark.parametrize(("name", "rate"), list(zip(INDEPENDENT, itertools.cycle([0.6, 1, 1.8]))))
def test_the_tails_of_mg1k_integrate_to_the_means(name, rate):
    solution = solve(queue(rate, SHAPES[name], capacity=4))
    corners = [0.01, 0.05, 0.2, 1.8, *np.arange(1, 5) * 8 / 9]
    edges = np.unique([*np.arange(0, 12, 0.5), *corners, *np.geomspace(12, 120, 8)])
    known = solution.distributions
    found = [integral(tail, edges) for tail in (known.wait_tail, known.sojourn_tail)]
    assert found == close_to([solution.metrics[key].value for key in ("Wq", "W")])


def test_a_percentile_on_a_jump_needs_no_common_tick():
    service = {"distribution": "empirical", "values": [0.5, math.sqrt(2)]}
    assert theory_values(queue(0.1, service, capacity=3), "p70(W)") == close_to([math.sqrt(2)])


def test_the_far_tail_of_md1k_keeps_its_digits():
    solution = solve(queue(0.01, fixed(1), capacity=12))
    over_ten = solution.pi[11] / (1 - solution.pi[12])  # only those who find 11 wait that long
    assert over_ten < 1e-25
    assert tails(solution, [10])[0] == close_to([over_ten])


def test_erlang_a_with_idle_servers_has_the_service_time_as_its_time_in_system():
    solution = solve(queue(1, 1, servers=1000, patience=exponential(0.5)))
    assert tails(solution, [2]) == close_to([[0], [math.exp(-2)]])


def test_a_bounded_wait_has_a_tail_of_exactly_0():
    solution = solve(queue(12, fixed(0.1), capacity=4))
    assert (tails(solution, [0.2999, 0.3, 0.4, 1e300]) > 0).tolist() == [
        [True, False, False, False],
        [True, True, False, False],
    ]


@pytest.mark.parametrize("time", [40, 1e12])
def test_a_tail_that_rounding_would_spoil_is_declined_with_a_bound(time):
    tail = solve(queue(0.5, SHAPES["weibull"], capacity=5)).distributions.wait_tail
    with pytest.raises(TailTooSmall) as raised:
        tail(Number(time))
    assert raised.value.bound < 1e-7


@pytest.mark.parametrize(
    ("scenario", "time"),
    [
        (queue(1e7, SHAPES["uniform"], capacity=3), 1),
        (queue(1, SHAPES["erlang"] | {"k": 30}, capacity=100, patience=exponential(1)), 1e7),
    ],
)
def test_too_much_work_is_declined(scenario, time):
    with pytest.raises(Declined, match="the limit is"):
        solve(scenario).distributions.wait_tail(Number(time))


def test_solving_does_not_work_out_the_tails(monkeypatch):
    monkeypatch.delattr(mg1k_waits, "LatticeWaits")
    monkeypatch.delattr(phase_waits, "_TaggedChain")
    for arrival, service in ((1, fixed(1)), (1, E2), (E2, H2)):
        solution = solve(queue(arrival, service, capacity=4))
        with pytest.raises(NameError):
            tails(solution, [1])


def brute_force(scenario, times):
    """Return the tails of a queue with two servers, from a chain that has a phase for each."""
    system = scenario.system
    (alpha, gaps), (beta, works) = system.arrival.phases(), system.service.phases()
    theta = 1 / system.patience.mean if system.patience else 0

    def by_servers(phases, waiting):
        """Yield the rate, the phases and the number waiting after a move; −1 is an idle server."""
        for i, p in enumerate(phases):
            for q in range(len(beta)) if p >= 0 else ():
                changed, ends = (*phases[:i], q, *phases[i + 1 :]), -works[p].sum() * beta[q]
                yield works[p, q] * (p != q), changed, waiting
                idle = (*phases[:i], -1, *phases[i + 1 :])
                yield (ends, changed, waiting - 1) if waiting else (ends, idle, 0)

    def arriving(a, phases, waiting):
        present = waiting + sum(p >= 0 for p in phases)
        return -gaps[a].sum() * (system.population - present if system.population else 1)

    def moves(a, phases, waiting):
        yield from ((rate, (a, *rest)) for rate, *rest in by_servers(phases, waiting))
        yield theta * waiting, (a, phases, max(waiting - 1, 0))
        for b in range(len(alpha)):
            yield gaps[a, b] * (a != b), (b, phases, waiting)
            rate = arriving(a, phases, waiting) * alpha[b]
            if -1 not in phases:
                yield rate, (b, phases, min(waiting + 1, places))
                continue
            for q, i in itertools.product(range(len(beta)), [phases.index(-1)]):
                yield rate * beta[q], (b, (*phases[:i], q, *phases[i + 1 :]), 0)

    def own_moves(phases, ahead):
        if phases is None:  # in service, in the phase `ahead`
            yield from ((works[ahead, q] * (q != ahead), (None, q)) for q in range(len(beta)))
            yield -works[ahead].sum(), None
            return
        yield from ((theta, None), (theta * ahead, (phases, max(ahead - 1, 0))))
        for rate, after, left in by_servers(phases, ahead):
            begins = [(rate * chance, (None, q)) for q, chance in enumerate(beta)]
            yield from begins if -1 in after else [(rate, (after, left))]

    def generator(states, moves_from):
        rates = np.zeros((len(states), len(states) + 1))
        for i, state in enumerate(states):
            for rate, to in moves_from(*state):
                rates[i, states.index(to) if to else -1] += rate
                rates[i, i] -= rate
        return rates[:, :-1]

    places, pairs = system.capacity - 2, list(itertools.product(range(-1, len(beta)), repeat=2))
    levels = [(x, n) for x in pairs for n in range(1 if -1 in x else places + 1)]
    states = [(a, *level) for a in range(len(alpha)) for level in levels]
    own = [level for level in levels if -1 not in level[0]] + [(None, q) for q in range(len(beta))]
    start = np.zeros(len(own))
    for (a, x, n), pi in zip(states, null_space(generator(states, moves).T)[:, 0], strict=True):
        if -1 in x:
            start[-len(beta) :] += pi * arriving(a, x, n) * beta
        elif n < places:
            start[own.index((x, n))] += pi * arriving(a, x, n)
    left = np.array([start / start.sum() @ expm(generator(own, own_moves) * t) for t in times])
    return [left[:, : -len(beta)].sum(axis=1), left.sum(axis=1)]


@pytest.mark.parametrize(
    "scenario",
    [
        queue(E2, H2, servers=2, capacity=5),
        queue(H2, E2, servers=2, capacity=3),
        queue(E2, H2, servers=2, capacity=5, patience=exponential(0.7)),
        queue(0.4, H2, servers=2, capacity=5, population=7),
        queue(0.4, E2, servers=2, capacity=5, population=5, patience=exponential(0.3)),
        queue(3, 1, servers=2, capacity=6, patience=exponential(0.5)),
        queue(E2, H2 | {"rates": [900, 0.4]}, servers=2, capacity=4, patience=exponential(0.2)),
    ],
    ids=["E2/H2", "H2/E2", "patience", "population", "both", "Erlang A", "stiff"],
)
def test_phase_type_queues_match_a_brute_force_chain(scenario):
    times = [0, 5, 0.2, 12]
    assert tails(solve(scenario), times) == close_to(brute_force(scenario, times), rel=1e-8)


def test_a_large_phase_type_buffer_gives_the_unlimited_queue():
    limited, unlimited = (solve(queue(E2, H2, servers=3, capacity=k)) for k in (200, "inf"))
    assert tails(limited, [0, 1, 30]) == close_to(tails(unlimited, [0, 1, 30]), rel=1e-9)


def test_the_time_in_system_of_a_truncated_chain_integrates_to_its_mean():
    solution = solve(queue(E2, H2, servers=2, patience=exponential(0.5)))
    edges = [0, *np.geomspace(0.1, 80, 20)]
    assert integral(solution.distributions.sojourn_tail, edges) == close_to(
        solution.metrics["W"].value
    )


@pytest.mark.parametrize("scenario", [queue(1, fixed(1), capacity=4), queue(E2, H2, capacity=4)])
def test_a_percentile_is_exact_and_has_its_working(scenario):
    (time,) = theory_values(scenario, "p95(W)")
    assert theory_values(scenario, f"P(W<={time!r})") == close_to([0.95])
    shown = working(solve(scenario), ["P(Wq>1)", "p95(W)"])
    assert {"Rₙ", "T"} & {step.text[0] for step in shown.steps}


def test_classes_have_the_tails_of_their_mixed_service():
    mix = classes((0.5, fixed(0.5)), (0.25, fixed(1)), (0.25, fixed(2)), capacity=4)
    pooled = queue(1, SHAPES["empirical"], capacity=4)
    assert tails(solve(mix), [0.5, 2.2]) == close_to(tails(solve(pooled), [0.5, 2.2]))


@pytest.mark.parametrize(
    "scenario",
    [
        queue(1, fixed(1), capacity=4, discipline="lcfs"),
        queue(E2, H2, capacity=4, discipline="siro"),
        queue(0.5, E2, discipline="lcfs"),
        queue(0.5, 1, servers=2, discipline="lcfs-pr"),
        queue(0.5, 1, patience=exponential(1), discipline="lcfs"),
        queue(1.5, SHAPES["uniform"], servers=2, capacity=4),
    ],
)
def test_other_disciplines_and_approximations_have_no_tails(scenario):
    assert theory_values(scenario, "P(Wq>1)", "P(W>1)") == [None, None]


def test_a_station_has_the_tails_only_where_its_arrivals_are_poisson():
    def last_station(first_service):
        line = network(station(first_service, 0.8, q2=1), station(fixed(1), capacity=3))
        return solve(line).parts["q2"]

    alone = solve(queue(0.8, fixed(1), capacity=3))
    assert tails(last_station(2), [1.5]) == close_to(tails(alone, [1.5]))
    assert last_station(E2).distributions.wait_tail is None


def test_last_come_first_served_has_no_tails_in_a_loop():
    def has_tail(**routing):
        line = network(station(4, 1, q2=1), station(4, discipline="lcfs", **routing))
        return solve(line).parts["q2"].distributions.wait_tail is not None

    assert (has_tail(), has_tail(q1=0.5)) == (True, False)


@pytest.mark.parametrize("load", [0.01, 0.6, 0.99])
def test_the_time_in_system_under_lcfs_pr_is_a_busy_period(load):
    def density(x):
        root = math.sqrt(load)
        return ive(1, 2 * root * x) * math.exp(-((1 - root) ** 2) * x) / (x * root)

    expected = [1 - quad(density, 0, t, epsabs=1e-14)[0] for t in (0.5, 8)]
    scenario = queue(load, 1, discipline="lcfs-pr")
    assert theory_values(scenario, "P(W>0.5)", "P(W>8)") == close_to(expected)


@pytest.mark.parametrize("servers", [1, 3])
def test_the_times_under_lcfs_match_a_brute_force_chain(servers):
    """State 0 is the customer's own service, and state n has n − 1 later arrivals waiting."""
    rate, times = 0.7 * servers, [0, 0.4, 6]
    solution = solve(queue(rate, 1, servers=servers, discipline="lcfs"))
    rates = rate * np.eye(70, k=1) + servers * np.eye(70, k=-1) - (rate + servers) * np.eye(70)
    rates[0, :2], p_wait = (-1, 0), solution.metrics["p_wait"].value
    left = np.array([[1 - p_wait, p_wait] @ expm(rates * t)[:2] for t in times])
    assert tails(solution, times) == close_to([left[:, 1:].sum(axis=1), left.sum(axis=1)], rel=1e-9)
