"""Reading closed, mixed and multiclass networks, and what is refused."""

from fractions import Fraction

import pytest

from queuescope import InputError, Scenario
from queuescope.core.model import GeneralNetwork
from queuescope.core.model.product_form import failed_conditions


def times(mean, name="exponential"):
    return {"distribution": name, "mean": mean}


def station(mean=1, **keys):
    return {"service": times(mean)} | keys


def network(*stations, **keys):
    return Scenario.from_dict({"stations": list(stations)} | keys)


def visits(scenario, index=0):
    return list(scenario.system.job_classes[index].visits)


POISSON = {"arrival": times(4)}
TWO_CLASSES = [{"name": "gold", "jobs": 2}, {"name": "plain", "jobs": 3}]
BLOCKS = {"capacity": 1, "when_full": "block"}
SPLIT = {"routing": {"q1": 0.5, "q2": 0.5}}


def test_a_return_to_the_first_station_ends_a_cycle_if_nothing_else_does():
    disks = station(routing={"q1": 1})
    scenario = network(station(routing={"q1": 0.1, "q2": 0.6, "q3": 0.3}), disks, disks, jobs=3)
    assert visits(scenario) == [1, Fraction(3, 5), Fraction(3, 10)]


def test_otherwise_what_is_missing_from_the_routes_ends_a_cycle():
    # The central server of Jain's example 33.2, whose visits are 20, 8 and 11.
    disks = station(routing={"q1": 1})
    scenario = network(station(routing={"q2": 0.4, "q3": 0.55}), disks, disks, jobs=3)
    assert visits(scenario) == [20, 8, 11]
    assert "ends after q1 (probability 0.05)" in str(scenario)


def test_a_class_takes_from_the_station_what_it_does_not_give_itself():
    first = station(2, visits=3, classes={"Gold": {"visits": 5}, "plain": {"service": times(4)}})
    second = {"classes": {"plain": {"demand": "1/3"}}}
    gold, plain = network(first, second, classes=TWO_CLASSES).system.job_classes
    assert (gold.demands, plain.demands) == ((10, 0), (12, Fraction(1, 3)))


def test_a_class_visits_only_the_stations_that_its_routes_reach():
    classes = [{"name": "a", **POISSON}, {"name": "b", "enters": "q2", **POISSON}]
    scenario = network(station(routing={"q3": 1}), station(), station(), classes=classes)
    assert list(scenario.system.parts)[3:] == ["a", "b", "q1.a", "q2.b", "q3.a"]


def test_poisson_arrivals_that_are_split_at_random_are_a_source_at_each_station():
    split = network(station(), station(), routing={"q1": 0.25, "q2": 0.75}, **POISSON)
    assert split == network(station(arrival=times(16)), station(arrival=times("16/3")))
    regular = network(station(), station(), arrival=times(4, "deterministic"), **SPLIT)
    assert isinstance(regular.system, GeneralNetwork)


def test_every_new_key_takes_units_and_formulas_and_is_saved(tmp_path):
    scenario = network(
        {"name": "cpu", "classes": {"Web users": {"demand": "30 s"}, "batch": {"demand": "2*d"}}},
        station("6 s", name="disk", visits="4*p"),
        classes=[
            {"name": "Web users", "jobs": "4*p", "think_time": "half an hour"},
            {"name": "batch", "arrival": times("1 h"), "enters": {"cpu": "2*p"}},
        ],
        parameters={"p": 0.5, "d": "1 min"},
        time_unit="min",
    )
    users, batch = scenario.replace(time_unit="s").system.job_classes
    assert (users.jobs, users.think_mean) == (2, 1800)
    assert (users.demands, batch.demands) == ((30, 12), (120, 12))
    scenario.save(tmp_path / "mixed.toml")
    assert Scenario.load(tmp_path / "mixed.toml") == scenario
    assert scenario.to_dict()["format"] == 2


def test_a_source_at_the_top_needs_format_2():
    assert network(station(), **POISSON).to_dict()["format"] == 2
    assert network(station(**POISSON)).to_dict()["format"] == 1


@pytest.mark.parametrize("name", ["demand", "visits", "knee", "blocked", "jobs", "residence"])
def test_a_parameter_may_have_the_name_of_a_newer_metric_or_key(name):
    scenario = network(station(name, **POISSON), parameters={name: 2})
    assert scenario.system.stations[0].service.mean == 2


@pytest.mark.parametrize(
    ("stations", "keys", "field", "words"),
    [
        ([station()], {"jobs": 2, **POISSON}, "arrival", "jobs is given too"),
        ([station(**POISSON)], {"jobs": 2}, "stations.q1.arrival", "mixed network"),
        ([station(**POISSON)], {"think_time": 2}, "think_time", "closed network"),
        ([station(patience=3)], POISSON, "stations.q1.patience", "table"),
        ([station()], {"jobs": 0}, "jobs", "1"),
        ([station()], {"population": 3}, "population", '"jobs"'),
        ([station(demand=2)], {"jobs": 2}, "stations.q1.demand", "service is given too"),
        ([{"visits": 2}], {"jobs": 2}, "stations.q1.service", "missing"),
        ([station(visits=2, routing={"q1": 0.5})], {"jobs": 2}, "stations.q1.visits", "routing"),
        ([station(), station(visits=0)], {"jobs": 2}, "stations.q2", "nobody ever gets here"),
        ([station(visits=2, capacity=1)], POISSON, "stations.q1.capacity", "give a routing"),
        ([station(capacity=1)], {"jobs": 2}, "stations.q1.capacity", '"block"'),
        ([station(patience=times(1))], {"jobs": 2}, "stations.q1.patience", "cannot lose a job"),
        ([station(**BLOCKS)], {"jobs": 2}, "jobs", "do not fit into 1 place"),
        ([station(), station()], {"routing": {"q1": 0.9}, **POISSON}, "routing", "add up to 1"),
        ([station()], {"dispatch": "round-robin", **POISSON}, "dispatch", "routes"),
        ([station()], {"dispatch": "nearest", **POISSON}, "dispatch", "shortest-queue"),
        ([station(classes={"gold": {}})], {"jobs": 2}, "stations.q1.classes", "[[classes]]"),
        ([station(classes={"gould": {}})], {"classes": TWO_CLASSES}, "stations.q1.classes", "gold"),
        ([station()], {"classes": TWO_CLASSES, "jobs": 2}, "jobs", "into a class"),
        ([station()], {"classes": [{"name": "a"}]}, "classes.a.jobs", "missing"),
        ([station(name="gold")], {"classes": TWO_CLASSES}, "classes.gold.name", "a station too"),
        ([station(discipline="gps")], {"classes": TWO_CLASSES}, "stations.q1.discipline", "single"),
        (
            [station(routing={"q2": 1}), station(routing={"q2": 1})],
            {"jobs": 2},
            "stations.q2.routing",
            "add a route from one of these stations to q1",
        ),
        (
            [station(discipline="ps", routing={"q2": 1}), station(**BLOCKS)],
            POISSON,
            "stations.q1.discipline",
            "blocked by q2",
        ),
    ],
)
def test_keys_that_do_not_fit_together_are_refused(stations, keys, field, words):
    with pytest.raises(InputError) as caught:
        network(*stations, **keys)
    assert caught.value.field == field
    assert words in caught.value.reason


def test_jobs_are_refused_for_a_single_queue():
    with pytest.raises(InputError, match="population"):
        Scenario.from_dict({"jobs": 3, "service": times(1), **POISSON})


def findings(scenario):
    system = scenario.system
    return [[node.name for node in x] for x in (system.overloaded, system.possibly_overloaded)]


@pytest.mark.parametrize(
    ("rate", "dispatch", "expected"),
    [
        (1.4, "shortest-queue", [[], []]),
        (1.6, "shortest-queue", [["q1", "q2"], []]),
        (1.4, "round-robin", [["q2"], []]),
        (0.9, "round-robin", [[], []]),
    ],
)
def test_only_the_shortest_queue_gives_a_slow_station_less(rate, dispatch, expected):
    keys = {"arrival": times(1 / rate), "dispatch": dispatch} | SPLIT
    assert findings(network(station(1), station(2), **keys)) == expected


@pytest.mark.parametrize(
    ("rate", "expected"), [(0.4, [[], []]), (0.8, [[], ["q1"]]), (1.2, [["q1"], []])]
)
def test_blocking_leaves_it_open_whether_a_line_keeps_up(rate, expected):
    line = network(station(routing={"q2": 1}), station(**BLOCKS), arrival=times(1 / rate))
    assert findings(line) == expected


@pytest.mark.parametrize(
    ("interarrival", "discipline", "expected"),
    [(2, "fcfs", [[], []]), (0.9, "fcfs", [["q1"], []]), (2, "priority", [[], ["q1"]])],
)
def test_closed_jobs_overload_nothing_but_may_starve_others(interarrival, discipline, expected):
    classes = [{"name": "a", "jobs": 50}, {"name": "b", "arrival": times(interarrival)}]
    assert findings(network(station(discipline=discipline), classes=classes)) == expected


@pytest.mark.parametrize(("jobs", "loop"), [(2, ()), (3, ("q2", "q3")), (9, ("q2", "q3"))])
def test_a_loop_can_deadlock_once_the_jobs_fill_it(jobs, loop):
    inner = station(routing={"q3": 0.5}, **BLOCKS), station(routing={"q2": 1}, **BLOCKS)
    scenario = network(station(routing={"q2": 1}), inner[0], inner[1] | {"capacity": 2}, jobs=jobs)
    assert scenario.system.deadlock_loop == loop


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, None),
        ({"service": times(1, "deterministic")}, "not exponential"),
        ({"service": times(1, "deterministic"), "discipline": "ps"}, None),
        ({"service": times(1, "deterministic"), "servers": 5}, None),
        ({"classes": {"gold": {"service": times(2)}}}, "different mean service times"),
        ({"discipline": "priority"}, "by priority"),
        ({"setup": times(1)}, "setups"),
    ],
)
def test_the_condition_of_product_form_that_fails_is_named(keys, words):
    failed = failed_conditions(network(station() | keys, station(), classes=TWO_CLASSES).system)
    assert [words in each for each in failed] == [True] * bool(words)
