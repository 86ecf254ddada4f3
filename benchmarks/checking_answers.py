"""How well `check` tells rounding from mistakes: python benchmarks/checking_answers.py [N [SEED]]

Prints the tables of docs/measurements.md, from N random exercises. The answers come from the plain
student of the tests, who shares no code with Queuescope. Exits 1 if 1% or more of the right
workings with 3-digit steps are marked wrong, or 1% or more of random numbers get a firm diagnosis.
"""

import math
import random
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from queuescope.core import Scenario
from queuescope.study import GradedAnswer, check

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from plain_student import (
    Exercise,
    answer_with_last_step_unrounded,
    random_exercise,
    right_answer,
    to_digits,
    unrounded,
)

ERROR_BANDS = ((0.02, 0.05), (0.05, 0.1), (0.1, 0.25), (0.25, 1.0))
OUTCOMES = ("correct", "undecided", "wrong, no mistake named", "possible mistake", "firm mistake")

Answer = tuple[str, str, str, str]
"""The row of the table, the metric, the answer as typed, and the mistake made, if one was."""


def answers_to(exercise: Exercise, rng: random.Random) -> Iterator[Answer]:
    """Yield right, mistaken and random answers to one exercise."""
    right = exercise.work(unrounded)
    key = rng.choice(list(right))
    for digits in (4, 3, 2):
        for in_decimals, kind in ((False, "significant digits"), (True, "decimal places")):
            if typed := right_answer(exercise, key, digits, in_decimals=in_decimals):
                yield f"right working, steps to {digits} {kind}", key, typed, ""
        if typed := answer_with_last_step_unrounded(exercise, key, digits):
            yield f"right working, steps to {digits} digits, answer to {digits + 1}", key, typed, ""
    mistaken = [
        (name, metric, value)
        for name, values in exercise.mistaken.items()
        for metric, value in values.items()
        if not math.isclose(value, right[metric], rel_tol=0.02)
    ]
    if mistaken:
        name, metric, value = rng.choice(mistaken)
        for digits in (4, 3, 2):
            typed = exercise.written(metric, to_digits(value, digits))
            yield f"usual mistake, given to {digits} digits", metric, typed, name
    for digits in (4, 3, 2):
        typed = exercise.written(key, to_digits(right[key] * 4 ** rng.uniform(-1, 1), digits))
        yield f"random number of {digits} digits, within a factor of 4", key, typed, ""
    for low, high in ERROR_BANDS:
        factor = (1 + rng.uniform(low, high)) ** rng.choice((1, -1))
        typed = exercise.written(key, to_digits(right[key] * factor, 3))
        yield f"3 digits, off by {low:.0%} to {high:.0%}", key, typed, ""


def outcome_of(graded: GradedAnswer, mistake_made: str) -> str:
    """Return the table's column for an answer. A real mistake counts only under its own name."""
    if graded.verdict != "wrong":
        return graded.verdict
    if not graded.mistakes:
        return "wrong, no mistake named"
    if mistake_made and mistake_made not in graded.mistakes:
        return "another mistake"
    return f"{graded.diagnosis} mistake"


def measure(exercises: int, seed: int) -> dict[str, Counter[str]]:
    rng, rows = random.Random(seed), defaultdict(Counter)
    for _ in range(exercises):
        _, exercise = random_exercise(rng)
        scenario = Scenario.from_dict(exercise.table)
        answers = list(answers_to(exercise, rng))
        result = check(scenario, [f"{key}={typed}" for _, key, typed, _ in answers])
        for (row, _, _, mistake), graded in zip(answers, result.answers, strict=True):
            rows[row][outcome_of(graded, mistake)] += 1
    return rows


def main(exercises: int = 4000, seed: int = 1) -> int:
    columns, aims_met = (*OUTCOMES, "another mistake"), True
    print("| answer | count |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 2) + "|")
    rows = measure(exercises, seed)
    for row in sorted(rows, key=lambda row: ("ri", "us", "ra", "3 ").index(row[:2])):
        shares = {outcome: rows[row][outcome] / rows[row].total() for outcome in columns}
        cells = (f"{share:.2%}" if share else "0" for share in shares.values())
        print(f"| {row} | {rows[row].total():,} |", " | ".join(cells), "|")
        if row.startswith("right working, steps to 3"):
            aims_met &= shares["correct"] + shares["undecided"] > 0.99
        if row.startswith("random"):
            aims_met &= shares["firm mistake"] < 0.01
    return 0 if aims_met else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
