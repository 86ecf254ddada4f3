"""Priority by size, against priority classes, shortest job first and a worked exercise."""

import numpy as np
import pytest
from queues import exponential

from queuescope import InputError, Scenario, solve
from queuescope.core.model.questions import QuestionReader
from queuescope.core.model.questions.expressions import Variable, evaluate
from queuescope.core.runs.questions.steady_state import with_nearby_times
from queuescope.study import ask, compare_disciplines, find

SIZES = {"distribution": "discrete", "values": [1, 2, 5], "probabilities": [0.5, 0.3, 0.2]}


def by_size(service, rate, cutoffs, discipline="size-priority"):
    keys = {"discipline": discipline, "cutoffs": cutoffs}
    return Scenario.from_dict({"arrival": exponential(rate), "service": service, **keys})


def exact(scenario, question):
    value = ask(scenario, [question], simulate=False).replies[0].theory
    assert value.kind == "exact"
    return value.value


def test_jobs_below_the_mean_have_the_slowdown_of_a_worked_exercise():
    scenario = by_size(exponential(2.5), 2, [0.4])
    assert exact(scenario, "E(W | S=0.2)/0.2") == pytest.approx(3.028893714, rel=1e-9)
    assert exact(scenario, "E(Wq | S<0.4)") == pytest.approx(0.2 * 2.028893714, rel=1e-9)


@pytest.mark.parametrize("ending", ["", "-pr"])
def test_ranks_of_fixed_sizes_are_priority_classes(ending):
    classes = [
        {
            "name": name,
            "arrival": exponential(0.4 * share),
            "service": {"distribution": "deterministic", "mean": size},
            "priority": priority,
        }
        for name, size, share, priority in (("a", 1, 0.5, 1), ("b", 2, 0.3, 1), ("c", 5, 0.2, 2))
    ]
    expected = solve(Scenario.from_dict({"classes": classes, "discipline": f"priority{ending}"}))
    scenario = by_size(SIZES, 0.4, [2], f"size-priority{ending}")
    with_classes = Scenario.from_dict(
        {"classes": classes, "discipline": scenario.discipline, "cutoffs": [2]}
    )
    b, c = expected.metrics["b.Wq"].value, expected.metrics["c.Wq"].value
    assert solve(scenario).metrics["W"].value == pytest.approx(
        expected.metrics["W"].value, rel=1e-12
    )
    assert solve(with_classes).metrics["c.Wq"].value == pytest.approx(c, rel=1e-12)
    assert exact(scenario, "E(Wq | S=2)") == pytest.approx(b, rel=1e-12)
    assert exact(scenario, "E(Wq | S>2)") == pytest.approx(c, rel=1e-12)
    assert exact(scenario, "E(Wq | S>=2)") == pytest.approx(0.6 * b + 0.4 * c, rel=1e-12)


def test_a_rank_for_each_size_is_shortest_job_first():
    scenario = by_size(SIZES, 0.4, [0.5, 1, 3, 7])
    expected = solve(scenario.replace(discipline="sjf")).metrics["Wq"].value
    assert solve(scenario).metrics["Wq"].value == pytest.approx(expected, rel=1e-12)


def test_in_overload_a_class_keeps_up_only_if_its_whole_rank_does():
    classes = [
        {"name": name, "arrival": exponential(0.4), "service": SIZES | {"values": sizes}}
        for name, sizes in (("short", [0.2, 0.5, 1]), ("long", [2, 3, 4]))
    ]

    def stable(cutoff):
        keys = {"classes": classes, "discipline": "size-priority", "cutoffs": cutoff}
        return Scenario.from_dict(keys).system.stable_parts

    assert (stable(1), stable(4), stable(0.5)) == (("short",), (), ())


@pytest.mark.parametrize(
    ("cutoffs", "words"), [(None, "missing"), ([2, 1], "in order"), ([0], "more than 0")]
)
def test_cutoffs_must_rise_from_above_0(cutoffs, words):
    with pytest.raises(InputError, match=words):
        Scenario.from_kendall(
            "M/M/1", arrival_rate=1, service_rate=2, discipline="size-priority", cutoffs=cutoffs
        )


def test_a_comparison_cuts_at_the_mean_unless_the_model_has_cutoffs():
    scenario = Scenario.from_kendall("M/M/1", arrival_rate=2, service_time=0.4)
    study = compare_disciplines(scenario, "size-priority", customers=200, workers=1)
    expected = solve(by_size(exponential(2.5), 2, [0.4])).metrics["W"].value
    assert study.results[0].theory["W"].value == pytest.approx(expected)


def test_a_station_has_its_mean_at_a_size_only_if_its_arrivals_are_poisson():
    def at_second_station(first_service):
        first = {"name": "a", "arrival": exponential(2), "service": first_service}
        second = {"name": "b", "service": exponential(2.5), "discipline": "size-priority"}
        stations = [first | {"routing": {"b": 1}}, second | {"cutoffs": 0.4}]
        scenario = Scenario.from_dict({"stations": stations})
        return ask(scenario, ["E(b.W | b.S=0.2)/0.2"], simulate=False).replies[0].theory

    assert at_second_station(exponential(5)).value == pytest.approx(3.028893714, rel=1e-9)
    assert at_second_station({"distribution": "deterministic", "mean": 0.2}) is None


def test_a_simulated_job_whose_size_is_a_cutoff_counts_among_the_shorter_ones():
    system = by_size(exponential(1), 0.5, [1]).system
    near = with_nearby_times(QuestionReader(system).read("E(Wq | S=1)"), system).given
    assert evaluate(near, {Variable("S"): np.array([0.9, 0.99, 1.01])}).tolist() == [0, 1, 0]


def test_the_best_cutoff_is_found():
    def mean_time(cutoff):
        return solve(by_size(exponential(1), 0.8, cutoff)).metrics["W"].value

    best = find(by_size(exponential(1), 0.8, 1), "cutoff", minimize="W").value
    assert mean_time(best) < min(mean_time(0.99 * best), mean_time(1.01 * best))


def test_a_worked_exercise_with_two_classes_and_priority_by_size():
    def station(name, mean, **keys):
        return {"name": name, "service": exponential(1 / mean), **keys}

    classes = [
        {"name": name, "arrival": exponential(rate), "enters": first}
        for name, rate, first in (("a", 1.5, "q1"), ("b", 2, "q2"))
    ]
    stations = [
        station("q1", 0.8, servers=3, routing={"q3": 1}),
        station("q2", 0.4, discipline="size-priority", cutoffs=0.4, routing={"q3": 1}),
        station("q3", 2, servers=10),
    ]
    network = Scenario.from_dict({"classes": classes, "stations": stations})
    questions = ["E(q1.W | q1.S=0.4)/0.4", "E(q2.W | q2.S=0.2)/0.2", "a.W", "W"]
    values = [each.theory for each in ask(network, questions, simulate=False).replies]
    assert [each.kind for each in values] == 2 * ["exact"] + 2 * ["approximation"]
    expected = [1.156862745, 3.028893714, 3.010565909, 3.319219779]
    assert [each.value for each in values] == pytest.approx(expected, rel=1e-8)
