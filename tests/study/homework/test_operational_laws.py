"""The operational laws, against textbook exercises and against systems built from raw counts."""

import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queuescope import InputError
from queuescope.study import laws

EXERCISES = [
    ("X=1.5/s; disk.V=3; disk.S=30 ms", {"disk.U": 0.135, "disk.X": 4.5, "disk.D": 0.09}),
    ("X=7200 requests in an hour; U=30%; S=30 ms", {"D": 0.15, "V": 5}),
    ("T=an hour; C=7200 requests; disk.U=30% busy; disk.S=30 ms", {"disk.D": 0.15, "disk.V": 5}),
    ("users=100; think time=5 s; R=15 s; CPU utilization=half", {"X": 5, "CPU.D": 0.1}),
    ("D1=1 s; D2=2 s; D3=3 s; Z=21 s; N=6", {"X_bound": 2 / 9, "R_bound": 6, "knee": 9}),
    ("T=4 min; A=8; C=8; B=2 min", {"lambda": 2, "X": 2, "U": 0.5, "S": 0.25}),
    ("X=40/s; S=0.0225 s; L=4", {"U": 0.9, "R": 0.1}),
    ("M=25; Z=18 s; disk.V=20; disk.U=0.3; disk.S=25 ms", {"X": 0.6, "R": 25 / 0.6 - 18}),
    ("X=3.8 tps; disk 1.X=38 I/Os per second", {"disk 1.V": 10}),
    ("arrival rate=8 jobs/s; average number of jobs=4", {"R": 0.5}),
    ("N=64; X=2/s; R=2 s", {"Z": 30, "L": 4, "thinking": 60}),
    ("N=10; X=0.3; R=30", {"Z": 10 / 3}),
    ("lambda=125/s; mu=500/s", {"U": 0.25}),
    ("E[N]=10; E[Z]=5 s; E[T]=15 s", {"X": 0.5}),
    ("X=10/s; web.m=4; web.D=0.3 s; db.D=0.05 s", {"web.U": 0.75, "X_max": 40 / 3}),
    ("X=7200/(1 h); R=(1+2) s; U_disk=1-0.3", {"N": 6, "disk.D": 0.35}),
]


@pytest.mark.parametrize(("typed", "answers"), EXERCISES)
def test_exercises_are_answered_as_they_are_worded(typed, answers):
    result = laws(typed)
    assert {key: result.values[key] for key in answers} == pytest.approx(answers, rel=1e-12)
    assert not result.contradictions


def test_each_step_shows_its_law_and_numbers_in_exact_arithmetic():
    step = laws("N=20; X=3; Z=5").steps[0]
    assert step.law == "interactive response time law"
    assert (step.formula, step.exact) == ("R = N / X − Z = 20 / 3 − 5 = 5/3 = 1.66667", "5/3")


def test_the_devices_add_up_only_if_their_list_is_complete():
    typed = "cpu.V=5; cpu.R=0.1; disk.V=4; disk.R=0.25"
    assert "R" not in laws(typed).values
    assert "R = 1.5." in laws(typed).notes[0]
    assert laws(typed, complete=True).values["R"] == 1.5
    assert laws("R=1.5; cpu.residence=0.5; disk.V=4", complete=True).values["disk.R"] == 0.25


def test_laws_are_solved_together_where_none_has_one_unknown():
    result = laws("N=20; Z=5; cpu.N=2; disk.residence=1", complete=True)
    assert (result.values["X"], result.steps[0].law) == (3, "laws solved together")
    assert "20 = L + thinking" in result.steps[0].formula


def test_two_forms_of_a_law_with_rounded_givens_do_not_determine_the_throughput():
    assert "X" not in laws("R=1.0; a.residence=0.33; b.residence=0.66", complete=True).values


@pytest.mark.parametrize(
    ("typed", "words", "involved"),
    [
        ("L=120; W=1 s; V=2; S=5 ms", "U = 1.2", 4),
        ("cpu.U=30; X=2", "add the sign %", 1),
        ("X=104; cpu.D=0.01", "cpu.U = 1.04", 2),
        ("N=10; X=2; Z=6; cpu.V=2", "response time cannot be negative", 3),
        ("users=10; X=2; R=6", "think time cannot be negative", 3),
        ("X=1.5; a.V=3; a.S=0.03; a.U=0.3; R=1", "4.5·0.03 = 0.135", 4),
        ("N=6; Z=21; X=0.25; a.D=1; b.D=2; c.D=3", "above its bound of 0.222222", 6),
        ("a.R=2; a.S=3", "a.R = 2 is less than a.S", 2),
        ("a.V=0; a.D=3", "No value of a.S", 2),
    ],
)
def test_a_contradiction_names_the_givens_that_lead_to_it(typed, words, involved):
    (found,) = laws(typed).contradictions
    assert words in found.text
    assert len(found.givens) == involved


def test_a_contradiction_names_an_assumption_that_it_rests_on():
    assert laws("N=120; R=1; a.D=0.01").contradictions[0].givens[-1] == "the assumption Z = 0"


@pytest.mark.parametrize(("typed", "fits"), [("14%", True), ("0.1", True), ("0.150", False)])
def test_two_values_may_differ_by_the_rounding_of_the_typed_digits(typed, fits):
    result = laws(f"X=1.5/s; disk.V=3; disk.S=30 ms; disk.U={typed}")
    assert bool(result.contradictions) != fits
    assert ("rounding" in result.notes[0]) == fits


def test_more_arrivals_than_completions_are_no_contradiction():
    result = laws("T=60; A=125; C=120")
    assert (result.values["X"], result.contradictions) == (2, ())
    assert "not in balance" in result.notes[0]


def test_the_bottleneck_has_the_largest_demand_per_server():
    assert laws("a.D=3; a.m=2; b.D=2; c.D=2").bottlenecks == ("b", "c")
    assert laws("a.D=3; b.V=2").bottlenecks == ()


def test_a_hint_says_what_would_follow_from_a_further_given():
    assert "With disk.V (visits per job), disk.D would follow." in laws("disk.S=3").notes[0]


@pytest.mark.parametrize(
    ("typed", "field", "words"),
    [
        ("", "given", "give some"),
        ("X", "given", '"="'),
        ("thruput=2", "given", "throughput"),
        ("disk.Z=2", "given", "whole system"),
        ("D_max=2", "given", "cannot be given"),
        ("X=2 s", "X", "a rate"),
        ("X=0", "X", "more than 0"),
        ("a.S=-1", "a.S", "0 or more"),
        ("a.V=2 thousand", "a.V", "plain number"),
        ("X=2; throughput=3", "X", "already"),
        ("X=2/s; R=3", "R", "no unit"),
        ("cpu.D=1; D=3", "D", "D_total"),
    ],
)
def test_bad_input_is_refused_by_name(typed, field, words):
    with pytest.raises(InputError) as error:
        laws(typed)
    assert error.value.field == field
    assert words in error.value.reason


DEVICES = ("a", "b", "c")
RATIOS = {"T": ("T", "1"), "C": ("C", "1"), "X": ("C", "T"), "Z": ("think", "C")}
RATIOS |= {"thinking": ("think", "T"), "R": ("a.W b.W c.W", "C"), "L": ("a.W b.W c.W", "T")}
RATIOS |= {"N": ("a.W b.W c.W think", "T"), "D_total": ("a.B b.B c.B", "C")}
RATIOS |= {
    f"{name}.{symbol}": (f"{name}.{above}", f"{name}.C" if below == "own" else below)
    for name in DEVICES
    for symbol, above, below in map(
        str.split,
        [
            "C C 1",
            "B B 1",
            "X C T",
            "V C C",
            "U B T",
            "S B own",
            "D B C",
            "N W T",
            "R W own",
            "residence W C",
        ],
    )
}
"""Each quantity by its definition, as a ratio of what a monitor counts."""
COUNTS = ["1", "T", "C", "think", *(f"{name}.{x}" for name in DEVICES for x in "CBW")]


def true_values(rng):
    """Return the counts of a random observation of three devices, and every quantity's value."""
    counts = {key: int(rng.integers(100, 900)) for key in COUNTS} | {"1": 1}
    counts["T"] += 800
    counts |= {f"{name}.W": counts[f"{name}.W"] + counts[f"{name}.B"] for name in DEVICES}
    return {
        key: Fraction(sum(counts[x] for x in above.split()), counts[below])
        for key, (above, below) in RATIOS.items()
    }


def determined(keys, truth):
    """Return the quantities that some others determine, by linear algebra on the counts."""

    def row(key):
        above, below = RATIOS[key]
        terms = np.array([(x in above.split()) - float(truth[key]) * (x == below) for x in COUNTS])
        return terms / np.linalg.norm(terms)

    _, sizes, basis = np.linalg.svd([row(key) for key in keys])
    free = basis[np.count_nonzero(sizes > 1e-11) :]
    return {key for key in RATIOS if np.abs(free @ row(key)).max() < 1e-9}


SEEDS = st.integers(0, 2**32)
SUBSETS = st.lists(st.sampled_from([*RATIOS]), min_size=3, max_size=14, unique=True)


def typed_as(keys, value_of):
    """Return the givens. N is typed as users, so that no think time of 0 is assumed."""
    return {
        "users" if key == "N" else key: value_of(key)
        for key in {*keys, "Z" if "L" in keys else keys[0]}
    }


@settings(max_examples=25)
@given(SEEDS, SUBSETS, st.booleans())
def test_true_givens_lead_to_true_values_and_no_contradiction(seed, keys, complete):
    truth = true_values(np.random.default_rng(seed))
    everywhere = {f"{name}.m": 1 for name in DEVICES}
    result = laws(typed_as(keys, truth.get) | everywhere, complete=complete)
    if "L" not in result.values and "Z" not in result.values and not {"N", "thinking"} & {*keys}:
        truth["N"] = truth["L"]
    assert not result.contradictions
    assert all(Fraction(x.exact) == truth[x.key] for x in result.steps if x.key in truth)
    assert result.values.get("X_bound", np.inf) >= truth["X"]
    assert result.values.get("R_bound", 0) <= float(truth["R"])
    json.dumps(result.to_dict(), allow_nan=False)


@settings(max_examples=25)
@given(SEEDS, SUBSETS)
def test_everything_that_the_givens_determine_is_derived(seed, keys):
    truth, keys = true_values(np.random.default_rng(seed)), [*{*keys, "Z"}]
    everywhere = {f"{name}.m": 1 for name in DEVICES}
    result = laws(typed_as(keys, truth.get) | everywhere, complete=True)
    assert result.values.keys() & RATIOS.keys() == determined(keys, truth)


@settings(max_examples=25)
@given(SEEDS, SUBSETS)
def test_rounded_true_givens_never_disagree(seed, keys):
    truth = true_values(np.random.default_rng(seed))
    typed = typed_as(keys, lambda key: f"{float(truth[key]):.3e}")
    result = laws(typed | {f"{name}.m": 1 for name in DEVICES}, complete=True)
    assert all("Rounding may be" in each.text for each in result.contradictions)


def test_givens_may_be_typed_in_words():
    worded = ["100 users", "5 s of thinking", "response time is 15 s", "the CPU is half busy"]
    assert laws(worded).values["CPU.D"] == pytest.approx(0.1)
    assert laws(["20 thinking", "30 ms disk service time"]).values == {
        "thinking": 20,
        "disk.S": 30,
    }


@pytest.mark.parametrize("line", ["5 s", "3 disks", "7200 requests in an hour", "disk 2"])
def test_words_that_name_no_quantity_are_refused(line):
    with pytest.raises(InputError, match="needs a name"):
        laws([line])
