"""Every example runs, and shows what its description says."""

import math

import numpy as np
import pytest

from queuescope.core import simulate
from queuescope.study import compare_disciplines, confidence, example, examples, joint, sweep
from queuescope.theory import solve

SWEEPS = [each.name for each in examples() if each.view == "sweep"]


def shortened(name):
    """Shorter and fewer runs, and otherwise as shipped."""
    options = example(name).options
    if "lengths" in options:
        return options | {"time": 90, "lengths": "50,60,70,80", "warmup": 0}
    length = {"time": float(options["time"]) / 10} if "time" in options else {"customers": 20_000}
    return options | length | {"replications": 10}


@pytest.fixture(scope="module")
def swept():
    class Swept(dict):
        def __missing__(self, name):
            return self.setdefault(name, sweep(example(name).scenario, **shortened(name)))

    return Swept()


def exact(result, key):
    return [point.row(key).theory.value for point in result.points]


@pytest.mark.parametrize("name", [name for name in SWEEPS if name != "precision-full"])
def test_a_sweeps_points_land_on_theory(swept, name):
    keys = [example(name).settings.get(key, "L") for key in ("metric", "second")]
    rows = [point.row(key) for point in swept[name].points for key in keys]
    judged = [row for row in rows if row.verdict in ("covered", "missed")]
    assert len(judged) >= 3
    for row in judged:
        assert abs(row.simulation.estimate - row.theory.value) <= 2.5 * row.simulation.half_width


def test_the_stated_values(swept):
    assert solve(example("mm1").scenario).pi[:3] == pytest.approx(0.2 * 0.8 ** np.arange(3))
    assert exact(swept["same-load"], "L") == pytest.approx([1, 1, 1])
    assert exact(swept["same-load"], "W") == pytest.approx([1, 1 / 3, 1 / 5])
    assert exact(swept["erlang-service"], "L") == pytest.approx([4, 3.2, 2.933], abs=5e-4)
    assert solve(example("pasta-states").scenario).pi_arrival[0] == pytest.approx(0.32, abs=0.01)
    assert example("packet-overload").scenario.system.growth_rate == pytest.approx(100)
    at_one = [point for point in swept["packet-buffer-close"].points if point.value == 1]
    assert [point.row("L").theory.value for point in at_one] == pytest.approx([5, 12.5, 25])


def test_arrivals_see_the_time_average_only_if_poisson(swept):
    gaps = np.subtract(exact(swept["pasta"], "L"), exact(swept["pasta"], "L_arrival"))
    assert gaps[0] == pytest.approx(0)
    assert all(gaps[1:] > 0.2)


def test_loss_depends_on_the_distribution_only_with_waiting_places(swept):
    def spread(name):
        return np.ptp(
            [p.row("p_loss").simulation.estimate for p in swept[name].points if p.value == 1]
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
    found = study.intervals["student"]
    assert abs(found.estimate - 0.925**2 / 0.075) < 2.5 * found.half_width


def test_the_full_study_has_240_scenarios_and_six_billion_customers(swept):
    assert len(swept["precision-full"].records(["Lq"])) == 240
    rates = sum(point.scenario.arrival_rate for point in swept["precision-full"].points)
    settings = example("precision-full").settings
    assert rates * int(settings["time"]) * int(settings["replications"]) == pytest.approx(
        6.3e9, rel=0.01
    )


def test_the_faster_server_has_narrower_intervals(swept):
    slow, fast = (
        [p.row("Lq").simulation.relative_half_width for p in swept["precision"].curve(i)[:4]]
        for i in (0, 1)
    )
    assert np.mean(np.divide(slow, fast)) == pytest.approx(math.sqrt(10), rel=0.4)


def test_the_overloaded_link_falls_behind():
    result = simulate(example("packet-overload").scenario, time=100, replications=5)
    assert result.metrics["L"].estimate == pytest.approx(100 * 100 / 2, rel=0.1)


def test_the_stated_values_of_disciplines_and_networks(swept):
    chosen = example("workload")
    first, second = compare_disciplines(chosen.scenario, customers=2000, **chosen.options).results
    assert first.theory["workload"].value == second.theory["workload"].value == pytest.approx(0.8)
    assert first.metrics["workload"].estimate == pytest.approx(second.metrics["workload"].estimate)
    assert solve(second.scenario).metrics["L"].value == pytest.approx(4)
    assert exact(swept["pareto-sharing"], "W")[5:] == pytest.approx(
        1 / (1 - np.arange(0.1, 1, 0.2))
    )
    waits = solve(example("triage").scenario).metrics
    assert [waits[key].value for key in ("Wq", "urgent.Wq", "routine.Wq")] == pytest.approx(
        [160, 38, 190], abs=0.5
    )
    assert exact(swept["series-delay"], "W")[4] == pytest.approx(0.8)
    assert exact(swept["series-shares"], "q1.Lq_share")[12:20] == [1] * 8
    assert joint(example("series-joint").scenario, customers=1000).has_product_form
