"""Every discipline, and networks: by hand, against the plain simulator, and against Ciw."""

import math
from fractions import Fraction
from functools import cache
from itertools import cycle

import ciw
import numpy as np
import plain_system
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from queues import (
    SHAPES,
    classes,
    estimates,
    exponential,
    fixed,
    lands_on,
    network,
    queue,
    same_visits,
    station,
    trace,
    visits,
)

from queuescope.core import simulate
from queuescope.core.engine.events.general_run import GeneralRun
from queuescope.core.engine.streams import (
    ARRIVALS,
    PATIENCE,
    RANDOM_ORDER,
    ROUTING,
    SERVICES,
    STREAMS_PER_OWNER,
    generator,
)
from queuescope.core.model.disciplines import DISCIPLINES
from queuescope.study import compare_disciplines


def departures(scenario, customers):
    """Return the time at which each visit ends, in order of customer."""
    return [row[3] for row in visits(scenario, customers)]


# Stallings's five processes: they come at 0, 2, 4, 6 and 8, and need 3, 6, 4, 5 and 2.
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"discipline": "fcfs"}, [3, 9, 13, 18, 20]),
        ({"discipline": "lcfs"}, [3, 9, 20, 16, 11]),
        ({"discipline": "lcfs-pr"}, [20, 19, 15, 13, 10]),
        ({"discipline": "rr", "quantum": 1}, [4, 18, 17, 20, 15]),
        ({"discipline": "rr", "quantum": 4}, [3, 17, 11, 20, 19]),
        ({"discipline": "sjf"}, [3, 9, 15, 20, 11]),
        ({"discipline": "srpt"}, [3, 15, 8, 20, 10]),
        ({"discipline": "ps"}, [4, 19, 17, 20, 16]),
        ({"discipline": "ps", "servers": 2}, [3, 28 / 3, 28 / 3, 37 / 3, 32 / 3]),
    ],
    ids=lambda x: " ".join(map(str, x.values())) if isinstance(x, dict) else "",
)
def test_five_jobs_by_hand(keys, expected):
    scenario = queue(trace(0, 2, 2, 2, 2), trace(3, 6, 4, 5, 2), **keys)
    assert departures(scenario, 5) == pytest.approx(expected)


# Class a (rank 2) comes at 0 and 1 with 4 and 2; class b (rank 1) at 2 with 3.
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"discipline": "priority"}, [4, 9, 7]),
        ({"discipline": "priority-pr"}, [7, 9, 5]),
        ({"discipline": "gps"}, [5, 8, 9]),
        ({"discipline": "wfq"}, [4, 6, 9]),
        ({"discipline": "rr-slots", "quantum": 1}, [5, 8, 9]),
        ({"discipline": "rr-slots", "quantum": 2.5}, [4, 8.5, 13]),
    ],
    ids=lambda x: " ".join(map(str, x.values())) if isinstance(x, dict) else "",
)
def test_two_classes_by_hand(keys, expected):
    scenario = classes(
        (trace(0, 1, 99), trace(4, 2)), (trace(2, 99), fixed(3)), ranks=(2, 1), **keys
    )
    assert departures(scenario, 3) == pytest.approx(expected)


def test_simultaneous_arrivals_all_join_before_one_is_chosen():
    scenario = queue(trace(0, 0, 0, 0, 99), trace(6, 8, 7, 3), discipline="sjf")
    assert departures(scenario, 4) == [9, 24, 16, 3]


def test_random_order_picks_each_of_three_equally_often():
    scenario = queue(trace(0, 1, 1, 1, 99), fixed(4), discipline="siro")
    second = [[row[3] for row in visits(scenario, 4, seed)].index(8) for seed in range(600)]
    assert np.bincount(second)[1:] == pytest.approx([200] * 3, abs=4 * math.sqrt(600 * 2 / 9))


def variates(distribution, owner, kind):
    """Return an iterator over the variates that the kernel draws from one stream with seed 1."""
    values = np.empty(3000)
    distribution.fill(values, generator(1, 0, owner * STREAMS_PER_OWNER + kind), 0)
    return iter(values.tolist())


def plain_station(scenario, owner, services):
    """Return the plain simulator's station for a queue, fed by the kernel's random streams."""
    random_keys = iter(
        generator(1, 0, owner * STREAMS_PER_OWNER + RANDOM_ORDER)
        .standard_exponential(3000)
        .tolist()
    )
    return plain_system.Station(
        services,
        scenario.servers,
        scenario.capacity or math.inf,
        scenario.discipline,
        scenario.quantum or math.inf,
        scenario.patience and variates(scenario.patience, owner, PATIENCE),
        random_keys if scenario.discipline == "siro" else None,
        cutoffs=getattr(scenario, "system", scenario).station.cutoffs,
    )


def keys_of(rule, servers, waiting_places, patience):
    """Return the scenario keys for a discipline, with only the features that it allows."""
    keys = {
        "discipline": rule.name,
        "servers": 1 if rule.one_server else servers,
        "waiting_room": waiting_places,
    }
    keys |= {"quantum": 0.37} if rule.has_quantum else {}
    keys |= {"cutoffs": [0.3, 1]} if rule.has_cutoffs else {}
    return keys | ({"patience": exponential(0.4)} if patience and rule.allows_patience else {})


WAITING_PLACES = st.sampled_from([1, 4, "inf", "inf"])


@pytest.mark.parametrize("name", DISCIPLINES)
@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.floats(0.1, 0.9), st.integers(1, 3)), min_size=1, max_size=3),
    st.integers(1, 3),
    WAITING_PLACES,
    st.booleans(),
)
def test_random_customers_match_the_plain_simulator(name, kinds, servers, waiting_places, patience):
    keys = keys_of(DISCIPLINES[name], servers, waiting_places, patience)
    pairs = [(rate * keys["servers"], SHAPES["gamma"]) for rate, _ in kinds]
    scenario = classes(*pairs, ranks=[rank for _, rank in kinds], **keys)
    sources = [
        plain_system.Source(
            variates(c.arrival, i, ARRIVALS),
            variates(c.service, i, SERVICES),
            0,
            c.priority,
            c.weight,
        )
        for i, c in enumerate(scenario.classes)
    ]
    assert same_visits(
        visits(scenario, 30), plain_system.run(sources, [plain_station(scenario, 0, None)], 30)
    )


TENTHS = st.lists(st.integers(1, 12), min_size=1, max_size=8)


@pytest.mark.parametrize(
    "name", ["lcfs", "lcfs-pr", "rr", "sjf", "srpt", "priority", "priority-pr", "rr-slots"]
)
@settings(max_examples=30)
@given(st.lists(st.tuples(TENTHS, TENTHS), min_size=2, max_size=2), WAITING_PLACES)
def test_ties_are_broken_as_in_the_plain_simulator(name, pairs, waiting_places):
    keys = keys_of(DISCIPLINES[name], 1, waiting_places, False) | (
        {"quantum": 0.2} if "rr" in name else {}
    )
    typed = [[trace(*(x / 10 for x in tenths)) for tenths in pair] for pair in pairs]
    scenario = classes(*typed, ranks=(2, 1), **keys)
    exact = [[cycle(Fraction(x, 10) for x in tenths) for tenths in pair] for pair in pairs]
    sources = [
        plain_system.Source(*pair, 0, rank, rank) for pair, rank in zip(exact, (2, 1), strict=True)
    ]
    plain = plain_system.Station(None, 1, scenario.capacity or math.inf, name, Fraction(1, 5))
    assert same_visits(visits(scenario, 20), plain_system.run(sources, [plain], 20))


STATIONS = st.tuples(
    st.sampled_from([rule for rule in DISCIPLINES.values() if not rule.by_class]),
    st.integers(1, 2),
    WAITING_PLACES,
    st.booleans(),
    st.sampled_from([0, 0.7]),
    st.lists(st.sampled_from([0, 0.1, 0.25]), min_size=3, max_size=3),
)


@settings(max_examples=60)
@given(st.lists(STATIONS, min_size=3, max_size=3))
def test_networks_match_the_plain_simulator(specs):
    scenario = network(
        *(
            station(
                SHAPES["gamma"],
                [0.8, 0.3, None][i],
                delay=delay,
                **keys_of(*spec),
                **{f"q{j + 1}": x + 0.2 * (j == i + 1) for j, x in enumerate(probabilities)},
            )
            for i, (*spec, delay, probabilities) in enumerate(specs)
        )
    )
    plain_stations = [
        plain_station(s.queue, i, variates(s.queue.service, i, SERVICES))
        for i, s in enumerate(scenario.stations)
    ]
    for i, (plain, own) in enumerate(zip(plain_stations, scenario.stations, strict=True)):
        uniforms, limits = (
            generator(1, 0, i * STREAMS_PER_OWNER + ROUTING),
            np.cumsum(scenario.system.routing_matrix[i]),
        )
        plain.route = lambda c=uniforms, up_to=limits: [0, 1, 2, None][
            np.searchsorted(up_to, c.random(), "right")
        ]
        plain.delay = own.delay
    sources = [
        plain_system.Source(variates(scenario.stations[i].outside, i, ARRIVALS), station=i)
        for i in (0, 1)
    ]
    assert same_visits(visits(scenario, 30), plain_system.run(sources, plain_stations, 30))


WORK_CONSERVING = [name for name, rule in DISCIPLINES.items() if not rule.may_idle]


@cache
def two_class_metrics(discipline):
    """Return the estimates from one run, which has the same customers under every discipline."""
    pairs = (0.3, SHAPES["balanced"]), (SHAPES["uniform"], fixed(0.5))
    scenario = classes(*pairs, **keys_of(DISCIPLINES[discipline], 1, "inf", False))
    return estimates(simulate(scenario, customers=20_000, replications=1, warmup=0))


@pytest.mark.parametrize("name", WORK_CONSERVING)
def test_every_discipline_conserves_work(name):
    fcfs, other = two_class_metrics("fcfs"), two_class_metrics(name)
    assert (other["workload"], other["p0"]) == pytest.approx(
        (fcfs["workload"], fcfs["p0"]), rel=1e-9
    )


@pytest.mark.parametrize("name", WORK_CONSERVING)
def test_the_numbers_in_the_classes_add_up(name):
    metrics = two_class_metrics(name)
    assert metrics["a.L"] + metrics["b.L"] == pytest.approx(metrics["L"], rel=1e-9)


@pytest.mark.parametrize("name", WORK_CONSERVING)
def test_every_discipline_obeys_littles_law(name):
    metrics = two_class_metrics(name)
    for part in ("", "a.", "b."):
        assert metrics[f"{part}lambda_W"] == pytest.approx(metrics[f"{part}L"], rel=0.01)


def test_rounding_causes_no_wait_or_loss_after_a_station_of_the_same_speed():
    stages = [
        station(fixed(0.3), 3, q2=1, delay=0.1),
        station(fixed(0.1), q3=1),
        station(fixed(0.3), capacity=1),
    ]
    metrics = estimates(simulate(network(*stages), customers=400_000, replications=1))
    assert (metrics["q2.p_wait"], metrics["q3.p_loss"]) == (0, 0)


def test_a_lost_customer_leaves_the_network_with_the_time_spent():
    # They come at 1, 2 and 3. The second meets the first still at q2.
    scenario = network(
        station(fixed(0.5), trace(1, 1, 1), q2=1, delay=0.25), station(fixed(1.5), capacity=1)
    )
    metrics = estimates(simulate(scenario))
    assert (metrics["p_loss"], metrics["q2.p_loss"], metrics["W"]) == pytest.approx(
        (1 / 3, 1 / 3, (2.25 * 2 + 0.75) / 3)
    )


@pytest.mark.parametrize("name", ["fcfs", "lcfs", "siro", "lcfs-pr", "ps"])
def test_the_variance_of_the_time_in_system_matches_theory(name):
    result = compare_disciplines(queue(0.6, 1), name, customers=30_000).results[0]
    assert lands_on(result.metrics["var_W"], result.theory["var_W"].value)
    assert result.metrics["var_W"].relative_half_width < 0.06


def ciw_departures(simulation, count):
    """Run a Ciw simulation, and return its first `count` departure times."""
    simulation.simulate_until_max_time(1e6)
    records = [r for r in simulation.get_all_records() if r.record_type == "service"]
    return sorted(record.exit_date for record in records)[:count]


def ciw_sequence(distribution, owner, kind, count=None):
    """Return a Ciw distribution that replays the first `count` variates of one of our streams."""
    values = list(variates(distribution, owner, kind))
    return ciw.dists.Sequential([*values[:count], 1e9])


def test_processor_sharing_agrees_with_ciw():
    scenario = queue(0.9, SHAPES["lognormal"], discipline="ps")
    ciw_network = ciw.create_network(
        arrival_distributions=[ciw_sequence(scenario.arrival, 0, ARRIVALS, 500)],
        service_distributions=[ciw_sequence(scenario.service, 0, SERVICES)],
        number_of_servers=[math.inf],
    )
    expected = ciw_departures(ciw.Simulation(ciw_network, node_class=ciw.PSNode), 500)
    assert sorted(departures(scenario, 500)) == pytest.approx(expected)


@pytest.mark.parametrize(("name", "preemption"), [("priority", False), ("priority-pr", "resume")])
def test_priorities_agree_with_ciw(name, preemption):
    scenario = classes((0.8, SHAPES["gamma"]), (1, SHAPES["uniform"]), servers=2, discipline=name)
    names = dict(enumerate(scenario.classes))
    ciw_network = ciw.create_network(
        arrival_distributions={
            c.name: [ciw_sequence(c.arrival, i, ARRIVALS, 400)] for i, c in names.items()
        },
        service_distributions={
            c.name: [ciw_sequence(c.service, i, SERVICES)] for i, c in names.items()
        },
        number_of_servers=[2],
        priority_classes=({"a": 0, "b": 1}, [preemption]),
    )
    assert sorted(departures(scenario, 600))[:400] == pytest.approx(
        ciw_departures(ciw.Simulation(ciw_network), 400)
    )


class SameRouting(ciw.routing.NodeRouting):
    """Routes to a Ciw node with a probability, by the kernel's own routing stream."""

    def __init__(self, owner, node, probability):
        self.uniforms, self.to, self.probability = (
            generator(1, 0, owner * STREAMS_PER_OWNER + ROUTING),
            node,
            probability,
        )

    def next_node(self, individual):
        return self.simulation.nodes[self.to if self.uniforms.random() < self.probability else -1]


def test_a_network_with_feedback_agrees_with_ciw():
    scenario = network(station(SHAPES["uniform"], 0.5, q2=0.8), station(0.5, servers=2, q1=0.3))
    ciw_network = ciw.create_network(
        arrival_distributions=[ciw_sequence(scenario.arrival, 0, ARRIVALS, 500), None],
        service_distributions=[
            ciw_sequence(q.service, i, SERVICES)
            for i, q in enumerate(scenario.system.parts.values())
        ],
        number_of_servers=[1, 2],
        routing=ciw.routing.NetworkRouting([SameRouting(0, 2, 0.8), SameRouting(1, 1, 0.3)]),
    )
    assert sorted(departures(scenario, 500)) == pytest.approx(
        ciw_departures(ciw.Simulation(ciw_network), 10**6)
    )


def test_a_slot_that_ends_just_before_a_power_of_two_does_end():
    """Slots of 0.8 add up to just under some powers of two, where a timer loses a bit."""
    scenario = classes((0.13, 1), (1.5, 1), ranks=(2, 2), discipline="rr-slots", quantum=0.4)
    system = GeneralRun(scenario.system, seed=1)
    system.advance(3000, events=100_000)
    assert system.arrivals == 3000
