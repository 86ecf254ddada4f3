import pytest
from queues import SHAPES, exponential, fixed, lands_on, queue

from queuescope.core import InputError
from queuescope.study import ask, find, link_delay
from queuescope.theory import solve


def test_a_time_that_recurs_counts_on_the_right_side_of_a_sign():
    scenario = queue(3, 1, servers=2, patience=fixed(0.3))
    replies = ask(
        scenario, ["P(Wq>0.299)", "P(Wq>=0.3)", "P(Wq<0.3)", "P(Wq>0.3)", "p90(Wq)"]
    ).replies
    quits = solve(scenario).metrics["p_abandon"].value
    assert [r.theory.value for r in replies[1:]] == pytest.approx([quits, 1 - quits, 0, 0.3])
    assert all(lands_on(reply.simulation, reply.theory.value) for reply in replies)
    assert replies[0].simulation.half_width < 0.01


def test_an_interval_allows_for_times_that_crowd_into_one_bin():
    for reply in ask(queue(2, 1, patience=fixed(200)), ["P(Wq>199)", "p30(Wq)"]).replies:
        assert reply.simulation.covers(reply.theory.value)


def test_those_who_give_up_are_mentioned_or_refused():
    scenario = queue(5, 1, patience=exponential(10))
    assert "give up" in find(scenario, "servers", "80% within 0.3").reason
    with pytest.raises(InputError, match="gives up"):
        link_delay(scenario)


def test_an_event_never_seen_still_gets_a_margin():
    for reply in ask(queue(0.3, 1), ["P(N>=16)", "P(Wq>27)"]).replies:
        assert reply.simulation.estimate == 0 < reply.theory.value < reply.simulation.high


def test_an_infinite_answer_is_told_from_an_unknown_one():
    scenario = queue(0.5, SHAPES["pareto"] | {"shape": 1.5})
    replies = ask(scenario, ["Wq", "p0"], simulate=False).to_dict()["replies"]
    assert [(reply["theory"] is None, reply["infinite"]) for reply in replies] == [
        (True, True),
        (False, False),
    ]
