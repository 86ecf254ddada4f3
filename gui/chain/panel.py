"""The panel on the left of a chain's tab: its kind, its matrix, its rewards and its parameters."""

from functools import partial
from typing import cast

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ...core import InputError
from ...core.base.formatting import plural
from ...core.base.time_units import SECONDS_IN
from ...core.document.chain_editing import with_kind_of_time
from ...core.document.editing import with_value
from ...core.document.named_numbers import read_parameter_name
from ...core.document.unit_change import declared_unit, with_time_unit
from ...theory.markov.listed import ChainSolution
from ..background.solving import Solver
from ..panel.additions import AddButton, Addition
from ..panel.fields import (
    Choice,
    Field,
    Heading,
    Message,
    OneLineLabel,
    captioned_row,
    panel_width,
    section_layout,
    small_button,
)
from ..panel.named_numbers import NamedNumbersEditor
from ..panel.parameters import UNIT_NAMES
from ..panel.problems import FieldProblem, problem_of
from ..panel.scope import DocumentScope
from ..widgets.labels import ALERT, MUTED, NORMAL, label, push_button
from ..widgets.layouts import ScrollingColumn, horizontal_separator
from .editing import ChainEditor
from .tables import MatrixTable, RewardsTable

_WIDEST_SHARE = 0.3
"""The share of the page's width up to which the panel grows with its matrix."""


class ChainPanel(QWidget):
    """Says what kind of chain the document is, above the controls for all but its diagram."""

    width_changed = Signal()

    def __init__(self, editor: ChainEditor, solver: Solver) -> None:
        super().__init__()
        self._editor, self._document, self._solver = editor, editor.document, solver
        self._scope = DocumentScope(editor.document)
        self._is_hidden = False
        self.notation, self.verdict = OneLineLabel(bold=True), OneLineLabel(bold=True)
        font = self.notation.font()
        font.setPointSizeF(self.fontInfo().pointSizeF() * 1.25)
        self.notation.setFont(font)
        self.detail = OneLineLabel(MUTED)
        self._remove_title = small_button("cross", "Remove the title")
        self.title = Field("title", "title", "Title", self._remove_title)
        self.named_numbers = NamedNumbersEditor(self._document)
        self.time = Choice("Kind of time", {"continuous: rates": False, "discrete: steps": True})
        self.start = Choice("State at the start", {})
        self._matrix_heading, self.matrix = Heading(""), MatrixTable(editor, "Matrix")
        self.add_state, self.paste = push_button("Add a state"), push_button("Paste a matrix")
        self.paste.setToolTip("Copy a square block in a spreadsheet, with or without its headings")
        self.message, self.notes = Message(""), label(role=MUTED, wrap=True)
        self._rewards_section, self._rewards_heading = (
            QWidget(),
            Heading("Rewards", removes="Remove the reward"),
        )
        self.rewards, self.reward_message = RewardsTable(editor, "Rewards"), Message("")
        self._cancel_reward = small_button("cross", "Add no reward")
        self.new_reward = Field("", "new name", "Name of the new reward", self._cancel_reward)
        self.new_reward.hide()
        self.add = AddButton(self._document, self._additions)
        self.add.setToolTip("Add a reward, a parameter or a title")
        units = {UNIT_NAMES.get(unit, unit): unit for unit in SECONDS_IN}
        self.time_unit = Choice("Time unit of the results", {"no unit": None} | units)
        self._unit_caption = label("results in", MUTED)
        self._lay_out()
        self._connect()
        self._refresh()

    def set_load_hidden(self, hidden: bool) -> None:
        """Hide or show what kind of chain this is, since a problem may ask for that."""
        self._is_hidden = hidden
        self._show_kind()

    def fit_width(self) -> None:
        """Take the width that shows the whole matrix, if the page has room for that."""
        page, least = self.parentWidget(), panel_width(self)
        room = round(_WIDEST_SHARE * page.width()) if page else 0
        beside = 12 + self._form.verticalScrollBar().sizeHint().width()
        fitting = [x + beside for x in self.matrix.wanted_widths if x + beside <= room]
        if (width := max([least, *fitting])) != self.maximumWidth():
            self.setFixedWidth(width)
            self.width_changed.emit()

    def _lay_out(self) -> None:
        buttons = QHBoxLayout()
        buttons.addWidget(self.add_state)
        buttons.addWidget(self.paste)
        rewards = section_layout(self._rewards_section)
        for widget in (self._rewards_heading, self.rewards, self.reward_message, self.new_reward):
            rewards.addWidget(widget)
        form = self._form = ScrollingColumn()
        form.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._start_row = captioned_row("starts in", self.start)
        for widget in (self.title, self.named_numbers, captioned_row("time", self.time)):
            form.column.addWidget(widget)
        for widget in (self._start_row, self._matrix_heading, self.matrix, self.message):
            form.column.addWidget(widget)
        form.column.addLayout(buttons)
        form.column.addWidget(self._rewards_section)
        form.column.addWidget(self.notes)
        form.column.addStretch(1)
        foot = QHBoxLayout()
        foot.addWidget(self.add)
        foot.addWidget(self._unit_caption)
        foot.addWidget(self.time_unit, 1)
        foot.addStretch(0)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(10, 0, 2, 0)
        layout.setSpacing(3)
        for widget in (self.notation, self.verdict, self.detail, horizontal_separator()):
            layout.addWidget(widget)
        layout.addWidget(form, 1)
        layout.addLayout(foot)

    def _connect(self) -> None:
        self._document.changed.connect(self._refresh)
        self._solver.solved.connect(self._show_kind)
        self._editor.refused.connect(self._show_refusal)
        self._remove_title.clicked.connect(self._on_title_removed)
        self.title.edited.connect(self._on_title_edited)
        self.time.activated.connect(self._on_time_chosen)
        self.start.activated.connect(self._on_start_chosen)
        self.time_unit.activated.connect(self._on_time_unit_chosen)
        self.add_state.clicked.connect(self._on_add_state_clicked)
        self.paste.clicked.connect(self._on_paste_clicked)
        self._rewards_heading.remove.clicked.connect(self._remove_reward)
        self.rewards.selectionModel().currentChanged.connect(self._name_remove_button)
        self._cancel_reward.clicked.connect(self._stop_adding_reward)
        self.new_reward.edit.editingFinished.connect(self._add_reward)

    def _additions(self) -> dict[str, Addition]:
        table = self._document.table
        offered = {
            "reward": Addition(
                "Reward", "A cost or a power for each state", table.copy, self._start_adding_reward
            ),
            "parameter": Addition(
                "Parameter",
                "A named number with a slider, for formulas such as 1 - p",
                table.copy,
                self.named_numbers.start_adding,
            ),
        }
        if "title" not in table:
            edited = partial(with_value, table, "title", "")
            summary = "A name for the tab and for reports"
            offered["title"] = Addition("Title", summary, edited, self.title.edit.setFocus)
        return offered

    def _refresh(self) -> None:
        """Show the document in every control."""
        document, typed, scenario = self._document, self._editor.typed, self._document.scenario
        self.named_numbers.refresh()
        self.title.setVisible("title" in document.table)
        self.title.show_value(document.table.get("title", ""), placeholder="e.g. The weather")
        self.time.show_value(typed.is_discrete)
        self.start.show_options({name: name for name in typed.states}, typed.first_state)
        unit = scenario and scenario.time_unit
        self._matrix_heading.title.setText("Matrix P" if typed.is_discrete else "Generator Q")
        self._matrix_heading.hint.setText("row to column" + f", per {unit}" * bool(unit))
        for widget in (self._start_row, self._matrix_heading, self.matrix):
            widget.setVisible(bool(typed.states))
        self.matrix.refresh()
        self._show_rewards()
        self.time_unit.show_value(declared_unit(document.table))
        for widget in (self.time_unit, self._unit_caption):
            widget.setVisible(not typed.is_discrete)
        notes = scenario.model.reading_notes if scenario else ()
        self.notes.setText(" ".join(f"{note[0].upper()}{note[1:]}." for note in notes))
        self._show_problem()
        self._show_kind()
        self.fit_width()

    def _show_rewards(self) -> None:
        has_rewards = bool(self._editor.typed.rewards)
        self.rewards.refresh()
        for widget in (self.rewards, self._rewards_heading.remove):
            widget.setVisible(has_rewards)
        self._rewards_section.setVisible(has_rewards or not self.new_reward.isHidden())
        self._name_remove_button()

    def _show_problem(self) -> None:
        """Show the document's error at its field, or else under the table that it is about."""
        problem, is_marked = problem_of(self._document), False
        for field in self.named_numbers.findChildren(Field):
            if field.key:
                is_here = bool(problem and problem.key == field.key)
                field.show_problem(problem if is_here else None)
                is_marked |= is_here
        wrong = self._editor.contents.wrong
        is_reward = bool(wrong and wrong.kind == "reward")
        if problem and wrong and is_reward:
            problem = problem._replace(
                text=f"{' in '.join(filter(None, wrong.names))}: {problem.text}"
            )
        elif problem:
            text = problem.text.replace('set time = "discrete"', "choose discrete time")
            problem = problem._replace(text=text)
        is_empty = not self._editor.typed.states
        self.message.show_problem(None if is_marked or is_empty or is_reward else problem)
        self.reward_message.show_problem(problem if is_reward else None)

    def _show_refusal(self, text: str) -> None:
        self.message.show_problem(FieldProblem("", None, text))

    def _show_kind(self) -> None:
        """Say whether the chain is irreducible, reducible, absorbing or periodic."""
        typed, scenario, theory = self._editor.typed, self._document.scenario, self._solver.theory
        count = len(typed.states)
        self.notation.setText(
            f"Markov chain, {plural(count, 'state')}" if count else "Markov chain"
        )
        texts = "Fix the marked value" if count else "Add a state to begin", ""
        if scenario and self._is_hidden:
            texts = "", "its kind is hidden"
        elif scenario and theory:
            texts = (
                ("…", "") if theory.pending else kind_texts(cast(ChainSolution, theory.solution))
            )
        self.verdict.setText(texts[0])
        self.verdict.setForegroundRole(ALERT if count and not scenario else NORMAL)
        self.detail.setText(texts[1])

    def _on_title_edited(self, key: str, text: str) -> None:
        self._scope.set(key, text)

    def _on_title_removed(self) -> None:
        self._scope.set("title", None, is_own_step=True)

    def _on_time_chosen(self) -> None:
        if (is_discrete := bool(self.time.value)) != self._editor.typed.is_discrete:
            self._document.edit(with_kind_of_time(self._document.table, is_discrete=is_discrete))

    def _on_start_chosen(self) -> None:
        self._editor.set_start(str(self.start.value))

    def _on_time_unit_chosen(self) -> None:
        unit = cast(str | None, self.time_unit.value)
        self._document.edit(with_time_unit(self._document.table, unit))

    def _on_add_state_clicked(self) -> None:
        self._editor.add_state()

    def _on_paste_clicked(self) -> None:
        self._editor.paste_matrix(QGuiApplication.clipboard().text())

    def _start_adding_reward(self) -> None:
        self.new_reward.show_value("", placeholder="e.g. cost, then Enter")
        self.new_reward.show_error("")
        self.new_reward.show()
        self._show_rewards()
        self.new_reward.edit.setFocus()

    def _stop_adding_reward(self) -> None:
        self.new_reward.edit.clear()
        self.new_reward.hide()
        self._show_rewards()

    def _add_reward(self) -> None:
        """Add a reward with the typed name and go to its first cell, or say what is wrong."""
        if not (typed := self.new_reward.edit.text().strip()):
            return
        try:
            name = read_parameter_name(typed)
        except InputError as error:
            self.new_reward.show_error(error.reason)
            return
        self._stop_adding_reward()
        self._editor.edit(self._editor.typed.with_reward(name, {}))
        cells = self.rewards.cells
        self.rewards.setFocus()
        self.rewards.setCurrentIndex(cells.index(0, cells.columns.index(name)))

    @property
    def _current_reward(self) -> str:
        """The reward whose column has the current cell, or else the last."""
        return ["", *self.rewards.cells.columns][self.rewards.currentIndex().column() + 1 or -1]

    def _name_remove_button(self) -> None:
        text = f"Remove the reward {self._current_reward}"
        self._rewards_heading.remove.setAccessibleName(text)
        self._rewards_heading.remove.setToolTip(text)

    def _remove_reward(self) -> None:
        self._editor.edit(self._editor.typed.with_reward(self._current_reward, None))


def kind_texts(solution: ChainSolution) -> tuple[str, str]:
    """Return the kind of a solved chain in a word or two, and a line on what that means."""
    kind = solution.classification
    period = max(kind.periods, default=1)
    if kind.is_irreducible and period > 1:
        return f"Irreducible, with period {period}", "periodic: P(state at n) never settles"
    if kind.is_irreducible:
        return (
            "Irreducible" + ", aperiodic" * solution.solved_model.is_discrete,
            "each state leads to every other",
        )
    if len(kind.absorbing_states) == len(kind.closed_classes):
        names = kind.absorbing_states
        ends = " or ".join(names) if len(names) <= 3 else f"one of {len(names):,} states"
        return "Absorbing", f"it ends in {ends}"
    classes = f"{len(kind.closed_classes):,} closed class" + "es" * (len(kind.closed_classes) > 1)
    transient = plural(len(kind.transient_states), "transient state")
    return "Reducible" + ", periodic" * (period > 1), f"{classes}, {transient}"
