"""The pages of Explore that only some networks have."""

import numpy as np
import pytest

from queuescope import example
from queuescope.gui.studies import study_view


def offered(page):
    page.show_view("explore")
    return {key for key, button in page.views["explore"].buttons.items() if button.isVisible()}


def test_one_click_plots_a_closed_network_inside_its_bounds(window, until, monkeypatch):
    monkeypatch.setattr(study_view, "_MAX_AUTOSTART_COST", -1)  # so that nothing is simulated
    assert not offered(window.tab.page) & {"jobs", "dispatch"}
    window.show_example(example("dispatch"))
    assert offered(window.tab.page) & {"jobs", "dispatch"} == {"dispatch"}
    window.show_example(example("central-server"))
    page = window.tab.page
    assert "jobs" in offered(page)
    page.views["explore"].buttons["jobs"].click()
    until(lambda: page.study.sweep)
    knee = 0.32 / 0.14
    for column, (bound_at, sign) in enumerate(
        [(lambda n: np.minimum(n / 0.32, 1 / 0.14), 1), (lambda n: np.maximum(0.32, 0.14 * n), -1)]
    ):
        figure = page.study.plot_grid.plots[0, column].figure
        bound, theory = figure.series
        assert [line.at for line in figure.reference_lines] == pytest.approx([knee])
        assert np.isclose(bound.x, knee).any()
        assert bound.y == pytest.approx(bound_at(bound.x))
        assert (sign * (bound_at(theory.x) - theory.y) > -1e-12).all()
    page.study.set_scenario(page.study.scenario.replace(think_time=1))
    assert page.study.form.values["vary"] == "jobs=1:24"
    page.study.form.set("vary", "jobs=1:3")
    page.study.set_scenario(page.study.scenario.replace(think_time=2))
    assert page.study.form.values["vary"] == "jobs=1:3"
