"""Reading formulas: the order of operations, the messages, and text that is no formula."""

import contextlib
import re
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from queues import TELLERS, exponential, queue

from queuescope import InputError, Scenario, ask, working
from queuescope.theory import solve
from queuescope.theory.questions import answer, reader_for

SINGLE = queue(1, 2, time_unit="min")  # L = 1, W = 1 min and Wq = 30 s
CLASSES = Scenario.from_dict(
    {"classes": [{"name": x, "arrival": exponential(1), "service": exponential(5)} for x in "ab"]}
)


def value(text, scenario=SINGLE):
    return ask(scenario, text, simulate=False).replies[0].theory.value


def message(text, scenario=SINGLE):
    with pytest.raises(InputError) as raised:
        ask(scenario, text, simulate=False)
    return raised.value.reason


@pytest.mark.parametrize(
    ("text", "expected"),
    {
        "-2^2": -4,
        "2^3^2": 512,
        "2^-1": 0.5,
        "1/2/2": 0.25,
        "1-2-3": -4,
        "2+3*L²": 5,
        "2,5*L": 2.5,
        "max(1,2)": 2,
        "floor(0.3/0.1)": 3,
        "lambda * 8 h": 480,
        "Wq in s": 30,
        "sd(W) in s": 60,
        "lambda per hour": 60,
        "ceil(Wq / (7 s))": 5,
        "ceil(L)*Wq in s": 30,
        "P(N=0 or N=1 and N=2)": 0.5,
        "P(not N=0 and N<2)": 0.25,
        "P(n>3)": 1 / 16,
    }.items(),
)
def test_operations_and_units_have_their_usual_meaning(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "place", "suggestion"),
    [
        ("15L + 8*m", '"15L" at character 1', "15*L + 8*m"),
        ("2*(L + 1", '"(L + 1" at character 3', "2*(L + 1)"),
        ("L + 1)", '")" at character 6', "L + 1"),
        ("L +", '"+" at character 3', "L"),
        ("P(N=>3)", '"=>" at character 4', "P(N>=3)"),
        ("2*thruput", '"thruput" at character 3', "2*throughput"),
        ("1 + sqr(L)", '"sqr" at character 5', "1 + sqrt(L)"),
        ("N>3", '"N>3"', "P(N>3)"),
        ("N at 7", '"N at 7"', "E(N at 7)"),
        ("E(N>3)", '"E(N>3)"', "P(N>3)"),
        ("Wq per hour", '"Wq per hour"', "Wq in h"),
    ],
)
def test_a_message_points_at_the_fault_and_suggests_a_valid_form(text, place, suggestion):
    said = message(text)
    assert said.startswith(place) and said.endswith(f'did you mean "{suggestion}"?')
    assert value(suggestion) >= 0


@pytest.mark.parametrize(
    ("text", "scenario", "reason"),
    [
        ("P(W>t)", SINGLE, "stands for a number"),
        ("P(N=n)", SINGLE, "stands for a number"),
        ("P(k<N)", TELLERS, "stands for a number"),
        ("ceil(Wq) in s", SINGLE, "would round in the model's unit"),
        ("lambda*1/3 min", SINGLE, "can be read in two ways"),
        ("P(N>2 min)", SINGLE, "different kinds"),
        ("1 - L/K", queue(1, 5, population=3), 'the number of sources is "M"'),
        ("E(A + 2)", queue(0, 1, start=3), "nobody arrives"),
        ("P(a.A<A)", CLASSES, "depend on each other"),
        ("a.busy_period", CLASSES, "not measured for a class"),
    ],
)
def test_a_form_that_would_mislead_is_refused(text, scenario, reason):
    assert reason in message(text, scenario)


def test_a_named_line_can_take_the_place_of_a_letter():
    replies = ask(SINGLE, ["n = 2", "P(N=n)"], simulate=False).replies
    assert replies[1].theory.value == pytest.approx(1 / 8)


@pytest.mark.parametrize(
    "text",
    ["9^9^9", "9^9^9^9", "1e999999999", "(" * 999, "-" * 900 + "1", "L+" * 400 + "L", "L" * 10**6],
    ids=lambda text: text[:12],
)
def test_a_huge_formula_is_refused_at_once(text):
    began = time.process_time()
    assert len(message(text)) < 400 and time.process_time() - began < 1


def test_deep_brackets_need_no_recursion():
    assert value("(" * 499 + "L" + ")" * 499) == 1


def test_named_lines_cannot_double_without_limit():
    lines = ["x0 = L + L", *(f"x{i + 1} = x{i} + x{i}" for i in range(60))]
    assert "too long" in message(lines)


@pytest.mark.parametrize(
    "code", ["open({!r}, 'w')", "__import__('pathlib').Path({!r}).touch()", "L.__class__"]
)
def test_python_is_not_executed(code, tmp_path):
    assert message(code.format(str(tmp_path / "made"))) and not any(tmp_path.iterdir())


PIECES = re.findall(
    r"\S+| ",
    "L Wq m K N Nq W S A P( E( Var( p90( time_to( arrivals( min( floor( log( ( ) ) ) + - * / ^ "
    "< >= = != | , . % and or not at from before in per s h 0 1 2.5 1e308 inf a. x= ² $ \\ é",
)
NUMBERS = st.sampled_from(["0", "1", "2.5", "1e-300", "1e300", "inf", "30 s", "K"])


def formulas(leaves):
    def extend(inner):
        return st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^"), inner) | st.builds(
            "{}({})".format, st.sampled_from(["floor", "sqrt", "exp", "log", "-"]), inner
        )

    return st.recursive(leaves, extend, max_leaves=3)


RANDOM = formulas(st.sampled_from(["N", "N", "Nq", "W", "Wq", "S", "A", "2"]))
EVENTS = st.builds("{}{}{}".format, RANDOM, st.sampled_from(["<", ">=", "=", "!="]), NUMBERS)
STATISTICS = st.one_of(
    st.builds("{}({})".format, st.sampled_from(["E", "Var", "p90"]), RANDOM),
    st.builds("{}({})".format, st.sampled_from(["P", "time_to"]), EVENTS),
    st.builds("E({} | {})".format, RANDOM, EVENTS),
    st.builds("P({} at {})".format, EVENTS, NUMBERS),
)


@pytest.mark.parametrize(
    ("texts", "least"),
    [
        (st.lists(st.sampled_from(PIECES), max_size=8).map("".join), 2),
        (formulas(STATISTICS | NUMBERS), 40),
    ],
    ids=["pieces", "grammar"],
)
def test_any_text_gets_a_reply_or_an_input_error(texts, least):
    solution, read = solve(TELLERS), []

    @settings(max_examples=200)
    @given(texts)
    def check(text):
        with contextlib.suppress(InputError):
            question = reader_for(solution).read(text)
            read.append(question)
            if found := answer(solution, question):
                assert found.value == found.value and str(working(solution, [question]))

    check()
    assert len(read) >= least


@pytest.mark.parametrize("text", ["m = 4", "lambda = 2/min", "ρ = 0.5"])
def test_a_named_line_cannot_seem_to_change_the_model(text):
    assert "belongs to the model" in message(text)
