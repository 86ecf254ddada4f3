"""Keeps a tab's theory, live run and problem sheet in step with its document."""

from typing import NamedTuple, cast

from PySide6.QtCore import QObject, Signal

from ...core import Scenario
from ...core.document.chain_editing import TypedChain, is_in_steps
from ...core.document.unit_change import declared_unit
from ...core.model import GeneralNetwork
from ...core.model.metrics import Symbols
from ...core.scenario import is_same_model, with_worksheet
from ...study.homework.sheet.rewriting import UnitRewriter
from ...theory import Solution
from ..background.solving import Solver
from ..background.worker import Threads
from ..chain.playback import ChainPlayback
from ..export.report_writer import ReportWriter
from ..live.playback import Playback
from ..panel.document import Document
from ..panel.problems import pending_text
from ..results.networks import listed_network_parts
from ..results.rows import listed_parts
from ..sheet.model import SheetModel
from ..window.saved_work import rewrite_for_unit, worksheet_of
from ..window.session import TabSetup


class _TimeUnits(NamedTuple):
    """The time unit that a document declares, and the unit of its results."""

    declared: str | None
    of_results: str | None
    """The declared unit, or else the unit of the first time that was typed with one."""


def _units_of(document: Document) -> _TimeUnits:
    declared = declared_unit(document.table)
    return _TimeUnits(declared, document.scenario.time_unit if document.scenario else declared)


class TabModel(QObject):
    """Everything that a model's tab computes. It has no widgets, and so outlives a page.

    `system_changed` is emitted when an edit has changed more than a title, `forms_rewritten` with
    the settings that a new time unit has changed, and `edited` when the setup has changed.
    """

    system_changed = Signal()
    forms_rewritten = Signal(object)
    edited = Signal()

    def __init__(
        self,
        document: Document,
        threads: Threads,
        setup: TabSetup,
        symbols: Symbols,
        parent: QObject,
    ) -> None:
        super().__init__(parent)
        self.document, self.setup = document, setup
        self.scenario: Scenario | None = None
        self._units = _units_of(document)
        self._last_valid: Scenario | None = None
        self.report_writer = ReportWriter(self)
        self.solver = Solver(threads.theory, self)
        kind = ChainPlayback if document.is_chain else Playback
        self.playback = cast(Playback, kind(threads, setup.seed, self))
        self.sheet = SheetModel(document, setup, symbols, self)
        self.sheet.edited.connect(self.edited)
        document.changed.connect(self._on_document_changed)
        document.part_chosen.connect(self._on_part_chosen)
        self.playback.advanced.connect(self._store_seed)
        self._on_document_changed()

    @property
    def symbols(self) -> Symbols:
        """The symbols of the metrics."""
        return self.sheet.symbols

    @property
    def solution(self) -> Solution | None:
        """Theory's solution of the current scenario, or None while the document is invalid."""
        return self.solver.theory and self.solver.theory.solution

    @property
    def scenario_with_work(self) -> Scenario | None:
        """The scenario with its problem sheet and designs, or None while it is invalid."""
        scenario = self.scenario
        return scenario and with_worksheet(scenario, worksheet_of(self.setup, scenario.time_unit))

    @property
    def waiting_text(self) -> str:
        """What the user must do before there are results."""
        if self.document.is_chain:
            has_states = TypedChain.of(self.document.table).states
            return f"{'Fix the marked value' if has_states else 'Add a state'} to see results"
        return f"{pending_text(self.document) or 'Fix the marked field'} to see results"

    def set_symbols(self, symbols: Symbols) -> None:
        """Use these symbols for the metrics."""
        self.sheet.set_symbols(symbols)

    def stop(self) -> None:
        """Cancel the solver's job and the live run, and end the tab's own threads for good."""
        self.solver.load(None)
        self.playback.close()
        self.sheet.answers.stop()
        self.report_writer.stop()

    def _on_document_changed(self) -> None:
        """Solve the document again unless only its title is new, and simulate any new system."""
        previous, scenario = self.scenario, self.document.scenario
        self.scenario, self._last_valid = scenario, scenario or self._last_valid
        self._rewrite_for_unit()
        is_same = is_same_model(scenario, previous)
        if not is_same:
            self.solver.load(scenario)
        if not (scenario and previous and scenario.model == previous.model):
            self._list_parts()
            self.playback.load(scenario)
        self.sheet.reload()
        if not is_same:
            self.system_changed.emit()

    def _rewrite_for_unit(self) -> None:
        """Rewrite the lines, designs and forms, to keep their meaning in a new time unit.

        This cannot wait until the document is valid, since more may be typed in the new unit.
        """
        before, after, scenario = self._units, _units_of(self.document), self._last_valid
        is_chosen = after.declared not in (None, before.declared)
        if not (scenario and (self.scenario or is_chosen)):
            return
        self._units = after
        in_steps = is_in_steps(self.document.table) or (
            scenario.chain and scenario.chain.is_discrete
        )
        if before != after and (unit := before.of_results) and not in_steps:
            if self.scenario is None:
                scenario = scenario.replace(time_unit=after.declared)
            self.setup.designs = [each.with_default_unit(unit) for each in self.setup.designs]
            self.forms_rewritten.emit(rewrite_for_unit(self.setup, UnitRewriter(unit, scenario)))

    def _list_parts(self) -> None:
        scenario = self.scenario
        system = None if scenario is None or scenario.chain else scenario.system
        if isinstance(system, GeneralNetwork):
            self.playback.parts = listed_network_parts(system, self.document.part)
        else:
            self.playback.parts = listed_parts(system, self.document.part) if system else ()

    def _on_part_chosen(self) -> None:
        self._list_parts()
        self.playback.follow_metric(self.playback.metric)

    def _store_seed(self) -> None:
        if self.setup.seed != self.playback.seed:
            self.setup.seed = self.playback.seed
            self.sheet.reload()
            self.edited.emit()
