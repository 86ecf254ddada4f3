"""Which approximation `solve` prefers, how it is printed, and where it has a caveat."""

import pytest
from queues import SHAPES, exponential, fixed, network, queue, station, values

from queuescope.core import simulate
from queuescope.theory import Value, accuracy, approximations, solve, working
from queuescope.theory.models import phase_type_approximation


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def gamma(mean, scv):
    return {"distribution": "gamma", "mean": mean, "scv": scv}


REGULAR_TANDEM = network(
    station(fixed(0.9), 1, q2=1), station({"distribution": "normal", "mean": 0.6, "sd": 0.12})
)
TEXTBOOK_TANDEM = network(station(gamma(20, 0.5), gamma(30, 2), q2=1), station(gamma(25, 0.5)))


@pytest.mark.parametrize(
    ("scenario", "key", "truth", "textbook"),
    [
        (queue(uniform(1, 3), uniform(0.5, 1.5)), "Wq", 0.0115, 0.083),
        (queue(7, fixed(1), servers=10, capacity=15), "p_loss", 0.0046, 0.0019),
        (queue(1 / 8, fixed(1), population=5), "Wq", 0.35, 0.60),
    ],
    ids=["U/U/1", "M/D/10/15", "M/D/1//5"],
)
def test_solve_is_near_the_true_value_and_the_textbook_formula_is_available(
    scenario, key, truth, textbook
):
    """The true values are from long simulations."""
    value = solve(scenario).metrics[key]
    assert (value.kind, value.value) == ("approximation", pytest.approx(truth, rel=0.1))
    assert values(approximations(scenario)[0])[key] == pytest.approx(textbook, rel=0.02)


@pytest.mark.parametrize(
    "keys",
    [
        {"servers": 2},
        {"servers": 2, "population": 4},
        {"servers": 2, "population": 6, "capacity": 4},
        {"servers": 2, "patience": exponential(0.5)},
        {"servers": 2, "patience": exponential(0.5), "population": 6, "capacity": 5},
    ],
    ids=str,
)
def test_the_approximation_of_a_phase_type_queue_is_exact(keys):
    scenario = queue(1.2, SHAPES["erlang"], **keys)
    approximate, exact = (
        values(phase_type_approximation.solve(scenario.system)),
        values(solve(scenario)),
    )
    assert len(approximate) >= 14
    assert approximate == pytest.approx({key: exact[key] for key in approximate}, rel=1e-8)


def test_an_extrapolation_never_serves_more_than_the_servers_can():
    for keys in ({"population": 40}, {"patience": exponential(0.1)}, {"capacity": 30}):
        approximate = values(
            phase_type_approximation.solve(queue(4, fixed(1), servers=2, **keys).system)
        )
        assert 0.99 < approximate["utilization"] <= 1 + 1e-12


@pytest.mark.parametrize(
    ("scenario", "key", "caveat"),
    [
        (queue(uniform(1, 3), uniform(0.5, 1.5)), "Wq", accuracy.REGULAR_TIMES),
        (REGULAR_TANDEM, "q2.Wq", accuracy.REGULAR_TIMES),
        (REGULAR_TANDEM, "Wq", accuracy.REGULAR_TIMES),
        (queue(SHAPES["erlang"], gamma(0.3, 0.7)), "Wq", accuracy.LIGHT_LOAD),
        (queue(7, fixed(1), servers=10, capacity=15), "p_loss", accuracy.SMALL_LOSS),
        (
            queue(SHAPES["pareto"] | {"shape": 2.5}, fixed(1.6), servers=2),
            "Wq",
            accuracy.ARRIVAL_SHAPE,
        ),
        (queue(fixed(0.5), SHAPES["discrete"], population=2), "p_wait", accuracy.REGULAR_TIMES),
        (queue(1.6, gamma(1, 5), servers=2), "Wq", accuracy.VARIABLE_TIMES),
        (queue(1, fixed(1), patience=fixed(2)), "Wq", accuracy.IGNORES_VARIABILITY),
        (
            queue(1, fixed(1), patience=fixed(2), discipline="fcfs", capacity=4),
            "W",
            accuracy.IGNORES_VARIABILITY,
        ),
        (queue(uniform(1, 3), uniform(0.5, 1.5), discipline="lcfs"), "Wq", accuracy.REGULAR_TIMES),
    ],
)
def test_a_poor_approximation_says_why(scenario, key, caveat):
    solution = solve(scenario)
    assert solution.metrics[key].to_dict()["caveat"] == caveat
    assert any(key in note and caveat in note for note in solution.notes)


def test_a_good_approximation_has_no_caveat():
    scenario = queue(1.7, SHAPES["uniform"], servers=2)
    solution = solve(scenario)
    assert solution.notes == ()
    assert values(solution)["Wq"] == pytest.approx(
        simulate(scenario).metrics["Wq"].estimate, rel=0.04
    )


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Value(0.1035123, "exact", ""), "0.103512"),
        (Value(0.1035123, "approximation", ""), "≈ 0.104"),
        (Value(12345.6, "approximation", ""), "≈ 12300"),
        (Value(0.1035123, "approximation", "", caveat="poor"), "≈ 0.10"),
        (Value(0.1031, "bound", ""), "≤ 0.104"),
        (Value(0.3, "bound", ""), "≤ 0.300"),
    ],
)
def test_only_an_exact_value_is_printed_with_many_digits(value, text):
    assert value.text(6) == text


def test_a_printed_solution_rounds_its_approximations():
    line = next(x for x in str(solve(REGULAR_TANDEM)).splitlines() if x.startswith("q2.Wq "))
    assert line.split()[3:5] == ["≈", f"{values(solve(REGULAR_TANDEM))['q2.Wq']:.2g}"]


def test_a_network_has_the_textbook_decomposition_with_its_working():
    (textbook,) = approximations(TEXTBOOK_TANDEM)
    assert textbook.method == "two-moment decomposition"
    assert values(textbook)["W"] == pytest.approx(3.493 * 60, rel=2e-4)
    steps = {step.text[0]: step for step in working(textbook, "W").steps}
    assert steps["c²d₁"].text[2] == "= (2/3)²·0.5 + (1 − (2/3)²)·2"
    assert steps["c²ₐ₂"].value == pytest.approx(4 / 3)


def test_a_jackson_network_has_no_approximation():
    assert approximations(network(station(2, 1, q2=1), station(2))) == ()


def test_an_scv_just_below_one_is_approximated_as_exponential():
    service = {"distribution": "lognormal", "mean": 1, "scv": 1 - 1e-10}
    approximate = values(solve(queue(1, service, servers=2)))
    assert approximate["Wq"] == pytest.approx(values(solve(queue(1, 1, servers=2)))["Wq"])
