import csv
import inspect
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from queues import INDEPENDENT, SHAPES, estimates, network, queue, station

from queuescope.core import InputError, simulate
from queuescope.study import sweep
from queuescope.study.sweeps.available import sweep_parameters
from queuescope.study.sweeps.grid import Grid

MM1 = queue(4, 5, time_unit="min")


def theory_values(result, key="L"):
    return [point.row(key).theory and point.row(key).theory.value for point in result.points]


@pytest.mark.parametrize(
    ("vary", "values"),
    [
        ("load=0.25:0.95:0.1", [0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95]),
        ("LOAD = 0,1:0,3:0,1", [0.1, 0.2, 0.3]),
        ("load=0,5; 1/4", [0.5, 0.25]),
        ("capacity=10,100", [10, 100]),
        ("capacity=10, 25 and 50", [10, 25, 50]),
        ("servers=2:4", [2, 3, 4]),
        ("capacity=1:1000:log4", [1, 10, 100, 1000]),
        ("arrival_rate=60/h:180/h:60/h", [1, 2, 3]),
        ("service.mean=6 s, 12 s", [0.1, 0.2]),
        (("servers", range(1, 3)), [1, 2]),
    ],
)
def test_ranges_and_lists_give_their_values(vary, values):
    assert [point.value for point in sweep(MM1, vary, simulate=False).points] == values


def test_the_load_is_per_server():
    result = sweep(MM1, "servers=1,2", "load=0.5", simulate=False)
    assert theory_values(result) == pytest.approx([1, 4 / 3])


def test_the_load_is_set_after_the_service_rate():
    result = sweep(MM1, "load=0.5", "service-rate=10,100", simulate=False)
    assert theory_values(result, "W") == pytest.approx([0.2, 0.02])


def test_a_family_of_distributions_keeps_the_mean():
    result = sweep(MM1, "load=0.8", "service=M,E2,H2:4,D,lognormal:2,U,N", simulate=False)
    assert theory_values(result, "Wq")[:5] == pytest.approx([0.8, 0.6, 2, 0.4, 1.2])
    assert [point.scenario.service.mean for point in result.points] == pytest.approx([0.2] * 7)
    assert [point.family for point in result.points][:3] == ["M", "E2", "H2 (scv 4)"]


@pytest.mark.parametrize("name", INDEPENDENT)
def test_every_parameter_of_every_distribution_can_be_swept(name):
    scenario = queue(SHAPES[name], SHAPES[name], servers=2, capacity=9)
    for parameter in sweep_parameters(scenario).values():
        result = sweep(
            scenario,
            "servers=3" if parameter.name != "servers" else "load=1",
            (parameter.name, parameter.family_example),
            simulate=False,
        )
        assert len({point.scenario for point in result.points}) > 1, parameter.name


@pytest.mark.parametrize("name", INDEPENDENT)
def test_the_load_can_be_set_for_every_distribution(name):
    scenario = queue(SHAPES[name], SHAPES[name], servers=2, capacity=9)
    (point,) = sweep(scenario, "load=0.37", simulate=False).points
    assert point.scenario.server_load == pytest.approx(0.37)


def test_servers_and_capacity_change_together():
    result = sweep(queue(4, 5, capacity=2), "servers=3,9", "capacity=5,inf", simulate=False)
    assert [point.solution and point.solution.model for point in result.points] == [
        "M/M/3/5",
        None,
        "M/M/3",
        "M/M/9",
    ]
    assert "fewer than" in result.points[1].note


def test_a_loss_system_gets_no_waiting_places_as_its_servers_change():
    result = sweep(queue(1, 1, servers=2, capacity=2), "servers=1:3", simulate=False)
    assert theory_values(result, "p_loss") == pytest.approx([1 / 2, 1 / 5, 1 / 16])


def test_bare_values_get_no_unit_from_a_model_that_declares_none():
    with pytest.raises(InputError, match="needs a unit"):
        sweep(queue("240/h", "5/min"), "arrival-rate=100,200")


def test_unstable_points_are_marked_and_the_rest_go_on():
    result = sweep(MM1, "load=1.2,1,0.5", customers=5000)
    assert [(point.stable, point.simulation is None) for point in result.points] == [
        (False, True),
        (False, True),
        (True, False),
    ]
    assert str(result).count("no steady state") == 2
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["points"][1]["stable"] is False


def test_points_share_their_random_numbers():
    options = {"customers": 3000, "replications": 3, "warmup": 500, "seed": 5}
    slow, fast = sweep(MM1, "service-rate=5,50", "load=0.8", **options).points
    assert estimates(slow.simulation) == estimates(simulate(MM1, **options))
    assert estimates(fast.simulation)["W"] == pytest.approx(estimates(slow.simulation)["W"] / 10)


def test_replications_run_on_the_callers_executor():
    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *arguments):
            self.submitted += 1
            return super().submit(*arguments)

    with Counting(1) as executor:
        on_executor = sweep(MM1, "load=0.3,0.6", customers=1000, executor=executor)
    assert executor.submitted >= 40
    assert on_executor.to_dict() == sweep(MM1, "load=0.3,0.6", customers=1000, workers=3).to_dict()


def test_cancelling_keeps_the_finished_points():
    cancel = threading.Event()
    options = {"time": 1e4, "workers": 1, "cancel": cancel, "on_point": lambda point: cancel.set()}
    result = sweep(MM1, "service-rate=1,1e7", "load=0.5", **options)
    assert ([point.value for point in result.points], result.complete) == ([1], False)


def test_the_table_saves_as_csv(tmp_path):
    sweep(MM1, "load=0.5,1.5", "capacity=inf,1", customers=20_000).save_csv(tmp_path / "s.csv")
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text(encoding="utf-8").splitlines()))
    assert [(row["capacity"], row["stable"], row["L_theory"]) for row in rows[:2]] == [
        ("inf", "true", "1.0"),
        ("inf", "false", ""),
    ]
    assert float(rows[3]["p_loss_estimate"]) == pytest.approx(0.6, abs=0.01)


def test_shorter_runs_and_fewer_replications_are_parts_of_the_long_ones():
    options = {"sampling": "arrivals", "warmup": 900}
    result = sweep(
        MM1, "load=0.8", time=9000, replications=8, lengths="5000", subsets=[3], **options
    )
    records = result.records(["var_Lq"])
    assert [(r["length"], r["replications"]) for r in records] == [
        (5000, 3),
        (5000, 8),
        (9000, 3),
        (9000, 8),
    ]
    alone = simulate(MM1, time=5000, replications=3, **options)
    assert records[0]["var_Lq_low"] == pytest.approx(alone.metrics["var_Lq"].low, rel=1e-9)
    assert records[0]["var_Lq_quantile_high"] == pytest.approx(
        alone.interval("var_Lq", "quantile").high
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"vary": "load"}, "NAME=VALUES"),
        ({"vary": "laod=1"}, 'did you mean "load"'),
        ({"vary": "service-k=1,2"}, "not a parameter of M/M/1"),
        ({"vary": "load="}, "no values"),
        ({"vary": "load=0:1:0.1"}, "more than 0"),
        ({"vary": "load=0.9:0.1"}, "must rise"),
        ({"vary": "servers=1:3:0"}, "1 or more"),
        ({"vary": "capacity=1,000"}, "thousands"),
        ({"vary": "load=0.1:0.9:1e-9"}, "limit of 2,000"),
        ({"vary": "capacity=1,inf"}, "finite"),
        ({"vary": "load=0.5", "family": "arrival-rate=1"}, "same thing"),
        ({"vary": "load=0.5", "family": "service=X"}, "not a distribution"),
        ({"vary": "load=0.5", "family": "service=H2:0.5"}, "from 1 to 10000"),
        ({"vary": "load=0.5", "customers": 10, "lengths": "20"}, "longer than the run"),
    ],
)
def test_a_bad_sweep_is_refused_with_its_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        sweep(MM1, **arguments)


def test_an_unknown_typed_setting_gets_a_suggestion():
    with pytest.raises(InputError, match='"customers"'):
        Grid.read(MM1, "load=0.5", custmers="10")


def test_a_sweep_takes_every_keyword_of_simulate_with_the_same_default():
    own = inspect.signature(sweep).parameters
    assert [
        x for x in inspect.signature(simulate).parameters.values() if own.get(x.name) != x
    ] == []


@pytest.mark.parametrize(
    "options",
    [
        {"completions": 300, "warmup": 20, "confidence": "90%", "seed": 3, "distributions": True},
        {"time": 100, "doubling": "50%", "sampling": "observers", "observer_rate": 2},
        {"precision": "30%"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_point_is_the_same_run_as_simulate_makes(options):
    (point,) = sweep(MM1, "load=0.2", replications=3, **options).points
    expected = simulate(point.scenario, replications=3, **options)
    assert point.simulation.to_dict() == expected.to_dict()


def test_any_typed_values_give_a_sweep_or_an_input_error():
    pieces = st.sampled_from([*"0129.,:;/-", "log", "inf", "e9", " s", "M"])
    numbers = st.sampled_from(["0", "1", "2", "9", "0.5", "1/3", "12"])
    noise = st.lists(pieces, max_size=6).map("".join)
    lists_and_ranges = st.builds(
        str.join, st.sampled_from(",:;"), st.lists(numbers, min_size=1, max_size=3)
    )
    accepted = []

    @settings(max_examples=160)
    @given(st.sampled_from(list(sweep_parameters(MM1))), noise | lists_and_ranges)
    def check(name, values):
        try:
            assert sweep(MM1, (name, values), simulate=False).complete
            accepted.append(values)
        except InputError as error:
            assert error.field == "vary"

    check()
    assert len(accepted) >= 15


def test_an_scv_of_zero_is_a_fixed_time():
    result = sweep(
        queue(0.5, {"distribution": "gamma", "scv": 1, "mean": 1}),
        "service-scv=0,2",
        simulate=False,
    )
    assert [point.solution.metrics["Wq"].value for point in result.points] == pytest.approx(
        [0.5, 1.5]
    )


TYPED_VALUES = [(time, rate) for time in (2, 1.5, 2) for rate in (26, 31, 26, 23)]


@pytest.fixture(scope="module")
def in_other_units():
    """A sweep of a scenario in seconds, typed in hours and minutes, unsorted and with repeats."""
    scenario = queue("20/h", {"distribution": "exponential", "mean": "131 s"}, servers=2)
    rates, times = "arrival-rate=26/h,31/h,26/h,23/h", "service-time=2 min,90 s,2 min"
    return sweep(scenario, rates, times, simulate=False)


def test_the_table_keeps_the_order_and_the_units_that_were_typed(in_other_units):
    header, *rows = in_other_units.table([])
    assert header[:2] == ["service-time (min)", "arrival-rate (/h)"]
    assert [(float(row[0]), float(row[1])) for row in rows] == TYPED_VALUES


def test_the_records_have_the_values_as_typed_and_in_the_scenarios_unit(in_other_units):
    rows = in_other_units.records()
    assert [(row["service-time (min)"], row["arrival-rate (/h)"]) for row in rows] == TYPED_VALUES
    assert (rows[0]["service-time"], rows[0]["arrival-rate"]) == (120, 26 / 3600)


def test_the_json_has_the_values_as_typed_and_in_the_scenarios_unit(in_other_units):
    data = in_other_units.to_dict()
    assert [(x["typed_family"], x["typed_value"]) for x in data["points"]] == TYPED_VALUES
    assert (data["time_unit"], data["vary_unit"], data["family_unit"]) == ("s", "/h", "min")
    assert (data["points"][0]["family"], data["points"][0]["value"]) == (120, 26 / 3600)


def test_a_logarithmic_range_is_round_in_the_unit_typed():
    rows = sweep(MM1, "arrival-rate=1/h:100/h:log3", simulate=False).table([])[1:]
    assert [row[1] for row in rows] == ["1", "10", "100"]


def test_the_rows_carry_the_caveat_of_a_poor_approximation():
    variable = {"distribution": "lognormal", "scv": 30, "mean": 1}
    result = sweep(queue(variable, variable, servers=2), "load=0.5", simulate=False)
    assert "known to be poor" in result.records(["L"])[0]["L_theory_caveat"]


def test_a_station_with_a_one_letter_name_is_not_taken_for_a_symbol():
    line = network(station(2, 1, name="A", routing={"B": 1}), station(2, name="B"))
    assert sweep_parameters(line)["B.relative-load"].short_label == "B: load ratio to A"
