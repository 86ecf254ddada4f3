"""The kernel with rates by state, balking, batches, speeds, setups, vacations and failures."""

import pickle
import random
from fractions import Fraction
from itertools import cycle
from math import inf

import numpy as np
import plain_system
import pytest
import random_scenarios
from hypothesis import given, settings
from hypothesis import strategies as st
from queues import SHAPES, estimates, exponential, fixed, queue, same_visits, trace, visits

from queuescope.core import Scenario, simulate
from queuescope.core.engine import streams
from queuescope.core.engine.adapting import adapt
from queuescope.core.engine.events import general_run
from queuescope.core.engine.events.general_run import GeneralRun
from queuescope.core.model.distributions.continuous import Uniform
from queuescope.core.model.distributions.phase_type import Exponential
from queuescope.core.model.features import STATION_FEATURES
from queuescope.core.stats import caveats


def departures(scenario, customers):
    return [row[3] for row in visits(scenario, customers)]


def test_a_setup_delays_only_the_first_customer_of_a_busy_period():
    # They come at 1, 2 and 10. The setups last from 1 to 4 and from 10 to 13.
    assert departures(queue(trace(1, 1, 8), fixed(1), setup=fixed(3)), 3) == [5, 6, 14]


def test_a_server_takes_vacations_until_it_finds_somebody():
    # The vacations end at 2 and 4, and after the first service at 7 and 9.
    assert departures(queue(trace(3, 5), fixed(1), vacation=fixed(2)), 2) == [5, 10]


def test_only_working_time_wears_a_server():
    # It fails after 3 of work: 1 into the second service, and just at the end of the third.
    scenario = queue(fixed(10), fixed(2), failures={"up": fixed(3), "repair": fixed(4)})
    assert departures(scenario, 4) == [12, 26, 32, 46]
    metrics = estimates(simulate(scenario, customers=300))
    assert (metrics["Wq"], metrics["utilization"]) == pytest.approx((0, 2 * 7 / 3 / 10), rel=0.01)


def test_the_fastest_free_server_is_taken_and_kept():
    scenario = queue(trace(1, 1, 4), fixed(4), speeds=[0.5, 2])
    assert departures(scenario, 3) == [3, 10, 8]


def test_a_batch_that_does_not_fit_is_admitted_in_part():
    scenario = queue(fixed(10) | {"batch": 3}, fixed(1), capacity=2)
    assert [row[2:] for row in visits(scenario, 3)] == [
        (10, 11, "served"),
        (10, 12, "served"),
        (10, 10, "lost"),
    ]


def test_those_who_are_present_at_the_start_do_not_balk():
    run = GeneralRun(queue(1, 1, join=[1, 0.01], start=5).system, 1, present=5)
    run.advance(5)
    assert run.present == 5


TENTHS = st.lists(st.integers(1, 12), min_size=1, max_size=6)


@settings(max_examples=100)
@given(
    st.fixed_dictionaries(
        {"arrival": TENTHS, "service": TENTHS},
        optional={"patience": TENTHS, "setup": TENTHS, "vacation": TENTHS, "up": TENTHS},
    ),
    TENTHS,
    st.integers(1, 3),
    st.sampled_from(["fcfs", "lcfs", "sjf"]),
)
def test_ties_are_settled_as_in_the_plain_simulator(tenths, repairs, batch, discipline):
    tenths |= {"repair": repairs} if "up" in tenths else {}
    typed = {key: trace(*(x / 10 for x in values)) for key, values in tenths.items()}
    exact = {key: cycle(Fraction(x, 10) for x in values) for key, values in tenths.items()}
    failures = {key: typed.pop(key) for key in ("up", "repair") if key in typed}
    typed["arrival"] |= {"batch": batch}
    keys = {"failures": failures or None, "capacity": 5, "discipline": discipline}
    station = plain_system.Station(
        exact["service"],
        capacity=5,
        discipline=discipline,
        patience=exact.get("patience"),
        setups=exact.get("setup"),
        vacations=exact.get("vacation"),
        up_times=exact.get("up"),
        repairs=exact.get("repair"),
    )
    source = plain_system.Source(exact["arrival"], batches=cycle([batch]))
    expected = plain_system.run([source], [station], 30)
    assert same_visits(visits(Scenario.from_dict(typed | keys), 30), expected)


def variates(distribution, owner, kind):
    """The kernel's own random numbers, as an iterator."""
    if distribution is None:
        return None
    block = np.empty(4000)
    distribution.fill(block, streams.generator(1, 0, owner * 8 + kind), 0)
    return iter(block.tolist())


def plain_station(index, station, has_classes):
    uniforms, routes = (
        variates(Uniform(0, 1), index, x) for x in (streams.JOINING, streams.ROUTING)
    )
    rates, join = station.service_by_state, station.join

    def route():
        left = next(routes)
        return next((to for to, p in station.routing if (left := left - p) < 0), None)

    return plain_system.Station(
        None if has_classes else variates(station.service, index, streams.SERVICES),
        station.servers or inf,
        station.capacity or inf,
        station.discipline,
        station.quantum or inf,
        variates(station.patience, index, streams.PATIENCE),
        variates(Exponential(Fraction(1)), index, streams.RANDOM_ORDER),
        route,
        station.delay,
        joins=lambda n: not join or next(uniforms) < join.at(n),
        total_speed=rates and (lambda n: float(rates.at(n) / rates.at(1))),
        speeds=station.speeds or (),
        cutoffs=station.cutoffs or (),
        up_times=variates(station.up, index, streams.UP_TIMES),
        repairs=variates(station.repair, index, streams.REPAIRS),
        setups=variates(station.setup, index, streams.SETUPS),
        vacations=variates(station.vacation, index, streams.VACATIONS),
    )


def plain_source(index, system):
    source, own = system.streams[index], system.classes and system.classes[index]
    owner, rates = index if own else source.station, source.arrival_by_state
    return plain_system.Source(
        variates(source.arrival, owner, streams.ARRIVALS),
        variates(own.service, owner, streams.SERVICES) if own else None,
        source.station,
        own.priority if own else 1,
        own.weight if own else 1,
        source.population or 0,
        variates(source.batch, owner, streams.BATCH_SIZES),
        rates and (lambda n: float(rates.at(n) / rates.at(0))),
    )


def without_ties(seed):
    """A random scenario with station features, in which no two times can coincide."""
    rng = random.Random(seed)
    while True:
        scenario = Scenario.from_dict(random_scenarios.with_station_features(rng))
        system = scenario.system
        has_atoms = any(each.atoms() for each in system.sampled_times.values())
        if not (has_atoms or system.features & {"discipline rr", "discipline rr-slots"}):
            return scenario.replace(start=0) if not system.parts else scenario


def test_random_stations_follow_the_plain_simulator():
    used = set()
    for seed in range(60):
        system = (scenario := without_ties(seed)).system
        sources = [plain_source(index, system) for index in range(len(system.streams))]
        stations = [plain_station(*each, system.classes) for each in enumerate(system.stations)]
        assert same_visits(visits(scenario, 40), plain_system.run(sources, stations, 40)), seed
        used |= system.features
    assert used >= STATION_FEATURES | {"classes", "stations", "patience", "capacity"}


GAMMA = SHAPES["gamma"]
FAILING = {"up": GAMMA | {"mean": 3}, "repair": GAMMA | {"mean": 1}}
BY_STATE = {"distribution": "exponential", "by_state": "2 + sqrt(n)"}
CASES = {
    "breaks": queue(exponential(0.3) | {"batch": {"mean": 2}}, GAMMA, setup=GAMMA, vacation=GAMMA),
    "speeds": queue(1.2, GAMMA, speeds=[0.5, 2, 1], failures=FAILING, discipline="lcfs"),
    "by state": queue(BY_STATE, BY_STATE | {"by_state": "1 + n/20"}, servers=3, join="0.995^n"),
    "shared": queue(3, BY_STATE, servers=2, discipline="ps"),
    "all at once": queue(2, BY_STATE, failures=FAILING, setup=GAMMA),
}


@pytest.mark.parametrize("name", CASES)
def test_the_tally_does_not_depend_on_blocks_pauses_watching_or_pickling(name, monkeypatch):
    monkeypatch.setattr(general_run, "_REBASE_TIME", 100)
    system = CASES[name].system
    unpaused, paused = GeneralRun(system, 5), GeneralRun(system, 5, watched=True, block=77)
    unpaused.advance(1500)
    while paused.arrivals < 1500:
        paused.advance(1500, events=paused.events + 149)
        scene, now = paused.scene(), paused.time
        repairs = {each.server: each.start for each in scene.absences if each.kind == "repair"}
        for each in scene.in_service:
            assert each.start - 1e-9 <= repairs.get(each.server, now) <= each.end + 1e-9
        assert all(each.start - 1e-9 <= now <= each.end + 1e-9 for each in scene.absences)
        paused = pickle.loads(pickle.dumps(paused))
    for key, value in vars(unpaused.tally()).items():
        assert np.array_equal(value, getattr(paused.tally(), key)), key


@pytest.mark.parametrize("name", CASES)
def test_a_run_that_is_handed_over_goes_on_as_it_would_have(name):
    system = CASES[name].system
    for events in range(300, 400, 5):
        run = GeneralRun(system, 5, watched=True)
        run.advance(10**6, events=events)
        before = run.scene()
        if before.coming[0].time - run.time < 1e-4:
            continue  # no room for the 1e-5 below, as in the middle of a batch
        state = run.handover((run.time + before.coming[0].time) / 2)
        state = adapt(state, system, system, np.random.default_rng(1))
        successor = GeneralRun(system, 5, 1, watched=True, handover=state)
        successor.advance(10**6, until=state.time + 1e-5)
        after = successor.scene()
        assert (after.present, after.busy) == (before.present, before.busy)
        assert [each.kind for each in after.absences] == [each.kind for each in before.absences]
        assert [(x.kind, x.customer) for x in after.coming] == [
            (x.kind, x.customer) for x in before.coming
        ]
        expected = [each.time for each in before.coming]
        assert [each.time for each in after.coming] == pytest.approx(expected, abs=1e-4)


def test_step_names_what_happens_to_a_server():
    failures = {"up": fixed(1), "repair": fixed(1)}
    scenario = queue(fixed(9), fixed(2), failures=failures, setup=fixed(1), vacation=fixed(5))
    run, kinds = GeneralRun(scenario.system, 1, watched=True), []
    for events in range(1, 9):
        coming = run.scene().coming[0]
        run.advance(9, events=events)
        assert (run.scene().recent[-1].kind, run.time) == (coming.kind, coming.time)
        kinds.append((coming.kind, coming.time))
    assert kinds == [
        *[("vacation", 0), ("vacation", 5), ("arrival", 9), ("vacation", 10)],
        *[("setup", 11), ("failure", 12), ("repair", 13), ("departure", 14)],
    ]


def test_a_run_that_cannot_reach_the_steady_state_says_so():
    # A short queue is served well, but once it passes 60 it fills its buffer and stays there.
    service = BY_STATE | {"by_state": [3] * 60 + [0.3]}
    run = simulate(queue(1, service, capacity=200), customers=2000, replications=2, warmup=2000)
    assert run.metrics["L"].estimate < 1
    assert run.metrics["L"].caveat == caveats.SHORT_WARMUP


def test_a_run_that_sees_few_long_repairs_says_so():
    failures = {"up": exponential(1e-4), "repair": exponential(1e-2)}
    run = simulate(queue(0.5, 1, failures=failures), customers=5000, replications=5)
    assert run.metrics["L"].caveat in (caveats.SHORT_RUN, caveats.LONG_TAIL)
