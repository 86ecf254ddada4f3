"""The results of `working`: a step, and a whole working as text, LaTeX or data."""

import math
import textwrap
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby
from typing import Any

from ...core.base.display import Record, TabularResult
from ...core.base.formatting import plural, report_text, table_text
from ...core.model import Chain
from .chain_text import transition_lines
from .latex_text import escape_latex
from .state_diagram import Transition
from .tables import WorkingTable

KIND_REMARKS = {"approximation": "an approximation", "bound": "an upper bound"}


@dataclass(frozen=True, repr=False)
class Step:
    """One equation of a working.

    Attributes
    ----------
    meaning : str
        What the symbol stands for. It says so if the value is an approximation or a bound.
    text, latex : tuple of str
        The parts of the equation: the symbol, the formula, the formula with the numbers put in,
        and the result. A part that would repeat another is left out.
    value : float or None
        The result. It is None for a general formula, such as that of πₙ.
    fraction : fractions.Fraction or None
        The exact result, if it is a simple fraction and not an integer.
    unit : str
        The unit of the result, which may be empty.
    section : str
        In a network, the station or the stage of the working that the step belongs to.
    """

    meaning: str
    text: tuple[str, ...]
    latex: tuple[str, ...]
    value: float | None
    fraction: Fraction | None
    unit: str
    given: bool
    """Whether the step is one of the scenario's own numbers."""
    section: str = ""

    def __repr__(self) -> str:
        kinds = [remark for remark in KIND_REMARKS.values() if f"({remark})" in self.meaning]
        remarks = "".join(f" ({kind})" for kind in kinds)
        return f"<Step {self.text[0]} {self.text[-1]}{remarks}>"

    def to_dict(self) -> dict[str, Any]:
        """Return the step as plain data that strict JSON can hold.

        Returns
        -------
        dict
            It has `symbol` and the attributes, with the parts of `text` and of `latex` joined. The
            fraction is text, and an infinite value is None.

        Examples
        --------
        >>> from queuescope import Scenario, solve, working
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> data = working(solve(queue), "p0").steps[-1].to_dict()
        >>> data["symbol"], data["fraction"]
        ('π₀', '1/2')
        """
        return {
            "symbol": self.text[0],
            "meaning": self.meaning,
            "text": " ".join(self.text),
            "latex": " ".join(self.latex),
            "value": None if self.value and math.isinf(self.value) else self.value,
            "fraction": self.fraction and str(self.fraction),
            "unit": self.unit,
            "section": self.section,
        }


@dataclass(frozen=True, repr=False)
class Working(TabularResult):
    """The steps from a scenario's numbers to its values, as `working` returns them.

    Attributes
    ----------
    heading : str
        The model, the method, and whether the values are exact.
    assumptions : tuple of str
        The scenario in words.
    method : tuple of str
        How the method works where the steps do not show it, and how it checked itself.
    steps : tuple of Step
        The equations, each after those that it uses.
    notes : tuple of str
        The notes of the solution, which include its caveats.
    tables : tuple
        The tables of a closed network. Each has a `section`, a `caption`, `columns` and `rows`.
    """

    heading: str
    assumptions: tuple[str, ...]
    transitions: tuple[Transition, ...]
    """The transitions of the state diagram, if the model is a birth-death chain."""
    steps: tuple[Step, ...]
    notes: tuple[str, ...]
    method: tuple[str, ...] = ()
    chain: Chain | None = None
    """The Markov chain whose state diagram is shown, if there are no `transitions`."""
    tables: tuple[WorkingTable, ...] = ()
    headings: tuple[str, ...] = field(default=(), compare=False)
    """The order of the sections, which places those that have only tables."""

    def to_dict(self) -> dict[str, Any]:
        """Return the working as plain data that strict JSON can hold.

        Returns
        -------
        dict
            It has `assumptions`, `method` and `steps`, and `tables` if there are any.

        Examples
        --------
        >>> from queuescope import Scenario, solve, working
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> working(solve(queue), "L").to_dict()["steps"][-1]["value"]
        1.0
        """
        return {
            "assumptions": list(self.assumptions),
            "method": list(self.method),
            "steps": [step.to_dict() for step in self.steps],
        } | ({"tables": [table.to_dict() for table in self.tables]} if self.tables else {})

    def records(self) -> list[Record]:
        """Return a row for each step, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has `section`, `symbol`, `meaning`, `text`, `value` and `unit`. The meaning
            marks a metric that is an approximation or a bound.

        Examples
        --------
        >>> from queuescope import Scenario, solve, working
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> [row["symbol"] for row in working(solve(queue), "L").records()]
        ['λ', 'μ', 'ρ', 'L']
        """
        return [
            {
                "section": step.section,
                "symbol": step.text[0],
                "meaning": step.meaning,
                "text": " ".join(step.text),
                "value": step.value,
                "unit": step.unit,
            }
            for step in self.steps
        ]

    def _headline(self) -> str:
        return f"{self.heading}, {plural(len(self.steps), 'step')}"

    def _footnotes(self) -> tuple[str, ...]:
        return (*self.assumptions, *self.method, *self.notes)

    def __str__(self) -> str:
        lists = [_bullet_list("Assumptions", self.assumptions), _bullet_list("Method", self.method)]
        arrows = transition_lines(self.chain) if self.chain else self.transitions
        diagram = "\n".join(["State diagram", *(f"  {each}" for each in arrows)])
        steps = []
        for section, tables, these in sections_of(self):
            given = [f"  {' '.join(s.text):<28}  {s.meaning}" for s in these if s.given]
            steps += [section and f"== {section} ==", "\n".join(["Given", *given]) if given else ""]
            steps += [
                f"{textwrap.fill(x.caption, 96)}\n{textwrap.indent(table_text(x.cells()), '  ')}"
                for x in tables
            ]
            steps += [
                f"{step.meaning}\n  {_equation_text(step.text)}" for step in these if not step.given
            ]
        return report_text([self.heading, *lists, diagram if arrows else "", *steps], self.notes)

    def to_latex(self) -> str:
        """Return the working as LaTeX.

        Returns
        -------
        str
            A fragment for a document that uses the amsmath package.

        Examples
        --------
        >>> from queuescope import Scenario, solve, working
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> "M/M/1 formula" in working(solve(queue), "L").to_latex()
        True
        """
        lines = [rf"\subsection*{{{escape_latex(self.heading)}}}", r"\begin{itemize}"]
        lines += [
            *(rf"  \item {escape_latex(each)}" for each in self.assumptions),
            r"\end{itemize}",
        ]
        lines += [f"{escape_latex(each)}\n" for each in self.method]
        for section, tables, steps in sections_of(self):
            lines += [rf"\subsubsection*{{{escape_latex(section)}}}"] * bool(section)
            lines += [table.to_latex() for table in tables]
            for step in steps:
                name, *sides = step.latex
                joint = r" \\ &" if len("".join(sides)) > 130 else " "
                lines += [
                    escape_latex(step.meaning),
                    rf"\begin{{align*}} {name} &{joint.join(sides)} \end{{align*}}",
                ]
        return "\n".join([*lines, *map(escape_latex, self.notes)]) + "\n"


def sections_of(working: Working) -> list[tuple[str, list[WorkingTable], list[Step]]]:
    """Return the heading, the tables and the steps of each section of a working, in order."""
    groups = [(name, [*steps]) for name, steps in groupby(working.steps, lambda x: x.section)]
    for name in dict.fromkeys(table.section for table in working.tables):
        if all(name != other for other, _ in groups):
            later = working.headings[working.headings.index(name) :]
            place = next((n for n, (x, _) in enumerate(groups) if x in later), len(groups))
            groups.insert(place, (name, []))
    return [
        (name, [x for x in working.tables if x.section == name], steps) for name, steps in groups
    ]


def _equation_text(sides: tuple[str, ...]) -> str:
    """Return an equation on one line if it fits, and otherwise with a line for each part."""
    line = " ".join(sides)
    indent = "\n" + " " * (len(sides[0]) + 3)
    return line if len(line) <= 94 else f"{sides[0]} {indent.join(sides[1:])}"


def _bullet_list(heading: str, items: tuple[str, ...]) -> str:
    """Return a heading and its items as wrapped text, or "" if there are no items."""
    lines = (textwrap.fill(x, 96, initial_indent="  - ", subsequent_indent="    ") for x in items)
    return "\n".join([heading, *lines]) if items else ""
