"""Random use of the window's controls.

An exception in a slot or a paint event fails the test, and so does a thread left running.
"""

import random

import pytest
from PySide6.QtWidgets import QAbstractButton, QTabBar

from queuescope.gui.live.speed import MAX_SPEED
from queuescope.gui.panel.fields import Choice, LineEdit
from queuescope.study import examples

TEXTS = ["", "0", "1", "3", "0.5", "1e9", "1e-9", "inf", "2/h", "1;2", "x", "-1", "100000"]
TABLE = "came,took\n" + "\n".join(f"9:{n:02}:10,{n % 7 + 1}" for n in range(30))


@pytest.mark.parametrize("seed", [1, 2])
def test_random_use_of_the_controls_keeps_the_run_in_step_with_the_model(
    window, qtbot, retype, choose, seed
):
    rng = random.Random(seed)
    window_actions = [window.close_tab, window.new_tab, window.duplicate_tab, window.reopen_tab]
    window_actions += [
        lambda: window.strip.cycle(rng.choice([-1, 1])),
        lambda: window.show_example(rng.choice(examples())),
        lambda: window.show_data_view().open_text(TABLE),
        lambda: window.has_model and window.tab.page.playback.set_speed(MAX_SPEED),
    ]
    for _ in range(130):
        kind = rng.choice([LineEdit, LineEdit, Choice, Choice, QAbstractButton, QTabBar, None])
        controls = [
            each
            for each in (window.strip.current.findChildren(kind) if kind else ())
            if each.isVisible()
            and each.isEnabled()
            and not each.accessibleName().startswith(("Save", "Open"))
        ]
        control = controls and rng.choice(controls)
        if not controls:
            rng.choice(window_actions)()
        elif kind is LineEdit:
            retype(control, rng.choice(TEXTS))
        elif kind is Choice:
            control.values and choose(control, rng.choice(control.values))
        elif kind is QTabBar:
            control.setCurrentIndex(rng.randrange(control.count()))
        else:
            control.click()
        qtbot.wait(rng.choice([2] * 30 + [400]))
        if not window.has_model:
            assert "stopped" not in window.strip.current.view.status.text()
            continue
        document, page = window.tab.document, window.tab.page
        while document.error and rng.random() < 0.7 and window.undo_group.canUndo():
            window.undo_group.undo()
        assert page.playback.failure == ""
        assert not (page.study and "The run stopped" in page.study.status.text())
        running, typed = page.playback.scenario, document.scenario
        assert (running and running.model) == (typed and typed.model)
