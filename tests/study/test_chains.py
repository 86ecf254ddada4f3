"""Listed Markov chains: theory against hand-worked values and plain matrices, and the simulator."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from queues import ROOT
from scipy.linalg import expm

from queuescope.cli import main
from queuescope.core import InputError, Scenario, simulate
from queuescope.core.document.pasted_matrix import read_pasted_matrix
from queuescope.core.runs.chains.live import LiveChainRun
from queuescope.core.runs.snapshot import AdvanceRequest
from queuescope.core.stats.chain_estimates import ONE_PATH, RARE_STATES, SLOW_TO_MIX
from queuescope.study import answer_sheet, ask, check, example, find, sweep, transient
from queuescope.study.homework.sheet.suggestions import first_examples
from queuescope.study.pages.chain_diagram import draw_chain
from queuescope.study.pages.chain_layout import layout_states
from queuescope.theory import solve, working

SAMPLE = ROOT / "tests" / "data" / "format-2-chain.toml"
DEVICE, RUIN = example("processor").scenario, example("gamblers-ruin").scenario
Q = np.array([[-0.1, 0.1, 0, 0], [0.02, -0.17, 0.1, 0.05], [0, 0.2, -0.2, 0], [0, 0.5, 0, -0.5]])
POWER = np.array([0.1, 2, 0.5, 10])
OCCUPANCY = expm(500 * np.block([[Q, np.eye(4)], [np.zeros((4, 8))]]))[0, 4:]
WIN = (1 - (11 / 9) ** 2) / (1 - (11 / 9) ** 5)


def chain(transitions, start=None, **table):
    top = {} if start is None else {"start": start}
    return Scenario.from_dict(top | {"chain": {"transitions": transitions, **table}})


def exact(scenario, question):
    return ask(scenario, question, simulate=False).replies[0].theory.value


WEATHER = Scenario.from_dict(
    {"chain": {"time": "discrete", "matrix": "sun;rain\n0,9;10%\n1/2;0,5"}}
)
CYCLE = chain([["a", "b", 1], ["b", "c", 1], ["c", "a", 1]], time="discrete")
FORK = chain([["s", "a", 1], ["s", "end", 3], ["a", "b", 1], ["b", "a", 3]])
KNOWN = {
    DEVICE: {
        "P(idle or io)": 7 / 18,
        "power": 109 / 60,
        "E(power | cpu or io)": 1.5,
        "Var(power)": np.array([2, 10, 5, 1]) @ POWER**2 / 18 - (109 / 60) ** 2,
        "E(power at 20)": expm(20 * Q)[0] @ POWER,
        "P(cpu at 5 | io at 2)": expm(3 * Q)[2, 1],
        "flow(cpu, gpu)": 1 / 36,
        "time_to(gpu)": 44,
        "P(gpu before io)": 1 / 3,
        "P(cpu by 7)": 1 - math.exp(-0.7),
        "return_time(idle)": 90,
        "holding_time(cpu)": 1 / 0.17,
        "holding_time(not idle)": 80,
        "visits(cpu until gpu)": 3.4,
        "total(io until gpu from cpu)": 10,
        "average(power by 500)": OCCUPANCY @ POWER / 500,
        "flow(io, cpu by 500)": OCCUPANCY[2] * 0.2 / 500,
    },
    RUIN: {
        "P(5 before 0)": WIN,
        "E(state)": 5 * WIN,
        "time_to(absorbed)": (2 - 5 * WIN) / 0.1,
        "P(state>=4 at 2)": 0.45**2,
        "visits(2 by 2)": 1 + 2 * 0.45 * 0.55,
    },
    WEATHER: {"P(rain)": 1 / 6, "return_time(rain)": 6, "total(rain by 3)": 0.1 + 0.14},
    CYCLE: {"P(b)": 1 / 3},
    FORK: {"P(a)": 3 / 16, "P(end)": 3 / 4, "P(a from b)": 3 / 4, "flow(a, b)": 3 / 16},
}


@pytest.mark.parametrize("scenario", KNOWN, ids=["device", "ruin", "weather", "cycle", "fork"])
def test_theory_and_simulation_give_the_known_values(scenario):
    known = KNOWN[scenario]
    for reply, value in zip(ask(scenario, known).replies, known.values(), strict=True):
        assert reply.theory.value == pytest.approx(value, rel=1e-9), reply.question
        estimate = reply.simulation
        assert not estimate.caveat, reply.question
        assert abs(estimate.estimate - value) <= 2.5 * estimate.half_width < 0.1 * value


def test_the_saved_sample_opens_whole():
    scenario = Scenario.load(SAMPLE)
    assert (scenario.title, scenario.time_unit) == ("A processor", "s")
    assert solve(scenario).states == ("idle", "cpu", "disk i/o", "gpu")
    assert scenario.chain.transitions == DEVICE.chain.transitions
    assert scenario.chain.rewards == DEVICE.chain.rewards


def test_cabs_and_parties_match_the_book():
    moves = [[n + a, n + 1 - a, rate] for n in range(-3, 120) for a, rate in ((0, 12), (1, 15))]
    rank = chain(moves)
    assert exact(rank, "E(max(-state, 0))") == pytest.approx(1.048)
    assert exact(rank, "E(max(state, 0))/12") == pytest.approx(0.1706666667)
    assert exact(rank, "P(-3)") == pytest.approx(0.2)


@pytest.mark.parametrize("name", [0, "0,1", "cpu busy", "in", "s", "E", "W", "a=(b", "by", "5 $"])
def test_any_state_can_be_asked_about_by_the_key_of_its_row(name):
    scenario = chain([[name, "other", 1], ["other", name, 3]])
    key = next(iter(solve(scenario).metrics))
    assert exact(scenario, key) == exact(scenario, f'1 - P(not "{name}")') == 0.75
    assert check(scenario, f"{key} = 0.75").answers[0].verdict == "correct"


def test_a_passage_that_may_never_happen_is_infinite_and_says_why():
    replies = ask(RUIN, "time_to(5)")
    assert (replies.replies[0].theory.value, replies.replies[0].simulation) == (math.inf, None)
    assert "only with probability 0.285" in " ".join(replies.remarks())


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ("P(sun at 1.5)", "whole number of steps"),
        ("P(snu)", r'did you mean "P\(sun\)"'),
        ("E(state)", "is no number"),
        ("total(sun until 5)", "by 5"),
        ("P(sun at 1 | rain at 2)", "earlier time"),
        ("L", "not a state, a reward or a parameter"),
    ],
)
def test_a_faulty_question_says_how_to_fix_it(question, message):
    with pytest.raises(InputError, match=message):
        ask(WEATHER, question)


def test_the_classification_names_the_classes_and_the_period():
    assert solve(CYCLE).classification.text == "irreducible, with period 3"
    data = solve(FORK).to_dict()["classification"]
    assert (data["closed_classes"], data["transient_states"]) == ([["a", "b"], ["end"]], ["s"])
    assert "depends on the start" in solve(FORK).notes[0]


def test_the_working_has_the_balance_equations_and_their_fractions():
    steps = working(solve(DEVICE)).steps
    texts = [" ".join(step.text) for step in steps]
    assert "0.17·π(cpu) = 0.1·π(idle) + 0.2·π(io) + 0.5·π(gpu)" in texts
    assert [x.fraction for x in steps[-3:]] == [Fraction(5, 18), Fraction(1, 18), Fraction(109, 60)]


def test_the_name_of_a_state_stays_text():
    scenario = chain([[r"\input{x} & $", "b", 1], ["b", r"\input{x} & $", 1]])
    assert r"\input" not in working(solve(scenario), r'P("\input{x} & $" at 1)').to_latex()
    assert b"&amp; $" in draw_chain(scenario.chain, "black").data


def test_a_line_of_states_is_laid_out_in_a_row():
    assert layout_states(3, [(0, 2), (2, 1), (1, 2)]) == [(0, 0), (2, 0), (1, 0)]


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("\ta\tb\na\t0,5\t0,5\nb\t1\t0\n", ["a", "b"]),
        ("a,0.5,0.5\nb,1,0", ["a", "b"]),
        (";0;1\n0;0,5;0,5\n1;1;0", ["0", "1"]),
        ("0,5 0,5\n1 0", None),
        ("[[0.5, 0.5], [1, 0]]", None),
    ],
)
def test_a_pasted_matrix_is_read_in_each_layout(text, states):
    assert read_pasted_matrix(text) == (states, [["0.5", "0.5"], ["1", "0"]])


@pytest.mark.parametrize("text", ["", "0,5,0,5\n1,0", "\ta\tb\nb\t1\t0\na\t0\t1"])
def test_an_unclear_pasted_matrix_is_refused(text):
    with pytest.raises(InputError):
        read_pasted_matrix(text)


def test_a_simulation_does_not_depend_on_its_workers():
    first, second = (simulate(FORK, jumps=2000, workers=count).to_dict() for count in (1, 3))
    assert first == second


def test_a_run_in_time_measures_that_time():
    assert simulate(DEVICE, time="1 h", replications=3).time == pytest.approx(3 * 3600)


def test_a_nearly_decomposable_chain_gets_a_caveat():
    moves = [["a", "b", 1], ["b", "a", 1], ["c", "d", 1], ["d", "c", 1]]
    scenario = chain([*moves, ["b", "c", 1e-9], ["d", "a", 1e-9]])
    assert simulate(scenario, jumps=2000).metrics["P(a)"].caveat == SLOW_TO_MIX


def test_an_unseen_state_puts_a_caveat_only_on_what_it_could_move():
    moves = [["a", "b", 1], ["b", "a", 1], ["b", "c", 1e-9], ["c", "a", 1]]
    metrics = simulate(chain(moves, rewards={"cost": {"a": 1, "c": 1e9}}), jumps=2000).metrics
    assert (metrics["cost"].caveat, metrics["P(a)"].caveat) == (RARE_STATES, None)


def test_a_live_run_does_not_depend_on_its_pauses():
    whole, paused = (LiveChainRun(DEVICE.chain, 1) for _ in range(2))
    for until in (3, 500, 9000):
        before = paused.advance(AdvanceRequest(until, seconds=9))
        after = paused.advance(AdvanceRequest(events=1, seconds=9))
        assert (after.clock, after.state) == (before.next_time, before.next_state)
    first, second = (run.advance(AdvanceRequest(20_000, seconds=9)) for run in (whole, paused))
    assert (first.events, first.pi.tolist()) == (second.events, second.pi.tolist())


def test_a_live_run_begins_again_when_it_is_absorbed():
    snapshot = LiveChainRun(RUIN.chain, 1).advance(AdvanceRequest(events=50_000, seconds=9))
    estimate = snapshot.metrics["P(5)"]
    assert abs(estimate.estimate - WIN) < 2.5 * estimate.half_width < 0.05


def test_a_live_path_warns_that_it_sees_one_class():
    run = LiveChainRun(FORK.chain, 1)
    assert run.advance(AdvanceRequest(events=99, seconds=9)).metrics["P(a)"].caveat == ONE_PATH


@pytest.mark.parametrize(
    ("scenario", "answer", "mistake"),
    [
        (DEVICE, "P(idle) = 0.05882", "jump chain"),
        (DEVICE, "P(idle) = 0.2778", "mean times for rates"),
        (DEVICE, "E(power at 20) = 1.817", "steady state"),
        (WEATHER, "P(rain at 2) = 0.7", "matrix transposed"),
        (WEATHER, "P(rain at 2) = 0.156", "one step off"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_usual_mistake_is_named(scenario, answer, mistake):
    assert mistake in check(scenario, answer).answers[0].mistakes


def test_a_search_finds_the_fair_game():
    assert find(RUIN, "p=0.3:0.8", "P(5 before 0) = 0.4").value == pytest.approx(0.5, rel=1e-6)


@pytest.mark.parametrize("scenario", [WEATHER, chain([["sun", "rain", 9], ["rain", "sun", 0.5]])])
def test_a_sweep_varies_one_transition(scenario):
    points = sweep(scenario, "sun -> rain=0.125,0.5", jumps=1000, workers=1).points
    rows = [point.row("P(rain)") for point in points]
    assert [row.theory.value for row in rows] == pytest.approx([0.2, 0.5])
    assert [row.simulation.estimate for row in rows] == pytest.approx([0.2, 0.5], abs=0.04)


def test_the_transient_study_follows_the_matrix_exponential():
    study = transient(DEVICE, until=20, start="gpu")
    assert study.pi[-1] == pytest.approx(expm(20 * Q)[3])
    assert study.simulated_pi() == pytest.approx(study.pi[-1], abs=0.05)
    assert json.loads(json.dumps(study.to_dict()))["start"] == "gpu"


@pytest.mark.parametrize("scenario", [chain([["up", "down", 1], ["down", "up", 3]]), DEVICE, RUIN])
def test_the_sheet_answers_each_line_that_it_offers(scenario):
    lines = [each.text for each in first_examples(scenario, "LW")]
    assert not any(row["error"] for row in answer_sheet(scenario, lines, simulate=False).records())


@pytest.mark.parametrize("command", ["compare", "confidence", "plan", "joint", "by-hand", "link"])
def test_a_command_for_queues_refuses_a_chain(command, capsys):
    assert main([command, str(SAMPLE)]) == 2
    assert "Markov chain" in capsys.readouterr().err


@pytest.mark.parametrize("time", ["at 3 days", "in 3 days", "after 3 steps", "in 3"])
def test_a_worded_number_of_steps_gets_the_form_to_type(time):
    chain = Scenario.from_dict({"chain": {"time": "discrete", "transitions": [["sun", "rain", 1]]}})
    with pytest.raises(InputError, match=r'did you mean "P\(rain at 3\)"'):
        ask(chain, f"P(rain {time})", simulate=False)
