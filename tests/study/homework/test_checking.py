"""`check` grades answers, and names the usual mistake behind a wrong one."""

import json

import numpy as np
import pytest
from queues import (
    ALMOST_FIXED,
    OPERATORS,
    SHAPES,
    TELLERS,
    exponential,
    fixed,
    queue,
)

from queuescope.core import InputError
from queuescope.study import check
from queuescope.theory import approximations

BUSY = queue(2.4, 1, servers=3)  # C = 0.6472, B = 0.2684
GAMMA = queue(0.6, SHAPES["gamma"] | {"scv": 0.25})  # Wq = 0.9375


def grade(scenario, key, typed):
    return check(scenario, {key: typed}).answers[0]


@pytest.mark.parametrize(
    "typed", ["0.67", "2/3", "0,67", "0.6667", "40 s", "40s", "≈ 0.667 min", "6.7e-1", 0.67]
)
def test_a_right_answer_is_correct_in_any_form(typed):
    result = grade(OPERATORS, "wq", typed)
    assert (result.verdict, result.hint, result.expected) == ("correct", "", pytest.approx(2 / 3))


@pytest.mark.parametrize(
    ("scenario", "key", "typed", "verdict", "words"),
    [
        (queue(5, 5.2), "L", "25.02", "correct", "rounding"),
        (queue(5, 5.2), "L", "25 customers", "correct", ""),
        (queue(0.5, 0.5, servers=3), "Wq", "0.09", "correct", ""),
        (TELLERS, "p_loss", "18.2%", "correct", ""),
        (TELLERS, "throughput", "196/h", "correct", ""),
        (TELLERS, "P(N>=4)", "4/11", "correct", ""),
        (OPERATORS, "p_loss", "0", "correct", ""),
        (OPERATORS, "Wq", "1", "wrong", "too few digits"),
        (queue(4, SHAPES["erlang"] | {"k": 2, "mean": 0.2}), "L", "3", "wrong", "too few digits"),
        (queue(0.01, 1), "Lq", "0", "wrong", "too few digits"),
        (OPERATORS, "Wq", "0.68", "wrong", "None of the usual"),
        (OPERATORS, "Wq", "0.670", "correct", "rounding"),
        (OPERATORS, "Wq", "0.6750", "wrong", "None of the usual"),
        (queue(0.999, 1), "utilization", "0.995", "wrong", ""),
        (queue(0.999, 1), "L", "998.0", "wrong", "number waiting"),
        (queue(6, 5), "L", "inf", "correct", "no steady state"),
        (queue(6, 5), "L", "-6", "wrong", "no steady state"),
        (queue(6, 5), "rho", "1.2", "correct", ""),
        (queue(9, 10), "L", "9 cars", "correct", ""),
        (queue(9, 10), "utilization", "0.9 erlangs", "correct", ""),
        (queue(9, 10), "Lq", "8 1/10", "correct", ""),
        (queue(0.1, 1), "P(N>=7)", "1.0×10^-7", "correct", ""),
        (queue(8000, 10_000), "Wq", "0.000", "wrong", "too few digits"),
        (queue(0.999, 1), "rho", "0.995", "wrong", ""),
    ],
)
def test_the_verdict_allows_for_the_digits_that_were_typed(scenario, key, typed, verdict, words):
    result = grade(scenario, key, typed)
    assert result.verdict == verdict
    assert words in result.hint
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["verdict"] == verdict


# Each number is calculated from the mistake, without Queuescope.
@pytest.mark.parametrize(
    ("scenario", "key", "typed", "mistake"),
    [
        (OPERATORS, "Wq", "2.67", "W for Wq"),
        (OPERATORS, "W", "0.667", "Wq for W"),
        (OPERATORS, "Lq", "4/3", "L for Lq"),
        (queue(4, 5), "L", "3.2", "Lq for L"),
        (TELLERS, "p_loss", "0.818", "complement"),
        (TELLERS, "p_loss", "18.2", "percent"),
        (queue(4, 5), "P(N>=3)", "0.4096", "off by one"),
        (
            queue(0.3, {"distribution": "exponential", "mean": 2}),
            "L",
            "0.1765",
            "rate for mean time",
        ),
        (queue({"distribution": "exponential", "mean": 3}, 5), "L", "1.5", "rate for mean time"),
        (queue(4, 5), "W", "5.8", "rate for mean time"),
        (queue(4, 5), "Wq", "12.8", "rate for mean time"),
        (OPERATORS, "Wq", "40", "time unit"),
        (OPERATORS, "Wq", "0.667 h", "time unit"),
        (queue("12/h", "0.5/min"), "rho", "24", "mixed units"),
        (TELLERS, "Wq", "3/11", "offered rate"),
        (TELLERS, "L", "3.333", "offered rate"),
        (TELLERS, "p_loss", "2/15", "K as waiting places"),
        (TELLERS, "p_loss", "2/7", "waiting places as K"),
        (queue(4, 5, capacity=6), "L", "4.00", "buffer ignored"),
        (queue(0.6, 1, servers=2), "L", "1.5", "ρ not divided by m"),
        (BUSY, "utilization", "2.4", "ρ not divided by m"),
        (BUSY, "W", "1.667", "one fast server"),
        (BUSY, "W", "5.00", "separate queues"),
        (BUSY, "L", "12", "separate queues"),
        (BUSY, "p_wait", "0.268", "Erlang B for C"),
        (BUSY, "Lq", "1.074", "Erlang B for C"),
        (queue(2.4, 1, servers=3, capacity=3), "p_loss", "0.647", "Erlang C for B"),
        (GAMMA, "Wq", "1.5", "M/M formula"),
        (GAMMA, "Wq", "0.1875", "variance for second moment"),
        (GAMMA, "W", "2.125", "cv for scv"),
        (GAMMA, "Lq", "1.125", "missing 2"),
    ],
)
def test_a_usual_mistake_is_named_without_giving_the_answer_away(scenario, key, typed, mistake):
    result = grade(scenario, key, typed)
    assert (result.verdict, mistake in result.mistakes) == ("wrong", True), result
    assert f"{result.expected:#.3g}" not in result.hint


def test_a_random_wrong_number_is_seldom_given_a_reason():
    numbers = np.exp(np.random.default_rng(1).uniform(-2, 2, 100))
    answers = check(TELLERS, [f"W={number:.4g}" for number in numbers]).answers
    named = [bool(each.mistakes) for each in answers]
    assert np.mean(named) <= 0.03


@pytest.mark.parametrize(
    ("scenario", "typed", "named"),
    [
        (queue(1.054, fixed(1.41), servers=2), "Wq=0.869", "Allen-Cunneen"),
        (queue(1.054, fixed(1.41), servers=2), "Wq=0.892", "correct"),
        (queue(4, 5, patience=exponential(1)), "L=4.00", "ignores abandonment"),
        (queue(0.1, 0.25, servers=2, population=5), "W=16.61", "idle sources"),
        (queue(1, 1, servers=2, capacity=2, population=4), "p_loss=0.545", "system is full"),
    ],
)
def test_mistakes_about_approximations_patience_and_populations_are_explained(
    scenario, typed, named
):
    result = check(scenario, typed).answers[0]
    assert result.basis == "exact"
    assert named in f"{result.verdict} {result.hint}"


@pytest.fixture(scope="module")
def simulated_verdicts():
    """The verdicts on the true Wq, an approximation and a wrong number, without an exact value."""
    scenario = queue(1.054, ALMOST_FIXED, servers=2)
    approximation = approximations(scenario)[0].metrics["Wq"].value
    true = 0.8886  # from the Markov chain of M/D/2
    return check(scenario, [f"Wq={true}", f"Wq={approximation:.3f}", "Wq=0.5"]).answers


def test_without_an_exact_value_a_simulation_judges(simulated_verdicts):
    assert [each.verdict for each in simulated_verdicts] == ["correct", "wrong", "wrong"]
    assert "simulated interval" in simulated_verdicts[0].hint


def test_an_approximation_that_misses_the_simulated_interval_is_named(simulated_verdicts):
    assert "Allen-Cunneen" in simulated_verdicts[1].hint


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("Wq", "METRIC=ANSWER"),
        ("Wx=1", "not a metric"),
        ("Wq=abc", "not a number"),
        ("L=3 min", "plain number"),
        *[(f"L=3 {word}", "plain number") for word in ("thousand", "billions", "years", "pct")],
        ("L=70/3×10^-1", "two ways"),
        ("Wq=1,000", "could mean"),
        ("P(Wq=3)=1", "over"),
    ],
)
def test_an_unreadable_answer_is_refused_with_the_cause(answer, words):
    with pytest.raises(InputError, match=words):
        check(OPERATORS, answer)


def test_a_mistake_is_named_before_an_approximation_that_happens_to_equal_it():
    result = grade(queue(SHAPES["erlang"] | {"k": 2}, 1.25), "Wq", "3.20")
    assert result.mistakes[0] == "M/M formula"


def test_a_simulation_that_cannot_judge_gives_no_verdict():
    heavy = queue(1, SHAPES["pareto"] | {"shape": 2.2}, servers=2)
    answers = check(heavy, ["rho=0.5", "Wq=0.33", "Wq=0.0011"]).answers
    assert [each.verdict for each in answers] == ["correct", "undecided", "undecided"]
    assert answers[1].expected_text.startswith("not known")


def test_zero_is_right_for_what_never_happens():
    never_waits = queue(fixed(1.5), ALMOST_FIXED, capacity=5)
    answers = check(never_waits, ["p_loss=0", "p_wait=0", "Lq=0"]).answers
    assert [each.verdict for each in answers] == ["correct"] * 3
