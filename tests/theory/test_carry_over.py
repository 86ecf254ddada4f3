"""Which results of a simpler queue carry over to the real one."""

import math
from dataclasses import fields, replace

import pytest
from queues import SHAPES, classes, fixed, network, queue, station, values

from queuescope.core.model import METRICS
from queuescope.study import ask
from queuescope.theory import carry_over, solve
from queuescope.theory.solution import Distributions

UNIFORM = {"distribution": "uniform", "low": 1, "high": 3}


def theory_values(scenario, *questions):
    """Return theory's answer to each question, or None where it has none."""
    replies = ask(scenario, questions, simulate=False).replies
    return [reply.theory and reply.theory.value for reply in replies]


@pytest.mark.parametrize(
    "keys",
    [
        {"discipline": "ps", "servers": 2, "capacity": 2},
        {"discipline": "ps", "servers": "inf"},
        {"discipline": "ps", "servers": 3, "population": 3},
        {"discipline": "lcfs-pr", "capacity": 1},
        {"discipline": "srpt", "servers": 2, "capacity": 2},
    ],
    ids=str,
)
def test_where_nobody_waits_the_time_in_the_system_is_the_service_time(keys):
    assert theory_values(queue(1, fixed(2), **keys), "P(W>3)", "p95(W)") == pytest.approx([0, 2])
    answers = theory_values(queue(1, UNIFORM, **keys), "P(W>2.5)", "p50(W)", "P(Wq>0)")
    assert answers == pytest.approx([0.25, 2, 0])


def test_the_time_in_system_of_classes_that_never_wait_is_their_mixed_service_time():
    mix = classes((1, fixed(1)), (3, fixed(2)), discipline="ps", servers=2, capacity=2)
    assert theory_values(mix, "P(W>1.5)") == pytest.approx([0.75])


@pytest.mark.parametrize("discipline", ["ps", "lcfs-pr", "lcfs", "siro"])
def test_the_times_of_first_come_first_served_do_not_carry_over(discipline):
    scenario = queue(0.5, 1, capacity=3, discipline=discipline)
    answers = theory_values(scenario, "P(W>1)", "p90(Wq)", "P(N=1)")
    assert answers == [None, None, pytest.approx(4 / 15)]


def test_a_value_that_no_theorem_lists_is_dropped():
    known = solve(queue(1, 2))
    extended = replace(known, metrics={**known.metrics, "busy_period": known.metrics["W"]})
    builder, _ = carry_over.start_from(known.system, extended, carry_over.SAME_CUSTOMERS)
    assert builder.steps.keys() == known.metrics.keys()


def test_the_theorems_name_only_what_exists():
    theorems = [x for x in vars(carry_over).values() if isinstance(x, carry_over.Theorem)]
    assert set().union(*(x.metrics for x in theorems)) <= METRICS.keys()
    assert set().union(*(x.distributions for x in theorems)) <= {
        f.name for f in fields(Distributions)
    }


def test_services_that_always_end_in_time_give_exact_values():
    scenario = queue({"distribution": "uniform", "low": 3, "high": 5}, UNIFORM, capacity=4)
    solution = solve(scenario)
    assert {value.kind for value in solution.metrics.values()} == {"exact"}
    assert [values(solution)[key] for key in ("Wq", "L", "p_loss")] == [0, 0.5, 0]
    assert theory_values(scenario, "P(W>2.5)") == pytest.approx([0.25])


def test_an_approximated_station_keeps_only_its_flow_exact():
    solution = solve(network(station(SHAPES["uniform"], 0.5, q2=1), station(1)))
    exact = {k[3:] for k, v in solution.metrics.items() if k[:3] == "q2." and v.kind == "exact"}
    assert exact - {"visits", "demand"} == {
        "throughput",
        "busy_servers",
        "utilization",
        "p_loss",
        "p_abandon",
        "p0",
    }
    assert math.isfinite(solution.metrics["q2.L"].value)
    assert len(solution.parts["q2"].pi) == 0


def test_a_service_that_ends_just_in_time_is_not_lost_to_rounding():
    scenario = queue(fixed(0.7), {"distribution": "uniform", "low": 1, "high": 2.1}, servers=3)
    assert solve(scenario).metrics["Wq"].kind == "exact"


def test_a_loss_that_is_approximately_zero_does_not_add_up_to_an_exact_one():
    """The decomposition takes the arrivals at q2 for fixed. They are not, and some are lost."""
    line = network(station(1, fixed(1), servers="inf", q2=1), station(fixed(0.9), capacity=2))
    assert {solve(line).metrics[key].kind for key in ("p_loss", "throughput")} == {"approximation"}
