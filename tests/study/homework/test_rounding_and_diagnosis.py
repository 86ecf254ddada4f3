"""`check` tells an answer with rounded steps from an answer with a mistake."""

import random
from types import SimpleNamespace

import pytest
from plain_student import random_exercise, right_answer, to_digits, unrounded
from queues import OPERATORS, TELLERS, classes, network, queue, station

from queuescope.core import Scenario
from queuescope.study import check
from queuescope.theory import solve, working
from queuescope.theory.writing.rounded_steps import RoundedCalculations

BUSY = queue(11, 6, servers=2)  # Wq = 0.8768


def grade(scenario, key, typed):
    return check(scenario, {key: typed}).answers[0]


def test_a_working_is_redone_with_its_steps_rounded():
    # ρ = 5/6 is written down as 0.83, 0.833 or 0.8333, and L = ρ / (1 − ρ).
    calculations = RoundedCalculations([1.0], {})
    results = calculations.results([solve(queue(5, 6)).metrics["L"].step])[0]
    for digits, rho in ((2, 0.83), (3, 0.833), (4, 0.8333)):
        own = results[calculations.digits == digits]
        assert (abs(own - rho / (1 - rho)) < 1e-9).mean() > 0.5


def test_redoing_a_working_leaves_the_working_as_it_was():
    solution = solve(TELLERS)
    before = str(working(solution))
    RoundedCalculations([1.0], {}).results([solution.metrics["Wq"].step])
    assert str(working(solution)) == before


@pytest.mark.parametrize(
    ("scenario", "key", "typed", "digits"),
    [
        (BUSY, "Wq", "0.882", 3),  # a = 1.83 and ρ = 0.917; it is Sakasegawa's value too
        (queue(11, 12), "L", "11.5", 2),  # 0.92 / 0.08, for 11
        (queue(5, 5.2), "L", "25.3", 3),  # 0.962 / 0.038, for 25
        (network(station(7, 6, q2=1), station(9)), "L", "8.17", 2),  # 0.86 / 0.14 + 0.67 / 0.33
    ],
)
def test_a_right_working_with_rounded_steps_is_correct(scenario, key, typed, digits):
    result = grade(scenario, key, typed)
    assert (result.verdict, result.mistakes, result.diagnosis) == ("correct", (), None)
    assert f"steps to {digits} digits" in result.hint


def test_rounding_excuses_no_answer_that_is_far_off():
    result = grade(queue(69, 70), "L", "99.0")  # 0.99 / 0.01, for 69
    assert (result.verdict, result.mistakes) == ("wrong", ())
    assert "too far off" in result.hint


def test_rounding_does_not_excuse_a_zero_added_to_the_rounded_true_value():
    overloaded = queue(1.5, 1, capacity=500, discipline="sjf")
    answers = check(overloaded, ["p_loss=1/3", "p_loss=0.33", "p_loss=0.330"]).answers
    assert [each.verdict for each in answers] == ["correct", "correct", "wrong"]


def test_an_answer_that_rounding_explains_only_weakly_is_undecided():
    result = grade(BUSY, "Wq", "0.96")
    assert (result.verdict, result.expected_text) == ("undecided", "0.87681")


@pytest.mark.parametrize(
    ("typed", "diagnosis", "start"),
    [
        ("2.667", "firm", "That is the time in the system."),
        ("2.7", "possible", "Possibly that is the time in the system."),
        ("2.670", "possible", "Possibly that is the time in the system."),
        ("40", "firm", "That is off by a factor of 60"),
        ("9.1", None, "None of the usual"),
    ],
)
def test_a_match_that_may_be_chance_is_only_a_possibility(typed, diagnosis, start):
    result = grade(OPERATORS, "Wq", typed)
    assert result.diagnosis == result.to_dict()["diagnosis"] == diagnosis
    assert result.hint.startswith(start)


def test_the_overall_mean_given_for_one_class_is_named():
    # Cobham: W₀ = 1.4, so a waits 1.75 and b 8.75, and the mean over both is 5.95.
    result = grade(classes((0.2, 1), (0.3, 0.5), discipline="priority"), "a.Wq", "5.95")
    assert (result.mistakes, result.diagnosis) == (("overall mean for one class",), "firm")


@pytest.fixture(scope="module")
def student():
    """The verdicts on a plain student's right answers, mistaken answers and far-off guesses.

    This is a short run of what benchmarks/checking_answers.py measures, so the tests leave a margin
    for chance.
    """
    rng, verdicts = random.Random(1), SimpleNamespace(right=[], mistaken=[], far_off=[])
    for _ in range(40):
        exercise = random_exercise(rng)[1]
        values = exercise.work(unrounded)
        key = rng.choice(list(values))
        guesses = (values[key] * rng.uniform(1.3, 4) ** rng.choice((1, -1)) for _ in range(6))
        texts = [right_answer(exercise, key, 3, in_decimals=False)]
        texts += [exercise.written(key, to_digits(x, 2 + i % 2)) for i, x in enumerate(guesses)]
        mistaken = {name: each[key] for name, each in exercise.mistaken.items() if key in each}
        mistaken = {name: x for name, x in mistaken.items() if abs(x / values[key] - 1) > 0.1}
        texts += [exercise.written(key, to_digits(x, 4)) for x in mistaken.values()]
        answers = check(Scenario.from_dict(exercise.table), [f"{key}={x}" for x in texts]).answers
        verdicts.right.append(answers[0])
        verdicts.far_off += answers[1:7]
        verdicts.mistaken += zip(mistaken, answers[7:], strict=True)
    return verdicts


def test_a_students_right_workings_are_almost_all_correct(student):
    assert sum(each.verdict == "correct" for each in student.right) >= len(student.right) - 1


def test_a_students_mistakes_are_almost_all_named_firmly(student):
    named = [name in each.mistakes and each.diagnosis == "firm" for name, each in student.mistaken]
    assert sum(named) >= 0.95 * len(named) > 20


def test_a_far_off_guess_seldom_gets_a_firm_diagnosis(student):
    assert sum(each.diagnosis == "firm" for each in student.far_off) <= 0.02 * len(student.far_off)


def test_a_far_off_guess_is_never_correct(student):
    assert "correct" not in {each.verdict for each in student.far_off}


@pytest.mark.parametrize(
    ("arrivals", "services"), [(9, 10), (11, 12), (14, 15), (19, 20), (29, 30)]
)
def test_rounding_never_excuses_the_number_in_the_system_for_the_number_waiting(arrivals, services):
    result = grade(queue(arrivals, services), "Lq", arrivals)
    assert (result.verdict, result.mistakes[:1]) == ("wrong", ("L for Lq",))


def test_an_answer_that_is_far_off_is_not_called_correct_for_rounding():
    assert check(queue(0.999, 1, capacity=5), {"L": "2.2"}).answers[0].verdict == "undecided"
    assert check(queue(0.95, 1), {"L": "20"}).answers[0].verdict != "correct"
