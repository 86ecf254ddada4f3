"""The homework results at the Python prompt, in a notebook, and in pandas."""

import math
from dataclasses import replace
from html import escape

import pandas as pd
import pytest
from queues import ALMOST_FIXED, OPERATORS, exponential, queue

from queuescope.core import Estimate
from queuescope.study import ask, check, find, link_delay, little

MM1 = queue(1, 2)
RESTAURANT = {"arrival_rate": "5/min", "stages": ["counter=5 min", "meal=20 min@50%"]}


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: ask(MM1, ["L", "P(N>3)"], simulate=False), "<Replies M/M/1: L, P(N>=4)>"),
        (lambda: ask(MM1, ["L"] * 9, simulate=False), "<Replies M/M/1: 9 questions>"),
        (
            lambda: ask(MM1, "L", simulate=False).replies[0],
            "<Reply L: theory 1.0000, simulation –>",
        ),
        (lambda: check(MM1, ["L=7", "W=1", "L=1"]), "<Check M/M/1: 2 correct, 1 wrong>"),
        (lambda: check(MM1, []), "<Check M/M/1: no answers>"),
        (lambda: check(MM1, "L=7").answers[0], "<GradedAnswer L = 7: wrong>"),
        (lambda: find(MM1, "servers", "rho<0.2"), "<SearchResult servers for ρ < 0.2: 3>"),
        (lambda: find(MM1, "servers", "W<0.1"), "<SearchResult servers for W < 0.1: unreachable>"),
        (
            lambda: find(MM1, "arrival-rate", "L<1"),
            "<SearchResult arrival-rate for L < 1: 1, approached but not met>",
        ),
        (lambda: find(MM1, "servers", "rho<0.2").neighbours[0], "<Trial 1: not met>"),
        (lambda: little(**RESTAURANT), "<Little L = 75, λ = 5/min, W = 15 min>"),
        (lambda: link_delay(queue("1/s", "2/s")), "<LinkDelay total = 1 s>"),
        (lambda: link_delay(queue(3, 2)), "<LinkDelay no finite total>"),
    ],
)
def test_the_repr_is_one_short_line(make, text):
    assert repr(make()) == text


def test_replies_have_a_row_for_each_question():
    frame = pd.DataFrame(ask(OPERATORS, ["Wq", "P(N=0)"], simulate=False).records())
    assert list(frame["question"]) == ["Wq", "P(N=0)"]
    assert list(frame["theory"]) == pytest.approx([2 / 3, 1 / 3])
    assert list(frame["unit"]) == ["min", ""]


def test_an_approximate_reply_is_marked_in_the_notebook():
    replies = ask(queue(1.054, ALMOST_FIXED, servers=2), "Wq", simulate=False)
    assert "<td>approximation</td>" in replies._repr_html_()


def test_a_replys_caveat_stays_beside_its_estimate():
    replies = ask(MM1, "L", simulate=False)
    reply = replace(replies.replies[0], simulation=Estimate(1.0, 0.5, 1.5, "Too short."))
    row = pd.DataFrame(replace(replies, replies=(reply,)).records()).iloc[0]
    assert list(row[["estimate", "low", "high", "caveat"]]) == [1.0, 0.5, 1.5, "Too short."]


def test_the_notebook_says_that_customers_who_abandon_count():
    replies = ask(queue(5, 1, patience=exponential(10)), "Wq", simulate=False)
    assert "who abandon count too" in replies._repr_html_()


def test_a_check_has_a_row_for_each_answer():
    frame = pd.DataFrame(check(OPERATORS, ["Wq=40 s", "Lq=4/3"]).records())
    assert list(frame["verdict"]) == ["correct", "wrong"]
    assert frame["mistakes"][1].startswith("L for Lq")


def test_displaying_a_check_does_not_give_the_answer_away():
    result = check(OPERATORS, "Wq=9.1")
    shown = repr(result), repr(result.answers), result._repr_html_(), str(result.records())
    assert [text for text in shown if "0.66" in text] == []


def test_the_records_of_a_check_reveal_the_answers_on_request():
    frame = pd.DataFrame(check(queue(6, 5), ["rho=1", "L=3"]).records(reveal=True))
    assert list(frame["expected"]) == [1.2, math.inf]


def test_a_search_has_a_row_for_each_value_and_target():
    frame = pd.DataFrame(find(queue(4, 1), "servers", ["rho<=0.7", "a<5"]).records())
    table = frame.pivot(index="value", columns="metric", values="theory")
    assert table.loc[5].to_dict() == {"a": 4, "rho": 0.8}
    assert set(frame[frame["meets"]]["value"]) == {6, 7, 8}


def test_the_notebook_gives_the_reason_for_an_unreachable_target():
    assert "the service itself" in find(MM1, "servers", "W<0.1")._repr_html_()


def test_littles_law_has_a_row_for_each_stage_and_for_the_total():
    frame = pd.DataFrame(little(**RESTAURANT).records()).set_index("stage")
    assert frame["L"].to_dict() == {"counter": 25, "meal": 50, "total": 75}
    assert list(frame["arrival_rate"] * frame["W"]) == list(frame["L"])


def test_the_parts_of_a_links_delay_add_up_to_the_last_row():
    delays = pd.DataFrame(link_delay(MM1, propagation=3, processing=1).records())["delay"]
    assert list(delays) == [1, 0.5, 0.5, 3, 5]


def test_the_notebook_says_why_an_overloaded_link_has_no_total():
    delay = link_delay(queue(3, 2))
    assert delay.remark
    assert escape(delay.remark) in delay._repr_html_()
