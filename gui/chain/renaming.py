"""Carrying a state's new name into the questions and the pinned designs that mention it."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass

from ...core import InputError
from ...core.document.chain_editing import TypedChain
from ...core.document.worksheet import Design
from ...core.formulas.parser import parse
from ...core.formulas.syntax import Syntax
from ...core.formulas.tokens import QUOTED
from ...core.model.questions.chain_functions import chain_function_named
from ...core.model.questions.chain_questions import state_text
from ...core.model.questions.expressions import LOGIC

_BRACKETS = re.compile(rf"{QUOTED.pattern}|(?P<function>[^\W\d]\w*)?\s*(?P<sign>[][(){{}}])")
_BEFORE_A_TIME, _BEFORE_AN_EVENT = ("at", "by"), ("|", "from", "before", "until")


@dataclass(frozen=True)
class StateRenaming:
    """The change of one state's name from `old` to `new`.

    `rewards` and `numbers` are the user's other names. A reward always wins over a state that is
    spelt the same, and a parameter or a named line wins where a number belongs.
    """

    old: str
    new: str
    rewards: Collection[str] = ()
    numbers: Collection[str] = ()

    def question(self, text: str) -> str:
        """Return a line with the new name. A function that cannot be parsed is left as it is."""
        for start, end in reversed([*_calls_in(text)]):
            with suppress(InputError):
                call = parse(text[start:end], [*self.rewards, *self.numbers], is_chain=True)
                for node, is_event in reversed([*self._mentions(call, is_event=False)]):
                    before, after = text[: start + node.span.start], text[start + node.span.end :]
                    name = self._spelling(is_event=is_event)
                    is_bracketed = node.span.text[0] in "([{"
                    text = before + (f"({name})" if is_bracketed else name) + after
        return text

    def design(self, design: Design) -> Design:
        """Return a design with the new name, unless it lacks the state or has taken that name."""
        with suppress(InputError):
            chain = TypedChain.of(design.scenario)
            if self.old in chain.states and chain.check_state_name(self.old, self.new):
                names = {name: name for name in chain.states} | {self.old: self.new}
                renamed = chain.with_states_renamed(names)
                return Design(design.name, renamed.written_into(design.scenario))
        return design

    def _spelling(self, *, is_event: bool) -> str:
        """Return the new name, in quotes if it could be read as anything else."""
        is_number = not is_event and (self.new in self.numbers or not self.new.isidentifier())
        return f'"{self.new}"' if is_number or self.new in self.rewards else state_text(self.new)

    def _mentions(self, node: Syntax, *, is_event: bool) -> Iterator[tuple[Syntax, bool]]:
        """Yield each node that stands for the state, and whether an event belongs there."""
        is_name = node.kind == "name" and node.word not in self.numbers
        if (is_event or is_name) and node.word not in self.rewards and self._is_old(node):
            yield node, is_event
            return
        for part, place in zip(node.parts, _event_places(node, is_event=is_event), strict=False):
            yield from self._mentions(part, is_event=place)

    def _is_old(self, node: Syntax) -> bool:
        texts = [node.span.text, node.word * (node.kind in ("name", "number"))]
        texts = [node.word[1:-1]] if QUOTED.fullmatch(node.word) else texts
        return self.old.lower() in (" ".join(text.lower().split()) for text in texts)


def _event_places(node: Syntax, *, is_event: bool) -> list[bool]:
    """Return for each part of a node whether an event belongs there, and not a number."""
    if node.kind in (*_BEFORE_A_TIME, *_BEFORE_AN_EVENT):
        return [is_event, node.kind in _BEFORE_AN_EVENT]
    if node.kind in ("=", "!="):
        return [other.word.lower() == "state" for other in reversed(node.parts)]
    function = chain_function_named(node.word) if node.kind == "call" else None
    return [node.kind in LOGIC or function not in (None, "E", "Var", "sd")] * len(node.parts)


def _calls_in(text: str) -> Iterator[tuple[int, int]]:
    """Yield where each outermost call of a chain's function starts and ends, in any line."""
    start = depth = 0
    for found in _BRACKETS.finditer(text):
        if not found["sign"]:
            continue
        if depth:
            depth += 1 if found["sign"] in "([{" else -1
            if not depth:
                yield start, found.end()
        elif found["sign"] in "([{" and chain_function_named(found["function"] or ""):
            start, depth = found.start(), 1
