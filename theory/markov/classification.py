"""Whether a chain is reducible or periodic, and what that means for its long run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.base.formatting import list_text, plural, printable_text
from ...core.model import Chain
from .solver import MarkovSolver

_MAX_NAMED = 6


@dataclass(frozen=True)
class Classification:
    """The closed classes of a chain's states, each with its period, and the transient states."""

    closed_classes: tuple[tuple[str, ...], ...]
    periods: tuple[int, ...]
    transient_states: tuple[str, ...]
    reached: tuple[int, ...]
    """The indices of the closed classes that a path from the start can enter."""

    @classmethod
    def of(cls, chain: Chain, solver: MarkovSolver) -> "Classification":
        """Return the classification of a chain, whose solver is given."""
        classes, indices = solver.closed_classes, np.arange(solver.count)
        transient = np.setdiff1d(indices, np.concatenate(classes))
        is_reached = solver.reachable(indices == chain.start)
        return cls(
            tuple(tuple(chain.states[i] for i in each) for each in classes),
            tuple(solver.period(each) if len(each) > 1 else 1 for each in classes),
            tuple(chain.states[i] for i in transient),
            tuple(index for index, each in enumerate(classes) if is_reached[each[0]]),
        )

    @property
    def is_irreducible(self) -> bool:
        """Whether every state can be reached from every other."""
        return len(self.closed_classes) == 1 and not self.transient_states

    @property
    def absorbing_states(self) -> tuple[str, ...]:
        """The states that are never left."""
        return tuple(each[0] for each in self.closed_classes if len(each) == 1)

    @property
    def text(self) -> str:
        """The classification in a few words, such as "irreducible, with period 2"."""
        if self.is_irreducible:
            return "irreducible" + f", with period {self.periods[0]}" * (self.periods[0] > 1)
        count, absorbing = len(self.closed_classes), len(self.absorbing_states)
        larger, transient = count - absorbing, len(self.transient_states)
        parts = [
            f"{larger:,} closed class{'es' * (larger > 1)}" * bool(larger),
            plural(absorbing, "absorbing state") * bool(absorbing),
            plural(transient, "transient state") * bool(transient),
        ]
        return f"reducible, with {list_text([*filter(None, parts)])}"

    def notes(self, start: str) -> list[str]:
        """Return what the classification means for the long run from a state, if anything."""
        notes, classes = [], list(self.closed_classes)
        if len(classes) > 1:
            names = names_text([_class_text(each) for each in classes])
            several = (
                " A single path ends in only one of them, so the values are means over many paths."
            )
            notes.append(
                f"The chain is reducible: it never leaves {_either(names)}. The long run depends "
                f"on the start, and these values are for a start in {printable_text(start)}."
                + several
                * (len(self.reached) > 1)
            )
        elif self.transient_states:
            notes.append(
                f"The chain is reducible: from any start it ends in {_class_text(classes[0])}, and "
                "stays there. The other states are transient, and their long-run probability is 0."
            )
        if periods := sorted({self.periods[index] for index in self.reached} - {1}):
            subject = "The chain" if self.is_irreducible else "A closed class"
            notes.append(
                f"{subject} is periodic, with period {list_text([*map(str, periods)])}. The values "
                "are long-run fractions of the steps; the probabilities after n steps may go on "
                "cycling, and then have no limit."
            )
        return notes

    def to_dict(self) -> dict[str, Any]:
        """Return the classification as plain data."""
        return {
            "irreducible": self.is_irreducible,
            "closed_classes": [*map(list, self.closed_classes)],
            "periods": list(self.periods),
            "transient_states": list(self.transient_states),
            "absorbing_states": list(self.absorbing_states),
        }


def names_text(names: Sequence[str]) -> str:
    """Return a few names as a phrase, followed by the number of any others."""
    shown, others = [*map(printable_text, names[:_MAX_NAMED])], len(names) - _MAX_NAMED
    return list_text([*shown, *[plural(others, "other")] * (others > 0)])


def _class_text(states: Sequence[str]) -> str:
    shown = ", ".join(map(printable_text, states[:_MAX_NAMED])) + ", …" * (len(states) > _MAX_NAMED)
    return shown if len(states) == 1 else f"{{{shown}}}"


def _either(names: str) -> str:
    return " or ".join(names.rsplit(" and ", 1))
