"""Whatever comes in gives a result or our own clear error: no traceback, NaN or negative time."""

import json
import math
import os
import signal
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from queues import SHAPES, queue

from queuescope.cli import main
from queuescope.core import InputError, Scenario, simulate
from queuescope.core.model.disciplines import DISCIPLINES
from queuescope.core.runs.live import AdvanceRequest, LiveRun
from queuescope.study import compare
from queuescope.theory import solve, working

SIZES = st.sampled_from([1, 1, 0.5, 2, 0.9, 1 + 1e-9, 1e-9, 1e9, 1e-30, 1e30])
ABSURD = st.sampled_from([0, -1, math.inf, math.nan, 1e300, 10**400, "", "x", [], True])


def sometimes(usual):
    return st.integers(0, 59).flatmap(lambda n: ABSURD if n == 31 else usual)


@st.composite
def times(draw):
    table, size = dict(draw(st.sampled_from(list(SHAPES.values())))), draw(SIZES)
    for key, value in table.items():
        if key in ("mean", "sd", "low", "high"):
            table[key] = draw(sometimes(st.just(value * size)))
        elif key in ("values", "rates"):
            table[key] = [each * size for each in value]
        elif key != "distribution" and key != "probabilities":
            ends = {"scv": [1e-6, 1, 1e4], "k": [1, 10**6], "shape": [1.0001, 2, 1e6]}[key]
            table[key] = draw(sometimes(st.sampled_from([value, *ends])))
    return table


def counts(*values):
    return sometimes(st.sampled_from(values))


LIMITS = {
    "servers": counts(1, 2, 7, 100_000, "inf"),
    "waiting_room": counts(0, 1, 30, 1_000_000),
    "patience": times(),
}
PLAIN = [name for name, rule in DISCIPLINES.items() if not rule.keys]
REQUIRED_TIMES = {"arrival": times(), "service": times()}
QUEUES = st.fixed_dictionaries(
    REQUIRED_TIMES, optional=LIMITS | {"population": counts(1, 3, 10_000)}
)
SCHEDULED = st.fixed_dictionaries(
    REQUIRED_TIMES | {"discipline": st.sampled_from(PLAIN)}, optional=LIMITS
)
CLASSES = st.builds(
    lambda rule, classes, quantum: (
        {"discipline": rule.name, "classes": classes}
        | ({"quantum": quantum} if rule.has_quantum else {})
        | ({"cutoffs": [quantum]} if rule.has_cutoffs else {})
    ),
    st.sampled_from(list(DISCIPLINES.values())),
    st.lists(
        st.fixed_dictionaries(REQUIRED_TIMES, optional={"weight": SIZES}), min_size=1, max_size=2
    ),
    sometimes(SIZES),
)
ROUTES = {"routing": st.dictionaries(st.sampled_from(["q1", "q2"]), counts(0.5, 0.4, 1e-9))}
NETWORKS = st.lists(
    st.fixed_dictionaries(REQUIRED_TIMES | ROUTES, optional=LIMITS | {"delay": sometimes(SIZES)}),
    min_size=2,
    max_size=2,
).map(lambda stations: {"stations": stations})


def is_accepted_and_gives_sane_results(table):
    """Return whether the table is valid. If it is, every result must be finite and in range."""
    try:
        scenario = Scenario.from_dict(table)
    except InputError:
        return False
    solution = solve(scenario)
    assert all(each.value >= 0 for each in solution.metrics.values())
    assert "nan" not in str(working(solution)).split()
    customers = math.ceil(300 / scenario.system.cost_per_customer)
    run = simulate(scenario, customers=customers, warmup=0, replications=2, workers=1)
    assert all(0 <= x.low <= x.estimate <= x.high < math.inf for x in run.metrics.values())
    assert "nan" not in str(compare(solution, run)).split()
    json.dumps([solution.to_dict(), run.to_dict()], allow_nan=False)
    snapshot = LiveRun(scenario.system, 1).advance(AdvanceRequest(events=20, seconds=1))
    assert all(each.estimate >= 0 for each in snapshot.metrics.values())
    return True


@pytest.mark.parametrize(
    "tables", [QUEUES, SCHEDULED, CLASSES, NETWORKS], ids=["fcfs", "others", "classes", "networks"]
)
def test_any_scenario_table_gives_sane_results_or_a_clear_error(tables):
    accepted = []

    @settings(max_examples=20)
    @given(tables)
    def try_one(table):
        accepted.append(is_accepted_and_gives_sane_results(table))

    try_one()
    assert sum(accepted) >= 5


LETTERS = st.sampled_from(
    ["M", "M", "D", "E2", "G", "H2", "LN", "E0", "E99999999", "pareto", "", "?"]
)
NUMBERS = st.sampled_from(["1", "2", "5", "inf", "∞", "m", "K", "0", "-1", "1.5", "", "1e99", "PS"])


ANY_NOTATION = st.text(max_size=12) | st.builds(
    lambda letters, numbers, end: "/".join(letters + numbers) + end,
    st.lists(LETTERS, min_size=2, max_size=2),
    st.lists(NUMBERS, max_size=4),
    st.sampled_from(["", "", "+M", "+", "/lcfs", " "]),
)
VALID_LETTERS = st.sampled_from(["M", "D", "E2", "E3"])
LIKELY_NOTATION = st.builds(
    "{}/{}/{}/{}{}".format,
    VALID_LETTERS,
    VALID_LETTERS,
    st.sampled_from(["1", "2", "3", "m"]),
    st.sampled_from(["5", "3", "inf", "2"]),
    st.sampled_from(["", "/lcfs", " PS", "/4"]),
)


def exit_codes_of_solving(notations, examples):
    exit_codes = Counter()

    @settings(max_examples=examples)
    @given(notations)
    def try_one(notation):
        flags = ["--arrival-rate", "1", "--service-rate", "2", "--json", "--", notation]
        exit_codes[main(["solve", *flags])] += 1

    try_one()
    return exit_codes


def test_any_text_as_kendall_notation_is_solved_or_refused_clearly():
    assert exit_codes_of_solving(ANY_NOTATION, 100).keys() <= {0, 2}


def test_likely_kendall_notation_is_often_solved_and_otherwise_refused_clearly():
    exit_codes = exit_codes_of_solving(LIKELY_NOTATION, 40)
    assert exit_codes.keys() <= {0, 2}
    assert exit_codes[0] >= 10


def python(code, **environment):
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from queuescope.cli import main\n{code}"],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("simulate M/M/1 --arrival-rate 4 --service-rate 5 --customers 1e13", 130, "interrupted"),
        ("", 0, ""),
    ],
    ids=["a run", "the window"],
)
def test_ctrl_c_ends_it_cleanly(line, code, said, tmp_path):
    """The child says when its kernel is at work. A shell's background jobs start deaf to Ctrl-C."""
    child = python(
        "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from queuescope.core.engine import fcfs\n"
        "real = fcfs.advance\n"
        "def first(*given): fcfs.advance = real; print(flush=True); return real(*given)\n"
        f"fcfs.advance = first\nraise SystemExit(main({line.split()}))",
        XDG_CONFIG_HOME=str(tmp_path),
    )
    try:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        _, errors = child.communicate(timeout=60)
    finally:
        child.kill()
    assert (child.returncode, "Traceback" in errors, said in errors) == (code, False, True)


def test_it_runs_where_no_compiled_kernel_can_be_kept():
    child = python(
        "from numba.core import caching\ncaching.CacheImpl._locator_classes = []\n"
        "raise SystemExit(main('simulate M/M/1 --arrival-rate 4 --service-rate 5'.split()))"
    )
    output, errors = child.communicate(timeout=120)
    assert (child.returncode, errors, "4.000" in output) == (0, "", True)


@pytest.mark.parametrize("discipline", ["fcfs", "ps"])
def test_a_queue_that_outgrows_the_memory_stops_and_keeps_its_results(discipline, monkeypatch):
    def scarce(shape, *given, zeros=np.zeros, **named):
        if np.prod(shape) > 20_000:
            raise MemoryError
        return zeros(shape, *given, **named)

    monkeypatch.setattr(np, "zeros", scarce)
    run = simulate(queue(3, 1, discipline=discipline), customers=10**9, replications=1)
    assert "memory ran out" in run.warnings[-1]
    assert run.metrics["L"].estimate == pytest.approx(run.time, rel=0.1)  # it grows at 2
