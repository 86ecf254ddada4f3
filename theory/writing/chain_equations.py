"""A chain's matrix, its balance equations and its first-step equations, as steps of a working."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

from ...core.base.formatting import printable_text
from ...core.model import Chain
from .terms import SUM, Named, Number, Style, Term, write_number

MAX_MATRIX_STATES = 10
MAX_EQUATIONS = 16
"""With more equations than this, the working shows the first few of them."""
FIRST_FEW = 3
_MAX_SUMMANDS = 8
_SAFE_IN_LATEX = re.compile(r"[A-Za-z0-9 ,.()+/:=-]+")

Names = tuple[str, str]
"""A symbol as text and as LaTeX."""
Summand = tuple[Fraction, Names | None]
"""A coefficient, and the symbol that it multiplies if there is one."""


class Solved(Term):
    """A number that solves some equations. It is written as that number.

    `exact` is called only if the fraction is needed, and its result counts only if it agrees with
    the value. `equations` is called only if a working is written.
    """

    def __init__(
        self,
        value: float,
        equations: Callable[[], Iterable[Term]] = tuple,
        exact: Callable[[], Fraction | None] = lambda: None,
    ) -> None:
        self._equations, self._fraction = equations, exact
        self.with_value(value)

    @cached_property
    def parts(self) -> tuple[Term, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return tuple(self._equations())

    def _exact(self) -> Fraction | None:
        exact = self._fraction() if math.isfinite(self.value) else None
        agrees = exact is not None and math.isclose(exact, self.value, rel_tol=1e-9)
        return exact if agrees else None

    def render_with_precedence(self, style: Style) -> tuple[str, int]:
        return write_number(self, style)


class Stated(Term):
    """A formula that is only shown, as these texts. `parts` are the steps that it rests on."""

    def __init__(self, texts: Names, parts: Iterable[Term] = (), value: float = math.nan) -> None:
        self._texts, self.parts = texts, tuple(parts)
        self.with_value(value)

    def render_with_precedence(self, style: Style) -> tuple[str, int]:
        return self._texts[style.latex], SUM


def equation(left: Names, right: Names, meaning: str, uses: Iterable[Term] = ()) -> Named:
    """Return a step that states an equation, and has no value of its own."""
    return Named(left, meaning, Stated(right, uses), general=True)


class ChainEquations:
    """Writes the equations of one chain with its numbers in them."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self._letter = "p" if chain.is_discrete else "q"

    @cached_property
    def exits(self) -> list[dict[int, Fraction]]:
        """For each state, its rate or probability to each other state."""
        exits: list[dict[int, Fraction]] = [{} for _ in self.chain.states]
        for source, target, rate in self.chain.transitions:
            if source != target:
                exits[source][target] = rate
        return exits

    def outflow(self, state: int) -> Fraction:
        """Return the total rate out of a state, or the probability of leaving it in one step."""
        return sum(self.exits[state].values(), Fraction(0))

    def name(self, state: int) -> str:
        """Return a state's name for prose."""
        return printable_text(self.chain.states[state])

    def symbol(self, letter: Names, state: int) -> Names:
        """Return a symbol such as π(idle). In LaTeX, a name with signs gives way to its place."""
        name = self.name(state)
        plain = name.replace("_", " ")
        is_safe = _SAFE_IN_LATEX.fullmatch(plain) and (
            plain == name or plain not in self.chain.indices
        )
        index = rf"\text{{{plain if is_safe else f'state no. {state + 1}'}}}"
        return f"{letter[0]}({name})", f"{letter[1]}_{{{index}}}"

    @cached_property
    def matrix(self) -> tuple[Named, ...]:
        """The step with the generator or the transition matrix, unless that is too large."""
        chain, states = self.chain, range(len(self.chain.states))
        if len(states) > MAX_MATRIX_STATES:
            return ()
        rows = [[self._entry(i, j) for j in states] for i in states]
        text, latex = ([[_number(x)[form] for x in row] for row in rows] for form in (0, 1))
        widths = [max(map(len, column)) for column in zip(*text, strict=True)]
        lines = ("  ".join(map(str.rjust, row, widths)) for row in text)
        body = r" \\ ".join(" & ".join(row) for row in latex)
        array = rf"\left(\begin{{array}}{{{'r' * len(rows)}}} {body} \end{{array}}\right)"
        letter, what = ("P", "transition matrix") if chain.is_discrete else ("Q", "generator")
        names = [*map(self.name, states)]
        order = ("; " if "," in "".join(names) else ", ").join(names)
        meaning = f"{what}, from the state of the row to that of the column, in the order {order}"
        texts = "\n      ".join(f"[ {line} ]" for line in lines), array
        return (equation((letter, letter), texts, meaning),)

    def balance(self, states: Sequence[int], total: Named | None = None) -> list[Named]:
        """Return the balance equations of a closed class, and their normalisation to a `total`."""
        pi, steps, members = ("π", r"\pi"), [*self.matrix], set(states)
        is_abridged, is_discrete = len(states) > MAX_EQUATIONS, self.chain.is_discrete
        if is_abridged:
            left = ("π(j)", r"\pi_j") if is_discrete else ("q(j)·π(j)", r"q_j\,\pi_j")
            among, x = ("i", "i") if is_discrete else ("i ≠ j", r"i \ne j"), self._letter
            right = f"Σ[{among[0]}] {x}(i, j)·π(i)", rf"\sum_{{{among[1]}}} {x}_{{ij}}\,\pi_i"
            meaning = f"balance equation of each of the {len(states):,} states; the first follow"
            steps.append(equation(left, right, meaning))
        for j in (states[:FIRST_FEW] if is_abridged else states) if len(states) > 1 else ():
            inflows = [
                (rate, self.symbol(pi, i))
                for i, target, rate in self.chain.transitions
                if target == j and i in members and (is_discrete or i != j)
            ]
            own = _sum([(Fraction(1) if is_discrete else self.outflow(j), self.symbol(pi, j))])
            law = "one step leaves π unchanged" if is_discrete else "flow out = flow in"
            steps.append(equation(own, _sum(inflows), f"balance of {self.name(j)}: {law}"))
        summed = _sum([(Fraction(1), self.symbol(pi, i)) for i in states])
        right = (total.name(Style()), total.name(Style(True))) if total else ("1", "1")
        meaning = "normalisation" + ", which replaces any one balance equation" * (len(states) > 1)
        return [*steps, equation(summed, right, meaning, filter(None, [total]))]

    def first_step(
        self, letter: Names, rewards: Mapping[int, Fraction], meaning: str
    ) -> list[Named]:
        """Return the equations for a total that grows at the `rewards` until their states are left.

        `letter` is the symbol of the total from a state, and `meaning` says what that is.
        """
        steps, states = [*self.matrix], list(rewards)
        is_abridged, is_discrete = len(states) > MAX_EQUATIONS, self.chain.is_discrete
        for i in states[:FIRST_FEW] if is_abridged else states:
            onward = {j: self._entry(i, j) for j in sorted({*self.exits[i], *[i] * is_discrete})}
            summands: list[Summand] = [(rewards[i], None)]
            summands += [(x, self.symbol(letter, j)) for j, x in onward.items() if j in rewards]
            own = _sum([(Fraction(1) if is_discrete else self.outflow(i), self.symbol(letter, i))])
            note = f"first step from {self.name(i)}"
            if i == states[0]:
                note += f", where {letter[0]} is {meaning}"
                note += f" (the first few of {len(states):,} equations)" * is_abridged
            steps.append(equation(own, _sum(summands), note))
        return steps

    def _entry(self, source: int, target: int) -> Fraction:
        """Return an entry of the generator, or of the transition matrix."""
        if source == target:
            return self.chain.is_discrete - self.outflow(source)
        return self.exits[source].get(target, Fraction(0))


def _number(value: Fraction) -> Names:
    text, latex = (write_number(Number(value), Style(form), 6)[0] for form in (False, True))
    return text.replace("-", "−", text.startswith("-")), latex


def _sum(summands: Sequence[Summand]) -> Names:
    """Return a sum of multiples of symbols. A long one shows its beginning and its last term."""
    summands = [each for each in summands if each[0]]
    is_long, forms = len(summands) > _MAX_SUMMANDS, []
    for form, (times, dots) in enumerate([("·", "…"), (r"\,", r"\dots")]):
        pieces = []
        for coefficient, symbol in [*summands[:2], summands[-1]] if is_long else summands:
            number = _number(coefficient)[form]
            if symbol and not form and "/" in number:
                number = f"({number})"
            factors = [number] * (coefficient != 1 or not symbol) + (
                [symbol[form]] if symbol else []
            )
            pieces.append(times.join(factors))
        forms.append(" + ".join([*pieces[:2], *[dots] * is_long, *pieces[2:]]) or "0")
    return forms[0], forms[1]
