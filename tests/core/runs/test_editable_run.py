"""Changing the model of a running queue: what is carried over, and what starts again."""

import math

import numpy as np
import pytest
from queues import SHAPES, exponential, fixed, queue, trace

from queuescope.core import Scenario
from queuescope.core.engine import dispatch
from queuescope.core.engine.adapting import adapt
from queuescope.core.model.disciplines import DISCIPLINES
from queuescope.core.runs import editable
from queuescope.core.runs.changes import change_text
from queuescope.core.runs.editable import EditableRun
from queuescope.core.runs.live import AdvanceRequest
from queuescope.theory.transient import states_at


def at(run, scenario, time, gesture=0):
    return run.advance(scenario.system, AdvanceRequest(until=time, seconds=60), gesture)


def edited(old, new, time):
    """A run of `old` that has changed to `new` at `time`, and its snapshots before and after."""
    run = EditableRun(1)
    return run, at(run, old, time), at(run, new, time)


def hand_over(run, old, new, time, index=1):
    state = adapt(run.handover(time), old, new, np.random.default_rng(index))
    return dispatch.start_watched_run(new, 1, index, state)


def two_classes(discipline):
    rule = DISCIPLINES[discipline]
    classes = [
        {"name": "a", "arrival": fixed(1.013), "service": fixed(0.707), "priority": 2, "weight": 1},
        {"name": "b", "arrival": fixed(0.531), "service": fixed(0.419), "priority": 1, "weight": 2},
    ]
    keys = {key: 0.15 for key in ("quantum", "cutoffs") if key in rule.keys}
    return Scenario.from_dict({"classes": classes, "discipline": discipline, **keys})


def tandem(first, second, delay=0.0):
    return Scenario.from_dict(
        {
            "stations": [
                {"name": "a", "routing": {"b": 1}, "delay": delay, **first},
                {"name": "b", **second},
            ]
        }
    )


NOT_RANDOM = {
    "servers": queue(fixed(0.1), fixed(0.7), servers=3),
    "ties": queue(fixed(0.1), fixed(0.3), servers=3, capacity=3),
    "no tick": queue(fixed(1 / math.pi), fixed(math.sqrt(2)), servers=2, capacity=9),
    "patience": queue(fixed(0.3), fixed(1.1), servers=2, patience=fixed(1.7)),
    "population": queue(fixed(1.3), fixed(0.7), population=5),
    "network": tandem(
        {"arrival": fixed(0.3), "service": fixed(0.4)},
        {"service": fixed(1.1), "servers": 2, "capacity": 4},
        delay=0.9,
    ),
    **{
        name: two_classes(name)
        for name in DISCIPLINES
        if name not in ("siro", "wfq", "size-priority-pr")
    },
}


@pytest.mark.parametrize("name", NOT_RANDOM)
def test_handing_over_to_the_same_model_leaves_a_fixed_path_as_it_is(name):
    system = NOT_RANDOM[name].system
    plain, run = (dispatch.start_watched_run(system, 1) for _ in range(2))
    for time in np.arange(1, 13) * 1.1803:
        plain.advance(10**6, time)
        run.advance(10**6, time)
        run = hand_over(run, system, system, time)
        wanted, scene = plain.scene(), run.scene()
        for field in ("arrivals", "lost", "abandoned", "busy", "queue", "classes", "stations"):
            assert getattr(scene, field) == getattr(wanted, field)
        assert scene.arrived_at == pytest.approx(wanted.arrived_at)
        assert [vars(each) for each in scene.in_service] == [
            pytest.approx(vars(each)) for each in wanted.in_service
        ]
    for each in (plain, run):
        each.clear_tally()
        each.advance(10**6, 30)
    assert run.completions == plain.completions > 0
    if not dispatch.is_watched_on_fcfs_kernel(system):  # that kernel counts waits on arrival
        assert run.tally().wait == pytest.approx(plain.tally().wait)


@pytest.mark.parametrize(
    "new",
    [
        queue(3, 2, servers=4),
        queue(9, 1),
        queue(3, 2, patience=exponential(1)),
    ],
    ids=["more servers", "fewer servers", "other kernel"],
)
def test_the_mean_number_after_an_edit_follows_the_transient_solution(new):
    old, errors, exact = queue(7, 1, servers=2).system, [], {}
    for seed in range(80):
        run = dispatch.start_watched_run(old, seed)
        run.advance(10**6, 2)
        if (present := run.present) not in exact:
            pi = states_at(new.system, present, 1)[0]
            exact[present] = pi @ np.arange(len(pi))
        run = hand_over(run, old, new.system, 2, seed + 1)
        run.advance(10**6, 3)
        errors.append(run.present - exact[present])
    assert abs(np.mean(errors)) < 3.5 * np.std(errors) / math.sqrt(len(errors))


@pytest.mark.parametrize(
    "keys",
    [{"servers": 4}, {"servers": 1}, {"capacity": 3}, {"population": 4}, {"discipline": "srpt"}],
    ids=str,
)
def test_an_edit_keeps_the_clock_and_every_customer(keys):
    old = queue(9, 1, servers=2)
    _, before, after = edited(old, queue(5, SHAPES["erlang"], **{"servers": 2} | keys), 5)
    assert before.scene.present > 20
    assert (after.clock, after.changed_at, after.events) == (5, 5, before.events)
    assert after.present_at_change == before.scene.present
    assert after.scene.arrived_at == pytest.approx(before.scene.arrived_at)
    assert after.scene.busy == keys.get("servers", 2)
    assert (after.measured, after.metrics) == (0, {})


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs"])
def test_arrivals_are_lost_until_the_queue_fits_a_smaller_buffer(discipline):
    new = queue(9, 1, capacity=3, discipline=discipline)
    run, before, _ = edited(queue(9, 1), new, 5)
    later = at(run, new, 15)
    assert 3 < later.scene.present < before.scene.present
    assert later.scene.lost == later.measured > 0
    assert later.metrics["p_loss"].estimate == 1


def test_the_surplus_of_a_smaller_population_does_not_return():
    new = queue(100, 1, population=3)
    run, before, _ = edited(queue(100, 1, population=30), new, 5)
    assert before.scene.present > 25
    scene = at(run, new, 200).scene
    assert scene.path_counts[scene.path_times > 100].max() == 3


def test_a_faster_server_shortens_what_is_left_of_a_service():
    _, _, after = edited(queue(fixed(10), fixed(8)), queue(fixed(5), fixed(2)), 14)
    assert [(event.kind, event.time) for event in after.scene.coming] == [
        ("departure", 14 + 4 / 4),
        ("arrival", 14 + 6 / 2),
    ]


def test_a_plain_queue_drains_without_arrivals_on_the_fcfs_kernel(monkeypatch):
    monkeypatch.delattr(dispatch, "start_general_run")
    run, before, _ = edited(queue(9, 1), queue(0, 1), 5)
    drained = at(run, queue(0, 1), math.inf)
    assert drained.finished
    assert drained.scene.served == before.scene.arrivals
    assert "since the change" in drained.metrics["L"].caveat
    assert at(run, queue(0.5, 1), drained.clock + 100).scene.arrivals > before.scene.arrivals


def test_another_time_unit_converts_the_clock_and_leaves_no_mark():
    minutes, seconds = (queue("9/min", "1/min", time_unit=unit) for unit in ("min", "s"))
    _, before, after = edited(minutes, seconds, 5)
    assert (after.clock, after.marks) == (300, ())
    assert after.scene.path_times == pytest.approx(60 * before.scene.path_times)
    assert [x.time for x in after.scene.coming] == pytest.approx(
        [60 * x.time for x in before.scene.coming]
    )


@pytest.mark.parametrize(
    "new",
    [queue(9, 1, start=2), queue(trace(1, 2), 1), two_classes("fcfs"), NOT_RANDOM["network"]],
    ids=["start", "trace", "classes", "network"],
)
def test_an_edit_without_a_meaning_for_the_customers_starts_again(new):
    _, _, after = edited(queue(9, 1), new, 5)
    assert (after.clock, after.changed_at) == (0, None)


def test_a_backlog_beyond_the_limit_starts_again(monkeypatch):
    monkeypatch.setattr(editable, "MAX_CARRIED", 20)
    assert edited(queue(9, 1), queue(9, 2), 5)[2].clock == 0


def test_a_drag_leaves_one_mark_and_a_later_edit_another():
    run = EditableRun(1)
    for time, rate in enumerate([4, 4.5, 5, 6], 1):
        at(run, queue(rate, 5), time)
    assert at(run, queue(6, 5, servers=2), 9, gesture=1).marks == ((1, "λ 4 → 6"), (4, "m 1 → 2"))


@pytest.mark.parametrize(
    ("new", "text"),
    [
        (queue(4.0001, 5), "λ 4 → 4.0001"),
        (queue(4, fixed(0.2), capacity=7), "service exponential → deterministic, K ∞ → 7"),
        (queue(4, 5, discipline="ps"), "FCFS → PS"),
    ],
)
def test_a_mark_says_what_changed(new, text):
    assert change_text(queue(4, 5).system, new.system) == text


def test_the_warmup_outlasts_the_backlog_of_an_overload():
    new = queue(6, 5, servers=2)
    run, before, after = edited(queue(6, 5), new, 2000)
    assert before.scene.present > 1500
    assert after.unsettled_since == 0
    settled = at(run, new, 8000)
    mean = settled.metrics["L"]
    assert (mean.caveat, settled.unsettled_since) == (None, None)
    assert abs(mean.estimate - 1.875) < 2 * mean.half_width < 0.4


def test_a_station_that_was_relieved_warms_up_although_the_network_is_overloaded():
    old, new = (
        tandem({"arrival": exponential(4), "service": exponential(x)}, {"service": exponential(3)})
        for x in (2, 8)
    )
    run, _, _ = edited(old, new, 1000)
    request = AdvanceRequest(until=8000, seconds=60, parts=("a",))
    mean = run.advance(new.system, request).metrics["a.L"]
    assert abs(mean.estimate - 1) < 2 * mean.half_width < 0.4


def test_an_overload_after_an_edit_counts_only_what_has_happened_since():
    new = queue(fixed(1), fixed(4))
    run, _, _ = edited(queue(fixed(1), fixed(2)), new, 11)
    metrics = at(run, new, 20).metrics  # customers 6 and 7 leave at 15 and 19
    assert metrics["W"].estimate == pytest.approx((15 - 6 + 19 - 7) / 2)
    assert metrics["throughput"].estimate == pytest.approx(2 / 9)
    assert "Wq_waiting" not in metrics
