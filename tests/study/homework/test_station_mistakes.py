"""Each usual mistake with the station features is named, from a number worked out by hand."""

import numpy as np
import pytest

from queuescope import Scenario, check, solve
from queuescope.core.model.questions import Quantity
from queuescope.study.homework.grading.formula_mistakes import mistakes_in
from queuescope.study.homework.grading.mistakes import Problem
from queuescope.study.homework.grading.true_values import exact_or_limit


def queue(notation="M/M/1", **values):
    return Scenario.from_kendall(notation, **values)


def states(births, deaths):
    weights = np.cumprod([1, *np.divide(births, deaths)])
    return weights / weights.sum()


def mean_present(births, deaths):
    return states(births, deaths) @ np.arange(len(births) + 1)


# E[X] = 2, E[X²] = 5.5 and ρ = 0.62, so a customer has 7/8 of the same batch ahead.
BATCHES = queue(
    arrival_rate=1, service_time=0.31, batch_values=[1, 2, 4], batch_probabilities=[0.5, 0.25, 0.25]
)
BATCH_WAIT = 0.31 * (7 / 8 + 0.62) / 0.38
DISCOURAGED = queue("M/M/1/3", arrival_by_state="7/(n+1)", service_rate=3)
BIRTHS = [7, 7 / 2, 7 / 3]
BALKING = queue("M/M/1/3", arrival_rate=7, service_rate=3, join=[1, 1 / 2, 1 / 3])
HELPER = queue("M/M/2/3", arrival_rate=3, service_by_state=[2, 5, 7])
UNEQUAL = queue(arrival_rate=1.3, service_rate=1, speeds=[2, 0.5], capacity=3)
TIMES = {"arrival_rate": 0.7, "service_rate": 1}  # alone, they give a wait of 7/3
UNIFORM = {"distribution": "uniform", "low": 0, "high": 5}
VACATION, SETUP = queue(**TIMES, vacation=UNIFORM), queue(**TIMES, setup=UNIFORM)
FAILING = queue("M/D/1", arrival_rate=0.7, service_time=1, up_time=13, repair_time=2)
RHO = 0.7 * 15 / 13


def two_classes(first, second, **more):
    arrivals = ({"distribution": "exponential"} | each for each in (first, second))
    service = {"distribution": "exponential", "rate": 3}
    classes = [{"name": x, "arrival": next(arrivals), "service": service} for x in "ab"]
    return Scenario.from_dict({"classes": classes, **more})


PAIRS = two_classes({"rate": 0.7, "batch": 2}, {"rate": 0.9})
SHY = two_classes({"by_state": "7/(n+1)"}, {"rate": 1}, capacity=3)
SHY_STATES = states(np.add(BIRTHS, 1), 3)
SHY_TIME = SHY_STATES[:3] @ [1 / 3, 2 / 3, 1]

CASES = [
    (BATCHES, "L", 0.31 / 0.69, "batch rate for customer rate"),
    (BATCHES, "Lq", 1 * BATCH_WAIT, "batch rate for customer rate"),
    (BATCHES, "Wq", 0.31 * 0.62 / 0.38, "batches as single arrivals"),
    (BATCHES, "Wq", BATCH_WAIT - 0.31 * 7 / 8, "own batch ignored"),
    (BATCHES, "Wq", 0.31 * (1 / 2 + 0.62) / 0.38, "mean batch size only"),
    (DISCOURAGED, "W", mean_present(BIRTHS, 3) / 7, "first rate for mean rate"),
    (DISCOURAGED, "p_loss", states(BIRTHS, 3)[3], "time for call congestion"),
    (DISCOURAGED, "L", mean_present([7 / 2, 7 / 3, 7 / 4], 3), "rates shifted by one"),
    (DISCOURAGED, "L", mean_present([7, 7, 7], 3), "rate taken as constant"),
    (BALKING, "W", mean_present(BIRTHS, 3) / 7, "offered rate"),
    (BALKING, "p_loss", states(BIRTHS, 3)[3], "time for call congestion"),
    (BALKING, "L", mean_present([7, 7, 7], 3), "balking ignored"),
    (PAIRS, "L", 1.6 / 1.4, "batch rate for customer rate"),
    (PAIRS, "a.W", 1 / 0.7, "batches as single arrivals"),
    (SHY, "L", mean_present([9 / 2, 10 / 3, 11 / 4], 3), "rates shifted by one"),
    (SHY, "W", SHY_STATES @ range(4) / 8, "first rate for mean rate"),
    (SHY, "b.W", SHY_TIME, "offered rate"),
    (SHY, "a.p_loss", SHY_STATES[3], "time for call congestion"),
    (HELPER, "L", mean_present([3, 3, 3], [5, 7, 7]), "rates shifted by one"),
    (HELPER, "L", mean_present([3, 3, 3], [2, 10, 14]), "total rate for each server"),
    (UNEQUAL, "L", mean_present([1.3] * 3, [1.25, 2.5, 2.5]), "equal servers"),
    (UNEQUAL, "L", mean_present([1.3] * 3, 2.5), "one fast server"),
    (VACATION, "Wq", 7 / 3 + 2.5, "mean vacation for residual"),
    (VACATION, "W", 7 / 3 + 1.25 + 1, "mean vacation for residual"),
    (VACATION, "Wq", 7 / 3, "vacations ignored"),
    (VACATION, "Wq", 7 / 3 + (5 + 0.7 * 25 / 3) / (2 + 0.7 * 5), "setup for vacation"),
    (SETUP, "Wq", 7 / 3, "setup ignored"),
    (SETUP, "Wq", 7 / 3 + 2.5, "whole setup for all"),
    (SETUP, "Lq", 0.7 * (7 / 3 + 5 / 3), "vacation for setup"),
    (FAILING, "Wq", 0.7 / 0.6, "failures ignored"),
    (FAILING, "Wq", 15 / 13 * RHO / (2 * (1 - RHO)), "only the mean inflated"),
    (FAILING, "utilization", 13 / 15, "availability for utilization"),
]


@pytest.mark.parametrize(
    ("scenario", "key", "value", "name"), CASES, ids=[f"{x[3]}: {x[1]}" for x in CASES]
)
def test_a_mistake_is_named(scenario, key, value, name):
    [graded] = check(scenario, {key: f"{value:.6f}"}).answers
    assert (graded.verdict, name in graded.mistakes) == ("wrong", True)


def test_a_right_answer_with_batches_is_correct():
    assert check(BATCHES, {"Wq": f"{BATCH_WAIT:.3f}"}).answers[0].verdict == "correct"


@pytest.mark.parametrize(
    ("scenario", "unsound"),
    [
        (DISCOURAGED, {"rate for mean time", "Erlang C for B", "missing 2"}),
        (UNEQUAL, {"ρ not divided by m", "separate queues", "Erlang B for C"}),
        (FAILING, {"variance for second moment", "missing 2", "offered rate"}),
    ],
)
def test_a_mistake_whose_reasoning_does_not_hold_is_not_offered(scenario, unsound):
    solution = solve(scenario)
    problem = Problem(scenario, Quantity("metric", "Wq"), lambda x: exact_or_limit(solution, x))
    offered = list(mistakes_in(problem))
    assert offered
    assert not unsound & {each.name for each in offered}
    assert all(each.hint.startswith("That") for each in offered)
