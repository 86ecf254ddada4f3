import json
import math

import numpy as np
import pytest
from queues import SHAPES, exponential, fixed, lands_on, queue
from scipy import stats

from queuescope.core import InputError
from queuescope.study import ask, check, example, find, link_delay, little
from queuescope.theory import solve, working

OPERATORS = queue(0.5, {"distribution": "exponential", "mean": 2}, servers=2, time_unit="min")
TELLERS = queue(
    "240/h", {"distribution": "exponential", "mean": "30 s"}, servers=2, capacity=5, time_unit="min"
)
BUSY = queue(2.4, 1, servers=3)  # C = 0.6472, B = 0.2684
GAMMA = queue(0.6, SHAPES["gamma"] | {"scv": 0.25})  # Wq = 0.9375


def marked(scenario, key, typed):
    return check(scenario, {key: typed}).answers[0]


@pytest.mark.parametrize(
    "typed", ["0.67", "2/3", "0,67", "0.6667", "40 s", "40s", "≈ 0.667 min", "6.7e-1", 0.67]
)
def test_a_right_answer_in_any_form(typed):
    result = marked(OPERATORS, "wq", typed)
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
    ],
)
def test_digits_and_slips(scenario, key, typed, verdict, words):
    result = marked(scenario, key, typed)
    assert result.verdict == verdict
    assert words in result.hint
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["verdict"] == verdict


# Each number is worked by hand from the mistake.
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
    result = marked(scenario, key, typed)
    assert (result.verdict, mistake in result.mistakes) == ("wrong", True), result
    assert f"{result.expected:#.3g}" not in result.hint


def test_a_random_wrong_number_is_seldom_given_a_reason():
    numbers = np.exp(np.random.default_rng(1).uniform(-2, 2, 100))
    named = [bool(marked(TELLERS, "W", f"{number:.4g}").mistakes) for number in numbers]
    assert np.mean(named) <= 0.03


ALMOST_FIXED = {"distribution": "uniform", "low": 1.4099, "high": 1.4101}


@pytest.mark.parametrize(
    ("scenario", "typed", "named"),
    [
        (queue(1.054, fixed(1.41), servers=2), "Wq=0.869", "Allen-Cunneen"),
        (queue(1.054, fixed(1.41), servers=2), "Wq=0.892", "correct"),
        (queue(4, 5, patience=exponential(1)), "L=4.00", "give up"),
        (queue(0.1, 0.25, servers=2, population=5), "W=16.61", "idle sources"),
        (queue(1, 1, servers=2, capacity=2, population=4), "p_loss=0.545", "time full"),
    ],
)
def test_mistakes_about_approximations_patience_and_sources(scenario, typed, named):
    marked = check(scenario, typed).answers[0]
    assert marked.basis == "exact"
    assert named in f"{marked.verdict} {marked.hint}"


def test_find_staffs_a_call_centre_whose_callers_hang_up():
    found = find(queue(11, 1, patience=exponential(1)), "servers", "p_abandon<2%")
    # Patience as long as service makes N Poisson, and the share who give up E[max(N − m, 0)] / 11.
    shares = {
        m: stats.poisson(11).expect(lambda n, m=m: np.maximum(n - m, 0)) / 11 for m in range(30)
    }
    assert found.value == min(m for m, share in shares.items() if share < 0.02)


def test_without_an_exact_value_a_simulation_judges():
    scenario = queue(1.054, ALMOST_FIXED, servers=2)
    approximation = solve(scenario).metrics["Wq"].value
    true = 0.8886  # from the Markov chain of M/D/2
    right, approximate, wrong = check(
        scenario, [f"Wq={true}", f"Wq={approximation:.3f}", "Wq=0.5"]
    ).answers
    assert (right.verdict, approximate.verdict, wrong.verdict) == ("correct", "wrong", "wrong")
    assert "simulated interval" in right.hint
    assert "Allen-Cunneen" in approximate.hint


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("Wq", "METRIC=ANSWER"),
        ("Wx=1", "not a metric"),
        ("Wq=abc", "not a number"),
        ("L=3 min", "plain number"),
        ("Wq=1,000", "could mean"),
        ("P(Wq=3)=1", "over"),
    ],
)
def test_an_unreadable_answer_gets_its_cause(answer, words):
    with pytest.raises(InputError, match=words):
        check(OPERATORS, answer)


@pytest.mark.parametrize(
    ("scenario", "vary", "target", "value"),
    [
        (queue(0.5, 0.5, capacity=1), "servers", "p_loss<0.1", 3),
        (OPERATORS, "servers", "Wq < 10 s", 3),
        (OPERATORS, "servers", "p95(Wq)<=1", 3),
        (queue("100/h", "20/h"), "servers", "80% within 20 s", 8),
        (queue(720, 1), "servers", "p_wait<=0.35", 740),
        (queue(4, 1), "servers", "utilization>=50%", 8),
        (queue(1, 1), "capacity", "p_loss<=0.1", 9),
        (queue(1, 1), "capacity", "p_loss<0.1", 10),
        (queue(1, 1), "waiting-room", "L<=2", 3),
        (queue(5, 1), "service-rate", "W=5", 5.2),
        (queue(5, 1), "service-time", "L<=4", 0.16),
        (queue(1, 5), "arrival-rate", "W<=1", 4),
        (queue(1, fixed(1)), "load", "Wq=2", 0.8),
        # ρ²(1 − ρ) rises to 4/27 at ρ = 2/3, and is 0.147 again at 0.7.
        (queue(4, 5), "load", "P(N=2)>=0.147", 0.7),
        # Westbay's calculator manual.
        (
            queue(1, 1, servers=15, waiting_room=0),
            "offered-load",
            "p_loss=1%",
            pytest.approx(8.108, abs=5e-4),
        ),
    ],
)
def test_find(scenario, vary, target, value):
    found = find(scenario, vary, target)
    assert (found.value, found.basis) == (value, "exact")
    assert {trial.meets for trial in found.neighbours} == {True, False}
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["value"] == value


@pytest.mark.parametrize(
    ("scenario", "vary", "target", "words"),
    [
        (OPERATORS, "servers", "W<1", "the service itself"),
        (queue(6, 5), "capacity", "p_loss<0.1", "overloaded"),
        (queue(4, 5), "load", "P(N=2)>0.15", "nearest is 0.1481"),
        (TELLERS, "servers", "p_loss<0.001", "only K = 5"),
        (OPERATORS, "servers", "throughput>1", "does not depend"),
    ],
)
def test_an_unreachable_target_gets_the_reason(scenario, vary, target, words):
    found = find(scenario, vary, target)
    assert found.value is None
    assert words in found.reason


def test_find_simulates_where_theory_has_no_exact_value():
    found = find(queue(1.054, ALMOST_FIXED), "servers", "Wq<0.88")  # the approximation would say 2
    assert (found.value, found.basis) == (3, "simulation")
    assert "simulation" in found.reason


@pytest.mark.parametrize(
    ("vary", "target"), [("servers", "p_loss"), ("servers", "p_wait<20"), ("service", "L<1")]
)
def test_a_bad_search_is_refused(vary, target):
    with pytest.raises(InputError):
        find(OPERATORS, vary, target)


def test_littles_law_from_any_two():
    for given in (
        {"L": 75, "W": "15 min"},
        {"W": "15 min", "arrival_rate": "300/h"},
        {"L": "75", "arrival_rate": "5/min"},
    ):
        result = little(**given)
        assert (result.L, result.arrival_rate, result.W, result.time_unit) == (75, 5, 15, "min")
    for given in (
        {"L": 1},
        {"L": 1, "W": 1, "arrival_rate": 1},
        {"L": 0, "W": 1},
        {"L": 1, "stages": "1@2"},
    ):
        with pytest.raises(InputError):
            little(**given)


def test_the_lecture_examples():
    def run(name, function):
        return function(example(name).scenario, **example(name).options)

    restaurant = little(**example("restaurant").options)
    assert (restaurant.L, [stage.L for stage in restaurant.stages]) == (75, [25, 50])
    assert solve(example("restaurant").scenario).metrics["L"].value == pytest.approx(75)
    faster = run("how-fast", find).neighbours[-1]
    assert (faster.value, round(faster.result, 2)) == (5.72, 1.39)
    assert run("circuits", find).value == 3
    assert round(run("operators", lambda s, of: working(solve(s), of)).steps[-1].value, 2) == 0.67
    delay = run("link-delay", link_delay)
    parts = (delay.processing, delay.queueing, delay.transmission, delay.propagation, delay.total)
    assert parts == pytest.approx((0.02, 8, 2, 5, 15.02))


def test_a_links_queueing_is_simulated_or_infinite_where_it_must_be():
    assert link_delay(queue(1.054, ALMOST_FIXED, servers=2)).basis == "simulation"
    assert link_delay(queue(6, 5), propagation=1).total is None
    assert math.isclose(
        link_delay(queue("4/s", "5/s"), distance="300 km", speed="300000 km/s").propagation, 1e-3
    )


def test_a_time_that_recurs_counts_on_the_right_side_of_a_sign():
    scenario = queue(3, 1, servers=2, patience=fixed(0.3))
    replies = ask(
        scenario, ["P(Wq>0.299)", "P(Wq>=0.3)", "P(Wq<0.3)", "P(Wq>0.3)", "p90(Wq)"]
    ).replies
    quits = solve(scenario).metrics["p_abandon"].value
    assert [r.theory.value for r in replies[1:]] == pytest.approx([quits, 1 - quits, 0, 0.3])
    assert all(lands_on(reply.simulation, reply.theory.value) for reply in replies)
    assert replies[0].simulation.half_width < 0.01


def test_an_interval_allows_for_times_that_crowd_into_one_bin():
    for reply in ask(queue(2, 1, patience=fixed(200)), ["P(Wq>199)", "p30(Wq)"]).replies:
        assert reply.simulation.covers(reply.theory.value)


def test_those_who_give_up_are_mentioned_or_refused():
    scenario = queue(5, 1, patience=exponential(10))
    assert "give up" in find(scenario, "servers", "80% within 0.3").reason
    with pytest.raises(InputError, match="gives up"):
        link_delay(scenario)


def test_find_the_most_machines_for_two_repairers():
    def wait(population):
        return solve(queue(0.02, 0.5, servers=2, population=population)).metrics["Wq"].value

    found = find(queue(0.02, 0.5, servers=2, population=3), "population", "Wq<1").value
    assert wait(found) < 1 < wait(found + 1)
