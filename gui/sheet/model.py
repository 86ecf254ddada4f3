"""A tab's problem sheet and pinned designs, with their undoable edits."""

from collections.abc import Sequence

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand

from ...core import Scenario
from ...core.document.chain_editing import TypedChain
from ...core.document.worksheet import MAX_DESIGNS, MAX_LINES, Design, SheetLine
from ...core.model.metrics import Symbols
from ...core.scenario import table_with_unit
from ...study.homework.sheet.designs import pinned
from ...study.homework.sheet.lines import defined_name
from ...study.homework.sheet.rewriting import lines_in_symbols
from ...study.homework.sheet.suggestions import Suggestion, suggestions
from ..chain.renaming import StateRenaming
from ..panel.document import Document
from ..window.session import TabSetup
from .answers import SheetAnswers
from .renaming import design_with_name, names_in, question_with_name

_Contents = tuple[list[SheetLine], list[Design]]


class SheetModel(QObject):
    """The lines and designs in a tab's setup, and their `answers`.

    The setup has the lines in the symbols L and W, and `lines` has them in the user's symbols.
    `edited` is emitted when the lines, the designs or `hide_values` change, and `changed` also when
    an answer arrives or the model changes.
    """

    edited = Signal()
    changed = Signal()

    def __init__(
        self, document: Document, setup: TabSetup, symbols: Symbols, parent: QObject
    ) -> None:
        super().__init__(parent)
        self.document, self._setup = document, setup
        self._symbols: Symbols = symbols
        self.lines: tuple[SheetLine, ...] = ()
        self.answers = SheetAnswers(self)
        self.answers.changed.connect(self.changed)
        document.part_renamed.connect(self._rename_part)

    @property
    def symbols(self) -> Symbols:
        """The symbols of the lines. In a chain, W and T are only the user's names, and stay."""
        return "LW" if self.document.is_chain else self._symbols

    @property
    def designs(self) -> Sequence[Design]:
        """The pinned designs."""
        return self._setup.designs

    @property
    def hide_values(self) -> bool:
        """Whether the user has hidden every right value."""
        return self._setup.hide_values

    @property
    def is_full(self) -> bool:
        """Whether the sheet has room for no further line."""
        return len(self.lines) >= MAX_LINES

    @property
    def prompt(self) -> str:
        """The text in an empty line."""
        if self.document.is_chain:
            return "Ask, e.g. time_to(state)"
        if (scenario := self.document.scenario) and "jobs" in scenario.model.features:
            return "Ask anything, such as throughput"
        return "Ask anything, such as P(N > 5)"

    def reload(self) -> None:
        """Answer the setup's lines for the document as it now is."""
        self.lines = lines_in_symbols(self._setup.lines, "LW", self.symbols, self._parameters)
        scenario, seed = self.document.scenario, self._setup.seed
        self.answers.load(scenario, self.lines, self.designs, self.symbols, seed)
        self.changed.emit()

    def set_symbols(self, symbols: Symbols) -> None:
        """Show and read the lines in these symbols."""
        self._symbols = symbols
        self.reload()

    def set_hide_values(self, hide: bool) -> None:
        """Hide or show every right value."""
        self._setup.hide_values = hide
        self.edited.emit()
        self.changed.emit()

    def set_line(self, index: int, line: SheetLine) -> None:
        """Replace the line at `index`, or add one after the last. Its typing undoes in one step."""
        lines = [*self._setup.lines]
        lines[index : index + 1] = [self._as_stored(index, line)]
        self._edit(lines[:MAX_LINES], self._setup.designs, typed_in=index)

    def remove_line(self, index: int) -> None:
        """Remove the line at `index`."""
        unfolded = self.answers.unfolded - {index}
        self.answers.unfolded = {each - (each > index) for each in unfolded}
        lines = self._setup.lines
        self._edit(lines[:index] + lines[index + 1 :], self._setup.designs)

    def rename_state(self, old: str, new: str) -> None:
        """Give a chain's state its new name in the lines and in the designs."""
        lines, rewards = self._setup.lines, TypedChain.of(self.document.table).rewards
        numbers = [*self._parameters, *(defined_name(line.question) for line in lines)]
        renaming = StateRenaming(old, new, rewards, numbers)
        lines = [SheetLine(renaming.question(line.question), line.answer) for line in lines]
        self._edit(lines, [*map(renaming.design, self.designs)])

    def shows(self, index: int, line: SheetLine) -> bool:
        """Return whether a line as it stands in its fields is the line at `index`."""
        return self._setup.lines[index : index + 1] == [self._as_stored(index, line)]

    def set_unfolded(self, index: int, is_unfolded: bool) -> None:
        """Show or hide the working of the line at `index`."""
        self.answers.unfolded = self.answers.unfolded - {index} | (
            {index} if is_unfolded else set()
        )
        self.answers.update()
        self.changed.emit()

    def suggestions(self, index: int, typed: str) -> list[Suggestion]:
        """Return the lines to offer for what has been typed in the line at `index`."""
        names = [name for line in self.lines[:index] if (name := defined_name(line.question))]
        scenario = self.document.scenario
        return suggestions(typed, scenario, self.symbols, names) if scenario else []

    @property
    def pinned_index(self) -> int | None:
        """The index of the design that is the tab's model too, or None if there is none."""
        table = self.document.scenario and table_with_unit(self.document.scenario)
        return next((i for i, each in enumerate(self.designs) if each.scenario == table), None)

    @property
    def can_pin(self) -> bool:
        """Whether the model is valid, and there is room for a further design."""
        return self.document.scenario is not None and len(self.designs) < MAX_DESIGNS

    def toggle_pin(self) -> None:
        """Keep the model as a design, or remove it if it is one already."""
        if (index := self.pinned_index) is not None:
            self.unpin(index)
        elif self.can_pin and self.document.scenario:
            design = pinned(self.document.scenario, self.designs)
            self._edit(self._setup.lines, [*self.designs, design])

    def unpin(self, index: int) -> None:
        """Remove the design at `index`."""
        self._edit(self._setup.lines, [x for i, x in enumerate(self.designs) if i != index])

    def restore(self, index: int) -> None:
        """Make the design at `index` the tab's model. It stays pinned."""
        self.document.edit(table_with_unit(Scenario.from_dict(self.designs[index].scenario)))

    def set_contents(self, contents: _Contents) -> None:
        """Replace the lines and the designs, without recording an undo step."""
        self._setup.lines, self._setup.designs = contents
        self.reload()
        self.edited.emit()

    @property
    def _parameters(self) -> list[str]:
        parameters = self.document.table.get("parameters")
        return list(parameters) if isinstance(parameters, dict) else []

    def _rename_part(self, old: str, new: str) -> None:
        """Give a class or station its new name in the lines and in the designs."""
        names = names_in(self.document.table)
        lines = [
            SheetLine(question_with_name(line.question, old, new, names), line.answer)
            for line in self._setup.lines
        ]
        self._edit(lines, [design_with_name(each, old, new) for each in self.designs])

    def _as_stored(self, index: int, line: SheetLine) -> SheetLine:
        """Return what was typed at `index` in the user's symbols, as the setup keeps it."""
        if self.symbols == "LW":
            return line
        names = [*self._parameters, *(defined_name(x.question) for x in self.lines[:index])]
        return lines_in_symbols([line], self.symbols, "LW", names)[0]

    def _edit(self, lines: list[SheetLine], designs: list[Design], typed_in: int = -1) -> None:
        before = self._setup.lines, self._setup.designs
        if before != (lines, designs):
            self.document.undo_stack.push(_SheetEdit(self, before, (lines, designs), typed_in))


class _SheetEdit(QUndoCommand):
    """An undoable change of a sheet. Changes that were typed in the same line merge."""

    def __init__(self, model: SheetModel, before: _Contents, after: _Contents, line: int) -> None:
        super().__init__()
        self._model, self._before, self._after, self._line = model, before, after, line

    def id(self) -> int:
        """Return the id that lets Qt try `mergeWith`, or -1 if nothing was typed."""
        return 2 if self._line >= 0 else -1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _SheetEdit) or other._line != self._line:
            return False
        self._after = other._after
        return True

    def redo(self) -> None:
        self._model.set_contents(self._after)

    def undo(self) -> None:
        self._model.set_contents(self._before)
