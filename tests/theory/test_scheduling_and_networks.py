"""Disciplines, classes and networks: their theory, their input errors and their studies."""

import json
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from queues import (
    INDEPENDENT,
    SHAPES,
    classes,
    exponential,
    fixed,
    lands_on,
    network,
    queue,
    station,
    values,
)

from queuescope.core import InputError, simulate
from queuescope.core.model.disciplines import DISCIPLINES
from queuescope.study import check, compare_disciplines, find, joint, sweep
from queuescope.theory import approximations, solve, working


def agrees_with_its_simulation(scenario):
    """Assert that the exact values match a simulation, and return whether that was long enough."""
    solution, result = solve(scenario), simulate(scenario, customers=20_000)
    assert working(solution).to_latex().isascii()
    json.dumps([solution.to_dict(), result.to_dict()], allow_nan=False)
    for key, value in solution.metrics.items():
        estimate = result.metrics.get(key)
        if estimate and value.kind == "exact":
            assert estimate.caveat or lands_on(estimate, value.value), key
    count = min(len(solution.pi), len(result.pi))
    assert result.pi[:count] == pytest.approx(solution.pi[:count], abs=0.01)
    return result.metrics["throughput"].caveat is None


def test_sjf_and_srpt_match_published_values():
    # Mitzenmacher and Shahout.
    computed = [values(solve(queue(0.8, 1, discipline=name)))["W"] for name in ("sjf", "srpt")]
    assert computed == pytest.approx([2.882, 2.353], abs=5e-4)


def test_shortest_job_first_over_two_sizes_is_priority():
    by_size, by_class = (
        values(solve(classes((0.3, fixed(1)), (0.1, fixed(4)), discipline=name)))
        for name in ("sjf", "priority")
    )
    assert by_size == pytest.approx(by_class, rel=1e-12)


@pytest.mark.parametrize("name", ["sjf", "srpt"])
def test_equal_sizes_are_served_in_order(name):
    assert values(solve(queue(0.8, fixed(1), discipline=name)))["Wq"] == pytest.approx(2)


def test_srpt_keeps_a_finite_mean_under_an_infinite_variance():
    heavy = SHAPES["pareto"] | {"shape": 1.5}
    sjf, srpt, ps = (
        values(solve(queue(0.5, heavy, discipline=x)))["W"] for x in ("sjf", "srpt", "ps")
    )
    assert 1 < srpt < ps == 2 < sjf == math.inf


def test_srpt_has_no_mean_where_the_tail_is_too_heavy_to_integrate():
    heavy = SHAPES["pareto"]
    assert "W" not in solve(queue(0.5, heavy | {"shape": 1.01}, discipline="srpt")).metrics


SHAPE = st.sampled_from([*INDEPENDENT, *["exponential"] * 12])


@pytest.mark.parametrize("name", DISCIPLINES)
@settings(max_examples=5)
@given(
    st.lists(SHAPE, min_size=2, max_size=2),
    st.sampled_from([1, 1, 2]),
    st.sampled_from([3, "inf", "inf"]),
    st.booleans(),
    st.sampled_from([False, False, True]),
)
def test_disciplines_agree_with_their_simulation(name, shapes, servers, places, alike, impatient):
    rule = DISCIPLINES[name]
    servers = 1 if rule.one_server else servers
    keys = {
        "servers": servers,
        "waiting_room": places,
        "discipline": name,
        "quantum": 0.5 if rule.has_quantum else None,
        "cutoffs": [0.5, 1] if rule.has_cutoffs else None,
    }
    keys |= {"patience": exponential(1)} if impatient and rule.allows_patience else {}
    pairs = (0.2 * servers, SHAPES[shapes[0]]), (0.4 * servers, SHAPES[shapes[not alike]])
    assert agrees_with_its_simulation(classes(*pairs, ranks=(1, 2), **keys))


@pytest.mark.parametrize(
    "scenario",
    [
        queue(0.2, SHAPES["uniform"], discipline="ps", servers=2, population=9),
        queue(SHAPES["erlang"], 1.5, discipline="rr", quantum=0.3, capacity=5),
        queue(SHAPES["erlang"], SHAPES["balanced"] | {"mean": 0.6}, discipline="srpt"),
        classes((0.5, 1), (0.7, 1), (0.9, 1), ranks=(1, 2, 2), servers=3, discipline="priority-pr"),
        classes((0.5, 1), (0.7, 1), (0.9, 1), ranks=(3, 1, 2), servers=3, discipline="priority"),
        classes((fixed(2), fixed(1)), (0.5, 4), capacity=1),
    ],
    ids=lambda scenario: scenario.notation,
)
def test_less_common_exact_cases_agree_with_their_simulation(scenario):
    assert agrees_with_its_simulation(scenario)


KINDS = st.sampled_from(
    [
        *[{"service": exponential(1)}] * 3,
        {"service": exponential(0.5), "servers": 2, "discipline": "siro"},
        {"service": SHAPES["balanced"], "discipline": "ps"},
        {"service": fixed(1), "discipline": "lcfs-pr"},
        {"service": SHAPES["uniform"], "servers": "inf"},
        {"service": SHAPES["erlang"]},
        {"service": fixed(1)},
        {"service": exponential(1), "capacity": 2},
        {"service": exponential(1), "patience": fixed(1)},
    ]
)


@settings(max_examples=25)
@given(
    st.lists(KINDS, min_size=3, max_size=3),
    st.sampled_from([0, 0, 0.2]),
    st.sampled_from([0.6, 1]),
    st.sampled_from([0, 1.5]),
    st.sampled_from([None, 0.1]),
)
def test_networks_agree_with_their_simulation(kinds, back, onward, delay, side):
    scenario = network(
        station(arrival=0.4, q2=onward, delay=delay, **kinds[0]),
        station(arrival=side, q3=1, **kinds[1]),
        station(q1=back, delay=delay, **kinds[2]),
    )
    assume(scenario.stable)
    assert agrees_with_its_simulation(scenario)


def test_the_decomposition_is_labelled_and_near():
    scenario = network(station(SHAPES["erlang"], 0.8, q2=1), station(SHAPES["uniform"]))
    solution, result = solve(scenario), simulate(scenario, customers=30_000)
    kinds = {key: solution.metrics[key].kind for key in ("q1.W", "q2.throughput", "q2.W", "W")}
    assert list(kinds.values()) == ["exact", "exact", "approximation", "approximation"]
    # Departures from the first have scv 1 − 0.64·(2/3), and Kingman does the rest.
    (textbook,) = approximations(scenario)
    assert textbook.metrics["q2.Wq"].value == pytest.approx(4 * (1 - 0.64 * 2 / 3 + 0.64 / 3) / 2)
    assert solution.metrics["W"].value == pytest.approx(result.metrics["W"].estimate, rel=0.1)


def test_fixed_stages_wait_only_as_at_the_slowest():
    stages = [station(fixed(0.5), 0.8, q2=1), station(fixed(1), q3=1), station(fixed(0.9))]
    computed = values(solve(network(*stages)))
    assert (computed["Wq"], computed["q3.Wq"], computed["W"]) == pytest.approx((2, 0, 4.4))


def test_only_the_station_that_is_really_overloaded_is_named():
    solution = solve(network(station(1, 3, q2=1), station(2)))
    assert not solution.stable
    assert {key.partition(".")[0] for key in solution.metrics} == {"q2"}
    assert "q1 (ρ = 3.000) is overloaded" in solution.notes[0]
    assert solution.to_dict()["bottleneck"] == "q1"
    assert "λ₂ = X₁" in str(working(solution))


def test_the_exact_losses_of_a_first_station_decide_whether_the_next_keeps_up():
    """As M/M/1/3 it would pass on 0.75, and the second would seem stable at ρ = 0.94."""
    solution = solve(network(station(fixed(1), 1, capacity=3, q2=1), station(0.8)))
    assert not solution.stable
    assert "q2 (ρ = 1.030) is overloaded" in solution.notes[0]


def test_losses_upstream_can_keep_a_station_stable():
    assert network(station(1, 1, capacity=1, q2=1), station(0.8)).stable


def test_a_station_whose_stability_rests_on_an_estimate_has_no_values():
    doubtful = network(station(10, 1, q2=1), station(fixed(0.9), capacity=1, q3=1), station(0.9))
    assert "only estimated" in solve(doubtful).notes[0]
    assert {key.partition(".")[0] for key in solve(doubtful).metrics} == {"q1", "q2"}
    assert "may be overloaded" in simulate(doubtful, customers=1000, warmup=0).warnings[0]


def test_a_load_of_one_through_a_loop_is_one():
    assert not network(station(3, 1, q1="2/3")).stable


@pytest.mark.parametrize(
    ("stations", "field", "words"),
    [
        ([station(1, 1, q1=0.5, q2=0.6), station(1)], "stations.q1.routing", "add up to 1.1"),
        ([station(1, 1, q1=1.5)], "stations.q1.routing.q1", "from 0 to 1"),
        ([station(1, 1, q3=1), station(1)], "stations.q1.routing", 'no station "q3"'),
        (
            [station(1, 1, q2=0.5), station(1, q3=1), station(1, q2=1)],
            "stations.q3.routing",
            "loop through q2, q3",
        ),
        ([station(1, 1), station(1)], "stations.q2", "nobody ever gets here"),
        ([station(1)], "stations", "nobody enters"),
        ([station(1, 1, name="A"), station(1, name="a")], "stations.a.name", "used twice"),
        ([station(1, 1, q1=0.9999999)], "stations", "limit"),
        ([station(1, 1, discipline="wfq")], "stations.q1.discipline", "classes"),
        ([station(1, 1, delay=-1)], "stations.q1.delay", "0 or more"),
        ([station(1, 1)] * 201, "stations", "limit of 200"),
    ],
)
def test_a_bad_network_names_the_cause(stations, field, words):
    with pytest.raises(InputError, match=words) as error:
        network(*stations)
    assert error.value.field == field


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"discipline": "gps", "servers": 2}, "several servers"),
        ({"discipline": "ps", "patience": fixed(1)}, "abandon"),
        ({"discipline": "lcfs-pr", "patience": fixed(1)}, "abandon"),
        ({"discipline": "rr"}, "missing"),
        ({"discipline": "rr", "quantum": 1e-9}, "limit"),
        ({"quantum": 1}, "remove it"),
        ({"population": 4}, "does not go with"),
        ({"arrival": fixed(1)}, "move it into each class"),
    ],
)
def test_keys_that_do_not_fit_the_discipline_or_the_classes_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        classes((0.2, 1), (0.2, 1), **keys)


def test_fixed_slots_can_overload_one_class_while_the_server_idles():
    scenario = classes((0.6, 1), (0.1, 1), discipline="rr-slots", quantum=1)
    assert "slots of a do not keep up" in solve(scenario).notes[0]


def test_two_hundred_stations_are_solved_and_run():
    line = network(
        *(
            station(2, 1 if i == 1 else None, **{f"q{i + 1}": 1} if i < 200 else {})
            for i in range(1, 201)
        )
    )
    solution = solve(line)
    assert values(solution)["W"] == pytest.approx(200)
    assert simulate(line, customers=2000, warmup=1000, replications=2).metrics[
        "W"
    ].estimate == pytest.approx(200, rel=0.1)
    assert "L₁ + … + L₂₀₀" in str(working(solution, "L"))


def test_a_jackson_network_has_a_product_form_and_poisson_departures():
    jackson = joint(network(station(2, 1, q2=1), station(2)), customers=100_000)
    assert jackson.product[1, 2] == pytest.approx(1 / 32)
    assert (jackson.has_product_form, jackson.burke_holds) == (True, True)
    assert jackson.distance < 0.02
    assert jackson.departures["p_value"] > 0.001


def test_the_distance_counts_the_states_that_a_short_run_never_reached():
    short = joint(network(station(1, 0.9, q2=1), station(1)), customers=100)
    rows, columns = short.shares.shape
    exact = np.outer(*[0.1 * 0.9 ** np.arange(400)] * 2)
    exact[:rows, :columns] -= short.shares
    assert short.product.sum() < 0.99
    assert short.distance == pytest.approx(np.abs(exact).sum() / 2)


def test_fixed_services_have_no_product_form_and_no_poisson_departures():
    smooth = joint(network(station(fixed(0.8), 1, q2=1), station(fixed(0.8))), customers=20_000)
    assert (smooth.has_product_form, smooth.burke_holds) == (False, False)
    assert smooth.departures["scv"] == pytest.approx(1 - 0.8**2, abs=0.03)
    assert smooth.departures["p_value"] < 1e-9 < 0.05 < smooth.distance


@pytest.fixture(scope="module")
def discipline_results():
    scenario = queue(0.7, SHAPES["lognormal"])
    return compare_disciplines(scenario, "fcfs, ps, rr, sjf, srpt", customers=20_000).results


def test_exact_slowdowns_agree_with_the_simulation(discipline_results):
    for result in discipline_results:
        assert all(map(lands_on, result.slowdowns, result.exact_slowdowns))
        assert len(result.exact_slowdowns) == (0 if result.discipline == "rr" else 12)


def test_every_discipline_has_the_same_peak_workload(discipline_results):
    first = discipline_results[0].timeline.workload.max()
    for result in discipline_results:
        assert result.timeline.workload.max() == pytest.approx(first)


def test_a_timeline_gives_each_job_its_size_in_service(discipline_results):
    for result in discipline_results:
        for job in result.timeline.jobs:
            own = [span for span in result.timeline.spans if span.customer == job.customer]
            assert sum((s.end - s.start) * (s.high - s.low) for s in own) == pytest.approx(job.size)


SERIES = network(station(6, 4, q2=1), station(5, q2=0.1))
TRIAGE = classes((0.2, 1), (0.6, 1), discipline="priority")


def test_the_keys_of_stations_can_be_swept():
    swept = sweep(SERIES, "Q2.servers=1:2", "q1.service=M,D", simulate=False)
    assert [p.row("q1.Lq").theory.value for p in swept.points] == pytest.approx(
        [4 / 3] * 2 + [2 / 3] * 2
    )


def test_the_load_of_a_network_can_be_swept():
    assert sweep(SERIES, "load=0.5,0.6", simulate=False).points[0].row(
        "q2.L"
    ).theory.value == pytest.approx(1)


def test_answers_about_stations_can_be_checked():
    answers = check(SERIES, {"q2.L": "8", "q2.rho": "8/9", "W": "2.3"}).answers
    assert [(m.verdict, m.mistakes) for m in answers] == [
        ("correct", ()),
        ("correct", ()),
        ("wrong", ("visits ignored",)),
    ]


def test_the_keys_of_a_station_can_be_searched():
    assert find(SERIES, "q2.servers", "W<1").value == 2
    assert find(SERIES, "q2.service-rate", "q2.L=1").value == pytest.approx(80 / 9)


def test_an_answer_about_a_class_can_be_diagnosed():
    assert check(TRIAGE, {"a.Wq": "4.0"}).answers[0].mistakes[0] == "discipline ignored"


def test_the_arrival_rate_of_a_class_can_be_swept():
    loads = sweep(TRIAGE, "b.arrival-rate=0.1,0.3", "discipline=priority-pr", simulate=False)
    assert [point.row("a.W").theory.value for point in loads.points] == pytest.approx([1.25] * 2)


@pytest.mark.parametrize("discipline", ["srpt", "sjf"])
def test_the_working_gives_each_symbol_one_value(discipline):
    lines = str(working(solve(queue(0.8, 1, discipline=discipline)))).splitlines()
    assert sum(line.strip().startswith("Lq =") for line in lines) == 1


def test_a_comparison_doubts_the_waits_of_a_discipline_that_strands_customers():
    results = compare_disciplines(queue(1.5, 1, capacity=50), "fcfs,lcfs", replications=5).results
    assert results[0].metrics["W"].caveat is None
    assert "passed over" in results[1].metrics["W"].caveat
