"""The general kernel on networks with classes, closed jobs, dispatch and blocking."""

import random
from collections import defaultdict

import numpy as np
import pytest
from plain_network import PlainNetwork

from queuescope import InputError, Scenario, simulate
from queuescope.core.engine.dispatch import start_run
from queuescope.core.engine.events import records
from queuescope.core.stats import caveats


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def random_table(seed):
    """Return a valid network whose times are traces, and whose jobs all fit at time 0."""
    rng = random.Random(seed)

    def trace(mean):
        return {"distribution": "trace", "values": [rng.expovariate(1 / mean) for _ in range(200)]}

    def routes(key, names, may_exit):
        chosen = sorted(rng.sample(names, min(rng.choice([1, 2, 3]), len(names))))
        rule = rng.choice(["random", "round-robin", "shortest-queue"])
        total = 0.6 if may_exit else 1
        table = {key: dict.fromkeys(chosen, total / len(chosen) if len(chosen) > 1 else total)}
        return table | ({"dispatch": rule} if len(chosen) > 1 and not may_exit else {})

    while True:
        names = [f"q{i}" for i in range(rng.choice([2, 3, 4]))]
        classes = [
            {"name": name, "jobs": 2, "enters": {names[0]: 1}}
            if rng.random() < 0.5
            else {"name": name, "arrival": trace(3)} | routes("enters", names, False)
            for name in "ab"[: rng.choice([1, 2])]
        ]
        stations = []
        for index, name in enumerate(names):
            servers, own = rng.choice([1, 1, 2]), {}
            station = {"name": name, "servers": servers, "classes": own}
            station["discipline"] = rng.choice(["fcfs", "priority"])
            if index and rng.random() < 0.8:
                when_full = rng.choice(["block", "block", "block", "lose"])
                station |= {"capacity": servers + rng.choice([0, 1]), "when_full": when_full}
            for each in classes:
                later, goes_back = names[index + 1 :], rng.random() < 0.4
                own[each["name"]] = {"service": trace(1)}
                if later or goes_back:
                    own[each["name"]] |= routes("routing", names if goes_back else later, goes_back)
            stations.append(station)
        try:
            return (table := {"classes": classes, "stations": stations}), Scenario.from_dict(table)
        except InputError:
            continue


@pytest.mark.parametrize("seed", range(40))
def test_every_visit_is_that_of_a_plain_simulator(seed):
    table, scenario = random_table(seed)
    names = [station["name"] for station in table["stations"]]
    run = start_run(scenario.system, seed, watched=True)
    run.advance(records.NEVER, until=60)
    until = run.deadlock.time if run.deadlock else 60
    run.idle_until(until)
    blocked_time = [part.blocked for part in run.tally().parts[: len(names)]]
    log, rows, arrived, ways = run.entries(0), [], {}, defaultdict(list)
    for entry in log:
        customer, name = int(entry["customer"]), names[entry["station"]]
        if entry["kind"] == records.DEPARTED:
            rows.append((customer, name, arrived[customer], float(entry["time"])))
        else:
            arrived[customer] = float(entry["time"])
            ways[customer].append(name)
    jobs = run._arrays.jobs
    for job in jobs[(jobs["phase"] == records.BLOCKED) & (jobs["ends_cycle"] == 0)]:
        ways[int(job["number"])].append(names[job["next_station"]])

    def next_station(job, is_new, next_number):
        made = 0 if is_new else 1 + sum(row[0] == job.number for row in plain.rows)
        return [*ways[next_number if is_new else job.number], None][made]

    plain = PlainNetwork(table, next_station)
    plain.run(until * (1 + 1e-12))
    assert [row[:2] for row in plain.rows] == [row[:2] for row in rows]
    assert np.allclose([row[2:] for row in plain.rows], [row[2:] for row in rows])
    assert blocked_time == pytest.approx(list(plain.blocked_time.values()), abs=1e-6)
    stuck = set(names)
    for _ in names:
        held = [job.at for job in plain.blocked if job.wants in stuck]
        stuck = {name for name in stuck if held.count(name) == plain.stations[name]["servers"]}
    assert {names[index] for index in (run.deadlock.stations if run.deadlock else ())} == stuck
    assert scenario.system.deadlock_loop or not stuck


def ring(jobs, **keys):
    """Return two stations of two places that block each other."""
    station = {"service": exponential(1), "capacity": 2, "when_full": "block"}
    stations = [station | {"routing": {"q2": 1}}, station | {"routing": {"q1": 1}}]
    return Scenario.from_dict({"jobs": jobs, "stations": stations} | keys)


def test_a_deadlock_stops_the_run_and_is_reported():
    result = simulate(ring(4), replications=3, workers=1)
    assert caveats.CAN_DEADLOCK in result.warnings
    assert "Deadlock in 3 of 3 replications" in result.warnings[-1]
    assert "q1 and q2" in result.warnings[-1]


def test_jobs_that_do_not_fit_into_the_first_station_enter_as_places_come_free():
    # The states are 2|1, 1|2 and a blocked job on either side, which are equally likely.
    result = simulate(ring(3), customers=4000, replications=10, workers=1)
    assert not ring(3).system.deadlock_loop
    for key, value in {"throughput": 0.75, "q1.L": 1.5, "q2.blocked": 0.25, "W": 4}.items():
        assert abs(result.metrics[key].estimate - value) < 2 * result.metrics[key].half_width
    assert (result.metrics["L"].low, result.metrics["L"].high) == (3, 3)


def test_ties_for_the_shortest_queue_are_broken_evenly():
    stations = [{"service": exponential(1e-6)}] * 3
    table = {"arrival": exponential(1), "routing": dict.fromkeys(["q1", "q2", "q3"], "1/3")}
    scenario = Scenario.from_dict(table | {"dispatch": "shortest-queue", "stations": stations})
    metrics = simulate(scenario, customers=3000, replications=10, workers=1).metrics
    assert [metrics[f"q{i}.visits"].estimate for i in (1, 2, 3)] == pytest.approx([1 / 3] * 3, 0.04)


@pytest.mark.parametrize("visits", [(8, 3), (0.25, 0.5), (0.4, 0.6), (1, 1)])
def test_the_assumed_routes_make_the_given_visits(visits):
    stations = [{"visits": count, "service": exponential(0.5)} for count in visits]
    scenario = Scenario.from_dict({"jobs": 1, "think_time": 2, "stations": stations})
    metrics = simulate(scenario, customers=3000, replications=10, workers=1).metrics
    cycle = 0.5 * sum(visits)  # a lone job never waits
    expected = {"q1.visits": visits[0], "q2.demand": visits[1] / 2, "W": cycle}
    for key, value in (expected | {"throughput": 1 / (cycle + 2)}).items():
        assert abs(metrics[key].estimate - value) < 2 * metrics[key].half_width


def test_visits_without_product_form_get_a_caveat():
    fixed = {"visits": 2, "service": {"distribution": "deterministic", "mean": 1}}
    scenario = Scenario.from_dict({"jobs": 3, "stations": [fixed, {"demand": 2}]})
    result = simulate(scenario, customers=1000, replications=2, workers=1)
    assert result.metrics["W"].caveat == caveats.ASSUMED_ROUTES


def test_a_line_that_may_never_settle_gets_a_bounded_warmup():
    blocks = {"service": exponential(1), "capacity": 1, "when_full": "block"}
    stations = [{"service": exponential(1), "routing": {"q2": 1}}, blocks]
    line = Scenario.from_dict({"arrival": exponential(1.4), "stations": stations})
    result = simulate(line, customers=1000, replications=2, workers=1)
    assert caveats.MAY_BE_UNSTABLE in result.warnings
    assert result.warmup < 50_000
