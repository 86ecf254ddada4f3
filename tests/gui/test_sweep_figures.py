"""A sweep's figures, made without a window."""

from PySide6.QtGui import QFontMetricsF
from queues import queue

from queuescope.gui.plots.axes import RoundTickAxis
from queuescope.gui.studies.sweep_display import SweepDisplay
from queuescope.gui.studies.sweep_figures import sweep_figures
from queuescope.study import sweep
from queuescope.study.sweeps.running import theory_curves


def test_a_sweep_is_plotted_in_the_units_typed():
    scenario = queue("20/h", {"distribution": "exponential", "mean": "131 s"}, servers=2)
    rates, times = "arrival-rate=26/h,31/h,23/h", "service-time=1 min,2 min"
    result = sweep(scenario, rates, times, customers=200, replications=2)
    figures = sweep_figures(result, theory_curves(result.grid), SweepDisplay.read({}, scenario))[0]
    assert figures[0].legend[0].name.endswith("= 1 min")
    for figure in figures:
        assert figure.x.label.endswith("(/h)")
        assert {(min(each.x) >= 23, max(each.x) <= 31) for each in figure.series} == {(True, True)}


def test_tick_labels_too_wide_for_their_axis_are_thinned(qapp):
    axis = RoundTickAxis("bottom")
    ((step, ticks),) = axis.tickValues(41_565_980, 41_566_370, 150)
    labels = axis.tickStrings(ticks, 1, step)
    width = sum(QFontMetricsF(axis.font()).horizontalAdvance(text) for text in labels)
    assert 0 < width <= 150
