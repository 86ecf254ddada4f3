"""Product-form networks, against chains and sums that are built here, and published values."""

import itertools
import json
import math
import re
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from click.testing import CliRunner

from queuescope import InputError, Scenario, approximations, solve, working
from queuescope.cli.solve import command
from queuescope.core.base.cancellation import interruptible
from queuescope.core.model.product_form import failed_conditions
from queuescope.theory.numerics.guards import Declined
from queuescope.theory.product_form import solving
from queuescope.theory.product_form.joint import joint_distribution
from queuescope.theory.solution import bottlenecks
from queuescope.theory.writing.terms import Named


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def closed(jobs, demands, servers=(), think=0):
    pairs = itertools.zip_longest(demands, servers, fillvalue=1)
    table = {"jobs": jobs, "stations": [{"demand": d, "servers": m} for d, m in pairs]}
    return Scenario.from_dict(table | ({"think_time": think} if think else {}))


def with_classes(classes, demands, discipline="ps", servers=()):
    """Return a network from a table for each class, and each station's demands by class."""
    stations = [
        {
            "discipline": discipline,
            "servers": m,
            "classes": {name: {"demand": x} for name, x in own.items()},
        }
        for own, m in itertools.zip_longest(demands, servers, fillvalue=1)
    ]
    named = [{"name": name} | table for name, table in classes.items()]
    return Scenario.from_dict({"classes": named, "stations": stations})


def values(scenario):
    return {key: value.value for key, value in solve(scenario).metrics.items()}


CENTRAL_SERVER = Scenario.from_dict(
    {
        "jobs": 4,
        "think_time": 3,
        "stations": [
            {"name": "cpu", "service": exponential(0.1), "routing": {"disk": 0.5, "tape": 0.3}},
            {"name": "disk", "servers": 3, "service": exponential(0.9), "routing": {"cpu": 1}},
            {"name": "tape", "service": exponential(0.4), "routing": {"cpu": 1}},
        ],
    }
)
MIXED = with_classes(
    {"a": {"jobs": 2, "think_time": 1.5}, "b": {"jobs": 1}, "c": {"arrival": exponential(25)}},
    [{"a": 1, "b": 0.5, "c": 2}, {"a": 0.7, "b": 1.2, "c": 1}],
    servers=[2],
)


def test_two_classes_have_the_values_of_lazowska():
    found = values(
        with_classes({"a": {"jobs": 1}, "b": {"jobs": 1}}, [{"a": 1, "b": 2}, {"a": 3, "b": 4}])
    )
    expected = {"a.throughput": 3 / 19, "b.throughput": 2 / 19, "q1.a.L": 4 / 19, "q2.b.L": 14 / 19}
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("servers", [1, 3])
def test_one_station_and_thinking_is_the_machine_repair_model(servers):
    times = {"arrival": exponential(4), "service": exponential(1.5)}
    queue = solve(Scenario.from_dict({"servers": servers, "population": 7} | times))
    station = solve(closed(7, [1.5], [servers], 4)).parts["q1"]
    for key in queue.metrics.keys() & station.metrics.keys():
        assert station.metrics[key].value == pytest.approx(queue.metrics[key].value), key
    assert {"p_wait", "L_arrival", "var_Lq", "workload"} <= station.metrics.keys()
    assert station.pi == pytest.approx(queue.pi)
    assert station.pi_arrival == pytest.approx([*queue.pi_arrival[:7], 0])


def test_a_rate_by_state_can_stand_for_several_servers():
    stations = [{"demand": 1}, {"visits": 1, "service": {"by_state": "min(n, 3)/2"}}]
    by_state = values(Scenario.from_dict({"jobs": 9, "stations": stations}))
    servers = values(closed(9, [1, 2], [1, 3]))
    for key in ("throughput", "q2.L", "q2.var_L", "q2.L_arrival"):
        assert by_state[key] == pytest.approx(servers[key], rel=1e-12)


@pytest.fixture(scope="module")
def mixed_chain():
    """Return the states of MIXED as [station, class] counts, their probabilities, and flows."""
    means, servers, most = np.array([[1, 0.5, 2], [0.7, 1.2, 1]]), (2, 1), 10
    states = [
        (a1, b1, c1, a2, 1 - b1, c2)
        for a1, a2, b1, c1, c2 in itertools.product(
            range(3), range(3), range(2), range(most), range(most)
        )
        if a1 + a2 <= 2 and c1 + c2 < most
    ]
    index, counts = {x: n for n, x in enumerate(states)}, np.array(states).reshape(-1, 2, 3)
    rates, leaving = np.zeros((len(states),) * 2), np.zeros(counts.shape)
    for n, state in enumerate(counts):
        moves = [(None, (0, 0), (2 - state[:, 0].sum()) / 1.5), (None, (0, 2), 1 / 25)]
        for i, r in zip(*state.nonzero(), strict=True):
            leaving[n, i, r] = state[i, r] * min(servers[i] / state[i].sum(), 1) / means[i, r]
            moves.append(
                ((i, r), (1, r) if i == 0 else (0, r) if r == 1 else None, leaving[n, i, r])
            )
        for source, target, rate in moves:
            after = state.copy()
            for place, change in ((source, -1), (target, 1)):
                if place:
                    after[place] += change
            if (other := index.get(tuple(after.ravel()))) is not None:
                rates[n, other] += rate
    equations = (rates - np.diag(rates.sum(axis=1))).T
    equations[0] = 1
    return counts, np.linalg.solve(equations, np.eye(len(states))[0]), leaving


def test_a_mixed_network_has_the_values_of_its_markov_chain(mixed_chain):
    (counts, pi, leaving), found, expected = mixed_chain, values(MIXED), {}
    stations, classes = (
        {"": [0, 1], "q1": [0], "q2": [1]},
        {"": [0, 1, 2], "a": [0], "b": [1], "c": [2]},
    )
    for (station, i), (name, r) in itertools.product(stations.items(), classes.items()):
        prefix = "".join(f"{x}." for x in (station, name) if x)
        number = counts[:, i][:, :, r].sum(axis=(1, 2))
        expected[f"{prefix}L"] = mean = pi @ number
        expected[f"{prefix}throughput"] = pi @ leaving[:, i[-1], r].sum(axis=1)
        if prefix != "b.":
            expected[f"{prefix}var_L"] = pi @ (number - mean) ** 2
            expected[f"{prefix}p0"] = pi @ (number == 0)
        if station == "q2":
            arrivals = pi * leaving[:, 0, r].sum(axis=1)
            expected[f"{prefix}p_wait"] = arrivals @ counts[:, 1].any(axis=1) / arrivals.sum()
    expected["q1.Lq"] = pi @ np.maximum(counts[:, 0].sum(axis=1) - 2, 0)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("seen_by", [None, "q2.a"])
def test_a_joint_distribution_is_that_of_the_markov_chain(mixed_chain, seen_by):
    counts, pi, leaving = mixed_chain
    numbers = np.column_stack([counts[:, 0].sum(axis=1), counts[:, 1, 0], counts.sum(axis=(1, 2))])
    if seen_by:
        pi, numbers = pi * leaving[:, 0, 0] / (pi @ leaving[:, 0, 0]), numbers - [1, 0, 1]
    table = joint_distribution(solve(MIXED).product_form, ["q1", "q2.a", ""], seen_by)
    expected = [pi[(numbers == row).all(axis=1)].sum() for row in table.counts]
    assert table.probabilities == pytest.approx(expected, abs=1e-7)
    assert sum(expected) == pytest.approx(1)


def test_a_station_close_to_overload_has_the_closed_form_of_its_open_class():
    classes = {"a": {"jobs": 3}, "b": {"arrival": exponential(1)}}
    found = values(with_classes(classes, [{"a": 1, "b": 0.999999}]))
    assert found["b.L"] == pytest.approx(4 * 999_999, rel=1e-8)
    assert found["a.throughput"] == pytest.approx(1e-6, rel=1e-8)


def test_an_open_network_with_classes_has_the_values_of_erlang_c():
    classes = {"a": {"arrival": exponential(1)}, "b": {"arrival": exponential(2)}}
    found = values(with_classes(classes, [{"a": 1, "b": 3}], servers=[3]))
    queue = values(Scenario.from_kendall("M/M/3", arrival_rate=2.5, service_rate=1))
    for key in ("L", "Lq", "p_wait", "p0", "var_L", "var_Lq"):
        assert found[f"q1.{key}"] == pytest.approx(queue[key], rel=1e-12)
    assert found["b.L"] == pytest.approx(0.6 * queue["L"])


def precise(jobs, demands, servers, think):
    """Return X and the first station's distribution, from plain sums with 60 digits."""

    def weights(demand, m):
        steps = (Decimal(repr(demand)) / min(k, m) for k in range(1, jobs + 1))
        return np.array([*itertools.accumulate(steps, Decimal.__mul__, initial=Decimal(1))])

    with localcontext(prec=60):
        first, *others = map(weights, demands, servers)
        rest = weights(think, jobs)
        for own in others:
            rest = np.array([own[: n + 1] @ rest[n::-1] for n in range(jobs + 1)])
        joint = first * rest[::-1]
        return float(first[:-1] @ rest[-2::-1] / joint.sum()), (joint / joint.sum()).astype(float)


@pytest.mark.parametrize(
    ("jobs", "demands", "servers", "think"),
    [
        (500, [50, 0.9], [50, 1], 400),
        (500, [49, 50], [50, 50], 0),
        (60, [1e-25, 1e25, 1], [1, 4, 1], 1e-3),
        (60, [1e-20, 2e-20], [2, 1], 1e20),
    ],
)
def test_many_servers_and_extreme_demands_keep_their_digits(jobs, demands, servers, think):
    solution = solve(closed(jobs, demands, servers, think))
    throughput, pi = precise(jobs, demands, servers, think)
    assert solution.metrics["throughput"].value == pytest.approx(throughput, rel=1e-12, abs=0)
    assert solution.parts["q1"].pi == pytest.approx(pi, rel=1e-10, abs=1e-250)
    waiting = pi @ np.maximum(np.arange(jobs + 1) - servers[0], 0)
    assert solution.metrics["q1.Lq"].value == pytest.approx(waiting, rel=1e-10, abs=0)


def test_a_hundred_thousand_jobs_have_the_values_of_the_plain_recursion():
    first = second = 0.0
    for n in range(1, 100_001):
        first, second = 1 + first, 0.99999 * (1 + second)
        throughput = n / (500 + first + second)
        first, second = throughput * first, throughput * second
    found = values(closed(100_000, [1, 0.99999], think=500))
    assert [found["throughput"], found["q2.L"]] == pytest.approx([throughput, second], rel=1e-9)


def test_a_long_solution_can_be_cancelled():
    def cancel():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), interruptible(cancel):
        solve(closed(100_000, [1, 2]))


def test_the_bounds_use_the_demand_per_server():
    found = values(CENTRAL_SERVER)
    bounds = [found[key] for key in ("throughput_bound", "W_bound", "knee")]
    assert bounds == pytest.approx([4 / 6.35, 3.35, 6.35 / 0.75])


def test_stations_with_equal_utilizations_are_all_bottlenecks():
    assert bottlenecks(solve(closed(5, [0.3, 0.2, 0.9], [1, 1, 3]))) == ("q1", "q3")


def test_the_bottleneck_of_several_classes_depends_on_their_mix():
    demands = [{"a": 2, "b": 0.1}, {"a": 0.1, "b": 1}]
    for jobs, name in (((3, 1), "q1"), ((1, 3), "q2")):
        classes = {"a": {"jobs": jobs[0]}, "b": {"jobs": jobs[1]}}
        assert solve(with_classes(classes, demands)).to_dict()["bottleneck"] == name


def test_the_json_nests_classes_in_stations_and_has_no_loads():
    data = json.loads(json.dumps(solve(MIXED).to_dict(), allow_nan=False))
    assert [each["name"] for each in data["stations"][0]["classes"]] == ["a", "b", "c"]
    assert data["load"] is data["stations"][0]["load"] is None
    assert sum(data["pi"]) == pytest.approx(1)


def test_bard_schweitzer_has_the_values_of_its_plain_iteration():
    demands, queues = np.array([0.954, 0.645, 0.249, 0.342, 0.593]), np.ones(5)
    for _ in range(2000):
        times = demands * (1 + queues * 145 / 146)
        queues = 146 * times / (54.5 + times.sum())
    solution = approximations(closed(146, demands.tolist(), think=54.5))[0]
    assert (solution.method, solution.metrics["W"].kind) == ("Bard-Schweitzer", "approximation")
    assert solution.metrics["W"].value == pytest.approx(times.sum(), rel=1e-10)


@pytest.mark.parametrize("scenario", [CENTRAL_SERVER, MIXED])
def test_linearizer_is_within_two_percent(scenario):
    exact, solution = values(scenario), approximations(scenario)[1]
    for key in (key for key in solution.metrics if key.endswith((".W", "throughput"))):
        assert solution.metrics[key].value == pytest.approx(exact[key], rel=0.02), key


@pytest.mark.parametrize(("jobs", "think"), [(1, 0), (6, 0), (6, 5), (40, 30)])
def test_balanced_job_bounds_enclose_the_exact_values(jobs, think):
    scenario = closed(jobs, [1, 0.7, 0.2], think=think)
    exact, bounds = values(scenario), approximations(scenario)[2].metrics
    assert (
        exact["throughput"] * (1 - 1e-12)
        <= bounds["throughput"].value
        <= exact["throughput_bound"] * (1 + 1e-12)
    )
    assert bounds["W"].kind == "bound"
    assert bounds["W"].value >= exact["W"] * (1 - 1e-12)


def test_too_many_jobs_get_linearizer_and_the_reason():
    classes = {"a": {"jobs": 100_000}, "b": {"jobs": 100_000}}
    solution = solve(with_classes(classes, [{"a": 1, "b": 1}, {"a": 0.99999, "b": 0.99999}]))
    assert (solution.method, solution.metrics["q2.L"].kind) == ("Linearizer", "approximation")
    assert "vectors of populations" in solution.notes[0]
    one_class = values(closed(200_000, [1, 0.99999]))
    assert solution.metrics["q2.L"].value == pytest.approx(one_class["q2.L"], rel=0.1)


def lognormal_line(scv):
    service = {"distribution": "lognormal", "mean": 1, "scv": scv}
    stations = [{"visits": 2, "service": service}, {"visits": 1, "service": exponential(1)}]
    return Scenario.from_dict({"jobs": 3, "stations": stations})


def test_without_product_form_only_what_holds_anyway_is_exact():
    solution = solve(lognormal_line(0.1))
    assert "q1 serves from a line, and its service times are not exponential" in solution.notes[0]
    kinds = {key: solution.metrics[key].kind for key in ("L", "knee", "q1.demand", "throughput")}
    assert [*kinds.values()] == ["exact", "exact", "exact", "approximation"]
    assert solution.metrics["throughput"].caveat
    assert not len(solution.parts["q1"].pi)


def test_very_variable_service_gets_no_approximation():
    assert "throughput" not in solve(lognormal_line(10)).metrics


@pytest.mark.parametrize(("demand", "has_value"), [(1.5, True), (10, False)])
def test_classes_in_a_line_are_taken_to_share_it_only_if_their_means_are_close(demand, has_value):
    classes = {"a": {"jobs": 2}, "b": {"jobs": 2}}
    solution = solve(with_classes(classes, [{"a": 1, "b": demand}, {"a": 1}], "fcfs"))
    assert 'the discipline "ps"' in solution.notes[0]
    assert ("a.throughput" in solution.metrics) == has_value
    assert all(x.caveat for x in solution.metrics.values() if x.kind != "exact")


@pytest.mark.parametrize("servers", [1, 2])
def test_only_linearizer_at_single_servers_has_no_caveat(servers):
    schweitzer, linearizer, *_ = approximations(closed(6, [1, 0.7], [servers]))
    assert schweitzer.metrics["throughput"].caveat
    assert bool(linearizer.metrics["throughput"].caveat) == (servers > 1)


def test_fixed_times_that_keep_jobs_in_step_have_no_product_form():
    station = {"discipline": "ps", "service": {"distribution": "deterministic", "mean": 1}}
    scenario = Scenario.from_dict({"jobs": 2, "stations": [station, station]})
    assert "in step" in failed_conditions(scenario.system)[0]


def test_classes_that_keep_their_places_in_stacks_have_no_product_form():
    classes = {"a": {"jobs": 1}, "b": {"jobs": 1}}
    scenario = with_classes(classes, [{"a": 1, "b": 2}] * 2, "lcfs-pr")
    assert "order at the start" in failed_conditions(scenario.system)[0]


def test_classes_that_never_overtake_have_means_but_no_distributions():
    classes = {"a": {"jobs": 2}, "b": {"jobs": 2}}
    solution = solving.solve(with_classes(classes, [{"a": 1, "b": 1}] * 2, "fcfs").system)
    assert solution.metrics["q1.a.L"].value == pytest.approx(1)
    assert "q1.a.p0" not in solution.metrics
    with pytest.raises(Declined):
        joint_distribution(solution.product_form, ["q1.a"])


def test_an_overloaded_mixed_network_has_a_note_and_no_values():
    classes = {"a": {"jobs": 1}, "b": {"arrival": exponential(1)}}
    solution = solve(with_classes(classes, [{"a": 1, "b": 1.5}]))
    assert not solution.metrics
    assert solution.notes[0].startswith("No steady state: q1")


def formula_value(term):
    """Return what a formula gives from the values of its steps, or NaN if it is only stated."""
    return term.recompute(
        lambda part: np.array(
            [part.value if isinstance(part, Named) else formula_value(part)]
        ).ravel()
    )


@pytest.mark.parametrize("scenario", [CENTRAL_SERVER, MIXED])
def test_each_formula_of_the_working_gives_its_value(scenario):
    solution, checked = solve(scenario), set()
    pending = [
        value.step
        for each in (solution, *approximations(scenario))
        for value in each.metrics.values()
    ]
    pending += solution.recursion.first_rows()
    while pending:
        step = pending.pop()
        value = np.ravel(formula_value(step.definition))[0]
        if step not in checked and not math.isnan(value):
            assert value == pytest.approx(step.value, rel=1e-9, abs=1e-13), step.meaning
            pending += step.uses
            checked.add(step)
    assert len(checked) > 150


def test_the_table_has_the_rows_of_the_plain_recursion():
    table, queues = working(solve(closed(3, [10, 5], think=10)), "W").tables[0], [0, 0]
    assert [each.text for each in table.columns] == ["n", "R₁", "R₂", "R", "X", "Q₁", "Q₂"]
    for n, row in enumerate(table.rows[1:], 1):
        times = [d * (1 + q) for d, q in zip((10, 5), queues, strict=True)]
        throughput = Fraction(n) / (10 + sum(times))
        queues = [throughput * time for time in times]
        assert row == pytest.approx((n, *times, sum(times), throughput, *queues))


def test_a_long_table_leaves_out_its_middle():
    table = working(solve(closed(1000, [1, 2])), "throughput").tables[0]
    assert [row[0] for row in table.rows] == [*range(9), "…", 999, 1000]


def test_the_working_of_a_bound_has_no_recursion():
    steps = working(solve(CENTRAL_SERVER), "knee")
    assert not steps.tables
    assert [*dict.fromkeys(x.section for x in steps.steps)][1:] == ["Visits", "Demands", "Bounds"]


def test_the_table_stands_between_the_first_rows_and_the_last():
    steps = working(solve(CENTRAL_SERVER), "throughput")
    for text, pattern in (
        (str(steps), r"X\(2\) =.*p₂\(0 \| 2\) =.*R₁ +R₂.*X\(4\) ="),
        (steps.to_latex(), r"X\(2\) &.*\\begin\{array\}.*X\(4\) &"),
    ):
        assert re.search(pattern, text, re.DOTALL)
    assert steps.to_latex().isascii()


def test_buzens_table_has_the_sums_of_the_weights():
    steps = working(solve(closed(3, [1, 2, 4], [1, 2])), "knee", buzen=True)
    expected = sum(2**j / (2 ** max(j - 1, 0)) * 4**k for j in range(4) for k in range(4 - j))
    assert steps.tables[0].rows[-1] == (3, 1, 7, expected)


def test_buzens_table_is_refused_where_there_is_none():
    with pytest.raises(InputError, match="closed networks"):
        working(solve(MIXED), buzen=True)


def test_the_command_prints_buzens_table(tmp_path):
    CENTRAL_SERVER.save(path := tmp_path / "central.toml")
    result = CliRunner().invoke(command, [str(path), "--buzen", "--json"])
    assert json.loads(result.stdout)["working"]["tables"][-1]["section"] == "Buzen's table"


def test_a_plain_network_has_visits_demands_and_residence_times():
    first = {"arrival": exponential(1), "service": exponential(0.2), "routing": {"q2": 0.5}}
    second = {"service": exponential(0.5), "routing": {"q1": 1}}
    found = values(Scenario.from_dict({"stations": [first, second]}))
    own = [found[f"q1.{key}"] for key in ("visits", "demand", "residence")]
    assert own == pytest.approx([2, 0.4, 0.4 / 0.6])


def test_the_visits_of_a_plain_network_leave_out_those_who_are_lost():
    first = {"arrival": exponential(0.5), "service": exponential(0.25), "routing": {"q2": 1}}
    stations = [first | {"capacity": 1}, {"service": exponential(0.5), "capacity": 1}]
    found = values(Scenario.from_dict({"stations": stations}))
    assert [found["q2.visits"], found["q2.residence"]] == pytest.approx([2 / 3, 1 / 3])


def test_the_working_splits_a_source_by_its_probabilities():
    stations = [{"service": exponential(0.1)}] * 2
    table = {"arrival": exponential(0.25), "routing": {"q1": 0.3, "q2": 0.7}, "stations": stations}
    assert "γ₂ = 0.7·4 = 2.8" in str(working(solve(Scenario.from_dict(table)), "W"))
