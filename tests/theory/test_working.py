"""The working: its steps give the values shown, and the answers to questions are right."""

import json
import math
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from queues import INDEPENDENT, REFERENCE, SHAPES, classes, fixed, network, queue, station
from scipy import integrate, stats

from queuescope.core import Scenario
from queuescope.study import ask
from queuescope.theory import approximations, solve, working
from queuescope.theory.writing.terms import Number, Style

QUESTIONS = [
    "P(N=0)",
    "P(N=3)",
    "P(N>=2)",
    "P(N<9)",
    "P(Wq>0.5)",
    "P(W<=2)",
    "p90(Wq)",
    "p50(W)",
    "Wq_waiting",
]


def by_symbol(steps):
    """Return the steps of a working by their symbols."""
    return {step.text[0]: step for step in steps.steps}


def by_hand(text):
    """Return what a calculator gives for the numbers shown, or None if it cannot evaluate them."""
    raised = re.sub(
        "[⁰¹²³⁴⁵⁶⁷⁸⁹]+",
        lambda m: "**" + m[0].translate(str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")),
        text,
    )
    python = (
        raised.replace("·", "*")
        .replace("−", "-")
        .replace("^", "**")
        .replace("⌈", "ceil(")
        .replace("⌉", ")")
    )
    python = re.sub(r"(\d+)!", r"factorial(\1)", python)
    if not re.fullmatch(r"([-+*/(). 0-9e]|exp|sqrt|factorial|ceil)+", python):
        return None
    return eval(python, vars(math).copy())


def test_the_working_of_a_lecture_problem():
    steps = by_symbol(working(solve(queue(0.5, 0.5, servers=3, time_unit="min")), "Wq"))
    assert (steps["π₀"].fraction, steps["C"].fraction) == (Fraction(4, 11), Fraction(1, 11))
    assert steps["Wq"].text == ("Wq", "= Lq / λ", "= (1/22) / 0.5", "= 1/11", "≈ 0.090909 min")
    assert list(steps).index("ρ") < list(steps).index("C") < list(steps).index("Lq")
    assert "L" not in steps


def test_a_step_that_only_names_another_shows_its_fraction():
    waits = working(solve(queue(2.4, 1, servers=3)), "p_wait").steps[-1]
    assert waits.text == ("P(wait)", "= C", "= 288/445", "≈ 0.64719")


SMALL = st.fractions(Fraction(1, 4), 3, max_denominator=4)


def test_the_numbers_shown_give_the_value_shown():
    recalculated = []

    @given(
        SMALL,
        st.sampled_from(["exponential", "exponential", "erlang", "deterministic", "uniform"]),
        st.sampled_from(["exponential", "exponential", "erlang", "deterministic", "balanced"]),
        st.sampled_from([1, 1, 2, 4, "inf"]),
        st.sampled_from([0, 1, 3, "inf", "inf", "inf"]),
        st.sampled_from(
            [{}, {}, {"population": 5}, {"patience": SHAPES["exponential"]}, {"patience": fixed(1)}]
        ),
    )
    def check_scenario(mean, arrival, service, servers, places, keys):
        scenario = queue(
            SHAPES[arrival],
            SHAPES[service] | {"mean": mean},
            servers=servers,
            waiting_room=places,
            **keys,
        )
        solution = solve(scenario)
        shown = [
            working(solution, [*solution.metrics, *QUESTIONS]),
            *map(working, approximations(scenario)),
        ]
        assert all(each.to_latex().isascii() for each in shown)
        for step in (step for each in shown for step in each.steps):
            assert len(step.text) == len(step.latex), step.text
            if step.fraction:
                assert float(step.fraction) == pytest.approx(step.value, rel=1e-11), step.text
            for side in step.text[2:]:
                if (result := by_hand(side[2:])) is not None:
                    assert result == pytest.approx(step.value, rel=2e-3, abs=2e-5), step.text
                    recalculated.append(side)

    check_scenario()
    assert len(recalculated) > 1000


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["name"])
def test_every_value_is_the_end_of_its_working(case):
    solution = solve(Scenario.from_dict(case["scenario"]))
    for key, value in solution.metrics.items():
        assert working(solution, key).steps[-1].value == value.value
    steps = working(solution, QUESTIONS)
    assert "nan" not in json.dumps(steps.to_dict(), allow_nan=False)


def test_the_residual_service_time_is_a_step():
    assert by_symbol(working(solve(queue(4, SHAPES["erlang"] | {"mean": 0.2}))))[
        "R"
    ].fraction == Fraction(2, 15)


def test_the_admitted_rate_is_a_step():
    assert by_symbol(working(solve(queue(4, 2, servers=2, capacity=5))))["X"].fraction == Fraction(
        36, 11
    )


def test_an_approximation_says_so_in_every_step_built_on_it():
    steps = by_symbol(working(approximations(queue(1.5, SHAPES["uniform"], servers=2))[0]))
    assert {name for name, step in steps.items() if "approximation" in step.meaning} == {
        "Wq",
        "Lq",
        "W",
        "L",
        "La",
        "V",
        "P(wait)",
    }


def test_symbols_follow_the_convention():
    steps = by_symbol(working(solve(queue(1, 1, servers=2)), "W", symbols="NT"))
    assert steps["T"].text[1] == "= W + E[S]"


def test_brackets_keep_the_order_of_operations():
    a, b, c = Number(8), Number(4), Number(2)
    for term in (a / b * c, a / (b * c), a - (b - c), a / (b / c), (a / b) ** c, a * (b + c)):
        assert by_hand(term.render(Style(with_numbers=True))) == term.value


def diagram_of(scenario):
    return [(t.state, t.down, t.omits_following) for t in working(solve(scenario)).transitions]


def test_the_state_diagram_has_the_rates():
    assert diagram_of(queue(4, 2, servers=2, capacity=3)) == [
        (0, "μ = 2", False),
        (1, "2μ = 4", False),
        (2, "2μ = 4", False),
    ]


def test_a_long_state_diagram_leaves_out_states():
    assert [(n, omits) for n, _, omits in diagram_of(queue(4, 2, servers=50, capacity=99))] == [
        (0, False),
        (1, True),
        (49, False),
        (50, True),
        (98, False),
    ]


def test_only_a_birth_death_chain_has_a_state_diagram():
    assert diagram_of(queue(0.5, fixed(1))) == []


def test_latex_is_plain_ascii_with_balanced_braces():
    for scenario in (
        queue("3/µs", SHAPES["pareto"] | {"shape": 2, "mean": "0.2 µs"}),
        queue(SHAPES["erlang"], 2),
        queue(6, 5),
        queue(1, 1, servers="inf"),
        queue(4, 2, servers=2, capacity=20),
    ):
        latex = working(solution := solve(scenario), [*solution.metrics, *QUESTIONS]).to_latex()
        assert [letter for letter in latex if not letter.isascii()] == []
        assert latex.count("{") == latex.count("}")


def theory_value(scenario, question):
    return ask(scenario, question, simulate=False).replies[0].theory.value


def test_a_tail_probability_matches_a_published_value():
    # Rossetti, Simulation Modeling and Arena.
    assert theory_value(queue(0.5, "1/1.75", servers=2), "P(N>=4)") == pytest.approx(
        0.050972, abs=5e-7
    )


def test_the_number_present_in_mm1_is_geometric():
    assert theory_value(queue(4, 5), "P(N>3)") == pytest.approx(0.8**4)
    assert theory_value(queue(4, 5), "P(N=400)") == pytest.approx(0.2 * 0.8**400, rel=1e-9, abs=0)


def test_the_times_of_mm1_match_the_textbook():
    assert theory_value(queue(4, 5), "p95(W)") == pytest.approx(math.log(20))
    assert (theory_value(queue(4, 5), "p20(Wq)"), theory_value(queue(4, 5), "Wq_waiting")) == (
        0,
        pytest.approx(1),
    )


def test_a_tiny_poisson_probability_keeps_its_digits():
    assert theory_value(queue(30, fixed(1), servers="inf"), "P(N<=2)") == pytest.approx(
        stats.poisson.cdf(2, 30), rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    "scenario",
    [
        queue(1, 1, servers=2),
        queue(1.0000001, 1, servers=2),
        queue(2.7, 1, servers=3),
        queue(3, 1, capacity=6),
        queue(5, 1, servers=3, capacity=9),
        queue(9, 1, servers=2, capacity=3000),
        queue(SHAPES["balanced"], 1.4),
    ],
    ids=lambda scenario: scenario.notation,
)
def test_a_tail_integrates_to_its_mean(scenario):
    solution = solve(scenario)
    for key, tail in (
        ("Wq", solution.distributions.wait_tail),
        ("W", solution.distributions.sojourn_tail),
    ):
        mean = solution.metrics[key].value
        ends = mean * np.array([0, 0.9, 1.1, 3, 80])
        area = sum(
            integrate.quad(lambda t, tail=tail: tail(Number(t)).value, *ends[i : i + 2])[0]
            for i in range(4)
        )
        assert area == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize(
    "scenario",
    [
        queue(2.2, 1, servers=3),
        queue(4, 2, servers=2, capacity=5),
        queue(SHAPES["erlang"], 1.3),
        queue(0.7, SHAPES["uniform"]),
        queue(3, 1, servers="inf"),
        queue(2, fixed(1), servers=3, capacity=3),
    ],
    ids=lambda scenario: scenario.notation,
)
def test_answers_agree_with_their_simulation(scenario):
    both = [
        reply for reply in ask(scenario, QUESTIONS).replies if reply.theory and reply.simulation
    ]
    assert len(both) >= 5
    for reply in both:
        assert (
            abs(reply.simulation.estimate - reply.theory.value)
            <= 2.5 * reply.simulation.half_width + 1e-5
        ), reply.question


@pytest.mark.parametrize("n", [5, 14, 40])
def test_the_far_tail_of_md1_keeps_its_digits(n):
    """Fry's sum for P(N < n) cancels badly, so it is done in 80 digits."""
    with mpmath.workdps(80):
        rho, top = mpmath.mpf(0.5), n - 1
        terms = (
            (-k * rho) ** (top - k) / mpmath.factorial(top - k) * mpmath.exp(k * rho)
            for k in range(top + 1)
        )
        true = float(1 - (1 - rho) * mpmath.fsum(terms))
    assert theory_value(queue(0.5, fixed(1)), f"P(N>={n})") == pytest.approx(true, rel=1e-6, abs=0)


def test_a_loss_system_needs_no_queue_in_its_working():
    assert {"Lq", "Wq"}.isdisjoint(
        by_symbol(working(solve(queue(3, 1, servers=4, capacity=4)), ["L", "W"]))
    )


def test_a_formula_on_one_line_explains_the_residual():
    assert "R = E[S²]" in solve(queue(0.5, fixed(1))).metrics["Wq"].formula


@pytest.mark.parametrize("name", [name for name in INDEPENDENT if name != "exponential"])
def test_a_written_transform_gives_the_value_of_the_numerical_one(name):
    """Each step's formula is worked out from its numbers, wherever it is not an integral."""
    shown = working(solve(queue(0.8, SHAPES[name], capacity=4)), "p0").steps
    probabilities = [step for step in shown if step.text[0].startswith("P(A = ")]
    assert len(probabilities) == 3
    results = [by_hand(step.text[2][2:]) for step in probabilities]
    assert (results[0] is None) == (name in ("lognormal", "weibull", "normal", "pareto"))
    for step, result in zip(probabilities, results, strict=True):
        assert result is None or result == pytest.approx(step.value, rel=2e-4), step.text


@pytest.mark.parametrize("servers", [1, 2])
@pytest.mark.parametrize("name", ["deterministic", "erlang", "balanced", "uniform", "discrete"])
def test_sigma_solves_the_equation_that_is_shown(name, servers):
    steps = by_symbol(working(solve(queue(SHAPES[name], 2 / servers, servers=servers))))
    assert "A*(s)" in steps
    right_side = steps["σ"].text[2].rpartition(" = ")[2].replace("σ", repr(steps["σ"].value))
    assert by_hand(right_side) == pytest.approx(steps["σ"].value, rel=2e-4)


def test_mm1k_shows_its_closed_forms():
    steps = by_symbol(working(solve(queue(0.8, 1, capacity=50))))
    assert steps["π₀"].text[1] == "= (1 − ρ) / (1 − ρ^(K + 1))"
    assert steps["L"].text[1] == "= ρ / (1 − ρ) − (K + 1)·ρ^(K + 1) / (1 − ρ^(K + 1))"
    assert by_symbol(working(solve(queue(1, 1, capacity=50))))["L"].text[1] == "= K / 2"


@pytest.mark.parametrize("servers", [1, 3])
@pytest.mark.parametrize("load", ["1/2", "1", "3/2"])
def test_the_closed_forms_of_a_long_buffer_equal_the_sums(load, servers):
    solution = solve(queue(Fraction(load) * servers, 1, servers=servers, waiting_room=9))
    for key in ("p0", "L", "Lq", "p_wait"):
        value = solution.metrics[key]
        assert float(value.step.exact) == pytest.approx(value.value, rel=1e-12)


def test_the_recursion_of_mg1k_is_worked_out_with_numbers():
    """For M/D/1 the weights are e^ρ − 1 and e^2ρ − (1 + ρ)e^ρ."""
    for capacity in (3, 40):
        steps = by_symbol(working(solve(queue(0.8, fixed(1), capacity=capacity)), "p0"))
        expected = math.exp(0.8) - 1, math.exp(1.6) - 1.8 * math.exp(0.8)
        assert (steps["w₁"].value, steps["w₂"].value) == pytest.approx(expected)
        assert steps["w₁"].text[2] == "= 0.55067 / 0.44933"


@pytest.mark.parametrize("discipline", ["priority", "priority-pr"])
def test_the_method_of_a_priority_queue_is_cobhams(discipline):
    steps = working(solve(classes((0.3, 1), (0.2, fixed(2)), discipline=discipline)))
    assert "Cobham" in steps.heading
    assert steps.method[0].startswith("By Cobham's method")


def test_the_scv_of_each_stream_is_worked_out_in_a_network_with_a_loop():
    scenario = network(
        station(SHAPES["erlang"], 0.5, servers=2, q2=1), station(SHAPES["uniform"], 0.1, q1=0.2)
    )
    steps = [step for step in working(solve(scenario)).steps if step.section == "Traffic equations"]
    scvs = [step for step in steps if step.text[0].startswith("c²")]
    assert len(scvs) == 4
    for step in scvs:
        assert by_hand(step.text[2][2:]) == pytest.approx(step.value, rel=2e-4), step.text
