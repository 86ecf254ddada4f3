"""Editing the model while it runs: the playback, the automatic speed and the path."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QObject
from queues import queue

from queuescope.core.runs.editable import EditableRun
from queuescope.core.runs.live import AdvanceRequest
from queuescope.gui.background.worker import Threads, Worker
from queuescope.gui.live.figures import path_figure
from queuescope.gui.live.playback import Playback
from queuescope.gui.live.speed import ANIMATION_SPEED_LIMIT, AutoSpeed
from queuescope.theory import solve

CALM, RUSH, RELIEVED = queue(4, 5), queue(6, 5), queue(6, 5, servers=2)


@pytest.fixture
def playback(qapp, until):
    """A playback outside any window, with a queue that has built up at a chosen speed."""
    owner = QObject()
    worker = Worker("engine", owner)
    playback = Playback(Threads(worker, worker, worker), 1, owner)
    playback.set_speed(2000)
    playback.set_visible(True)
    playback.load(queue(20, 1, servers=3))
    until(lambda: playback.snapshot and playback.snapshot.scene.present > 20)
    yield playback
    playback.close()
    worker.stop()


def pause(playback, until):
    playback.toggle()
    until(lambda: not playback.awaiting_snapshot)
    return playback.snapshot


def test_a_queue_that_balking_will_limit_is_first_seen_to_rise():
    rushed = queue(50, 5, join="1/(n+1)").system
    schedule = AutoSpeed(CALM.system, 0).after_edit(rushed, 0)
    snapshot = EditableRun(1).advance(rushed, AdvanceRequest(events=3), 0)
    assert schedule.speed(10, snapshot) <= ANIMATION_SPEED_LIMIT


def test_an_edit_takes_the_numbers_away_at_once_and_leaves_the_queue(playback, until):
    before = pause(playback, until)
    playback.load(queue(20, 1, servers=2))
    at_once = playback.snapshot
    until(lambda: not playback.awaiting_snapshot)
    for snapshot in (at_once, playback.snapshot):
        assert (snapshot.metrics, len(snapshot.pi), snapshot.scene.busy) == ({}, 0, 2)
        assert snapshot.scene.present == before.scene.present
    assert playback.snapshot.marks == ((before.clock, "m 3 → 2"),)
    assert (playback.running, playback.automatic, playback.speed) == (False, False, 2000)


def test_a_run_is_held_while_the_model_is_invalid(playback, until):
    before, scenario = pause(playback, until), playback.scenario
    playback.load(None)
    assert playback.snapshot is None
    playback.load(scenario)
    until(lambda: playback.snapshot)
    assert (playback.snapshot.clock, playback.snapshot.metrics) == (before.clock, before.metrics)


def test_reset_forgets_the_edits(playback, until):
    pause(playback, until)
    playback.load(RUSH)
    playback.reset()
    until(lambda: playback.snapshot)
    assert (playback.snapshot.clock, playback.snapshot.marks) == (0, ())


def test_the_queue_moves_during_a_drag_that_outpaces_the_engine(playback, until):
    rates, clocks = iter(range(21, 10**6)), set()

    def drag():
        playback.load(queue(next(rates), 1, servers=3))
        clocks.add(playback.snapshot.clock)
        return len(clocks) > 4

    until(drag)
    assert len(playback.snapshot.marks) == 1


@pytest.fixture(scope="module")
def rush():
    """The snapshots of a calm queue, of the rush from time 100 on, and of its relief from 200."""
    run = EditableRun(1)
    return [
        run.advance(scenario.system, AdvanceRequest(until=time, seconds=60), gesture=time)
        for scenario, time in ((CALM, 100), (RUSH, 200), (RELIEVED, 205))
    ]


def test_the_overload_line_starts_at_the_edit(rush):
    line, present = path_figure(solve(RUSH), rush[1], "LW").series[1], rush[0].scene.present
    assert (line.x[0], line.y[0], line.y[-1]) == pytest.approx((100, present, present + 100))


def test_the_path_shows_the_whole_rush_while_it_drains(rush):
    figure = path_figure(solve(RELIEVED), rush[2], "LW")
    marks = [(line.at, line.name) for line in figure.reference_lines if line.vertical]
    assert marks == [(100, "λ 4 → 6"), (200, "m 1 → 2")]
    assert 50 < figure.series[0].x[0] < 100


def test_the_automatic_speed_lets_a_rush_be_watched_and_then_accelerates(rush):
    calm, built, draining = rush
    automatic = AutoSpeed(CALM.system, 0).after_edit(RUSH.system, calm.scene.present)
    assert max(automatic.speed(1, built) for _ in range(60)) <= ANIMATION_SPEED_LIMIT
    automatic = automatic.after_edit(RELIEVED.system, built.scene.present)
    assert max(automatic.speed(1, draining) for _ in range(10)) <= ANIMATION_SPEED_LIMIT
    drained = replace(draining, scene=replace(draining.scene, waiting=0))
    speeds = [automatic.speed(1, drained) for _ in range(8)]
    assert speeds[4] <= ANIMATION_SPEED_LIMIT < 1000 < speeds[7]


def test_the_automatic_speed_soon_accelerates_after_an_ordinary_edit(rush):
    automatic = AutoSpeed(CALM.system, 0).after_edit(queue(4.5, 5).system, 8)
    assert automatic.speed(3, rush[0]) > 1000


def test_before_an_audience_the_speed_stays_slow_after_an_edit(rush):
    calm, *_ = rush
    automatic = AutoSpeed(RUSH.system, 0).after_edit(CALM.system, 0)
    speeds = [automatic.speed(1, calm, has_audience=True) for _ in range(30)]
    assert max(speeds) <= ANIMATION_SPEED_LIMIT
