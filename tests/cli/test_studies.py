"""The commands that run studies: sweeps, confidence, planning and the examples."""

import csv
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from queues import queue

from queuescope.cli import sweep as sweep_command
from queuescope.study import examples, plan, sweep

MM1 = "M/M/1 --arrival-rate 4 --service-rate 5"


def test_a_sweep_prints_the_python_result_and_writes_csv(run, tmp_path):
    line = f"sweep {MM1} --vary load=0.25:0.95:0.1 --family capacity=10,25 --customers 500"
    result = run(f"{line} --json --csv", tmp_path / "s.csv")
    expected = sweep(queue(4, 5), "load=0.25:0.95:0.1", "capacity=10,25", customers=500)
    assert result.data == expected.to_dict()
    lines = (tmp_path / "s.csv").read_text(encoding="utf-8").splitlines()
    assert len(list(csv.DictReader(lines))) == 16


@pytest.mark.parametrize(
    ("model", "value"),
    [
        ("M/M/1 --service-rate 5 --vary load=0.8", 4),
        ("M/M/1 --service-time '30 s' --vary load=0.8", 4),
        ("M/M/1 --vary load=0.8 --family service-rate=10/s,100/s", 4),
        ("M/M/1 --arrival-rate 240/h --vary service-rate=5/min", 4),
        ("M/M/m --arrival-rate 1 --service-rate 1 --vary servers=2,3", 4 / 3),
        ("M/M/1/K --service-rate 5 --vary load=1 --family capacity=10", 5),
        ("M/Ek/1 --arrival-rate 4 --service-rate 5 --vary service-k=2:3", 3.2),
        ("M/G/1 --arrival-rate 4 --service-rate 5 --vary service-scv=0.5,2", 3.2),
        ("M/G/1 --service-rate 5 --vary load=0.8 --family service=D,M", 2.4),
    ],
)
def test_a_swept_parameter_needs_no_flag_of_its_own(run, model, value):
    point = run(f"sweep {model} --theory-only --json").data["points"][0]
    assert point["theory"]["L"]["value"] == pytest.approx(value)


def test_plots_are_written_without_a_display(tmp_path):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    line = f"sweep {MM1} --vary load=0.5,1.1 --customers 2000 --plot".split()
    command = [sys.executable, "-P", "-m", "queuescope.cli", *line, str(tmp_path / "s.svg")]
    result = subprocess.run(command, env=environment, capture_output=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, b"")
    text = "".join(ElementTree.parse(tmp_path / "s.svg").getroot().itertext())
    assert all(words in text for words in ("Number in system", "Relative error", "no steady state"))


def test_an_interrupted_sweep_prints_its_finished_points(run, monkeypatch):
    points = sweep_command.run_points

    def interrupted(*arguments):
        yield next(points(*arguments))
        raise KeyboardInterrupt

    monkeypatch.setattr(sweep_command, "run_points", interrupted)
    result = run(f"sweep {MM1} --vary load=0.1:0.9:0.1 --customers 100 --json")
    assert (result.code, result.data["complete"], len(result.data["points"])) == (130, False, 1)


def test_confidence_prints_its_repeats_and_saves_a_plot(run, tmp_path):
    result = run(
        f"confidence {MM1} --metric var_lq --customers 2000 --repeats 2 --json --plot",
        tmp_path / "c.png",
    )
    assert (result.data["exact"], len(result.data["repeats"])) == (pytest.approx(18.56), 2)
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_the_json_of_plan_is_the_python_result(run):
    assert run(f"plan {MM1} --width 0.1 --json").data == plan(queue(4, 5), width=0.1).to_dict()


def test_simulate_gives_percentiles_and_rounds_when_it_doubles_the_run(run):
    data = run(f"simulate {MM1} --percentiles --time 1000 --doubling 5% --json").data
    assert data["percentiles"]["W"]["50"]["estimate"] == pytest.approx(0.693, rel=0.1)
    assert [each["length"] for each in data["rounds"]][:2] == [1000, 2000]


def test_every_example_is_listed(run):
    listing = run("examples").out
    assert all(each.name in listing for each in examples())
    assert len(run("examples --json").data["examples"]) == len(examples())


def test_an_example_prints_its_table(run):
    assert "2.933" in run("examples erlang-service").out


def test_an_example_about_distributions_gathers_percentiles(run):
    assert run("examples pasta-states --json").data["percentiles"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"sweep {MM1}", "--vary"),
        (f"sweep {MM1} --vary load=0.5 --metric Lx", "not a metric"),
        (f"sweep {MM1} --vary load=0.5 --plot a.pdf", ".png or .svg"),
        (f"sweep {MM1} --vary load=0.5 --csv nowhere/a.csv", "cannot write"),
        (f"confidence {MM1} --method bootstarp", '"bootstrap"'),
        (f"simulate {MM1} --sampling time --observer-rate 3", "observers"),
        (f"simulate {MM1} --confidence 0.9999999999999999", "limit"),
        ("examples pasat", '"pasta"'),
    ],
)
def test_bad_input_exits_2(run, line, words):
    result = run(line)
    assert (result.code, result.out) == (2, "")
    assert words in result.err
