"""What every kind of question has, and how its text is shown."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from ...base import units
from ..metrics import Symbols
from ..system import Model

TIME_POWERS = units.TIME_POWERS | {"time³": 3}
"""The power of time in each dimension that has a unit."""

_IN_NT = {"L": "N", "Lq": "Nq", "W": "T", "Wq": "W"}
_SHOWN_SIGNS = {">=": "≥", "<=": "≤", "!=": "≠"}
_LATEX = {"≥": r"\ge", "≤": r"\le", "≠": r"\ne", "|": r"\mid", "%": r"\%", "∞": r"\infty"}
_LATEX |= dict.fromkeys("*·×⋅", r"\cdot") | {"−": "-", "–": "-", "÷": "/", " ": r"\ "}
_LATEX |= {"{": "(", "}": ")", "^": r"\wedge", "&": r"\&", "²": "^2", "³": "^3"}
_LATEX |= {"Wq": "W_q", "Nq": "N_q", "Lq": "L_q", "λ": r"\lambda", "μ": r"\mu", "ρ": r"\rho"}
_LATEX |= {"π": r"\pi", "lambda": r"\lambda", "mu": r"\mu", "rho": r"\rho"}


@dataclass(frozen=True)
class Question(ABC):
    """A number that can be asked of a system."""

    has_symbols: ClassVar[bool] = True
    """Whether L and W in its text are those of a queue, which the symbols "NT" rename."""

    definitions: tuple[str, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    """The named lines that must be read before `key` can be, as they were typed."""

    @property
    @abstractmethod
    def key(self) -> str:
        """The question as it can be typed, such as "q2.W" or "P(N>=4)"."""

    @property
    @abstractmethod
    def dimension(self) -> str:
        """What the answer measures, such as "time" or "fraction"."""

    @property
    @abstractmethod
    def meaning(self) -> str:
        """The question in a few words."""

    @abstractmethod
    def names(self, symbols: Symbols) -> tuple[str, str]:
        """Return the question's symbol as text and as LaTeX."""

    @abstractmethod
    def is_defined(self, system: Model) -> bool:
        """Return whether the system has every steady state that the question is about."""

    @property
    def leaves(self) -> tuple["Question", ...]:
        """The quantities and statistics that the answer is calculated from, each once."""
        return (self,)

    def answer_unit(self, time_unit: str | None) -> str | None:
        """Return the time unit of the answer, which is the scenario's unless one was asked for."""
        return time_unit

    def unit(self, time_unit: str | None) -> str:
        """Return the unit to write after a value, which may be empty."""
        return units.unit_for(self.dimension, self.answer_unit(time_unit))


def dimension_of(power: float | None) -> str:
    """Return the dimension that has this power of time, or else "number"."""
    return next((name for name, own in TIME_POWERS.items() if own == power), "number")


def symbol_names(text: str, symbols: Symbols) -> tuple[str, str]:
    """Return typed text of the L, W convention as it is shown in `symbols`, and as LaTeX."""
    if symbols == "NT":
        text = re.sub(r"\b[LW]q?\b(?!\.)", lambda name: _IN_NT[name[0]], text)
    for typed, shown in _SHOWN_SIGNS.items():
        text = text.replace(typed, shown)
    tight = re.sub(r" ?([-+−*/<>=≥≤≠|]) ?", r"\1", text)
    pieces = re.findall(r"\^[0-9]+|[0-9.]+|[^\W\d²³][^\W²³]*|.", tight)
    return text, " ".join(map(_in_latex, pieces))


def _in_latex(piece: str) -> str:
    """Return a word, a number or a sign as LaTeX. A sign that LaTeX would act on is left out."""
    if piece in _LATEX:
        return _LATEX[piece]
    if piece[0] == "^":
        return f"^{{{piece[1:]}}}"
    if re.fullmatch(r"[0-9.]+|[A-Za-z()\[\]+/<>=,-]", piece):
        return piece
    word = re.sub("[µμ]", "u", re.sub(r"\W", "", piece))
    return r"\_".join(rf"\text{{{each}}}" if each else "" for each in word.split("_"))
