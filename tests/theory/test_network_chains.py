"""The chain behind networks without a product form, against chains that are built by hand."""

import math

import numpy as np
import pytest

from queuescope.core import Scenario
from queuescope.theory import chain_of, solve, working
from queuescope.theory.generated.class_metrics import solution_of
from queuescope.theory.generated.metrics import steady_sums
from queuescope.theory.generated.saturation import saturation
from queuescope.theory.questions import answer, reader_for

BLOCKS = {"capacity": 1, "when_full": "block"}


def exponential(rate, **more):
    return {"distribution": "exponential", "rate": rate, **more}


def station(rate, to=None, **keys):
    routing = {to: 1} if isinstance(to, str) else to or {}
    return {"service": exponential(rate), "routing": routing, **keys}


def solved(stations, **keys):
    return solve(Scenario.from_dict({"stations": stations, **keys}))


def value_of(solution, text):
    value = answer(solution, reader_for(solution).read(text))
    assert value is None or value.kind == "exact"
    return value and value.value


def assert_values(solution, expected):
    assert {key: value_of(solution, key) for key in expected} == pytest.approx(expected, rel=1e-8)


def long_run(first, moves):
    """Return the mean of any function of the state, where `moves` yields states and rates."""
    states, rates = [first], {}
    for state in states:
        for following, rate in moves(*state):
            states += [following] * (rate > 0 and following not in states)
            if rate:
                pair = states.index(state), states.index(following)
                rates[pair] = rates.get(pair, 0) + rate
    generator = np.zeros((len(states),) * 2)
    generator[tuple(np.transpose(list(rates)))] = list(rates.values())
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    pi = np.linalg.solve(generator.T, np.eye(len(states))[0])
    return lambda number: float(pi @ [number(*state) for state in states])


def line(arrival_rate, first_rate=1, second_rate=1, **keys):
    first = station(first_rate, "q2", arrival=exponential(arrival_rate), **keys)
    return solved([first, station(second_rate, **BLOCKS)])


@pytest.mark.parametrize(("rate", "capacity"), [(1.55, 4), (0.6, None)])
def test_a_line_that_blocks_has_the_values_of_its_chain(rate, capacity):
    def moves(n, second, blocked):
        yield (n + 1, second, blocked), rate * (n < (capacity or 60))
        yield (n, 1, 1) if second else (n - 1, 1, 0), 2.21 * (n > 0 and not blocked)
        yield (n - blocked, blocked, 0), 1.55 * second

    mean = long_run((0, 0, 0), moves)
    throughput = 1.55 * mean(lambda n, second, blocked: second)
    expected = {
        "q1.L": mean(lambda n, *_: n),
        "q1.blocked": mean(lambda n, second, blocked: blocked),
        "q1.utilization": mean(lambda n, *_: n > 0),
        "q1.Wq": mean(lambda n, *_: max(n - 1, 0)) / throughput,
        "q1.residence": mean(lambda n, *_: n) / throughput,
        "q1.demand": 1 / 2.21,
        "q2.visits": 1,
        "throughput": throughput,
        "P(q1.N=0 and q2.N=0)": mean(lambda n, second, _: n + second == 0),
    }
    solution = line(rate, 2.21, 1.55, **{"capacity": capacity} if capacity else {})
    assert_values(solution, expected)
    assert solution.parts["q1"].pi[2] == pytest.approx(mean(lambda n, *_: n == 2))


def test_the_blocked_get_their_places_in_the_order_in_which_they_finished():
    def moves(a, b, last, order):
        yield (1, b, last, order), 1.0 * (not a)
        yield (a, 1, last, order), 2.0 * (not b)
        yield (a, b, 1, (*order, "a")) if last else (0, b, 1, ()), 3.0 * a * ("a" not in order)
        yield (a, b, 1, (*order, "b")) if last else (a, 0, 1, ()), 0.5 * b * ("b" not in order)
        first = order[:1]
        yield (a - (first == ("a",)), b - (first == ("b",)), len(first), order[1:]), 0.7 * last

    mean = long_run((0, 0, 0, ()), moves)
    feeders = [
        station(3, "q3", arrival=exponential(1), capacity=1),
        station(0.5, "q3", arrival=exponential(2), capacity=1),
    ]
    expected = {
        "q1.blocked": mean(lambda *state: "a" in state[3]),
        "q2.p_loss": mean(lambda a, b, *_: b),
    }
    assert_values(solved([*feeders, station(0.7, **BLOCKS)]), expected)


@pytest.mark.parametrize(("rate", "capacity"), [(1.78, 5), (0.5, None)])
def test_arrivals_join_the_shorter_queue(rate, capacity):
    def moves(a, b):
        share = 0.5 if a == b else float(a < b)
        yield (a + 1, b), rate * share * (a < (capacity or 10))
        yield (a, b + 1), rate * (1 - share) * (b < (capacity or 10))
        yield (a - 1, b), 1.0 * (a > 0)
        yield (a, b - 1), 1.3 * (b > 0)

    mean, keys = long_run((0, 0), moves), {"capacity": capacity} if capacity else {}
    solution = solved(
        [station(1, **keys), station(1.3, **keys)],
        arrival=exponential(rate),
        routing={"q1": 0.5, "q2": 0.5},
        dispatch="shortest-queue",
    )
    expected = {"L": mean(lambda a, b: a + b), "q2.throughput": 1.3 * mean(lambda a, b: b > 0)}
    assert_values(solution, expected)


def test_the_members_of_a_batch_take_their_turns_one_by_one():
    def moves(a, b, turn):
        yield (1, b, 1) if turn == 0 else (a, 1, 0), 0.6
        yield (1, 1, 1 - turn), 0.4
        yield (0, b, turn), 1.0 * a
        yield (a, 0, turn), 2.0 * b

    mean = long_run((0, 0, 0), moves)
    solution = solved(
        [station(1, capacity=1), station(2, capacity=1)],
        arrival=exponential(1, batch={"values": [1, 3], "probabilities": [0.6, 0.4]}),
        routing={"q1": 0.5, "q2": 0.5},
        dispatch="round-robin",
    )
    assert_values(solution, {"p_loss": 1 - mean(lambda a, b, _: a + 2 * b) / 1.8})


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs", "priority"])
def test_closed_classes_are_served_by_their_discipline(discipline):
    rates, jobs = {"a": 3.0, "b": 0.8}, {"a": 2, "b": 2}

    def moves(*order):
        for name in "ab":
            waiting = (name, *order[1:]) if discipline == "lcfs" else (*order[1:], name)
            waiting = sorted(waiting) if discipline == "priority" else waiting
            yield (*order[:1], *waiting), (jobs[name] - order.count(name)) / 2
        if order:
            yield order[1:], rates[order[0]]

    mean = long_run((), moves)
    cycles = 0.8 * mean(lambda *order: order[:1] == ("b",))
    solution = solved(
        [station(3, discipline=discipline, classes={"b": {"service": exponential(0.8)}})],
        classes=[{"name": name, "jobs": 2, "think_time": 2} for name in "ab"],
    )
    expected = {
        "b.throughput": cycles,
        "b.W": 2 / cycles - 2,
        "q1.a.L": mean(lambda *order: order.count("a")),
        "P(a.N=1 and b.N=2)": mean(lambda *order: sorted(order) == ["a", "b", "b"]),
    }
    assert_values(solution, expected)


def test_an_urgent_job_that_returns_at_once_takes_the_server_again():
    """Its visits are then one exponential service, which nobody interrupts."""
    classes = [{"name": name, "jobs": 1, "think_time": 1} for name in "ab"]
    slow = {"service": exponential(0.5), "routing": {}}
    looping = station(4, {"q1": 0.75}, discipline="priority", classes={"b": slow})
    once = solved([looping | station(1)], classes=classes)
    assert_values(solved([looping], classes=classes), {"b.W": value_of(once, "b.W")})


@pytest.mark.parametrize("discipline", ["fcfs", "ps"])
def test_the_chain_of_a_mixed_product_form_agrees_with_mean_value_analysis(discipline):
    shared = station(2, discipline=discipline, classes={"a": {"routing": {"q2": 1}}})
    open_class = {"name": "b", "arrival": exponential(0.9), "enters": "q1"}
    exact = solved([shared, station(1)], classes=[{"name": "a", "jobs": 1}, open_class])
    by_chain = solution_of(exact.system, steady_sums(exact.system)).metrics
    keys = by_chain.keys() & exact.metrics.keys()
    assert exact.method != "Markov chain"
    assert {"L", "b.W", "q1.a.residence", "q1.utilization"} <= keys
    assert_values(exact, {key: by_chain[key].value for key in keys})


@pytest.mark.parametrize(("stations", "most"), [(2, 2 / 3), (3, 22 / 39)])
def test_a_line_without_buffers_passes_on_what_hunt_found(stations, most):
    first = station(1, "q2", arrival=exponential(0.1))
    later = [
        station(1, f"q{i + 1}" if i < stations else None, **BLOCKS) for i in range(2, stations + 1)
    ]
    network = Scenario.from_dict({"stations": [first, *later]}).system
    assert saturation(network, 0) == pytest.approx((0.1, most))


@pytest.mark.parametrize("rate", ["2/3", 0.7])
def test_a_line_that_does_not_keep_up_has_no_values(rate):
    solution = line(rate)
    assert not (solution.stable or solution.metrics or value_of(solution, "P(q2.N=0)"))
    assert "q1 does not keep up" in solution.notes[0]
    assert "0.6667" in solution.notes[0]


def test_unlimited_servers_that_are_blocked_do_not_pass_on_more_than_the_next_station_can():
    assert Scenario.from_dict(
        {
            "stations": [
                station(1, "q2", arrival=exponential(2), servers="inf"),
                station(1, **BLOCKS),
            ]
        }
    ).system.stable_parts == ("q2",)


def test_closed_jobs_of_higher_priority_can_overload_an_open_class():
    """Two jobs between two equal stations keep the first busy for 2/3 of the time."""
    own = {"service": exponential(2), "routing": {"q2": 1}}
    first = station(1, discipline="priority-pr", classes={"a": own})
    classes = [{"name": "a", "jobs": 2}, {"name": "b", "arrival": exponential(0.4)}]
    solution = solved([first, station(2)], classes=[classes[0], classes[1] | {"enters": "q1"}])
    assert not solution.stable
    assert "0.3333" in solution.notes[0]


def test_a_deadlock_has_a_mean_time_and_no_steady_state():
    """One service at q1, and then the longer of two services."""
    solution = solved([station(1, "q2", **BLOCKS), station(2, "q1", **BLOCKS)], jobs=2)
    assert not (solution.stable or solution.metrics or solution.to_dict()["stable"])
    assert f"to a deadlock is {1 + 1 + 1 / 2 - 1 / 3:.4g}." in solution.notes[0]
    assert value_of(solution, "P(q1.N=1)") is None
    assert value_of(solution, "P(q2.N=1 at 0.5)") == pytest.approx(1 - math.exp(-0.5))


def test_a_loop_that_only_one_job_goes_round_has_values():
    rounds = {"a": {"routing": {"q2": 1}}}, {"a": {"routing": {"q1": 0.5}}}
    classes = [
        {"name": name, "jobs": 1, "think_time": 1, "enters": first}
        for name, first in zip("abc", ["q1", "q1", "q2"], strict=True)
    ]
    solution = solved([station(1, classes=own, **BLOCKS) for own in rounds], classes=classes)
    assert solution.system.deadlock_loop
    assert solution.stable
    assert value_of(solution, "b.W") == pytest.approx(1)


def test_questions_from_the_start_are_answered_for_a_product_form_with_routes_only():
    routed = solved([station(1, "q2"), station(2, "q1")], jobs=1)
    expected = {"time_to(q2.N=1)": 1, "P(q2.N=1 at 0.4)": (1 - math.exp(-1.2)) / 3}
    assert_values(routed, expected)
    by_visits = solved([{"demand": 1}, {"demand": 0.5}], jobs=1)
    assert [value_of(by_visits, each) for each in expected] == [None, None]


def test_visits_without_a_product_form_give_no_queue_lengths():
    erlang = {"distribution": "erlang", "k": 2, "mean": 1}
    solution = solved([{"service": erlang, "visits": 2}, {"demand": 1}], jobs=3)
    assert not any(x.kind == "exact" for key, x in solution.metrics.items() if key == "q1.L")
    assert solution.method != "Markov chain"


def test_jobs_that_keep_their_order_get_a_note():
    cycle = [station(1, "q2", classes={"b": {"service": exponential(3)}}), station(2, "q1")]
    for jobs, has_note in ((1, False), (2, True)):
        notes = solved(cycle, classes=[{"name": name, "jobs": jobs} for name in "ab"]).notes
        assert any("never change their order" in note for note in notes) == has_note


def test_a_job_that_is_never_served_gives_no_time_by_littles_law():
    first = station(1, discipline="priority", classes={"b": {"service": exponential(3)}})
    solution = solved([first], classes=[{"name": name, "jobs": 1} for name in "ab"])
    assert "W" not in solution.metrics
    assert "never move on" in solution.notes[-1]


def test_the_working_and_the_listed_chain_name_the_blocked_state():
    solution = line(1, capacity=1)
    steps = [" ".join(step.text) for step in working(solution, "q1.blocked").steps]
    assert "π(1,1 q1→q2) = π(1,1)" in steps
    assert steps[-1].startswith("Blocked = π(1,1 q1→q2) = 1/9")
    listed = solve(chain_of(solution.scenario)).metrics
    assert listed["present_q1"].value == pytest.approx(5 / 9)
