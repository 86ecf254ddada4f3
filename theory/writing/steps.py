"""A solution's working: its assumptions, and the steps that lead to any of its values."""

import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby
from typing import Any

from ...core.base.errors import in_field
from ...core.base.formatting import report_text
from ...core.base.units import unit_for
from ...core.model import Queue, metrics_of
from ...core.model.metrics import Symbols
from ...core.model.quantities import Quantity, read_quantity
from ..questions import answer
from ..solution import Solution
from .assumptions import assumptions, sentence
from .latex_text import escaped
from .state_diagram import Transition, transitions
from .terms import Named, Number, Style, simple_fraction, write_decimal, write_fraction

_WHOLE = "End to end"
_KINDS = {"approximation": "an approximation", "bound": "an upper bound"}


@dataclass(frozen=True)
class Step:
    """`text` and `latex` are the links of one chain: symbol, formula, numbers put in, result."""

    meaning: str
    text: tuple[str, ...]
    latex: tuple[str, ...]
    value: float | None
    fraction: Fraction | None
    unit: str
    given: bool
    """Whether it is one of the scenario's own numbers."""
    section: str = ""
    """In a network: the station, or the stage of the working, that it belongs to."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "symbol": self.text[0],
            "meaning": self.meaning,
            "text": " ".join(self.text),
            "latex": " ".join(self.latex),
            "value": None if self.value == float("inf") else self.value,
            "fraction": self.fraction and str(self.fraction),
            "unit": self.unit,
            "section": self.section,
        }


@dataclass(frozen=True)
class Working:
    heading: str
    assumptions: tuple[str, ...]
    transitions: tuple[Transition, ...]
    """Those of the state diagram, if the model is a birth-death chain."""
    steps: tuple[Step, ...]
    notes: tuple[str, ...]
    method: tuple[str, ...] = ()
    """How a numerical method works, and how it checked itself."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "assumptions": list(self.assumptions),
            "method": list(self.method),
            "steps": [step.to_dict() for step in self.steps],
        }

    def __str__(self) -> str:
        lists = [_listed("Assumptions", self.assumptions), _listed("Method", self.method)]
        diagram = "\n".join(["State diagram", *(f"  {each}" for each in self.transitions)])
        steps = []
        for section, group in groupby(self.steps, lambda step: step.section):
            these = list(group)
            given = [f"  {' '.join(s.text):<28}  {s.meaning}" for s in these if s.given]
            steps += [section and f"== {section} ==", "\n".join(["Given", *given]) if given else ""]
            steps += [f"{step.meaning}\n  {_chain(step.text)}" for step in these if not step.given]
        return report_text(
            [self.heading, *lists, diagram if self.transitions else "", *steps], self.notes
        )

    def to_latex(self) -> str:
        """A fragment for a document that uses amsmath."""
        lines = [rf"\subsection*{{{escaped(self.heading)}}}", r"\begin{itemize}"]
        lines += [*(rf"  \item {escaped(each)}" for each in self.assumptions), r"\end{itemize}"]
        lines += [f"{escaped(each)}\n" for each in self.method]
        for before, step in zip((None, *self.steps), self.steps, strict=False):
            if step.section != (before.section if before else ""):
                lines.append(rf"\subsubsection*{{{escaped(step.section)}}}")
            name, *links = step.latex
            joint = r" \\ &" if len("".join(links)) > 130 else " "
            lines += [
                escaped(step.meaning),
                rf"\begin{{align*}} {name} &{joint.join(links)} \end{{align*}}",
            ]
        return "\n".join([*lines, *map(escaped, self.notes)]) + "\n"


def working(
    solution: Solution, of: Iterable[str | Quantity] | str = (), symbols: Symbols = "LW"
) -> Working:
    """The steps to the given metrics or questions, or to every metric, each after those it uses."""
    system = solution.system
    with in_field("of"):
        asked = [read_quantity(each, system) for each in ([of] if isinstance(of, str) else of)]
    asked = asked or [Quantity("metric", m.base.key, part=m.part) for m in metrics_of(system)]
    values = [answer(solution, quantity) for quantity in asked]
    goals = [value.step for value in values if value and value.step]
    if not (goals or solution.traffic) and system.has_known_load:
        goals = [solution.givens.rho if system.bottleneck.servers else solution.givens.a]
    sections = _sections(solution)
    order = {name: place for place, name in enumerate([*dict.fromkeys(sections.values()), _WHOLE])}
    placed = [
        (step, sections.get(step, _WHOLE)) for step in _in_order([*solution.traffic, *goals], set())
    ]
    placed.sort(key=lambda pair: (order[pair[1]], not _is_given(pair[0])))
    inexact = {v.step: _KINDS[v.kind] for v in solution.metrics.values() if v.kind != "exact"}
    kinds = " and ".join(sorted({value.kind for value in values if value}, reverse=True))
    return Working(
        f"{solution.model}: {solution.method} ({kinds})"
        if kinds and solution.method
        else solution.model,
        assumptions(system),
        transitions(system) if isinstance(system, Queue) else (),
        tuple(
            replace(
                _step(step, system.time_unit, symbols, inexact.get(step, "")),
                section=section if sections else "",
            )
            for step, section in placed
        ),
        solution.notes,
        solution.explanation,
    )


def _sections(solution: Solution) -> dict[Named, str]:
    sections = dict.fromkeys(_in_order(solution.traffic, set()), "Traffic equations")
    for name, part in solution.parts.items():
        goals = [part.givens.rho, *(value.step for value in part.metrics.values() if value.step)]
        sections |= dict.fromkeys(_in_order(goals, set()), f"Station {name}: {part.method}")
    return sections


def _is_given(step: Named) -> bool:
    return isinstance(step.definition, Number) and step.value != 0 and not step.general


def _in_order(goals: Iterable[Named], seen: set[Named]) -> Iterator[Named]:
    for goal in goals:
        if goal not in seen:
            seen.add(goal)
            yield from _in_order(goal.uses, seen)
            yield goal


def _step(step: Named, time_unit: str | None, symbols: Symbols, kind: str) -> Step:
    unit = unit_for(step.dimension, time_unit)
    text, latex = _chains(step, symbols, unit)
    remarks = filter(None, [step.note, kind])
    meaning = sentence(step.meaning + "".join(f" ({remark})" for remark in remarks))[:-1]
    if step.general:
        return Step(meaning, text, latex, None, None, unit, False)
    return Step(
        meaning, text, latex, step.value, simple_fraction(step, 10_000), unit, _is_given(step)
    )


def _chains(step: Named, symbols: Symbols, unit: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """In text and in LaTeX, link for link."""
    styles = Style(False, symbols=symbols), Style(True, symbols=symbols)
    text, latex = (_links(step, style) for style in styles)
    # The numbers put in may already be the result, as in ρ = a = 0.8.
    kept = [i for i in range(len(text)) if not (_recurs(text, i) or _recurs(latex, i))]
    if unit and not step.general:
        in_latex = unit.replace("µ", r"}\mu\text{").replace("²", "}^2{").replace("³", "}^3{")
        latex[-1] += rf"\ \text{{{in_latex}}}".replace(r"\text{}", "").replace("{}", "")
        text[-1] += f" {unit}"
    return (
        (step.name(styles[0]), *(text[i] for i in kept)),
        (step.name(styles[1]), *(latex[i] for i in kept)),
    )


def _links(step: Named, style: Style) -> list[str]:
    links = [] if isinstance(step.definition, Number) else [f"= {step.formula(style)}"]
    if step.general:
        return links
    if links:
        links.append(f"= {step.definition.written(replace(style, filled=True))}")
    decimal, _ = write_decimal(step.value, style, step.digits)
    shown = Fraction(f"{step.value:.{step.digits}g}") if step.value != float("inf") else None
    rounded = shown is not None and abs(shown - Fraction(step.value)) > 1e-15 * step.value
    if (fraction := simple_fraction(step, 10_000 if rounded else 0)) is not None:
        links.append(f"= {write_fraction(fraction, style)}")
    about = r"\approx" if style.latex else "≈"
    return [*links, f"{about if rounded else '='} {decimal}"]


def _recurs(links: list[str], place: int) -> bool:
    own, *later = (link.partition(" ")[2].replace(" ", "") for link in links[place:])
    return own in later


def _chain(links: tuple[str, ...]) -> str:
    """On one line if it fits, and otherwise a link to a line."""
    line = " ".join(links)
    indent = "\n" + " " * (len(links[0]) + 3)
    return line if len(line) <= 94 else f"{links[0]} {indent.join(links[1:])}"


def _listed(heading: str, items: tuple[str, ...]) -> str:
    lines = (textwrap.fill(x, 96, initial_indent="  - ", subsequent_indent="    ") for x in items)
    return "\n".join([heading, *lines]) if items else ""
