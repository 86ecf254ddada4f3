"""Formulas in `find`, `sweep`, `ask` and `check`: their flags, JSON keys and CSV columns."""

import csv

import pytest

QUEUE = "M/M/1 --arrival-rate 4 --service-rate 5"


def test_find_reports_a_cost_beside_its_targets(run):
    line = "--vary service-rate=5,6,8,12 --minimize mu+L --target W<=0.3 --target p0<0.9"
    data = run(f"find {QUEUE} {line} --json").data
    assert (data["value"], data["optimum"], data["at_edge"]) == (8, pytest.approx(9), False)
    assert data["metrics"] == ["mu+L", "W", "p0"]
    assert [point["result"] for point in data["curve"]] == pytest.approx([9, 8, 9, 12.5])
    assert [trial["meets"] for trial in data["neighbours"]] == [False, False, True, True]


def test_find_plots_only_a_cost(run, tmp_path):
    result = run(f"find {QUEUE} --vary servers --target L<1 --plot", tmp_path / "cost.svg")
    assert result.code == 2
    assert "--minimize" in result.err


def test_a_sweep_writes_formulas_with_the_inputs_of_each_point(run, tmp_path):
    metrics = '--metric "cost = mu + L" --metric "2*cost,P(Nq>0)" --metric 1/(mu-8)'
    line = f"sweep {QUEUE} --vary service-rate=4,6,8 {metrics} --theory-only --csv"
    run(line, path := tmp_path / "costs.csv")
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))

    def column(key):
        return [float(text) if (text := row[f"{key}_theory"]) else None for row in rows]

    assert column("cost") == pytest.approx([None, 8, 9])
    assert column("2*cost") == pytest.approx([None, 16, 18])
    assert column("P(Nq>0)") == pytest.approx([None, 4 / 9, 1 / 4])
    assert column("1/(mu-8)") == pytest.approx([-1 / 4, -1 / 2, None])


def test_a_sweep_simulates_a_formula(run, tmp_path):
    line = f"sweep {QUEUE} --vary service-rate=8 --metric cost=mu+L --customers 5000"
    run(f"{line} --confidence 99.99% --csv", path := tmp_path / "costs.csv")
    (row,) = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert 8.8 < float(row["cost_low"]) < 9 < float(row["cost_high"]) < 9.2


def test_a_named_line_alone_is_no_answer(run):
    assert "at least one answer" in run(f"check {QUEUE} cost=2*L").err


def test_a_question_on_the_service_time_needs_no_arrivals(run):
    result = run('ask M/M/1 --service-time "10 min" --theory-only --json', "P(S>15 | S>5)")
    assert result.data["replies"][0]["theory"]["value"] == pytest.approx(0.3678794)
    assert "no question needs" in result.err


@pytest.mark.parametrize("question", ["L", "E(S)", "mu*E(A)", "a", "P(S>A)"])
def test_a_time_that_a_question_needs_is_never_made_up(run, question):
    result = run("ask M/M/1 --arrival-rate 20/s --theory-only", question)
    assert result.code == 2
    assert "--service-time" in result.err


@pytest.mark.parametrize("flag", ["", "--json"])
def test_a_note_on_how_a_field_was_read_is_printed_once(run, flag):
    result = run(f"solve M/M/2 --offered-load 1.5 {flag}")
    assert (result.out + result.err).count("units of the mean service time") == 1


@pytest.mark.parametrize("words", ["a server", "per server", "each", "for each teller"])
def test_a_service_rate_may_say_that_it_is_of_one_server(run, words):
    result = run("solve M/M/1 --arrival-rate 4/h --json --service-rate", f"5/h {words}")
    assert result.data["metrics"]["W"]["value"] == pytest.approx(1)


@pytest.mark.parametrize(
    "rate", ["1,200 calls an hour", "1,000 per hour", "2,000/h", "3/h each", "3/h per server"]
)
def test_an_arrival_rate_that_has_two_readings_is_refused(run, rate):
    assert run("solve M/M/inf --service-rate 5/h --arrival-rate", rate).code == 2
