"""Stability is judged for each station and class, and the stable ones have values."""

import pytest
from queues import SHAPES, classes, fixed, lands_on, network, queue, station, values

from queuescope.core import simulate
from queuescope.core.stats import caveats
from queuescope.study import ask, check, find, plan
from queuescope.study.homework.grading import checking
from queuescope.theory import solve, working

JITTER = {"distribution": "uniform", "low": 0.2, "high": 0.8}
ERLANG = SHAPES["erlang"]


def part_values(solution, part):
    """Return the values of one class or station, by keys without its name."""
    return {k.partition(".")[2]: v for k, v in values(solution).items() if k.startswith(f"{part}.")}


def assert_same(part, alone):
    """Assert that a part has every value of the solution `alone`."""
    assert part
    assert {key: part[key] for key in values(alone)} == pytest.approx(values(alone))


def test_a_deterministic_station_passes_on_deterministic_arrivals():
    solution = solve(network(station(fixed(1), fixed(1), q2=1), station(2)))
    assert (solution.stable, solution.metrics["L"].kind) == (True, "exact")
    assert solution.metrics["L"].value == pytest.approx(1.6275, abs=5e-5)
    assert_same(part_values(solution, "q2"), solve(queue(fixed(1), 2)))


@pytest.mark.parametrize(
    ("stations", "overloaded"),
    [
        ([station(fixed(1), fixed(1)), station(2, 1)], []),
        ([station(fixed(1), fixed(1), q2=0.5), station(2)], []),
        ([station(fixed(0.2), fixed(0.1), servers=2, q2=1), station(fixed(0.1))], []),
        (
            [
                station(fixed(1), fixed(2), q3=1),
                station(fixed(1), fixed(2), q3=1),
                station(fixed(1)),
            ],
            [],
        ),
        ([station(JITTER, fixed(1), q2=1), station(fixed(1))], []),
        ([station(JITTER, fixed(1), q2=1), station(JITTER, q3=1), station(fixed(1))], []),
        ([station(fixed(2), 1, servers=2, q2=1), station(fixed(1))], ["q1"]),
        ([station(1, 3, discipline="sjf", q1=0.1)], ["q1"]),
        ([station(fixed(1), fixed(1), capacity=1, q2=1), station(fixed(1.2))], ["q2"]),
        ([station(2, fixed(1), q2=1), station(fixed(1))], ["q2"]),
        ([station(fixed(0.5), 1, q2=1), station(fixed(1))], ["q2"]),
        ([station(fixed(1), fixed(1), q2=0.5), station(fixed(2))], ["q2"]),
        ([station(fixed(1), fixed(1), q2=1), station(1)], ["q2"]),
        ([station(fixed(1), 3, q2=1), station(fixed(1))], ["q1"]),
        ([station(fixed(2), 3, servers=2, q2=1), station(fixed(1))], ["q1"]),
    ],
)
def test_a_load_of_one_is_overload_only_with_some_randomness(stations, overloaded):
    assert [each.name for each in network(*stations).system.overloaded] == overloaded


@pytest.mark.parametrize(
    ("first", "interarrival"),
    [
        (station(1, 3, q2=1), 1),
        (station(0.5, 3, servers=2, q2=1), 1),
        (station(ERLANG, 3, q2=1), ERLANG),
    ],
)
def test_an_overloaded_station_passes_on_one_customer_for_each_service(first, interarrival):
    solution = solve(network(first, station(2)))
    assert_same(part_values(solution, "q2"), solve(queue(interarrival, 2)))
    assert [part["stable"] for part in solution.to_dict()["stations"]] == [False, True]


def test_a_station_before_an_overloaded_one_is_not_affected():
    solution = solve(network(station(ERLANG, 0.5, q2=1), station(0.25)))
    assert_same(part_values(solution, "q1"), solve(queue(0.5, ERLANG)))
    assert "W" not in solution.metrics


def test_a_loop_through_an_overloaded_station_carries_what_that_can_serve():
    """Goodman and Massey: q1 gets 1 + 0.5 × 0.8, and is an M/M/1 queue."""
    solution = solve(network(station(2, 1, q2=1), station(0.8, q1=0.5)))
    assert_same(part_values(solution, "q1"), solve(queue(1.4, 2)))


def test_what_an_overloaded_station_passes_on_can_depend_on_its_discipline():
    """Shortest job first completes more than μ a time unit, so the next station may fall behind."""
    scenario = network(station(1, 3, discipline="sjf", q2=1), station(1.5))
    assert solve(scenario).metrics == {}
    assert [each.name for each in scenario.system.possibly_overloaded] == ["q2"]
    assert ask(scenario, "q2.rho", simulate=False).replies[0].theory.kind == "approximation"
    assert simulate(scenario, customers=2000).metrics["q1.throughput"].low > 1.5


@pytest.mark.parametrize("servers", [1, 2])
def test_under_preemption_the_urgent_class_never_sees_the_overload(servers):
    solution = solve(classes((0.5, 1), (4, 1), discipline="priority-pr", servers=servers))
    alone = values(solve(queue(0.5, 1, servers=servers)))
    assert [part_values(solution, "a")[key] for key in ("L", "W", "Wq")] == pytest.approx(
        [alone[key] for key in ("L", "W", "Wq")]
    )
    assert part_values(solution, "b") == {}


def test_without_preemption_the_urgent_class_always_waits_for_a_service_to_end():
    solution = solve(classes((0.5, 1), (4, 1), discipline="priority"))
    assert values(solution)["a.Wq"] == pytest.approx(1 / (1 - 0.5))
    assert "Cobham" in working(solution).method[0]


@pytest.mark.parametrize(
    ("keys", "stable"),
    [
        ({"discipline": "fcfs"}, ()),
        ({"discipline": "ps"}, ()),
        ({"discipline": "priority"}, ("a", "b")),
        ({"discipline": "sjf"}, ("a", "b")),
        ({"discipline": "gps"}, ("a",)),
        ({"discipline": "rr-slots", "quantum": 1}, ("a",)),
    ],
    ids=str,
)
def test_which_classes_are_stable_depends_on_the_discipline(keys, stable):
    """The loads are 0.1, 0.5 and 1.2, and the weights give them 1/6, 2/6 and 3/6."""
    mix = (0.1, fixed(1)), (0.25, fixed(2)), (0.4, fixed(3))
    assert classes(*mix, ranks=(1, 2, 3), **keys).system.stable_parts == stable


@pytest.mark.parametrize(
    ("scenario", "part"),
    [
        (classes((0.3, 1), (1, fixed(2)), (0.1, 1), discipline="priority"), "a"),
        (classes((0.6, 1), (4, 1), discipline="priority", servers=2), "a"),
        (classes((0.2, ERLANG), (2, 1), discipline="gps"), "a"),
        (network(station(1, 3, q2=1), station(3, 0.5)), "q2"),
    ],
    ids=["priority", "two servers", "gps", "network"],
)
def test_a_stable_part_is_simulated_without_a_caveat(scenario, part):
    exact, run = values(solve(scenario)), simulate(scenario, customers=60_000, replications=8)
    assert run.metrics["L"].caveat == caveats.NO_STEADY_STATE
    for key in (f"{part}.L", f"{part}.W", f"{part}.throughput"):
        assert run.metrics[key].caveat is None
        assert lands_on(run.metrics[key], exact[key]), key


@pytest.mark.parametrize("discipline", ["sjf", "srpt"])
def test_a_large_overloaded_buffer_loses_what_the_server_cannot_do(discipline):
    exact = values(solve(queue(1.5, 1, capacity=500, discipline=discipline)))
    assert (exact["p_loss"], exact["throughput"]) == pytest.approx((1 / 3, 1), rel=1e-14)


@pytest.mark.parametrize("discipline", ["sjf", "srpt"])
def test_a_small_overloaded_buffer_has_no_exact_loss(discipline):
    assert solve(queue(1.5, 1, capacity=5, discipline=discipline)).metrics == {}


OVERLOADED_TRIAGE = classes((0.3, 1), (1.5, 1), discipline="priority-pr")


def test_only_a_stable_class_has_answers_to_questions():
    urgent, routine = ask(OVERLOADED_TRIAGE, ["a.W", "b.W"]).replies
    assert lands_on(urgent.simulation, urgent.theory.value)
    assert (urgent.simulation.caveat, routine.theory, routine.simulation) == (None, None, None)


def test_answers_about_stable_and_overloaded_classes_can_be_checked():
    answers = check(OVERLOADED_TRIAGE, {"a.W": "1/0.7", "b.W": "inf", "b.L": "3"}).answers
    assert [(m.verdict, m.basis) for m in answers] == [
        ("correct", "exact"),
        ("correct", "overload"),
        ("wrong", "overload"),
    ]


def test_a_search_for_a_stable_class_reports_the_overload():
    search = find(OVERLOADED_TRIAGE, "a.arrival-rate", "a.W<=2")
    assert search.value == pytest.approx(0.5)
    assert "overload the system as a whole" in str(search)


def test_an_overloaded_buffer_without_an_exact_loss_states_its_bound():
    notes = solve(queue(3, 1, servers=2, capacity=50, discipline="sjf")).notes
    assert "p_loss is at least 1 − 1/ρ = 0.3333" in notes[0]


def test_a_class_with_nothing_random_keeps_up_with_a_full_load():
    timer_lengths = fixed(1), fixed(1)
    assert classes(timer_lengths, (1, 1), discipline="priority-pr").system.stable_parts == ("a",)
    assert classes((1, fixed(1)), (1, 1), discipline="priority-pr").system.stable_parts == ()


def test_a_class_with_nothing_random_can_fill_its_fixed_slots():
    slots = classes((fixed(2), fixed(1)), (0.25, 1), discipline="rr-slots", quantum=1)
    assert slots.stable
    assert simulate(slots, customers=5000).metrics["a.W"].estimate == pytest.approx(1)


def test_a_search_for_a_stable_class_goes_on_into_overload():
    triage = classes((1, 1), (5, 1), discipline="priority-pr", servers=7)
    assert [find(triage, "servers", f"a.Wq<={limit}").value for limit in (0.1, 0.5)] == [3, 2]
    one_server = classes((0.1, 1), (0.4, 1), discipline="priority-pr")
    assert find(one_server, "load", "a.W<=2").value == pytest.approx(2.5)


def test_a_search_reaches_the_full_load_of_a_queue_without_randomness():
    assert find(queue(fixed(0.1), fixed(1)), "servers", "Wq<=0").value == 10
    search = find(queue(fixed(2), fixed(1)), "arrival-rate", "Wq<=0")
    assert (search.value, search.attained) == (1, True)


def test_a_run_is_planned_by_the_station_that_is_random():
    line = network(station(fixed(1), fixed(1), q2=1), station(2))
    assert plan(line).time == pytest.approx(plan(queue(fixed(1), 2)).time)
    assert simulate(line, precision=0.05).metrics["L"].relative_half_width <= 0.05


def test_a_loss_that_flow_balance_rules_out_is_wrong(monkeypatch):
    monkeypatch.setattr(checking, "_CUSTOMERS", 5000)
    scenario = queue(1.5, 1, capacity=30, discipline="sjf")
    answers = check(scenario, ["p_loss=0.330", "p_loss=1/3"]).answers
    assert [answer.verdict for answer in answers] == ["wrong", "undecided"]


def test_an_interval_allows_for_the_empty_start_where_little_else_varies():
    line = network(station(fixed(1.8), 1, q2=1), station(fixed(0.4)))
    exact, run = values(solve(line)), simulate(line, customers=20_000)
    for key in ("q2.L", "q2.p0", "q2.throughput", "q2.var_L"):
        assert run.metrics[key].covers(exact[key]), key
        assert run.metrics[key].relative_half_width < 0.01
