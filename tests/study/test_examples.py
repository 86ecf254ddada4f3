"""Every example runs, and shows what its description says."""

import math

import numpy as np
import pytest

from queuescope.core import simulate
from queuescope.study import (
    ask,
    by_hand,
    compare_disciplines,
    confidence,
    example,
    examples,
    find,
    joint,
    sweep,
)
from queuescope.theory import solve

SWEEPS = [each.name for each in examples() if each.view == "sweep"]


def shortened_options(name):
    """Return an example's options, with shorter and fewer runs."""
    options = example(name).options
    if "lengths" in options:
        return options | {"time": 90, "lengths": "50,60,70,80", "warmup": 0}
    length = {"time": float(options["time"]) / 10} if "time" in options else {"customers": 20_000}
    return options | length | {"replications": 10}


@pytest.fixture(scope="module")
def sweeps():
    """The result of each sweep by its name, which is run when it is first asked for."""

    class LazySweeps(dict):
        def __missing__(self, name):
            return self.setdefault(name, sweep(example(name).scenario, **shortened_options(name)))

    return LazySweeps()


def theory_values(result, key):
    return [point.row(key).theory.value for point in result.points]


@pytest.mark.parametrize("name", [name for name in SWEEPS if name != "precision-full"])
def test_a_sweeps_estimates_agree_with_theory(sweeps, name):
    keys = [example(name).settings.get(key, "L") for key in ("metric", "second")]
    rows = [point.row(key) for point in sweeps[name].points for key in keys]
    exact_rows = [row for row in rows if row.verdict in ("covered", "missed")]
    assert len(exact_rows) >= 3
    for row in exact_rows:
        assert abs(row.simulation.estimate - row.theory.value) <= 2.5 * row.simulation.half_width


def test_the_first_example_has_geometric_state_probabilities():
    assert solve(example("mm1").scenario).pi[:3] == pytest.approx(0.2 * 0.8 ** np.arange(3))


def test_a_faster_clock_keeps_the_number_present_and_shortens_the_time(sweeps):
    assert theory_values(sweeps["same-load"], "L") == pytest.approx([1, 1, 1])
    assert theory_values(sweeps["same-load"], "W") == pytest.approx([1, 1 / 3, 1 / 5])


def test_more_phases_of_service_shorten_the_queue(sweeps):
    assert theory_values(sweeps["erlang-service"], "L") == pytest.approx([4, 3.2, 2.933], abs=5e-4)


def test_nearly_a_third_of_erlang_arrivals_find_the_system_empty():
    assert solve(example("pasta-states").scenario).pi_arrival[0] == pytest.approx(0.32, abs=0.01)


def test_the_overloaded_link_gains_100_packets_a_second():
    assert example("packet-overload").scenario.system.growth_rate == pytest.approx(100)


def test_a_buffer_is_half_full_at_a_load_of_one(sweeps):
    at_one = [point for point in sweeps["packet-buffer-close"].points if point.value == 1]
    assert [point.row("L").theory.value for point in at_one] == pytest.approx([5, 12.5, 25])


def test_arrivals_see_the_time_average_only_if_poisson(sweeps):
    excess = np.subtract(
        theory_values(sweeps["pasta"], "L"), theory_values(sweeps["pasta"], "L_arrival")
    )
    assert excess[0] == pytest.approx(0)
    assert all(excess[1:] > 0.2)


def test_loss_depends_on_the_distribution_only_with_waiting_places(sweeps):
    def spread(name):
        return np.ptp(
            [p.row("p_loss").simulation.estimate for p in sweeps[name].points if p.value == 1]
        )

    assert spread("no-places") < 0.01 < 0.04 < spread("one-place") < spread("two-places")


def test_doubling_starts_at_1000_seconds_and_ends_within_five_percent():
    chosen = example("doubling")
    rounds = confidence(chosen.scenario, **chosen.options | {"repeats": 0}).simulation.rounds
    assert [each.length for each in rounds] == [1000 * 2**i for i in range(len(rounds))]
    assert rounds[-1].metrics["L"].estimate == pytest.approx(
        rounds[-2].metrics["L"].estimate, rel=0.05
    )


def test_the_bootstrap_example_has_the_papers_size():
    chosen = example("bootstrap")
    study = confidence(chosen.scenario, **chosen.options)
    assert (study.simulation.customers, chosen.scenario.server_load) == (45_000_000, 0.925)
    interval = study.intervals["student"]
    assert abs(interval.estimate - 0.925**2 / 0.075) < 2.5 * interval.half_width


def test_the_full_study_has_240_scenarios(sweeps):
    assert len(sweeps["precision-full"].records(["Lq"])) == 240


def test_the_full_study_has_six_billion_customers(sweeps):
    rates = sum(point.scenario.arrival_rate for point in sweeps["precision-full"].points)
    settings = example("precision-full").settings
    assert rates * int(settings["time"]) * int(settings["replications"]) == pytest.approx(
        6.3e9, rel=0.01
    )


def test_the_faster_server_has_narrower_intervals(sweeps):
    slow, fast = (
        [p.row("Lq").simulation.relative_half_width for p in sweeps["precision"].curve(i)[:4]]
        for i in (0, 1)
    )
    assert np.mean(np.divide(slow, fast)) == pytest.approx(math.sqrt(10), rel=0.4)


def test_the_overloaded_link_falls_behind():
    result = simulate(example("packet-overload").scenario, time=100, replications=5)
    assert result.metrics["L"].estimate == pytest.approx(100 * 100 / 2, rel=0.1)


def test_preemptive_lcfs_has_the_workload_and_the_mean_number_of_fcfs():
    chosen = example("workload")
    first, second = compare_disciplines(chosen.scenario, customers=2000, **chosen.options).results
    assert first.theory["workload"].value == second.theory["workload"].value == pytest.approx(0.8)
    assert first.metrics["workload"].estimate == pytest.approx(second.metrics["workload"].estimate)
    assert solve(second.scenario).metrics["L"].value == pytest.approx(4)


def test_processor_sharing_gives_pareto_service_the_time_of_mm1(sweeps):
    assert theory_values(sweeps["pareto-sharing"], "W")[5:] == pytest.approx(
        1 / (1 - np.arange(0.1, 1, 0.2))
    )


def test_priority_shortens_the_urgent_wait_and_keeps_the_overall_mean():
    waits = solve(example("triage").scenario).metrics
    assert [waits[key].value for key in ("Wq", "urgent.Wq", "routine.Wq")] == pytest.approx(
        [160, 38, 190], abs=0.5
    )


def test_the_times_of_two_queues_in_series_add_up(sweeps):
    assert theory_values(sweeps["series-delay"], "W")[4] == pytest.approx(0.8)


def test_with_fixed_service_all_waiting_is_at_the_slower_first_queue(sweeps):
    assert theory_values(sweeps["series-shares"], "q1.Lq_share")[12:20] == [1] * 8


def test_two_exponential_queues_in_series_have_a_product_form():
    assert joint(example("series-joint").scenario, customers=1000).has_product_form


def test_two_mechanics_are_the_cheapest_crew():
    chosen = example("repair-crew")
    found = find(chosen.scenario, **chosen.options)
    assert (found.value, found.optimum) == (2, pytest.approx(129.654531))


def test_the_workshop_is_idle_for_three_hours_and_needs_four_stands():
    chosen = example("idle-hours")
    replies = ask(chosen.scenario, chosen.options.values(), simulate=False).replies
    assert [each.theory.value for each in replies] == pytest.approx([3, 5 / 3, 4])
    assert 1 - 0.625**4 < 0.9 < 1 - 0.625**5


def test_only_the_last_of_five_customers_waits():
    scenario = example("five-customers").scenario
    asked = ["total(Wq)", "wait(5)", "duration", "idle_time"]
    assert [each.theory.value for each in ask(scenario, asked).replies] == [1, 1, 12, 3]
    assert [row["wait"] for row in by_hand(scenario).records()] == [0, 0, 0, 0, 1]
