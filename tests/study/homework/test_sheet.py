"""The problem sheet: its lines, its suggestions, its file and its report."""

import dataclasses
import json
import math
import pickle
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from queues import DATA, exponential, queue

from queuescope import InputError, Scenario
from queuescope.cli import main
from queuescope.core import Estimate
from queuescope.core.document.worksheet import SheetLine
from queuescope.study import answer_sheet
from queuescope.study.homework.sheet.answering import LineResult, SheetSolver
from queuescope.study.homework.sheet.lines import Line, lines_of
from queuescope.study.homework.sheet.rewriting import UnitRewriter, lines_in_symbols
from queuescope.study.homework.sheet.suggestions import first_examples, suggestions
from queuescope.study.pages.markup import data_url
from queuescope.study.pages.report import prepare_report

BANK = Scenario.from_kendall("M/M/3", arrival_rate="40/h", service_time="4 min", time_unit="min")
SAMPLE = DATA / "format-2-worksheet.toml"


def erlang_c(servers, a=8 / 3):
    top = a**servers / math.factorial(servers) / (1 - a / servers)
    return top / (top + sum(a**n / math.factorial(n) for n in range(servers)))


def number_present(servers, a=8 / 3):
    return a + erlang_c(servers, a) * a / (servers - a)


def records(*lines, scenario=BANK, **options):
    return answer_sheet(scenario, lines, simulate=False, **options).records()


def test_a_faulty_line_fails_alone_and_so_do_those_that_use_its_name():
    good, bad, dependent, last = records("L", "x = 3*", "2*x", "P(Wq > 2 min)")
    assert good["theory"] == pytest.approx(number_present(3))
    assert "needs a value" in bad["error"]
    assert (dependent["theory"], '"x"' in dependent["error"]) == (None, True)
    assert last["theory"] == pytest.approx(erlang_c(3) * math.exp(-2 / 12))


@pytest.mark.parametrize(
    ("line", "found"),
    [
        ("cheapest number of tellers for wage*m + 30*L", 4),
        ("minimize cost", 4),
        ("find servers to minimise cost so that Wq < 30 s", 5),
        ("minimize cost over m among 5 to 8", 5),
        ("maximize 1000 - cost", 4),
        ("Find the fewest agents so that 80% within 20 s and Lq < 1", 5),
        ("fewest servers for L < 1", None),
    ],
)
def test_a_search_is_read_as_it_is_worded(line, found):
    *_, row = records("wage = 20", "cost = wage*m + 30*L", line)
    assert (row["found"], row["error"]) == (found, None)
    assert min(range(3, 9), key=lambda m: 20 * m + 30 * number_present(m)) == 4


def test_a_search_in_the_wrong_direction_is_refused():
    (row,) = records("most servers so that Wq < 1")
    assert (row["found"], "no upper limit" in row["error"]) == (None, True)
    assert records("most servers so that utilization >= 50%")[0]["found"] == 5


@pytest.mark.parametrize(
    ("line", "answer", "verdict", "words"),
    [
        ("Lq", "6.38", "correct", ""),
        ("Lq", "9.05", "wrong", "number in the system"),
        ("total_cost = wage*m + 30*L", "251.4", "wrong", "number waiting"),
        ("Lq", "many", None, "not a number"),
        ("cheapest servers for 20*m + 30*L", "4 tellers", "correct", ""),
        ("cheapest servers for 20*m + 30*L", "5", "wrong", "smaller"),
        ("cheapest servers for 20*m + 30*L", "2", "wrong", "no steady state"),
        ("minimize abs(m - 4.5)", "5", "correct", "just as good"),
        ("minimize 20*mu + L over service rate", "0.7", "wrong", ""),
        ("find arrival rate so that lambda*(0.7 - lambda) = 0.1", "0.2", "undecided", "single"),
        ("fewest servers so that Wq < 1", "4", "wrong", "not met"),
        ("fewest servers so that Wq < 1", "6", "wrong", "room to spare"),
        ("find service rate so that rho = 0.5", "26.7/h", "correct", ""),
        ("find service rate so that rho = 0.5", "26.7", "wrong", ""),
    ],
)
def test_an_answer_gets_its_verdict_and_hint(line, answer, verdict, words):
    _, row = records("wage = 20", (line, answer))
    assert row["verdict"] == verdict
    assert words in row["hint"]


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("P(more than 5 inside)", "P(N > 5)"),
        ("chance of waiting over 2 minutes", "P(Wq > 2 minutes)"),
        ("no more than 3 in the system", "P(N <= 3)"),
        ("at least 3 waiting", "P(Nq >= 3)"),
        ("spending less than 30 s in the system", "P(W < 30 s)"),
        ("less than or equal to 3 in the system", "P(N <= 3)"),
        ("a minimum of 3 waiting", "P(Nq >= 3)"),
        ("wait more than 2 hrs", "P(Wq > 2 hrs)"),
        (
            "cheapest tellers at 15 each and 40 for each waiting",
            "cheapest servers for 15*m + 40*Lq",
        ),
        ("average wait", "Wq"),
        ("probability nobody is waiting", "P(Nq = 0)"),
        ("probability that a teller is idle", "1 - utilization"),
        ("chance that all tellers are busy", "P(N >= m)"),
        (
            "cheapest tellers at 50 a customer waiting and 15 each",
            "cheapest servers for 15*m + 50*Lq",
        ),
        ("probability that the system is empty", "p0"),
        ("cheapest tellers at 15 each and 40 a customer", "cheapest servers for 15*m + 40*L"),
        ("20*m + 3*thr", "20*m + 3*throughput"),
    ],
)
def test_words_get_the_formula_that_they_describe(typed, first):
    assert suggestions(typed, BANK, "LW")[0].text == first


@pytest.mark.parametrize("symbols", ["LW", "NT"])
@pytest.mark.parametrize("name", ["format-1", "format-1-network"])
def test_every_first_example_can_be_read(name, symbols):
    scenario = Scenario.load(DATA / f"{name}.toml")
    texts = [
        each.text for each in first_examples(scenario, symbols) if " servers " not in each.text
    ]
    texts = [text for text in texts if ".servers" not in text]
    assert {row["error"] for row in records(*texts, scenario=scenario, symbols=symbols)} == {None}


WORDS = "find fewest cheapest minimize over among so that for servers L Wq < = 1 ( ) P * % to x"


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(WORDS.split()), min_size=1, max_size=7).map(" ".join))
def test_any_line_gets_an_answer_or_a_message(text):
    result = SheetSolver(BANK).answer(Line(text))
    assert bool(result.error) != bool(result.question or result.search)
    assert all(each.text for each in suggestions(text, BANK, "LW"))


@pytest.mark.parametrize(
    ("typed", "rewritten"),
    [
        (("Wq", "0.8"), ("Wq", "0.8 min")),
        (("Wq", "≈ 0.8"), ("Wq", "≈ 0.8 min")),
        (("find m so that Wq in s < 30", ""), ("find m so that Wq in s < 30", "")),
        (("throughput", "4"), ("throughput", "4/min")),
        (("Wq in s", "48"), ("Wq in s", "48")),
        (("late = P(W>2)", "0.1"), ("late = P(W>2 min)", "0.1")),
        (
            ("find m so that p95(W) <= 5 and Lq<2", "3"),
            ("find m so that p95(W) <= 5 min and Lq<2", "3"),
        ),
        (("fewest m so that 80% within 2", ""), ("fewest m so that 80% within 2 min", "")),
        (
            ("find service time among 1 to 2 for 3 > W", "1.5"),
            ("find service time among 1 min to 2 min for 3 min > W", "1.5 min"),
        ),
    ],
)
def test_lines_keep_their_meaning_in_another_time_unit(typed, rewritten):
    rewriter = UnitRewriter("min", queue(240, 300, patience=exponential(60), time_unit="h"))
    assert rewriter.lines([SheetLine(*typed)]) == (SheetLine(*rewritten),)


def test_the_saved_sample_opens_whole_and_saves_unchanged(tmp_path):
    scenario = Scenario.load(SAMPLE)
    scenario.save(tmp_path / "again.toml")
    texts = (path.read_text("utf-8") for path in (SAMPLE, tmp_path / "again.toml"))
    assert tomllib.loads(next(texts)) == tomllib.loads(next(texts))
    rows = answer_sheet(scenario, simulate=False).records()
    own, pinned = (row for row in rows if row["question"] == "L")
    assert (own["theory"], pinned["theory"]) == pytest.approx(
        (number_present(3), number_present(4))
    )
    assert (own["verdict"], pinned["design"]) == ("wrong", "M/M/4")


def test_a_sheet_survives_a_change_of_the_time_unit_and_a_save(tmp_path):
    Scenario.load(SAMPLE).replace(time_unit="h").save(tmp_path / "hours.toml")
    rows = answer_sheet(Scenario.load(tmp_path / "hours.toml"), simulate=False).records()
    own, pinned = (row["theory"] for row in rows if row["question"] == "P(Wq > 2 min)")
    assert own == pytest.approx(erlang_c(3) * math.exp(-2 / 12))
    assert pinned == pytest.approx(erlang_c(4) * math.exp(-2 / 3))
    json.dumps(answer_sheet(queue(2, 1), ["L", "?"], simulate=False).to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("extra", "field"),
    [
        ({"questions": "L"}, "questions"),
        ({"questions": [{"text": "L"}]}, "questions.text"),
        ({"questions": ["L"] * 101}, "questions"),
        ({"designs": [{"scenario": BANK.to_dict() | {"servers": 0}}]}, "designs.scenario.servers"),
        ({"settings": {"sweep": {"vary": []}}}, "settings"),
        ({"window": {"hide_values": "no"}}, "window.hide_values"),
    ],
)
def test_a_damaged_worksheet_names_its_field(extra, field):
    with pytest.raises(InputError) as caught:
        Scenario.from_dict(BANK.to_dict() | extra)
    assert caught.value.field == field


def test_a_report_has_the_lines_as_text_and_no_other_metric():
    lines = [{"question": "lambda*4", "answer": "2.67"}, "<b>x</b>"]
    html = prepare_report(Scenario.from_dict(BANK.to_dict() | {"questions": lines}), 1).html(
        {}, data_url
    )
    assert all(words in html for words in ("lambda*4", "correct", "&lt;b&gt;x", "Working"))
    assert "throughput" not in html


def test_a_report_with_hidden_values_has_the_verdicts_alone():
    work = {"questions": [{"question": "Lq", "answer": "9.05"}], "window": {"hide_values": True}}
    html = prepare_report(Scenario.from_dict(BANK.to_dict() | work), 1).html({}, data_url)
    assert "number in the system" in html
    assert not any(value in html for value in ("6.38", "0.888", "2.66"))


def test_a_report_with_hidden_values_keeps_the_routes_of_a_network():
    network = Scenario.load(DATA / "format-1-network.toml")
    work = {"questions": ["L"], "window": {"hide_values": True}}
    html = prepare_report(Scenario.from_dict(network.to_dict() | work), 1).html({}, data_url)
    assert all(line.rpartition("; ")[2] in html for line in str(network).splitlines()[1:])
    assert "ρ" not in html


def test_the_report_of_every_metric_is_refused_while_the_values_are_hidden():
    with pytest.raises(InputError, match="hidden"):
        prepare_report(Scenario.from_dict(BANK.to_dict() | {"window": {"hide_values": True}}), 1)


def test_a_faulty_name_is_not_read_as_a_metric_through_another_line():
    *_, last = records("u = 2*", "z = u + 1", "z")
    assert (last["theory"], '"z"' in last["error"]) == (None, True)


def test_a_line_depends_only_on_the_named_lines_that_it_uses():
    *_, last = lines_of(["x = 1", "y = 2", "z = 3*x", "z + L"])
    assert last.definitions == ("x = 1", "z = 3*x")


def test_a_name_that_is_defined_further_down_does_not_stop_a_change_of_symbols():
    lines = lines_in_symbols([SheetLine(x) for x in ("w", "w = 3", "w")], "LW", "NT")
    assert [x.question for x in lines] == ["T", "w = 3", "w"]


@pytest.mark.parametrize(
    "text",
    [
        "P(Wq > t)",
        "P(Wq > 1 + (2))",
        "P(W > E(W) + 1)",
        "20*m + 30*Wq",
        "exp(-mu*2) + 2^(mu*3)",
        "floor(Wq) + Var(W)",
        "fewest servers so that Wq < t/4",
    ],
)
def test_a_formula_keeps_its_value_in_hours_and_then_without_a_unit(text):
    lines, values = [SheetLine("t = 2"), SheetLine(text)], []
    bare = Scenario.from_kendall("M/M/3", arrival_rate="2/3", service_time=4)
    for scenario in (BANK, BANK.replace(time_unit="h"), bare):
        lines = UnitRewriter("min", scenario).lines(lines) if values else lines
        _, row = records(*(x.question for x in lines), scenario=scenario)
        values.append(row["theory"] or row["found"])
    assert values[0] and values == pytest.approx([values[0]] * 3)


def test_work_without_a_unit_takes_the_first_unit_of_its_model():
    bare = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2).to_dict()
    scenario = Scenario.from_dict(bare | {"questions": ["P(W>1)"], "designs": [{"scenario": bare}]})
    rows = answer_sheet(scenario.replace(time_unit="min").replace(time_unit="h"), simulate=False)
    assert [x["theory"] for x in rows.records()] == pytest.approx([math.exp(-1)] * 2)


def test_designs_of_one_name_each_have_a_column():
    designs = [{"scenario": BANK.replace(service_time=x).to_dict()} for x in (2, 3)]
    rows = records("a", scenario=Scenario.from_dict(BANK.to_dict() | {"designs": designs}))
    assert [x["theory"] for x in rows] == pytest.approx([8 / 3, 4 / 3, 2])


def test_a_simulated_search_is_marked_and_a_close_answer_is_not_called_wrong():
    solver, line = SheetSolver(BANK), Line("fewest servers so that Wq < 1")
    search = solver.answer(line).search
    close = Estimate(1.02, 0.97, 1.07)
    trials = tuple(
        dataclasses.replace(x, simulation=close) if x.value == 4 else x for x in search.neighbours
    )
    result = LineResult(search=dataclasses.replace(search, neighbours=trials))
    assert result.best_text == "≈ 5"
    assert [solver.mark(line, result, x).verdict for x in "34"] == ["wrong", "undecided"]


def test_dataclasses_replace_keeps_the_work():
    assert len(dataclasses.replace(Scenario.load(SAMPLE), servers=4).worksheet.lines) == 4


def test_a_scenario_that_was_pickled_without_a_worksheet_can_be_changed():
    old = BANK.replace()
    del vars(old)["_worksheet"]
    assert pickle.loads(pickle.dumps(old)).replace(servers=4).servers == 4


def test_the_command_answers_the_sheet_of_a_file(capsys):
    assert main(["sheet", str(SAMPLE), "--theory-only", "--servers", "5", "--json"]) == 0
    own, pinned, *_ = json.loads(capsys.readouterr().out)["lines"]
    assert [own["theory"], pinned["theory"]] == pytest.approx([*map(number_present, (5, 4))])


@pytest.mark.parametrize(("flags", "is_shown"), [([], False), (["--show-values"], True)])
def test_the_command_hides_the_values_if_the_file_does(flags, is_shown, capsys, tmp_path):
    work = {"questions": ["Lq"], "window": {"hide_values": True}}
    Scenario.from_dict(BANK.to_dict() | work).save(tmp_path / "hidden.toml")
    assert main(["sheet", str(tmp_path / "hidden.toml"), "--theory-only", *flags]) == 0
    assert ("6.38" in capsys.readouterr().out) == is_shown
