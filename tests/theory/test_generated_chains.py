"""The chain behind a model, against published values, closed forms and chains built by hand."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array, diags_array, eye_array, kron

from queuescope.cli import main
from queuescope.core import InputError, Scenario
from queuescope.core.base.cancellation import interruptible
from queuescope.core.model import metrics_of
from queuescope.theory import approximations, chain_of, solve, working
from queuescope.theory.builder import SolutionBuilder
from queuescope.theory.generated.metrics import MetricWriter, distributions_of, steady_sums
from queuescope.theory.markov.linear import Absorption, solve_balance
from queuescope.theory.markov.sparse import is_narrow
from queuescope.theory.numerics.guards import Declined
from queuescope.theory.questions import answer, reader_for
from queuescope.theory.writing.terms import Number


def exponential(rate, **more):
    return {"distribution": "exponential", "rate": rate, **more}


def erlang(mean):
    return {"distribution": "erlang", "k": 2, "mean": mean}


def bursty(mean):
    return {"distribution": "hyperexponential", "scv": 2, "mean": mean}


def classes(*times):
    return [{"name": f"c{i}", "arrival": a, "service": s} for i, (a, s) in enumerate(times, 1)]


def series(first, second):
    """Return two stations in a row. By default they are those of Ross, with no waiting places."""
    first = {"arrival": exponential(2), "service": exponential(4), "routing": {"q2": 1}} | first
    return Scenario.from_dict({"stations": [first, {"service": exponential(2)} | second]})


def value_of(solution, text):
    value = answer(solution, reader_for(solution).read(text))
    assert value is None or value.kind == "exact"
    return value and value.value


ROSS = series({"capacity": 1}, {"capacity": 1})
UNEQUAL = Scenario.from_dict(
    {"speeds": [1, 0.5], "capacity": 2, "arrival": exponential(1), "service": exponential(0.8)}
)
TWO_CLASSES = classes((exponential(0.3), erlang(0.5)), (exponential(0.2), exponential(1)))
PLAIN = {"arrival": exponential(0.5), "service": erlang(0.8)}


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ("L", 7 / 9),
        ("W", 7 / 12),
        ("1 - q1.p_loss", 2 / 3),
        ("1 - q2.p_loss", 2 / 3),
        ("P(q1.N=0 and q2.N=0)", 1 / 3),
        ("P(q2.N=1 | q1.N=1)", 1 / 3),
        ("busy_period", 1),
        ("time_to(q2.N=1)", 1 / 2 + 1 / 4),
        ("P(q1.N=1 at 0.5)", (1 - math.exp(-3)) / 3),
        ("P(q2.N=1 before N=2)", 1),
    ],
)
def test_two_stations_in_series_have_the_answers_of_ross(question, expected):
    assert value_of(solve(ROSS), question) == pytest.approx(expected, rel=1e-12)


def test_a_station_has_the_distribution_that_its_own_arrivals_find():
    station = solve(ROSS).parts["q2"]
    assert [*station.pi, *station.pi_arrival] == pytest.approx([5 / 9, 4 / 9, 2 / 3, 1 / 3])


def test_closed_forms_and_the_textbook_approximation_stay():
    assert solve(ROSS).metrics["q1.L"].method == "Erlang B"
    assert approximations(ROSS)[0].metrics["L"].kind == "approximation"


def test_the_working_has_the_probability_of_each_state_once():
    text = str(working(solve(UNEQUAL), "L"))
    assert text.count("π(1 fast) = 110/513") == text.count("π(1 slow) = 100/513") == 1


def test_preemptive_priorities_with_a_buffer_match_a_chain_built_by_hand():
    states = [(i, j) for i in range(5) for j in range(5 - i)]
    generator = np.zeros((15, 15))
    for row, (i, j) in enumerate(states):
        moves = {(i + 1, j): 1, (i, j + 1): 2, (i - 1, j): 3, (i, j - 1): 5 * (i == 0)}
        for state in set(moves) & set(states):
            generator[row, [states.index(state), row]] += moves[state], -moves[state]
    pi = np.linalg.solve(np.vstack([generator.T[1:], np.ones(15)]), np.eye(15)[-1])
    both = classes((exponential(1), exponential(3)), (exponential(2), exponential(5)))
    model = {"discipline": "priority-pr", "capacity": 4, "classes": both}
    solution = solve(Scenario.from_dict(model))
    admitted = np.array([1, 2]) * (pi @ [sum(each) < 4 for each in states])
    times = [value_of(solution, key) for key in ("c1.W", "c2.W")]
    assert times == pytest.approx(pi @ states / admitted, rel=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        {"servers": 2, "capacity": 6, "arrival": bursty(0.5), "service": erlang(1)},
        {**PLAIN, "servers": 2, "patience": exponential(1)},
        {**PLAIN, "population": 3},
        {**PLAIN, "join": "1/(n+1)", "service": exponential(1)},
        {**PLAIN, "arrival": exponential(0.2, batch={"mean": 1.5})},
        {**PLAIN, "arrival": exponential(0.2, batch=2)},
        {**PLAIN, "setup": bursty(0.5)},
        {**PLAIN, "vacation": erlang(1)},
        {**PLAIN, "failures": {"up": exponential(0.2), "repair": erlang(0.5)}},
        *({"discipline": x, "classes": TWO_CLASSES} for x in ("fcfs", "priority", "priority-pr")),
        {"discipline": "ps", "capacity": 4, "classes": TWO_CLASSES},
    ],
)
def test_the_chain_agrees_with_every_closed_form(model):
    scenario = Scenario.from_dict(model)
    known, builder = solve(scenario), SolutionBuilder(scenario.system, "")
    for part in ("", *scenario.system.parts):
        MetricWriter(builder, steady_sums(scenario.system), part).write_all()
    assert not known.chain_steps
    values = {x.key: known.metrics.get(x.key) for x in metrics_of(scenario.system)}
    expected = {key: value.value for key, value in values.items() if value}
    assert {key: builder[key].value for key in expected} == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("more", [{}, {"patience": exponential(0.7), "service": exponential(1)}])
def test_a_followed_customer_has_the_known_distribution_of_the_wait(more):
    scenario = Scenario.from_dict({**PLAIN, "servers": 2, "capacity": 6} | more)
    own, known = distributions_of(steady_sums(scenario.system)), solve(scenario)
    assert own.wait_tail(Number(0.7)).value == pytest.approx(value_of(known, "P(Wq>0.7)"), rel=1e-8)


def test_the_time_at_a_station_has_the_mean_of_littles_law():
    solution = solve(series({"capacity": 2}, {"capacity": 3, "service": erlang(0.4)}))
    tail, times = solution.parts["q2"].distributions.sojourn_tail, np.linspace(0, 10, 201)
    integral = np.trapezoid([tail(Number(t)).value for t in times.tolist()], times)
    assert integral == pytest.approx(solution.metrics["q2.W"].value, rel=1e-4)


def test_a_state_that_holds_the_order_gives_independent_classes():
    both = classes((exponential(1), exponential(3)), (exponential(2), exponential(3)))
    solution = solve(Scenario.from_dict({"capacity": 3, "classes": both}))
    assert value_of(solution, "P(c1.N=2 | N=3)") == pytest.approx(3 * (1 / 3) ** 2 * (2 / 3))


def test_a_tail_beyond_the_truncation_has_no_value():
    solution = solve(series({}, {"arrival": erlang(9), "servers": 3}))
    assert value_of(solution, "P(q1.N>=5 and q2.N>=0)") == pytest.approx(0.5**5, rel=1e-8)
    assert value_of(solution, "P(N>=500)") is None


def test_a_loss_beyond_the_truncation_is_left_out():
    solution = solve(series({"capacity": 1}, {"capacity": 1_000_000}))
    assert solution.metrics["L"].kind == "exact"
    assert "q2.p_loss" not in solution.metrics
    assert "leaves out q2.p_loss" in solution.notes[0]


def test_an_overloaded_queue_has_values_at_a_time_but_no_time_to_empty():
    equal = solve(Scenario.from_kendall("M/M/2", arrival_rate=3, service_rate=1))
    model = {"speeds": [2, 2], "arrival": exponential(3), "service": exponential(0.5)}
    solution = solve(Scenario.from_dict(model))
    assert value_of(solution, "E(N at 9)") == pytest.approx(value_of(equal, "E(N at 9)"), rel=1e-8)
    assert value_of(solution, "time_to(N=0 from 3)") in (None, math.inf)


def test_past_the_limit_a_note_says_so_and_the_approximation_stands():
    solution = solve(series({"capacity": 1000, "service": exponential(2)}, {"capacity": 1000}))
    assert solution.metrics["L"].kind == "approximation"
    assert any("1,002,001 states, and the limit is 150,000" in note for note in solution.notes)


def test_a_general_time_has_no_chain():
    general = {"distribution": "general", "mean": 0.5, "scv": 0.5}
    solution = solve(series({"capacity": 1}, {"capacity": 2, "service": general}))
    assert solution.metrics["L"].kind == "approximation"


def test_generating_can_be_cancelled():
    def cancel():
        raise KeyboardInterrupt

    with interruptible(cancel), pytest.raises(KeyboardInterrupt):
        steady_sums(series({"capacity": 300}, {"capacity": 300}).system)


def independent_queues(length, loads):
    """Return the rates of some independent M/M/1/K queues, and their stationary distribution."""
    rates, pi = csr_array((1, 1)), np.ones(1)
    for load in loads:
        own = diags_array([load, 1.0], offsets=[1, -1], shape=(length, length))
        rates = kron(rates, eye_array(length)) + kron(eye_array(len(pi)), own)
        pi = np.kron(pi, load ** np.arange(length))
    rates = csr_array(rates)
    rates.eliminate_zeros()
    return rates, pi / pi.sum()


@pytest.mark.parametrize(("length", "loads"), [(9, [0.01, 0.9, 3.0, 0.3]), (60, [0.01, 2.0])])
def test_a_large_chain_keeps_the_digits_of_its_least_probabilities(length, loads):
    rates, pi = independent_queues(length, loads)
    assert is_narrow(rates) == (len(loads) == 2)
    assert np.abs(solve_balance(rates) / pi - 1).max() < 1e-9


def test_a_wide_chain_has_the_return_time_of_kac():
    rates, pi = independent_queues(9, [0.5, 0.9, 0.7, 0.3])
    times = Absorption(rates, np.arange(1, len(pi))).rewards_until_leaving(np.ones(len(pi) - 1))
    assert 1 + rates[[0]].toarray()[0, 1:] @ times == pytest.approx(1 / pi[0], rel=1e-8)


def _two_peaks(half):
    down = np.repeat([1.7, 1 / 1.7], half)
    return csr_array(diags_array([np.ones(2 * half), down], offsets=[1, -1]))


def test_a_chain_with_two_peaks_and_hardly_a_way_between_them_is_eliminated():
    assert solve_balance(_two_peaks(300))[[0, -1]] == pytest.approx([(1 - 1 / 1.7) / 2] * 2)


def test_such_a_chain_is_declined_if_it_is_too_large_to_eliminate():
    with pytest.raises(Declined):
        solve_balance(_two_peaks(1600))


def test_the_listed_chain_can_be_asked_about_its_states_and_rewards():
    solution = solve(chain_of(UNEQUAL))
    answers = [value_of(solution, x) for x in ('P("1 fast")', 'P("1 slow")', "present")]
    assert answers == pytest.approx([0.2144249513, 0.1949317739, 1.091617934], rel=1e-9)


def test_the_listed_chain_has_exact_rates_the_unit_and_the_start():
    queue = Scenario.from_kendall("M/M/1", arrival_rate="20/h", service_time="1 min", start=2)
    listed = chain_of(queue)
    assert {each.rate for each in listed.chain.transitions} == {Fraction(1, 3), 1}
    assert (listed.time_unit, listed.chain.states[listed.chain.start]) == ("min", "2")
    assert f"truncated at {len(listed.chain.states) - 1} present" in listed.title


def test_a_first_state_may_have_a_name_like_a_formula():
    both = classes((erlang(1), exponential(3)), (exponential(1), exponential(3)))
    chain = chain_of(Scenario.from_dict({"capacity": 1, "classes": both})).chain
    assert chain.states[chain.start] == "0,0 c1-a1"


@pytest.mark.parametrize(
    ("notation", "reason"),
    [("M/D/1", "service time is neither"), ("M/M/1/50000", "limit"), ("M/M/1 SJF", "sjf")],
)
def test_a_model_that_cannot_be_listed_is_refused_with_the_reason(notation, reason):
    with pytest.raises(InputError, match=reason):
        chain_of(Scenario.from_kendall(notation, arrival_rate=1, service_rate=2))


def test_the_command_saves_the_chain_that_it_prints(tmp_path, capsys):
    model, path = ["M/M/1/2", "--arrival-rate", "1", "--service-rate", "2"], tmp_path / "chain.toml"
    assert main(["chain", *model, "--into", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == Scenario.load(path).to_dict()
