"""Questions, searches, mistakes and suggestions for closed and multiclass networks."""

import itertools
import math

import numpy as np
import pytest

from queuescope import InputError, Scenario, ask, check, find, solve
from queuescope.core.model.questions import read_question
from queuescope.core.runs.experiment import run_experiment
from queuescope.core.runs.questions.observations import observe
from queuescope.core.runs.settings import Settings
from queuescope.core.runs.worker_pool import ignore_progress, worker_pool
from queuescope.core.stats import caveats
from queuescope.study.homework.sheet.running import answer_sheet
from queuescope.study.homework.sheet.suggestions import first_examples, suggestions


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def terminals(jobs=4, think=3.0, servers=1, **more):
    stations = [
        {"name": "cpu", "visits": 5, "service": exponential(0.1)},
        {"name": "disk", "visits": 4, "service": exponential(0.2), "servers": servers},
    ]
    return Scenario.from_dict({"jobs": jobs, "think_time": think, "stations": stations} | more)


def by_hand(jobs, think=3.0, demands=(0.5, 0.8)):
    """Return the throughput, the residence times and the queues by mean value analysis."""
    queues = np.zeros(len(demands))
    for n in range(1, jobs + 1):
        times = np.array(demands) * (1 + queues)
        rate = n / (think + times.sum())
        queues = rate * times
    return rate, times, queues


def states(jobs):
    """Return the probability of each pair of numbers at the stations of `terminals`."""
    weights = {
        (i, j): 0.5**i * 0.8**j * 3.0 ** (jobs - i - j) / math.factorial(jobs - i - j)
        for i, j in itertools.product(range(jobs + 1), repeat=2)
        if i + j <= jobs
    }
    return {state: weight / sum(weights.values()) for state, weight in weights.items()}


def theory(scenario, question):
    value = ask(scenario, question, simulate=False).replies[-1].theory
    assert value is None or value.kind == "exact"
    return value and value.value


def simulated(scenario, *typed):
    """Return the estimates of some questions from short runs."""
    questions = [read_question(each, scenario.system) for each in typed]
    settings = Settings(1500, confidence=0.9999, warmup=500)
    with worker_pool() as pool:
        run = run_experiment(scenario, settings, pool, ignore_progress)
        seen = observe(scenario.system, questions, run, settings, pool, ignore_progress)
    return [seen.estimate(each) for each in questions]


MIXED = Scenario.from_dict(
    {
        "classes": [
            {"name": "gold", "jobs": 2, "think_time": 3},
            {"name": "web", "arrival": exponential(4), "enters": {"q1": 1}},
        ],
        "stations": [
            {
                "discipline": "ps",
                "delay": 0.5,
                "classes": {
                    "gold": {"service": exponential(1), "routing": {"q2": 0.5}},
                    "web": {"service": exponential(0.5), "routing": {"q2": 1}},
                },
            },
            {"service": exponential(1), "routing": {"q1": 0.3}},
        ],
    }
)
BLOCKING = Scenario.from_dict(
    {
        "stations": [
            {"arrival": exponential(1), "service": exponential(0.5), "capacity": 4}
            | {"routing": {"q2": 1}},
            {"service": exponential(0.7), "capacity": 1, "when_full": "block"},
        ]
    }
)
_HELD = {"service": exponential(1), "when_full": "block"}
DEADLOCKING = Scenario.from_dict(
    {
        "jobs": 4,
        "think_time": 1,
        "stations": [
            _HELD | {"capacity": 2, "routing": {"q2": 0.7}},
            _HELD | {"capacity": 1, "routing": {"q1": 1}},
        ],
    }
)


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ("jobs", 2),
        ("gold.Z", 3),
        ("web.lambda", 0.25),
        ("q1.web.mu", 2),
        ("q2.S", 1),
        ("q1.gold.K", math.inf),
        ("q1.gold.V", 1 / 0.85),
        ("gold.D", 1.5 / 0.85),
        ("gold.jobs/gold.X - gold.Z - gold.R + 1", 1),
        ("P(web.arrivals(4)=0)", math.exp(-1)),
    ],
)
def test_inputs_are_those_that_were_given(question, expected):
    assert theory(MIXED, question) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("scenario", "question", "advice"),
    [
        (MIXED, "gold.N", "gold.jobs"),
        (MIXED, "q1.mu", "q1.gold.mu"),
        (MIXED, "gold.S", "q1.gold.S"),
        (MIXED, "lambda", "open class"),
        (MIXED, "gold.lambda", "gold.throughput"),
        (MIXED, "q1.rho", "utilization"),
        (MIXED, "q1.M", "jobs"),
        (MIXED, "P(q2.A>1)", "q2.throughput"),
        (MIXED, "P(q1.gold.Nq>0)", "only the mean"),
        (MIXED, "E(N at 1 from 1)", "every job"),
        (MIXED, "knee", "one class"),
        (BLOCKING, "q2.rho", "q2.utilization"),
        (terminals(think=0), "busy_period", "never ends"),
        (terminals(), "cpu.busy_period", "return to it at once"),
    ],
)
def test_a_number_that_was_not_given_is_refused_with_advice(scenario, question, advice):
    with pytest.raises(InputError, match=advice):
        read_question(question, scenario.system)


@pytest.mark.parametrize("name", ["demand", "visits", "knee", "blocked", "jobs", "Z", "R"])
def test_users_keep_the_names_of_networks_for_their_own_numbers(name):
    queue = {"arrival": exponential(2), "service": exponential(1)}
    chain = {"transitions": [["a", "b", 1], ["b", "a", 1]]}
    for table in (queue, {"stations": [queue]}, terminals().to_dict(), {"chain": chain}):
        assert theory(Scenario.from_dict(table | {"parameters": {name: 7}}), f"2*{name}") == 14
        if not (name == "visits" and "chain" in table):  # a chain has a function of that name
            assert theory(Scenario.from_dict(table), [f"{name} = 7", f"2*{name}"]) == 14
    assert theory(Scenario.from_dict({"chain": chain | {"rewards": {name: {"a": 6}}}}), name) == 3
    for table in (queue, {"stations": [queue]}):
        (graded,) = check(Scenario.from_dict(table), [f"{name}=3*L", f"{name}=3"]).answers
        assert graded.verdict == "correct"


def test_the_stations_of_a_closed_network_have_their_joint_distribution():
    p, network = states(4), terminals()
    idle_disk = sum(x for (_, j), x in p.items() if j == 0)
    expected = {
        "P(disk.N=0)": idle_disk,
        "P(cpu.N=1 and disk.N=2)": p[1, 2],
        "P(cpu.N=3 and disk.N=2)": 0,
        "E(cpu.N | disk.N=0)": sum(i * x for (i, j), x in p.items() if j == 0) / idle_disk,
        "E(cpu.N*disk.N)": sum(i * j * x for (i, j), x in p.items()),
        "P(N>=3)": sum(x for (i, j), x in p.items() if i + j >= 3),
        "P(Nq=0)": sum(x for state, x in p.items() if max(state) <= 1),
    }
    assert {key: theory(network, key) for key in expected} == pytest.approx(expected)


def test_a_visit_waits_for_those_of_the_network_with_one_job_fewer():
    phases = 0.3 / 0.2
    expected = sum(
        x * math.exp(-phases) * phases**k / math.factorial(k)
        for (_, found), x in states(3).items()
        for k in range(found)
    )
    assert theory(terminals(), "P(disk.Wq>0.3)") == pytest.approx(expected)


@pytest.mark.parametrize("question", ["P(W>2)", "E(cpu.N at 1)", "busy_period"])
def test_theory_has_nothing_that_depends_on_assumed_routes(question):
    assert theory(terminals(), question) is None


def test_a_customer_who_is_chosen_on_returning_at_once_has_not_waited():
    station = {"service": exponential(1), "discipline": "lcfs"}
    assert theory(Scenario.from_dict({"jobs": 2, "stations": [station]}), "P(q1.Wq>0)") is None


def test_only_what_depends_on_assumed_routes_has_that_caveat():
    estimates = simulated(
        terminals(), "P(W>2 | Wq>0)", "busy_period", "P(disk.Wq>0.3)", "P(N>cpu.N)"
    )
    assert [x.caveat == caveats.ASSUMED_ROUTES for x in estimates] == [True, True, False, False]


def test_simulated_classes_agree_with_theory():
    pairs = {
        "P(gold.N=1 and q2.web.N=0)": "P(gold.N=1 and q2.web.N=0)",
        "P(q2.gold.Wq>1)": "P(q2.gold.Wq>1)",
        "E(gold.W+0)": "gold.W",
        "E(web.Wq+0)": "web.Wq",
    }
    for estimate, question in zip(simulated(MIXED, *pairs), pairs.values(), strict=True):
        assert estimate.covers(theory(MIXED, question))
        assert estimate.relative_half_width < 0.2


def test_a_blocked_time_is_part_of_w_but_of_neither_wq_nor_s():
    (rest,) = simulated(BLOCKING, "E(q1.W - q1.Wq - q1.S)")
    assert rest.covers(theory(BLOCKING, "q1.blocked/q1.throughput"))
    assert rest.low > 0.2
    assert theory(BLOCKING, "P(q1.W>1)") is None


def test_a_network_that_deadlocks_has_no_confident_estimate():
    for estimate in simulated(DEADLOCKING, "P(q1.N=0)", "E(N at 100)"):
        assert estimate is None or estimate.caveat == caveats.CAN_DEADLOCK


def test_the_most_users_within_a_response_time_are_found():
    most = max(n for n in range(1, 40) if by_hand(n)[1].sum() <= 6)
    assert find(terminals(), "jobs", ["W<=6", "throughput>=0.5"]).value == most
    (line,) = answer_sheet(terminals(), ["most users with W <= 6"], simulate=False).records()
    assert line["found"] == most


def test_a_think_time_and_a_demand_are_found():
    think = min(z for z in (0, 3, 4, 5) if by_hand(4, z)[1].sum() <= 2)
    assert find(terminals(), "think_time=0,3,4,5", "W<=2").value == think
    demand = max(d for d in (0.6, 0.7, 0.8) if by_hand(4, demands=(0.5, d))[0] >= 0.8)
    assert find(terminals(), "disk.demand=0.6,0.7,0.8", "throughput>=0.8").value == demand


def test_no_target_is_met_where_the_network_can_deadlock():
    result = find(DEADLOCKING, "jobs", "W<=1000")
    assert result.value == 2
    assert "deadlock" in result.reason


RATE, TIMES, QUEUES = by_hand(4)
LATE = np.array([0.5, 0.8]) * (1 + QUEUES)


@pytest.mark.parametrize(
    ("question", "value", "mistake"),
    [
        ("W", 4 / RATE, "think time left in"),
        ("W", by_hand(4, 0)[1].sum(), "think time left out"),
        ("throughput", 4 / TIMES.sum(), "think time left out"),
        ("throughput", by_hand(4, demands=(0.1, 0.2))[0], "service time for demand"),
        ("W", LATE.sum(), "queue at N for N − 1"),
        ("throughput", 4 / (3 + LATE.sum()), "queue at N for N − 1"),
        ("disk.L", 4 * LATE[1] / (3 + LATE.sum()), "queue at N for N − 1"),
        ("throughput", by_hand(3)[0], "one job off"),
        ("disk.W", TIMES[1], "residence for W"),
        ("disk.residence", TIMES[1] / 4, "W for residence"),
        ("throughput", 5 * RATE, "station's throughput"),
        ("throughput", 4 / 4.3, "bound for value"),
        ("disk.L", 0.8 * RATE / (1 - 0.8 * RATE), "open M/M/1"),
    ],
)
def test_a_usual_mistake_in_a_closed_network_is_named(question, value, mistake):
    (graded,) = check(terminals(), {question: f"{value:.5g}"}).answers
    assert (graded.verdict, graded.mistakes[0]) == ("wrong", mistake)


def test_one_fast_server_is_named():
    answer = f"{by_hand(4, demands=(0.5, 0.4))[1].sum():.5g}"
    assert check(terminals(servers=2), {"W": answer}).answers[0].mistakes == ("one fast server",)


@pytest.mark.parametrize("scenario", [terminals(), MIXED])
def test_the_first_examples_that_are_questions_have_exact_answers(scenario):
    examples = [x.text for x in first_examples(scenario, "LW") if " so that " not in x.text]
    assert len(examples) > 4
    assert all(theory(scenario, each) for each in examples)


def test_words_and_beginnings_find_the_lines_of_a_closed_network():
    def first(typed, scenario):
        return suggestions(typed, scenario, "LW")[0].text

    assert first("how many users", terminals()).startswith("most jobs so that W <=")
    assert first("at least 2 at the cpu", terminals()) == "P(cpu.N >= 2)"
    assert first("2*q2.gold.res", MIXED) == "2*q2.gold.residence"


def visited_in_any_order(**customers):
    stations = [
        {"name": "cpu", "visits": 16, "service": exponential(0.01)},
        {"name": "disk", "visits": 8, "service": exponential(0.03)},
    ]
    return Scenario.from_dict({"stations": stations} | customers)


def test_stations_in_a_loop_cannot_all_relieve_each_other():
    network = visited_in_any_order(arrival=exponential(0.01))
    assert not network.stable
    assert [each.name for each in network.system.overloaded] == ["disk"]
    assert "No steady state: disk is overloaded" in " ".join(solve(network).notes)


def test_a_search_does_not_simulate_classes_that_must_overload_a_loop(monkeypatch):
    monkeypatch.setattr("queuescope.study.homework.search.measuring.simulate_for", None)
    classes = [{"name": name, "arrival": exponential(1)} for name in "ab"]
    network = visited_in_any_order(classes=classes)
    assert find(network, vary="a.arrival-rate=1,2,100", target="W <= 3").value == 2


def test_classes_that_must_overload_a_loop_are_told_so():
    classes = [{"name": name, "arrival": exponential(0.01)} for name in "ab"]
    solution = solve(visited_in_any_order(classes=classes))
    assert "No steady state: at least one of cpu and disk is overloaded" in " ".join(solution.notes)
    assert not solution.to_dict()["stable"]


def test_q_is_the_mean_number_at_a_station():
    question = read_question("disk.Q", terminals().system)
    assert question == read_question("disk.L", terminals().system)
