"""Sweeps, keywords and the other studies of closed, mixed, blocking and dispatching networks."""

import csv
import math

import numpy as np
import pytest
from queues import DATA
from scipy.linalg import expm

from queuescope import InputError, Scenario, example, solve, sweep
from queuescope.study import confidence, joint, plan, save_records, transient
from queuescope.study.sweeps.available import sweep_parameters
from queuescope.study.sweeps.suggestions import dispatch_sweep, jobs_sweep

SHOP = Scenario.load(DATA / "format-2-network.toml")
TERMINALS = Scenario.load(DATA / "format-2-closed.toml")


def exponential(**scale):
    return {"distribution": "exponential", **scale}


def cycle(jobs, first=1, second=2):
    """Return two stations in a closed loop, with these mean service times."""
    stations = [{"service": exponential(mean=first), "routing": {"q2": 1}}]
    return Scenario.from_dict(
        {"jobs": jobs, "stations": [*stations, {"service": exponential(mean=second)}]}
    )


def split(**top):
    stations = [{"service": exponential(rate=3)}, {"service": exponential(rate=4)}]
    routing = {"routing": {"q1": "p", "q2": "1 - p"}, "parameters": {"p": 0.5}}
    return Scenario.from_dict(
        {"arrival": exponential(rate=2), "stations": stations} | routing | top
    )


def varied(scenario, setting):
    parameter = sweep_parameters(scenario)[setting[0]]
    return Scenario.from_dict(parameter.document_with(scenario, setting[1]))


def demands(scenario):
    return {x.name: [*map(float, x.demands)] for x in scenario.system.job_classes}


def theory(result, key):
    return [point.row(key).theory.value for point in result.points]


def value(scenario, key, **changes):
    return solve(scenario.replace(**changes)).metrics[key].value


@pytest.mark.parametrize("name", ["format-2-network.toml", "format-2-closed.toml"])
def test_a_sample_file_is_saved_as_it_was_read(name, tmp_path):
    Scenario.load(DATA / name).save(tmp_path / name)
    first, again = Scenario.load(DATA / name), Scenario.load(tmp_path / name)
    assert (again, again.worksheet) == (first, first.worksheet)


def test_the_sample_files_keep_their_meaning():
    assert [(x.name, x.jobs, x.think_time) for x in SHOP.classes] == [
        ("buyer", 4, 30),
        ("robot", None, None),
        ("backup", 1, 0),
    ]
    assert (SHOP.arrival_rate, demands(SHOP)["backup"]) == (0.1, [0, 0, 8])
    assert {"dispatch round-robin", "dispatch shortest-queue", "when_full block"} < (
        SHOP.system.features
    )
    assert (TERMINALS.jobs, TERMINALS.think_time, demands(TERMINALS)) == (3, 10, {"": [10, 5]})


def test_a_scenario_shows_no_stand_in():
    assert (TERMINALS.servers, TERMINALS.service.mean, list(TERMINALS.times)) == (
        1,
        10,
        ["service"],
    )
    assert all(map(math.isnan, (TERMINALS.server_load, SHOP.offered_load, SHOP.think_time)))
    unknown = [(TERMINALS, "arrival_rate"), (SHOP, "service"), (SHOP, "servers")]
    for owner, name in [*unknown, (SHOP.classes[0], "service"), (SHOP.stations[0], "outside")]:
        with pytest.raises(InputError):
            getattr(owner, name)
    assert (SHOP.stations[2].outside, repr(SHOP.stations[2])) == (None, "<Station db: servers 1>")
    assert (split().jobs, split().think_time) == (None, None)


def test_keywords_find_the_one_part_that_has_their_key():
    changed = example("mixed-network").scenario.replace(jobs=7, think_time="1 min", arrival_rate=2)
    assert (changed.jobs, changed.think_time, changed.arrival_rate) == (7, 60, 2)
    assert "dispatch round-robin" in split().replace(dispatch="round robin").system.features
    with pytest.raises(InputError, match=r"buyer and backup each have their own.*buyer\.jobs"):
        SHOP.replace(jobs=2)
    with pytest.raises(InputError, match="nobody arrives at a closed network"):
        TERMINALS.replace(arrival_rate=2)


def test_a_keyword_for_a_class_at_a_station_changes_nothing_else():
    changed = SHOP.replace(**{"db.buyer.service_time": 3, "db.backup.service_time": 1})
    assert [x.stops[2].service.mean for x in changed.system.job_classes] == [3, 1.5, 1]
    assert demands(changed)["backup"] == [0, 0, 2]
    assert demands(TERMINALS.replace(**{"cpu.service_time": 4, "disk.demand": 1})) == {"": [4, 1]}
    with pytest.raises(InputError, match="each class has its own service time"):
        example("two-classes").scenario.replace(**{"cpu.service_time": 1})


def test_a_class_may_have_a_dot_in_its_name():
    classes = [{"name": "v1.2", "jobs": 1}, {"name": "v2", "jobs": 1}]
    both = Scenario.from_dict({"classes": classes, "stations": [{"visits": 4, "demand": 2}]})
    changed = varied(both, ("q1.v1.2.demand", 1))
    assert changed == both.replace(**{"q1.v1.2.demand": 1})
    assert [(x.visits, x.demands) for x in changed.system.job_classes] == [
        ((4,), (1,)),
        ((4,), (2,)),
    ]


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        (("disk.visits", 5), [10, 10]),
        (("disk.demand", 1), [10, 1]),
        (("disk.service-time", 1), [10, 2.5]),
        (("cpu.service-rate", 2), [0.5, 5]),
    ],
)
def test_a_parameter_sets_what_it_names(setting, expected):
    assert demands(varied(TERMINALS, setting)) == {"": expected}


def test_a_factor_speeds_up_every_class_at_its_station():
    faster = varied(SHOP, ("db.service-factor", 2))
    assert [x.stops[2].service.mean for x in faster.system.job_classes] == [0.75, 0.75, 2]


def test_only_parameters_with_a_meaning_are_offered():
    assert not {"load", "cpu.load", "cpu.capacity", "cpu.visits"} & {*sweep_parameters(TERMINALS)}
    assert not {"q1.arrival-rate", "jobs"} & {*sweep_parameters(split())}
    assert "load" not in sweep_parameters(split(dispatch="shortest-queue"))
    assert not jobs_sweep(split())
    assert not dispatch_sweep(TERMINALS)
    assert dispatch_sweep(split(parameters={"p": 0.2}))["vary"] == "arrival-rate=0.5:4.5:0.5"


def test_a_named_parameter_wins_over_a_key_of_its_name():
    named = TERMINALS.replace(parameters={"jobs": 2}, jobs="2*jobs")
    assert sweep(named, "jobs=3", simulate=False).points[0].scenario.jobs == 6


def test_the_arrival_rate_of_a_source_at_the_top_is_varied_there():
    result = sweep(split(), "arrival-rate=4", simulate=False)
    assert theory(result, "W") == pytest.approx([0.5 / (3 - 2) + 0.5 / (4 - 2)])


def test_a_routing_share_runs_from_0_to_1():
    result = sweep(split(), "p=0:1:0.5", "q1.service-rate=3", simulate=False)
    assert theory(result, "W") == pytest.approx([1 / 2, 0.5 / 2 + 0.5 / 3, 1])
    assert [row["q1.L_theory"] for row in result.records(["q1.L"])] == pytest.approx([None, 0.5, 2])
    assert "Where nobody comes to q1 or q2, it is left out." in str(result)


def test_the_jobs_run_past_the_knee_by_default():
    result = sweep(TERMINALS, "jobs", simulate=False)
    assert [point.value for point in result.points] == [*range(1, 9)]
    assert theory(result, "throughput")[:3] == pytest.approx([0.04, 1 / 15, 9 / 109])


def test_the_curve_over_time_is_that_of_the_chain_built_by_hand():
    study = transient(cycle(2), until=6, replications=60, workers=1)
    rates = np.array([[-0.5, 0.5, 0], [1, -1.5, 0.5], [0, 1, -1]])
    expected = [expm(rates * time)[2] @ [0, 1, 2] for time in study.times[::30]]
    assert (study.station, list(study.theory[::30])) == ("q1", pytest.approx(expected))
    for estimate, exact in zip(study.simulated[::30], expected, strict=True):
        assert abs(estimate.estimate - exact) <= 2.5 * estimate.half_width
    assert "every job begins a cycle at time 0" in str(study)
    with pytest.raises(InputError, match='there is no station "q3"'):
        transient(cycle(2), station="q3")


def test_runs_in_deadlock_stay_in_the_mean_over_time():
    stuck = example("deadlock").scenario.replace(**{"bench.capacity": 1, "test.capacity": 1})
    study = transient(stuck, until=2000, replications=5, workers=1)
    assert (study.theory[-1], study.simulated[-1].estimate) == pytest.approx((2, 2))
    assert plan(stuck).customers is None
    with pytest.raises(InputError, match="can deadlock"):
        joint(stuck)


def test_the_records_of_a_closed_network_have_each_cycle(tmp_path):
    assert save_records(cycle(1), tmp_path / "visits.csv", 50) == 50
    rows = list(csv.DictReader((tmp_path / "visits.csv").read_text().splitlines()))
    assert [row["station"] for row in rows] == ["q1", "q2"] * 50
    assert [row["arrival"] for row in rows[1:]] == [row["departure"] for row in rows[:-1]]


def test_the_records_end_at_a_deadlock(tmp_path):
    count = save_records(example("deadlock").scenario, tmp_path / "visits.csv", 100_000)
    rows = list(csv.DictReader((tmp_path / "visits.csv").read_text().splitlines()))
    assert count == max(int(row["customer"]) for row in rows) < 100_000
    assert [row["fate"] for row in rows].count("deadlock") == 4 + 3


def test_stations_that_share_jobs_are_not_called_independent():
    study = joint(cycle(2), customers=2000)
    assert (study.has_product_form, study.burke_holds) == (False, False)
    assert study.correlation == pytest.approx(-1)
    assert np.fliplr(study.shares).diagonal() == pytest.approx(np.array([4, 2, 1]) / 7, abs=0.05)


def test_a_trial_run_plans_for_w_if_l_is_fixed():
    needed = plan(cycle(1), precision="1%")  # the cycles are independent, with an scv of 5/9
    assert (needed.metric, needed.kind) == ("W", "approximation")
    assert needed.customers == pytest.approx(5 / 9 * 196**2, rel=0.45)
    assert needed.time / needed.customers == pytest.approx(3, rel=0.02)
    assert confidence(cycle(1), customers=100, workers=1).metric.key == "W"
    with pytest.raises(InputError, match="L is always 1 here"):
        confidence(cycle(1), "L")


def test_a_reward_may_be_called_demand():
    chain = {"transitions": [["a", "b", 1], ["b", "a", 1]], "rewards": {"demand": {"b": 6}}}
    result = sweep(Scenario.from_dict({"chain": chain}), "a->b=2", simulate=False)
    assert result.records(["demand"])[0]["demand_theory"] == pytest.approx(4)
    assert result.metrics()[0].key == "P(a)"


def test_the_terminals_have_their_knee_at_20():
    terminals = example("terminals").scenario
    assert value(terminals, "knee") == pytest.approx(20)
    assert value(terminals, "throughput", jobs=80) == pytest.approx(2)
    assert value(terminals, "W", jobs=80) - value(terminals, "W", jobs=79) == pytest.approx(0.5)


def test_only_the_bottleneck_of_the_central_server_is_worth_speeding_up():
    server = example("central-server").scenario
    assert demands(server) == {"": pytest.approx([0.1, 0.14, 0.08])}
    halved = ({"slow.service_time": 0.02}, {"fast.service_time": 0.01})
    gains = [value(server, "throughput", **x) / value(server, "throughput") - 1 for x in halved]
    assert gains == pytest.approx([0.03, 0.33], abs=0.005)


def test_the_figures_of_the_examples_with_classes():
    two, mixed = example("two-classes").scenario, example("mixed-network").scenario
    times = [value(two, "editor.W", **{"backup.jobs": jobs}) for jobs in (1, 3)]
    assert times == pytest.approx([0.68, 0.80], abs=0.005)
    assert value(mixed, "batch.throughput", jobs=50) == pytest.approx(0.4)


def test_the_figures_of_the_examples_that_block():
    line, loop = example("blocking").scenario, example("deadlock").scenario
    rates = [value(line, "throughput", **{"drill.waiting_room": places}) for places in (0, 2)]
    assert rates == pytest.approx([0.64, 0.73], abs=0.005)
    assert loop.replace(**{"test.capacity": 30}).system.deadlock_loop
    assert not loop.replace(**{"test.capacity": None}).system.deadlock_loop


def test_the_three_dispatch_rules_at_a_load_of_0_8():
    result = sweep(example("dispatch").scenario, "load=0.8", "dispatch", simulate=False)
    assert theory(result, "W") == pytest.approx([5, 3.84, 2.96], abs=0.005)
