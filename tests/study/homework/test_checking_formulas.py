"""`check` with formulas, named lines, statistics and tables of customers."""

import pytest

from queuescope import Scenario, check

kendall = Scenario.from_kendall
QUEUE = kendall("M/M/1", arrival_rate=4, service_rate=5)  # L = 4, Lq = 3.2, P(N ≥ n) = 0.8ⁿ
BANK = kendall("M/M/3", arrival_rate="40/h", service_time="4 min")  # L = 9.0467, Lq = 6.3801


@pytest.mark.parametrize(
    ("scenario", "answer", "mistake"),
    [
        (BANK, "20*m + 30*L = 331.4", None),
        (BANK, "20*m + 30*L = $331", None),
        (BANK, "20*m + 30*L = 251.4", "Lq for L"),
        (BANK, "20*m + 30*L = 271.4", "term left out"),
        (QUEUE, "P(S>0.2) = 1/e", None),
        (QUEUE, "P(Nq>2) = 0.4096", None),
        (QUEUE, "P(Nq>2) = 0.512", "off by one"),
        (QUEUE, "E(Nq | Nq>0) = 3.2", "condition ignored"),
        (QUEUE, "P(N>=3 | N>=1) = 0.512", "joint for conditional"),
        (QUEUE, "E(S^2) = 0.04", "squared mean for second moment"),
    ],
)
def test_an_answer_is_correct_or_has_its_mistake_named(scenario, answer, mistake):
    (graded,) = check(scenario, answer).answers
    assert graded.verdict == ("wrong" if mistake else "correct")
    assert mistake in graded.mistakes if mistake else not graded.mistakes


def test_a_mistake_carries_through_a_named_line():
    right, wrong = check(BANK, ["cost = 20*m + 30*L", "8*cost = 2651", "8*cost = 2011"]).answers
    assert (right.verdict, wrong.mistakes[0]) == ("correct", "Lq for L")
    assert "mistake in L" in wrong.hint


def test_a_large_fixed_cost_does_not_hide_a_wrong_part():
    right, wrong = check(BANK, ["3000 + L = 3009", "3000 + L = 3003"]).answers
    assert (right.verdict, wrong.verdict) == ("correct", "wrong")


def test_a_large_fixed_cost_does_not_make_a_match_firm():
    rough, precise = check(BANK, ["3000 + L = 3020", "3000 + L = 3006.38"]).answers
    assert (rough.diagnosis, precise.diagnosis) == ("possible", "firm")


def test_a_percentile_of_the_number_present_cannot_be_slightly_off():
    heavy = kendall("M/M/1", arrival_rate=0.99, service_rate=1)  # 0.99²³⁰ < 0.1 < 0.99²²⁹
    right, wrong = check(heavy, ["p90(N) = 229", "p90(N) = 230"]).answers
    assert (right.verdict, wrong.verdict, wrong.mistakes) == ("correct", "wrong", ("off by one",))


def test_the_two_moment_approximation_is_correct_for_a_general_time():
    queue = kendall("M/G/2", arrival_rate=1.5, service_time=1, service_sd=2)
    (graded,) = check(queue, "Wq = 3.21").answers  # Erlang C's 9/7, times (1 + 4)/2
    assert (graded.verdict, graded.basis) == ("correct", "approximation")


@pytest.mark.parametrize("once", [True, False])
def test_one_pass_through_a_table_is_correct(once):
    table = Scenario(
        arrival={"distribution": "trace", "values": [0, 5, 3, 1, 1]},
        service={"distribution": "trace", "values": [3, 2, 1, 2, 1]},
        once=once,
    )
    for graded in check(table, ["Lq = 1/12", "utilization = 75%", "10*Wq = 2"]).answers:
        assert graded.verdict == "correct"
        assert ("--once" in graded.hint) != once
