"""The commands read a model from notation, flags or a file, and print text or JSON."""

import shlex
import sys

import pytest
from queues import DATA, queue

from queuescope.core import Scenario, simulate
from queuescope.theory import solve

MM1 = "M/M/1 --arrival-rate 4 --service-rate 5"
NETWORK = DATA / "format-1-network.toml"


def test_the_json_of_solve_is_the_python_result(run):
    assert run(f"solve {MM1} --json").data == solve(queue(4, 5)).to_dict()


def test_the_json_of_simulate_is_the_python_result(run):
    result = run(f"simulate {MM1} --customers 2e3 --replications 3 --seed 9 --workers 1 --json")
    assert result.data == simulate(queue(4, 5), customers=2000, replications=3, seed=9).to_dict()
    assert (result.code, result.err) == (0, "")


@pytest.mark.parametrize(
    ("model", "key", "value"),
    [
        ("M/M/2/5 --arrival-rate 240/h --service-time '30 s'", "Wq", 20),
        ("M/M/2/5 --arrival-rate 240/h --service-time '30 s' --time-unit min", "Wq", 1 / 3),
        ("M/M/c/K --servers 2 --waiting-room 3 --arrival-time 0,25 --service-rate 2", "Wq", 1 / 3),
        ("m/d/inf --arrival-rate 3 --service-time 2", "L", 6),
        ("M/E2/1 --arrival-rate 4 --service-rate 5", "L", 3.2),
        ("M/G/1 --arrival-rate 4 --service-rate 5 --service-scv 0.5", "L", 3.2),
        ("M/G/1 --arrival-rate 4 --service-rate 5 --service-scv 0", "L", 2.4),
        ("M/G/m/m --servers 3 --arrival-rate 0.5 --service-time 2", "p_loss", 1 / 16),
        ("M/U/1 --arrival-rate 0.5 --service low=0 --service high=2", "Wq", 2 / 3),
        ("M/M/1 --arrival-rate 400/s --size '2000 bit' --link '1 Mbit/s'", "W", 0.01),
    ],
)
def test_flags_complete_kendall_notation(run, model, key, value):
    assert run(f"solve {model} --json").data["metrics"][key]["value"] == pytest.approx(value)


def test_flags_change_a_file_without_changing_its_units(run, tmp_path):
    queue(4, 5, time_unit="min").save(tmp_path / "q.toml")
    result = run("solve --json --time-unit s --service-time 10", tmp_path / "q.toml")
    assert result.data["metrics"]["W"]["value"] == pytest.approx(30)


def test_a_file_without_flags_gives_the_python_result(run):
    expected = solve(Scenario.load(DATA / "format-1.toml")).to_dict()
    assert run("solve --json", DATA / "format-1.toml").data == expected


def test_a_bare_flag_gets_no_unit_from_a_file_that_declares_none(run, tmp_path):
    queue("60/h", "2/min").save(tmp_path / "q.toml")
    assert "give both a unit" in run("solve --arrival-rate 90", tmp_path / "q.toml").err


def test_solve_prints_a_metric_with_its_name_and_kind(run):
    line = next(line for line in run(f"solve {MM1}").out.splitlines() if line.startswith("Lq"))
    assert line.split()[:5] == ["Lq", "number", "waiting", "3.20000", "exact"]


def test_simulate_prints_estimates_beside_theory(run):
    table = run(f"simulate {MM1} --precision 5%").out
    assert all(word in table for word in ("theory", "4.000", "±", "seed 1"))


def test_solving_an_overloaded_queue_is_not_an_error(run):
    result = run("solve M/M/1 --arrival-rate 6 --service-rate 5 --json")
    assert (result.code, result.data["stable"]) == (0, False)


def test_an_overloaded_queue_is_simulated_with_a_warning(run):
    result = run("simulate M/M/1 --arrival-rate 6 --service-rate 5 --json --customers 1000")
    assert result.code == 0
    assert "no steady state" in result.data["warnings"][0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve M/M/1 --service-rate 5", "--arrival-rate"),
        ("solve M/M/1 --arrival-rate 1,000 --service-rate 5", '--arrival-rate: "1,000" could mean'),
        ("solve M/M/1 --arrival-rate -4 --service-rate 5", "more than 0"),
        ("solve M/M/1 --arrival-rate 240/h --service-rate 5", "--time-unit"),
        (f"solve {MM1} --service-time 1", "keep one"),
        (f"solve {MM1} --service shape", "KEY=VALUE"),
        ("solve M/X/1", '"X"'),
        ("solve M/M", "Kendall"),
        ("solve M/M/m --arrival-rate 4 --service-rate 5", "--servers"),
        ("solve M/M/k/K --servers 2 --arrival-rate 4 --service-rate 5", "--capacity"),
        ("solve M/M/2.5 --arrival-rate 4 --service-rate 5", "whole number"),
        ("solve M/M/3/2 --arrival-rate 4 --service-rate 5", "in service too"),
        ("solve M/G/1 --arrival-rate 4 --service-rate 5", "--service-scv"),
        ("solve nowhere/q.toml", "cannot read"),
        (f"simulate {MM1} --customers many", '"many"'),
        (f"simulate {MM1} --sed 3", "--seed"),
        ("slove", '"solve"'),
        ("missing.toml", "cannot read"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, line, words):
    result = run(line)
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert words in result.err


def test_progress_shows_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "customers/s" in run(f"simulate {MM1} --json").err


@pytest.mark.parametrize(
    ("model", "flags", "notation"),
    [
        ("M/M/2/10/10", "", "M/M/2/10/10"),
        ("M/M/2//10", "", "M/M/2/10/10"),
        ("M/M/2/N/N", "--population 7", "M/M/2/7/7"),
        ("M/M/2+D", "--patience-time 1", "M/M/2+D"),
        ("M/M/2/4", "--patience-rate 1", "M/M/2/4+M"),
        ("M/E2/2+H2", "--patience-time 1 --patience scv=3", "M/E2/2+H2"),
    ],
)
def test_the_notation_may_give_a_population_or_patience(model, flags, notation, run):
    result = run(f"solve {model} --arrival-rate 1 --service-rate 2 {flags} --json")
    assert result.data["model"] == notation


def test_approximations_come_with_their_errors(run):
    result = run(
        "solve M/D/2 --arrival-rate 1.054 --service-time 1.41 --approximations --json"
    ).data
    usual = result["approximations"]["Wq"][0]
    assert usual["error"] == pytest.approx(usual["value"] / 0.88859271449 - 1)


def test_transient_writes_its_table(run, tmp_path):
    line = "transient M/M/inf --arrival-rate 2 --service-rate 1 --until 3 --replications 40"
    last = run(f"{line} --json --csv {tmp_path}/t.csv").data["points"][-1]
    assert last["theory"] == pytest.approx(2 * 0.950212931632)
    lines = (tmp_path / "t.csv").read_text(encoding="utf-8").splitlines()
    assert lines[-1] == ",".join(map(str, last.values()))


@pytest.mark.parametrize("model", ["M/D/1/PS", "'M/D/1 PS'", "M/D/1-ps", "M/D/1 --discipline ps"])
def test_the_notation_may_give_a_discipline(model, run):
    result = run(f"solve {model} --arrival-rate 0.5 --service-time 1 --json").data
    assert (result["model"], result["metrics"]["W"]["value"]) == ("M/D/1 PS", 2)


def test_the_time_unit_flag_converts_the_results_of_a_network(run):
    minutes, seconds = (
        run(f"solve --json --time-unit {unit}", NETWORK).data["stations"][0]["metrics"]["W"][
            "value"
        ]
        for unit in ("min", "s")
    )
    assert seconds == pytest.approx(60 * minutes)


def test_a_flag_for_one_queue_is_refused_for_a_network(run):
    assert "each station" in run("solve --servers 2", NETWORK).err


@pytest.mark.parametrize(
    "line",
    [
        "simulate --customers 1000 --percentiles",
        "solve --steps --approximations",
        "sweep --vary 'dr. lee.servers=1:2' --metric 'Dr. Lee.p_loss' --customers 1000",
        "confidence --metric 'front desk.W' --customers 1000",
        "plan",
        "transient --replications 5",
        "ask 'P(N=1)' 'Dr. Lee.rho' --theory-only",
        "joint --customers 1000 --plot joint.png",
    ],
)
def test_a_command_takes_a_network_file(run, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, *flags = shlex.split(line)
    result = run(command, NETWORK, *flags)
    assert (result.code, "Dr. Lee" in result.out) == (0, True)


def test_compare_gives_each_disciplines_timeline(run, tmp_path):
    line = "compare --disciplines rr-slots,wfq --customers 1000 --json --plot"
    result = run(line, tmp_path / "both.svg", DATA / "format-1-classes.toml").data
    assert [each["discipline"] for each in result["disciplines"]] == ["rr-slots", "wfq"]
    assert len(result["jobs"]) == len(result["disciplines"][1]["timeline"]) == 16


@pytest.fixture
def cafe_table(tmp_path):
    """A table with decimal commas, three times that average 60, and one missing value."""
    path = tmp_path / "cafe.csv"
    path.write_text("n;Took\n1;30,5\n2;NA\n3;59,5\n4;90\n", encoding="utf-8")
    return path


def test_fit_summarises_a_column(run, cafe_table, tmp_path):
    result = run("fit --column took --unit s --json --plot", tmp_path / "fit.png", cafe_table).data
    assert (result["count"], result["skipped"], result["mean"]) == (3, 1, 60)


def test_fit_saves_a_distribution_in_a_scenario_file(run, cafe_table, tmp_path):
    queue(0.5, 9, time_unit="min").save(scenario := tmp_path / "q.toml")
    run("fit --column took --unit s --use exponential --into", scenario, cafe_table)
    assert run("solve --json", scenario).data["load"] == 0.5


def test_records_writes_a_row_for_each_customer(run, tmp_path):
    run(
        "records M/M/1 --arrival-rate 4 --service-rate 5 --customers 30 --output",
        tmp_path / "c.csv",
    )
    assert len((tmp_path / "c.csv").read_text(encoding="utf-8").splitlines()) == 31


def test_the_lab_takes_a_distribution_and_settings(run, tmp_path):
    result = run(
        "lab sample exponential rate=75 count=500 --json --plot", tmp_path / "lab.svg"
    ).data
    assert (result["count"], result["theory"]["mean"]) == (500, pytest.approx(1 / 75))


def test_an_example_of_the_lab_runs_without_a_scenario(run):
    assert len(run("examples gauss-markov --json").data["tracks"]) == 4
