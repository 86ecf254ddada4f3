"""The closed forms, against reference values, against each other and against simulation."""

import json
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from queues import INDEPENDENT, REFERENCE, SHAPES, fixed, queue, values

from queuescope.core import Scenario, simulate
from queuescope.theory import approximations, solve
from queuescope.theory.models import gim1, mg1
from queuescope.theory.unknown_shape import NEEDS_SHAPE


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["name"])
def test_reference_values(case):
    metrics = solve(Scenario.from_dict(case["scenario"])).metrics
    for key, true in case["metrics"].items():
        assert metrics[key].kind == "exact"
        # The reference sums have 40 digits, so a 0 there stands for anything below that.
        assert metrics[key].value == pytest.approx(true, rel=1e-9, abs=1e-35), key


def test_the_tail_of_mmm_matches_published_values():
    # Rossetti, Simulation Modeling and Arena: P(N ≥ 4) for M/M/c.
    for servers, tail in enumerate((0.586182, 0.050972, 0.019034, 0.013022), start=1):
        pi = solve(queue(0.5, "1/1.75", servers=servers)).pi
        assert pi[4:].sum() == pytest.approx(tail, abs=5e-7)


def test_erlang_b_matches_a_published_value():
    # Westbay's calculator manual: 15 lines carry 8.108 erlangs at 1% blocking.
    blocking = values(solve(queue(8.108, 1, servers=15, waiting_room=0)))["p_loss"]
    assert blocking == pytest.approx(0.01, abs=5e-6)


@given(st.floats(0.05, 30), st.integers(1, 8), st.integers(0, 12))
def test_finite_queues_match_a_plain_markov_chain(rate, servers, places):
    top = servers + places
    generator = np.diag(np.full(top, rate), 1)
    generator += np.diag(np.minimum(np.arange(1, top + 1), servers), -1)
    generator -= np.diag(generator.sum(axis=1))
    generator[:, -1] = 1
    pi = np.linalg.solve(generator.T, np.eye(top + 1)[-1])
    assert solve(queue(rate, 1, servers=servers, capacity=top)).pi == pytest.approx(pi, abs=1e-10)


@pytest.mark.parametrize(
    ("offered", "servers"),
    [("720", 740), ("205.6", 552), ("99900", 100_000), ("2.999999999997", 3)],
)
def test_erlang_c_keeps_its_digits(offered, servers):
    with mpmath.workdps(50):
        a, blocking = mpmath.mpf(offered), 1
        for n in range(1, servers + 1):
            blocking = a * blocking / (n + a * blocking)
        rho = a / servers
        waiting = blocking / (1 - rho * (1 - blocking)) * rho / (1 - rho)
    assert values(solve(queue(offered, 1, servers=servers)))["Lq"] == pytest.approx(
        waiting, 1e-10, 0
    )


def test_the_largest_buffer_at_full_load():
    assert values(solve(queue(1, 1, capacity=10**6)))["L"] == pytest.approx(500_000, rel=1e-12)


def test_the_largest_buffer_under_extreme_overload():
    flooded = values(solve(queue(1e18, 1, capacity=10**6)))
    assert (flooded["throughput"], flooded["W"]) == pytest.approx((1, 10**6), rel=1e-12)


@pytest.mark.parametrize("rate", [1e-8, 0.3, 0.9, "0.999999999"])
@pytest.mark.parametrize("model", [mg1, gim1])
def test_the_general_models_reduce_to_mm1(model, rate):
    general, simple = model.solve(queue(rate, 1).system), solve(queue(rate, 1))
    assert values(general) == pytest.approx(values(simple), rel=1e-9, abs=0)
    assert general.pi[:2] == pytest.approx(simple.pi[:2], rel=1e-9, abs=0)


def test_a_large_buffer_reduces_to_an_unlimited_one():
    unlimited = values(solve(queue(2.4, 1, servers=3)))
    assert values(solve(queue(2.4, 1, servers=3, capacity=500))) == pytest.approx(unlimited)


def test_many_servers_reduce_to_unlimited_ones():
    unlimited, many = (
        values(solve(queue(9, 1, servers="inf"))),
        values(solve(queue(9, 1, servers=99))),
    )
    assert unlimited == pytest.approx({key: many[key] for key in unlimited})


def test_quadrature_agrees_with_matrix_algebra():
    gamma = {"distribution": "gamma", "scv": 0.25, "mean": 1}
    erlang = {"distribution": "erlang", "k": 4, "mean": 1}
    assert solve(queue(0.9, gamma)).pi[:99] == pytest.approx(
        solve(queue(0.9, erlang)).pi[:99], 1e-8
    )
    for rate in (1000, 1.5, "1.000000001"):
        expected = values(solve(queue(erlang, rate)))
        assert values(solve(queue(gamma, rate))) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("shape", ["1.05", "1.5", "2.5"])
def test_gim1_with_heavy_tailed_interarrival_times(shape):
    sigma = values(solve(queue({"distribution": "pareto", "shape": shape, "mean": 1}, 4)))["p_wait"]
    with mpmath.workdps(40):
        alpha, complement = mpmath.mpf(shape), 1 - mpmath.mpf(sigma)
        transform = alpha * mpmath.expint(alpha + 1, 4 * complement * (alpha - 1) / alpha)
        assert float((1 - transform) / complement) == pytest.approx(1, rel=1e-8)


def test_gim1_under_light_load_keeps_its_tiny_root():
    sigma = values(solve(queue(fixed(100), 1)))["p_wait"]
    assert sigma == pytest.approx(math.exp(-100), rel=1e-9, abs=0)


@pytest.mark.parametrize("side", ["arrival", "service"])
@pytest.mark.parametrize("name", INDEPENDENT)
def test_one_server_with_any_distribution_on_either_side(name, side):
    scenario = queue(SHAPES[name], 1.5) if side == "arrival" else queue(0.65, SHAPES[name])
    solution, result = solve(scenario), simulate(scenario)
    inexact = {
        key: value.caveat for key, value in solution.metrics.items() if value.kind != "exact"
    }
    assert set(inexact.values()) == ({NEEDS_SHAPE} if name == "general" else set())
    assert solution.metrics.keys() == result.metrics.keys()
    for key, value in values(solution).items():
        estimate = result.metrics[key]
        assert abs(estimate.estimate - value) <= 2.5 * estimate.half_width + 1e-9, key
    assert result.pi[:8] == pytest.approx(solution.pi[:8], abs=0.003)
    assert result.pi_arrival[:8] == pytest.approx(solution.pi_arrival[:8], abs=0.003)
    states, mean = np.arange(len(solution.pi)), values(solution)["L"]
    assert states @ solution.pi == pytest.approx(mean, rel=1e-8)
    assert (states - mean) ** 2 @ solution.pi == pytest.approx(values(solution)["var_L"], rel=1e-7)


@pytest.mark.parametrize(("service", "servers"), [(0.5, 1), (1, 1), (2.25, 3), (3, "inf")])
def test_ddm_matches_its_simulation(service, servers):
    scenario = queue(fixed(1), fixed(service), servers=servers)
    result = simulate(scenario, customers=1000)
    assert all(result.metrics[key].covers(value) for key, value in values(solve(scenario)).items())


def test_a_model_without_an_exact_method_keeps_only_its_flow_exact():
    solution = solve(queue(SHAPES["erlang"], fixed(1.6), servers=2))
    assert solution.metrics["Wq"].kind == "approximation"
    exact = {key for key, value in solution.metrics.items() if value.kind == "exact"}
    assert exact == {"throughput", "busy_servers", "utilization", "p_loss", "p_abandon"}


def test_allen_cunneen_scales_the_wait_of_mmm_by_the_variability():
    markovian = values(solve(queue(1, "1/1.6", servers=2)))["Wq"]
    wait = approximations(queue(SHAPES["erlang"], fixed(1.6), servers=2))[0].metrics["Wq"]
    assert (wait.kind, wait.method) == ("approximation", "Allen-Cunneen")
    assert wait.value == pytest.approx(markovian / 6)


def test_the_usual_approximation_for_one_server_is_kingmans():
    assert approximations(queue(SHAPES["erlang"], fixed(0.5)))[0].metrics["L"].method == "Kingman"


def test_a_trace_is_never_taken_for_independent_draws():
    assert solve(queue(0.5, SHAPES["trace"])).metrics["Wq"].kind == "approximation"
    assert solve(queue(0.5, SHAPES["trace"], capacity=1)).metrics["p_loss"].kind == "approximation"


def test_without_a_formula_a_metric_is_absent():
    solution = solve(queue(fixed(1), fixed(3), servers=2, capacity=4))
    assert solution.stable
    assert solution.metrics == {}
    assert "no formula" in solution.notes[0]


@pytest.mark.parametrize("rate", [5, 6])
def test_overload_has_no_values(rate):
    result = solve(queue(rate, 5)).to_dict()
    assert (result["stable"], result["metrics"], result["pi"]) == (False, {}, [])
    assert "No steady state" in result["notes"][0]


def test_an_infinite_mean_is_named_and_kept_out_of_json():
    solution = solve(queue(0.5, SHAPES["pareto"] | {"shape": 1.8}))
    result = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    assert solution.metrics["Wq"].value == math.inf
    assert "Wq" in result["infinite"]
    assert result["metrics"]["p0"]["value"] == 0.5


SIZES = st.integers(-9, 9).map(lambda power: 10.0**power) | st.floats(0.5, 2)
EXTREME_TIMES = st.builds(
    lambda shape, mean: shape | {"mean": mean},
    st.sampled_from(
        [
            *(shape for name, shape in SHAPES.items() if "mean" in shape and name != "general"),
            {"distribution": "general", "cv": 0.9},
            *[SHAPES["exponential"]] * 8,
            *(
                SHAPES[n] | {"scv": x}
                for n in ("gamma", "weibull", "lognormal")
                for x in (1e-6, 1e4)
            ),
            SHAPES["pareto"] | {"shape": 1.001},
        ]
    ),
    SIZES,
)


@settings(max_examples=200)
@given(
    EXTREME_TIMES,
    EXTREME_TIMES,
    st.sampled_from([1, 1, 3, "inf"]),
    st.sampled_from([0, 5, "inf", "inf"]),
)
def test_extreme_scenarios_give_sane_values(arrival, service, servers, places):
    solution = solve(queue(arrival, service, servers=servers, waiting_room=places))
    assert all(value >= 0 for value in values(solution).values())
    assert all(value <= 1 for key, value in values(solution).items() if key.startswith("p"))
    assert np.all(solution.pi >= 0)
    assert solution.pi.sum() <= 1 + 1e-9
    assert solution.model in str(solution)
