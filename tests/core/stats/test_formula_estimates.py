"""The simulated estimates of formulas and of statistics."""

import numpy as np
import pytest
from queues import queue
from scipy.stats import t as student

from queuescope import ask
from queuescope.core.model.questions import read_question
from queuescope.core.runs.experiment import run_experiment
from queuescope.core.runs.questions import observations
from queuescope.core.runs.settings import Settings
from queuescope.core.runs.worker_pool import ignore_progress, worker_pool
from queuescope.core.stats import caveats
from queuescope.core.stats.case_sums import Resampled
from queuescope.core.stats.formula_estimates import DIVISOR_NEAR_0, estimate_formula
from queuescope.core.stats.intervals import Estimate
from queuescope.study.homework.questions import asking
from queuescope.theory.unknown_shape import SIMULATED_AS_GAMMA

SINGLE = queue(1, 2)
L = np.array([2.9, 3.1, 3.0, 2.7, 3.2, 3.05, 2.95, 3.3])
LQ = L - np.array([0.75, 0.76, 0.74, 0.75, 0.77, 0.73, 0.75, 0.76])


def student_interval(values):
    return student.interval(0.95, len(values) - 1, values.mean(), values.std(ddof=1) / 8**0.5)


def of_replications(text):
    """Return a formula's estimate from the eight replications in `L` and `LQ`."""
    formula, parts = read_question(text, SINGLE.system), {}
    for leaf in formula.leaves:
        own = {"L": L, "Lq": LQ}[leaf.key]
        values = np.append(own.mean(), (own.sum() - own) / 7)
        parts[leaf] = Resampled(Estimate(own.mean(), *student_interval(own)), values)
    return estimate_formula(formula, parts, 0.95)


def simulated(texts, seed=1):
    """Return the estimates of some questions about M/M/1, from a short run."""
    questions = [read_question(text, SINGLE.system) for text in texts]
    settings = Settings(1000, warmup=100, seed=seed)
    with worker_pool(1) as pool:
        run = run_experiment(SINGLE, settings, pool, ignore_progress)
        seen = observations.observe(SINGLE.system, questions, run, settings, pool, ignore_progress)
    return [seen.estimate(each) for each in questions]


def test_a_linear_formula_has_the_interval_of_its_replications():
    found = of_replications("10*L - 9*Lq")
    assert (found.low, found.high) == pytest.approx(student_interval(10 * L - 9 * LQ))


def test_a_floor_spans_the_whole_numbers_that_its_operand_may_have():
    found = of_replications("5*floor(L)")
    assert (found.low, found.estimate, found.high) == (10, 15, 15)


def test_a_divisor_that_may_be_0_gives_a_caveat():
    assert of_replications("1/(L - 2.9)").caveat == DIVISOR_NEAR_0
    assert of_replications("1/L").caveat is None


def test_intervals_cover_about_95_percent():
    truth = {"L - Lq": 0.5, "E(W | Wq>0)": 1.5, "P(N>1)/L": 0.25, "p90(Wq | Wq>0)": np.log(10)}
    covered = [
        found.low <= value <= found.high
        for seed in range(15)
        for found, value in zip(simulated(truth, seed), truth.values(), strict=True)
    ]
    assert np.mean(covered) >= 0.85


def test_a_mean_that_one_customer_dominates_has_a_caveat():
    infinite, bounded = simulated(["E(W/S)", "E(S/W)"])
    assert (infinite.caveat, bounded.caveat) == (caveats.LONG_TAIL, None)


def test_an_estimate_says_that_a_general_time_was_taken_as_a_gamma(monkeypatch):
    monkeypatch.setattr(observations, "_SHORT_RUNS", 400)
    scenario = queue(0.5, {"distribution": "general", "mean": 1, "sd": 0.5})
    reply = ask(scenario, "P(N=0 at 1)").replies[0]
    assert reply.theory is None and reply.simulation.caveat == SIMULATED_AS_GAMMA


def test_an_exact_value_does_not_wait_for_the_simulation(monkeypatch):
    runs = []
    nothing = observations.Observations(None, 0.95)
    monkeypatch.setattr(asking, "simulate_for", lambda *_: runs.append(1) or nothing)
    first, second = ask(SINGLE, ["15*L + 8*m", "W"]).replies
    assert (first.theory.value, first.remark, runs) == (23, "", [])
    assert (first.simulation, second.simulation, runs) == (None, None, [1])


def test_a_passage_that_holds_at_the_start_takes_no_time_despite_an_arrival_at_0():
    bunched = {"distribution": "discrete", "values": [0, 2], "probabilities": [0.5, 0.5]}
    asked = ["time_to(N=2)", "time_to(Nq=1)", "P(N=2 before N=3)"]
    replies = ask(queue(bunched, 2, start=2), asked).replies
    assert [each.simulation.estimate for each in replies] == [0, 0, 1]
