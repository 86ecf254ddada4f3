"""The Watch view: the stage, the state diagram, the choice of plots and the presentation mode."""

from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import QObject, QRectF, Qt, Signal

from queuescope import Scenario, solve
from queuescope.core.runs.live import AdvanceRequest, LiveRun
from queuescope.gui.background.solving import TheoryResults
from queuescope.gui.live.event_list import event_text
from queuescope.gui.live.queue_layout import QueueLayout
from queuescope.gui.live.queue_picture import wait_text
from queuescope.gui.live.servers import service_progress
from queuescope.gui.live.view import WatchView
from queuescope.gui.network.nodes import line_stripes
from queuescope.gui.panel.document import Document
from queuescope.gui.plots.figure import Faint
from queuescope.gui.results.designs import PinnedDesign


def queue(notation="M/M/1", arrival_rate=4, **keys):
    keys = keys if "service_time" in keys else {"service_rate": 5, **keys}
    return Scenario.from_kendall(notation, arrival_rate=arrival_rate, time_unit="min", **keys)


class StillSolver(QObject):
    """Stands in for a `Solver`, and needs no thread."""

    solved = Signal()

    def __init__(self, scenario):
        super().__init__()
        self.theory = TheoryResults(solve(scenario))

    def set_distributions_wanted(self, wanted):
        self.distributions_wanted = wanted


class StillPlayback(QObject):
    """Stands in for a paused `Playback`, whose run advances only when a test asks."""

    advanced = Signal()
    snapshot, metric, parts, current_speed = None, "L", (), 0.0
    followed_metric = property(lambda self: self.metric)
    running = awaiting_snapshot = compiling = distributions = False

    def __init__(self, scenario):
        super().__init__()
        self._run = LiveRun(scenario.system, 1)

    def follow_metric(self, metric):
        self.metric = metric

    def advance(self, **request):
        request = AdvanceRequest(seconds=90, distributions=self.distributions, **request)
        self.snapshot = self._run.advance(request)
        self.advanced.emit()
        return self.snapshot


@pytest.fixture
def watch(qtbot):
    """Return a function that shows a scenario's view, with what it was built from as attributes."""

    def watch(scenario, values=None, size=(660, 620)):
        parts = Document.of(scenario), StillPlayback(scenario), StillSolver(scenario)
        view = WatchView(*parts, {} if values is None else values)
        view.document, view.playback, view.solver = parts
        qtbot.addWidget(view)
        view.resize(*size)
        view.show()
        return view

    return watch


def roles_of(plot):
    return {each.role for each in (*plot.figure.series, *plot.figure.reference_lines)}


@pytest.mark.parametrize("size", [(400, 100), (1500, 500), (300, 600)])
@pytest.mark.parametrize(
    "notation", ["M/M/1", "M/M/3/50", "M/M/5/5", "M/M/40", "M/M/1000000", "M/M/inf", "M/M/2/9/9"]
)
def test_places_and_servers_fit_the_stage_without_overlaps(notation, size):
    area = QRectF(0, 0, *size)
    layout = QueueLayout.fit(queue(notation).system, area, 12)
    radius = layout.radius
    places = [QRectF(p.x() - radius, p.y() - radius, 2 * radius, 2 * radius) for p in layout.places]
    shapes = [*places, *layout.crowd.columns, *(layout.server_boxes or [layout.service_area])]
    shapes = [shape.adjusted(0.01, 0.01, -0.01, -0.01) for shape in shapes]
    assert all(area.contains(shape) for shape in shapes)
    assert not any(a.intersects(b) for a, b in combinations(shapes, 2))


def test_a_tenfold_crowd_reaches_clearly_further():
    layout = QueueLayout.fit(queue().system, QRectF(0, 0, 650, 140), 12)
    ends = [layout.crowd.extent(n - len(layout.places))[1].left() for n in (30, 300, 3000, 30_000)]
    assert np.diff(ends).max() < -15


def test_a_tenfold_line_in_a_network_is_clearly_longer():
    ends = [line_stripes(QRectF(0, 0, 60, 20), n, 10_000)[-1].left() for n in (3, 30, 300, 3000)]
    assert np.diff(ends).max() < -10


@pytest.mark.parametrize(
    ("wait", "unit", "text"),
    [(0.8, "min", "48 s"), (0.002, "s", "2 ms"), (150, "min", "2.5 h"), (1.26, None, "1.3")],
)
def test_a_wait_is_written_in_a_unit_that_suits_it(wait, unit, text):
    assert wait_text(wait, unit) == text


def test_a_lost_customer_is_seen_to_go_and_then_fades(watch):
    view = watch(queue("M/M/1/1", arrival_rate=50))
    while not view.playback.advance(events=1).scene.lost:
        pass
    customers, lost = view.picture.customers, view.playback.snapshot.scene.arrivals
    customers.move(0.5)
    assert customers.circles[lost].state == "unserved"
    customers.move(0.6)
    assert lost not in customers.circles


def step_until(view, kind):
    """Take single events until one is of this kind, and return the snapshot."""
    while True:
        snapshot = view.playback.advance(events=1)
        if snapshot.scene.recent[-1].kind == kind:
            return snapshot


def test_one_who_balks_looks_at_the_line_before_leaving_and_is_counted(watch):
    view = watch(queue(arrival_rate=50, join="1; 0.1"))
    customers, balked = view.picture.customers, step_until(view, "balk").scene.arrivals
    customers.move(0.3)
    circle, door = customers.circles[balked], view.picture.queue_layout.entrance.y()
    assert (circle.position.y(), circle.opacity) == (door, 1)
    for _ in range(2):
        customers.move(0.3)
    assert circle.position.y() < door - circle.radius
    assert "1 balked" in view.picture.accessibleDescription()


def test_the_states_have_rates_by_state_but_none_with_batches(watch):
    by_state = watch(queue(arrival_rate=6, join="1/(n+1)"))
    batches = watch(queue(arrival_rate=1, batch=2))
    for view in (by_state, batches):
        view.playback.advance(events=1)
    assert by_state.stage.states.rates()[2] == ("λ·b₂ = 2", "μ = 5")
    assert batches.stage.states.rates() == []


def test_a_batch_comes_in_a_huddle(watch):
    view = watch(queue(arrival_rate=0.1, batch=4))
    view.playback.advance(events=0)
    view.playback.advance(events=4)
    view.picture.customers.move(0.3)
    places = [each.position for each in view.picture.customers.circles.values()]
    assert len({(place.x(), place.y()) for place in places}) == 4
    assert all(place.x() < view.picture.queue_layout.places[-1].x() for place in places)


def test_a_service_stands_still_during_a_repair(watch):
    view = watch(queue(servers=2, arrival_rate=0.1, up_time=0.05, repair_time=0.5))
    snapshot = step_until(view, "failure")
    scene, system = snapshot.scene, view.document.scenario.system
    assert event_text(system, scene.recent[-1], coming=False) == "server 1 failed"
    assert "1 in repair" in view.picture.accessibleDescription()
    before = service_progress(scene.in_service[0], scene, snapshot.clock)
    later = step_until(view, "repair")
    after = service_progress(later.scene.in_service[0], later.scene, later.clock)
    assert 0 < before == pytest.approx(after)


def test_a_server_is_seen_to_be_off_and_then_to_set_up(watch):
    view = watch(queue("M/M/1/1", setup_time=1))
    view.playback.advance(events=0)
    assert "switched off" in view.picture.accessibleDescription()
    view.playback.advance(events=1)
    assert "1 waiting" in view.picture.accessibleDescription()
    assert "setting up" in view.picture.accessibleDescription()
    assert list(view.picture.customers.circles) == [1]


@pytest.mark.parametrize("count", [2, 7, 60])
def test_the_notes_beside_unequal_servers_overlap_nothing(count):
    area = QRectF(0, 0, 900, 250)
    layout = QueueLayout.fit(queue("M/M/m", speeds=[1] * count).system, area, 12)
    cells = [
        box.adjusted(0.01, 0.01, layout.note_width - 0.01, -0.01) for box in layout.server_boxes
    ]
    assert (len(cells), bool(layout.note_width)) == (count, True)
    assert all(area.contains(cell) for cell in cells)
    assert not any(a.intersects(b) for a, b in combinations([*cells, layout.hall], 2))


def test_the_states_fill_to_the_geometric_shares_of_mm1(watch):
    view = watch(queue())
    view.playback.advance(until=100_000)
    states = view.stage.states
    states.show_state(view.document.scenario.system, 0, follow=True)
    simulated, exact = states.levels()
    assert exact[1:] / exact[:-1] == pytest.approx(0.8)
    assert simulated == pytest.approx(exact, abs=0.04)


def test_the_arrows_carry_the_rates_of_a_finite_population(watch):
    rates = watch(queue("M/M/2/3/3")).stage.states.rates()
    assert rates == [("3λ = 12", "μ = 5"), ("2λ = 8", "2μ = 10"), ("λ = 4", "2μ = 10")]


@pytest.mark.parametrize("scenario", [queue("M/D/1"), queue("E2/M/1"), queue(discipline="sjf")])
def test_no_rates_are_claimed_without_a_birth_death_chain(watch, scenario):
    states = watch(scenario).stage.states
    assert len(states.states) > 3
    assert states.rates() == []


def test_the_state_diagram_follows_an_overloaded_queue(watch):
    view = watch(queue(arrival_rate=6))
    present = view.playback.advance(until=3000).scene.present
    assert present > 2000
    assert present in view.stage.states.states


def test_the_chosen_plots_and_the_splitter_come_back(watch, choose):
    view = watch(queue(), values := {})
    choose(view.plot_choice, "waiting")
    view.area.tails.click()
    view.splitter.moveSplitter(400, 1)
    again = watch(queue(), values)
    again.playback.advance(until=2000)
    assert again.solver.distributions_wanted
    assert again.area.plots["waiting"].figure.y.log
    assert again.stage.height() == pytest.approx(400, abs=2)


def test_stored_nonsense_gives_the_first_screen(watch):
    view = watch(queue(), {"plots": "?", "stage": "nan", "tails": "7"})
    assert all(plot.isVisible() for plot in (view.path, view.histogram, view.running_mean))
    assert 0.4 < view.stage.height() / view.height() < 0.5


def test_the_distributions_fit_the_width_of_a_small_window(watch, qtbot):
    view = watch(queue(), size=(410, 500))
    view.show_distributions(True)
    view.playback.advance(until=2000)
    qtbot.wait(1)
    assert view.width() == 410
    assert view.area.widget().width() <= view.area.viewport().width()
    percentiles = view.area.percentiles
    assert percentiles.size().expandedTo(percentiles.sizeHint()) == percentiles.size()


def test_a_pinned_design_is_drawn_faintly(watch):
    view = watch(queue())
    view.set_designs((PinnedDesign("M/D/1", solve(queue("M/D/1"))),))
    level, shares = view.running_mean.figure.reference_lines[-1], view.histogram.figure.series[-1]
    assert level.role == shares.role == Faint(0)
    assert (level.at, shares.y[1]) == pytest.approx((2.4, 0.2 * (np.exp(0.8) - 1)))


def test_hidden_theory_shows_nowhere(watch):
    view = watch(queue())
    view.set_designs((PinnedDesign("M/D/1", solve(queue("M/D/1"))),))
    present = view.playback.advance(until=2000).scene.present
    view.set_theory_hidden(True)
    for plot in (view.path, view.histogram, view.running_mean):
        assert roles_of(plot) == {"simulation"}
    assert not len(view.stage.states.levels()[1])
    view.set_presenting(True)
    assert view.numbers.accessibleDescription() == f"present now {present}"


def test_a_hidden_view_draws_nothing_until_it_is_shown(watch):
    view = watch(queue())
    view.hide()
    view.playback.advance(until=100)
    assert not len(view.path.figure.series[0].x)
    view.show()
    assert len(view.path.figure.series[0].x)


def test_a_presentation_is_requested_by_its_button_and_ended_by_escape(watch, qtbot):
    view, requests = watch(queue()), []
    view.presentation_requested.connect(requests.append)
    view.present.click()
    view.set_presenting(True)
    qtbot.keyClick(view.controls.arrival.slider, Qt.Key.Key_Escape)
    view.leave.click()
    assert requests == [True, False, False]


def test_an_overloaded_presentation_marks_its_estimates(watch):
    view = watch(queue(arrival_rate=6))
    view.set_presenting(True)
    view.playback.advance(until=2000)
    text = view.numbers.accessibleDescription()
    assert "1.2 " in text and "?" in text and "no steady state" in text and "✓" not in text


def test_the_large_controls_raise_rates_and_servers_and_can_be_undone(watch):
    view = watch(original := queue(service_time="12 s"))
    view.set_presenting(True)
    for control in (view.controls.arrival, view.controls.service, view.controls.servers):
        control.more.click()
    system = view.document.scenario.system
    assert system.arrival_rate > 4 and system.service_rate > 5 and system.servers == 2
    view.document.undo_stack.setIndex(0)
    assert view.document.scenario.system == original.system


def test_unlimited_servers_have_no_large_control(watch):
    view = watch(queue("M/M/inf"))
    view.set_presenting(True)
    assert view.controls.arrival.isVisible()
    assert not view.controls.servers.isVisible()
