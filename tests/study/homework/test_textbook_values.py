"""`check` accepts what a textbook gets, and knows when a simulation cannot judge."""

import pytest
from queues import SHAPES, classes, network, queue, station

from queuescope.core import Estimate
from queuescope.core.runs.questions.observations import Observations
from queuescope.core.stats import caveats
from queuescope.study import check
from queuescope.study.homework.grading import checking


def normal(mean, sd):
    return {"distribution": "normal", "mean": mean, "sd": sd}


def gamma(mean, scv):
    return {"distribution": "gamma", "mean": mean, "scv": scv}


TANDEM = network(station(gamma(1 / 3, 0.5), gamma(0.5, 2), q2=1), station(gamma(5 / 12, 0.5)))
SECOND_OVERLOADED = network(station(4, 2, q2=1), station(1))


@pytest.fixture
def no_simulation(monkeypatch):
    """Fail the test if `check` starts a simulation."""
    monkeypatch.setattr(
        checking, "simulate_for", lambda *_: pytest.fail("check started a simulation")
    )


# Each number is calculated with the mean and the standard deviation as they are typed.
@pytest.mark.parametrize(
    ("scenario", "answer"),
    [
        (queue("12/h", normal("4 min", "80 s")), "L=2.578"),
        (queue(0.5, normal(1, 1.5)), "Wq=1.625"),
        (queue(0.99, normal(1, 0.5)), "L=62.25"),  # the cut overloads this queue
        (queue(1, normal(2, 1), servers=3, capacity=3), "p_loss=0.2105"),
        (queue(normal(1.25, 0.625), 1), "rho=0.800"),
        (queue(normal(1.25, 0.625), 1), "Wq=2.306"),  # the root σ of the normal's transform
        (
            classes((0.2, normal(1, 0.5)), (0.3, normal(2, 0.9)), discipline="priority"),
            "a.Wq=1.058",
        ),
        (network(station(normal(1, 0.5), 0.8, q2=1), station(2)), "q1.L=2.800"),
    ],
)
def test_a_textbook_ignores_the_cut_of_a_normal(scenario, answer, no_simulation):
    result = check(scenario, answer).answers[0]
    assert result.verdict == "correct"
    assert "cut off at 0" in result.hint


def test_a_mistake_is_named_in_a_working_that_ignores_the_cut():
    result = check(queue("12/h", normal("4 min", "80 s")), "L=1.778").answers[0]
    assert (result.mistakes, result.diagnosis) == (("Lq for L",), "firm")


def test_a_value_that_depends_on_more_than_the_moments_is_not_the_textbooks():
    # A gamma time with these two moments is exponential, and gives 1/8.
    assert check(queue(0.5, normal(1, 1)), "P(N=2)=0.125").answers[0].verdict == "wrong"


def test_the_decomposition_of_a_network_is_recognised_without_a_simulation(no_simulation):
    result = check(TANDEM, ["W=3.493", "W=3.5", "L=6.99"])
    for each in result.answers:
        assert (each.verdict, each.basis) == ("correct", "approximation")
        assert "two-moment decomposition" in each.hint
    assert "W = 3.493: correct as an approximation." in str(result)


def test_a_stable_station_has_exact_values_though_another_is_overloaded(no_simulation):
    result = check(SECOND_OVERLOADED, "q1.L=1").answers[0]
    assert (result.verdict, result.basis, result.hint) == ("correct", "exact", "")


def test_a_mistake_is_named_at_a_stable_station_though_another_is_overloaded(no_simulation):
    assert "Lq for L" in check(SECOND_OVERLOADED, "q1.L=0.500").answers[0].mistakes


def test_the_time_in_an_overloaded_network_is_infinite(no_simulation):
    result = check(SECOND_OVERLOADED, "W=inf").answers[0]
    assert (result.verdict, result.basis) == ("correct", "overload")


@pytest.mark.parametrize(
    ("caveat", "verdicts"),
    [
        (None, ["correct", "wrong"]),
        (caveats.SHORT_RUN, ["correct", "wrong"]),
        (caveats.SHORT_WARMUP, ["undecided"] * 2),
        (caveats.LONG_TAIL, ["undecided"] * 2),
        (caveats.MAY_BE_UNSTABLE, ["undecided"] * 2),
        ("A caveat that check has never heard of.", ["undecided"] * 2),
    ],
)
def test_an_estimate_that_may_be_biased_gives_no_verdict(caveat, verdicts, monkeypatch):
    monkeypatch.setattr(checking, "simulate_for", lambda *_: Observations(None, 0.999))
    monkeypatch.setattr(Observations, "estimate", lambda *_: Estimate(0.35, 0.349, 0.351, caveat))
    scenario = queue(1.5, SHAPES["exponential"], capacity=50, discipline="sjf")
    answers = check(scenario, ["p_loss=0.350", "p_loss=0.400"]).answers
    assert [each.verdict for each in answers] == verdicts
