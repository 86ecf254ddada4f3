"""Changing a closed or mixed network while it runs."""

import numpy as np
import pytest
from queues import exponential, fixed

from queuescope.core import Scenario
from queuescope.core.engine import dispatch
from queuescope.core.engine.adapting import adapt
from queuescope.core.engine.events.records import NEVER
from queuescope.core.runs.editable import EditableRun
from queuescope.core.runs.live import AdvanceRequest


def mixed(jobs=6, think_time=2, rate=0.2, **second):
    closed = {"name": "users", "jobs": jobs, "think_time": think_time}
    stations = [
        {"name": "a", "service": exponential(2), "routing": {"b": 1}},
        {"name": "b", "service": exponential(1), "routing": {"c": 0.5}} | second,
        {"name": "c", "service": exponential(3), "delay": 1},
    ]
    classes = [closed, {"name": "calls", "arrival": exponential(rate)}]
    return Scenario.from_dict({"classes": classes, "stations": stations})


@pytest.mark.parametrize(
    ("new", "jobs", "text"),
    [
        (mixed(jobs=9), 9, "users jobs 6 → 9"),
        (mixed(jobs=2), 2, "users jobs 6 → 2"),
        (mixed(think_time=0), 6, "users Z 2 → 0"),
        (mixed(rate=0.1), 6, "calls λ 0.2 → 0.1"),
        (mixed(capacity=1, when_full="block"), 6, "b K ∞ → 1, b lose → block"),
    ],
)
def test_an_edit_keeps_the_clock_and_has_the_new_number_of_jobs(new, jobs, text):
    run = EditableRun(1)
    run.advance(mixed().system, AdvanceRequest(until=40, seconds=60))
    for time in np.linspace(40.1, 90, 8):
        snapshot = run.advance(new.system, AdvanceRequest(until=time, seconds=60))
        present = run._live._run._arrays.counters["present"][new.system.index_of("users") + 1]
        assert present + snapshot.scene.thinking[0] == jobs
        assert present >= sum(each.by_class[0] for each in snapshot.scene.stations)
    assert [mark.text for mark in snapshot.marks] == [text]
    assert snapshot.changed_at == pytest.approx(40)


def test_handing_over_to_the_same_model_leaves_a_fixed_path_with_blocking_as_it_is():
    stations = [
        {"service": fixed(0.3), "routing": {"q2": 1}, "servers": 2},
        {"service": fixed(0.7), "routing": {"q3": 1}, "capacity": 2, "when_full": "block"},
        {"service": fixed(1.1), "capacity": 1, "when_full": "block"},
    ]
    system = Scenario.from_dict({"jobs": 6, "stations": stations}).system
    plain, run = (dispatch.start_watched_run(system, 1) for _ in range(2))
    for time in np.arange(1, 13) * 1.1803:
        for each in (plain, run):
            each.advance(NEVER, until=time)
        assert run.scene().stations == plain.scene().stations
        assert run.arrivals == plain.arrivals
        state = adapt(run.handover(time), system, system, np.random.default_rng(1))
        run = dispatch.start_watched_run(system, 1, 1, state)
