"""`ask` answers questions by theory and by simulation."""

import pytest
from queues import SHAPES, exponential, fixed, lands_on, queue

from queuescope.study import ask
from queuescope.theory import solve

FIXED_PATIENCE = queue(3, 1, servers=2, patience=fixed(0.3))


@pytest.fixture(scope="module")
def replies_at_the_patience():
    """Replies about a wait of exactly 0.3, which every customer who abandons has."""
    questions = ["P(Wq>0.299)", "P(Wq>=0.3)", "P(Wq<0.3)", "P(Wq>0.3)", "p90(Wq)"]
    return ask(FIXED_PATIENCE, questions).replies


def test_theory_tells_a_strict_inequality_from_an_inclusive_one(replies_at_the_patience):
    p_abandon = solve(FIXED_PATIENCE).metrics["p_abandon"].value
    values = [reply.theory.value for reply in replies_at_the_patience[1:]]
    assert values == pytest.approx([p_abandon, 1 - p_abandon, 0, 0.3])


def test_the_simulation_tells_a_strict_inequality_from_an_inclusive_one(replies_at_the_patience):
    assert all(lands_on(reply.simulation, reply.theory.value) for reply in replies_at_the_patience)


def test_the_interval_stays_narrow_just_below_a_wait_that_many_have(replies_at_the_patience):
    assert replies_at_the_patience[0].simulation.half_width < 0.01


def test_an_interval_allows_for_times_that_crowd_into_one_bin():
    for reply in ask(queue(2, 1, patience=fixed(200)), ["P(Wq>199)", "p30(Wq)"]).replies:
        assert reply.simulation.covers(reply.theory.value)


def test_a_reply_about_a_time_says_that_customers_who_abandon_count():
    replies = ask(queue(5, 1, patience=exponential(10)), "Wq", simulate=False)
    assert "Customers who abandon count too" in str(replies)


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
