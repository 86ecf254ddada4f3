"""A solution's working: its assumptions, and the steps that lead to any of its values."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ...core.base.errors import InputError, in_field
from ...core.base.units import unit_for
from ...core.model import GeneralNetwork, Queue, metrics_of
from ...core.model.metrics import Symbols
from ...core.model.questions import Quantity, Question
from ...core.model.questions.chain_questions import reward_means
from ..markov.listed import ChainSolution, state_steps
from ..markov.state_values import ChainValues
from ..numerics.guards import Declined
from ..product_form.symbols import END_TO_END, LAST_ROW, section_order
from ..questions import Answerer, reader_for
from ..solution import Solution
from .assumptions import assumptions, sentence
from .chain_text import chain_assumptions
from .state_diagram import transitions
from .steps import KIND_REMARKS, Step, Working
from .tables import WorkingTable
from .terms import Named, Number, Style, simple_fraction, write_decimal, write_fraction


def working(
    solution: Solution,
    of: Iterable[str | Question] | str = (),
    symbols: Symbols = "LW",
    *,
    buzen: bool = False,
) -> Working:
    """Return the steps that lead to some values of a solution, each after those that it uses.

    Parameters
    ----------
    solution : Solution
        A result of `solve` or `approximations`.
    of : str or iterable of str, optional
        Metrics such as "Wq", or questions such as "P(N>=4)" and "15*L + 8*m". The default is every
        metric. One that theory cannot answer gets no steps.
    symbols : {"LW", "NT"}, optional
        The notation of the steps: L, Lq, W and Wq, or N, Nq, T and W.
    buzen : bool, optional
        Whether to add Buzen's table G(n, m) of a closed product-form network.

    Returns
    -------
    Working
        The assumptions and the steps. It prints as a worked solution.

    Raises
    ------
    InputError
        If an item of `of` is neither a metric nor a question, or if `buzen` has no table to add.

    Examples
    --------
    >>> from queuescope import Scenario, solve, working
    >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
    >>> print(*working(solve(queue), "L").steps[-1].text)
    L = ρ / (1 − ρ) = 0.5 / (1 − 0.5) = 1
    """
    with in_field("of"):
        asked = [*map(reader_for(solution).read, [of] if isinstance(of, str) else of)]
    if buzen and not solution.recursion:
        reason = "Buzen's table is for closed networks that are solved by their product form"
        raise InputError(f"{reason}; leave it out", "buzen")
    if isinstance(solution, ChainSolution):
        return _chain_working(solution, asked)
    system = solution.system
    asked = asked or [Quantity("metric", m.base.key, part=m.part) for m in metrics_of(system)]
    answerer = Answerer(solution)
    values = [*map(answerer.answer, asked)]
    goals = [value.step for value in values if value and value.step]
    has_classes = isinstance(system, GeneralNetwork)
    if not (goals or solution.traffic or has_classes) and system.has_one_load:
        goals = [solution.givens.rho if system.bottleneck.servers else solution.givens.a]
    goals = [*solution.traffic, *goals]
    first_rows, tables, results = _recursion(solution, goals, buzen)
    sections = _sections(solution)
    headings = [*(section_order(system, first_rows) if has_classes else ()), *sections.values()]
    order = {name: index for index, name in enumerate(dict.fromkeys([*headings, END_TO_END]))}
    with_sections = [
        (step, step.section or sections.get(step, END_TO_END))
        for step in _dependency_order([*first_rows, *goals, *results], set())
    ]
    with_sections.sort(key=lambda pair: (order[pair[1]], not _is_given(pair[0])))
    inexact = {
        value.step: KIND_REMARKS[value.kind]
        for value in (*solution.metrics.values(), *answerer.values)
        if value.kind != "exact"
    }
    kinds = " and ".join(sorted({value.kind for value in values if value}, reverse=True))
    kinds_text = "" if solution.method.endswith(kinds) else f" ({kinds})"
    steps = Working(
        f"{solution.model}: {solution.method}{kinds_text}"
        if kinds and solution.method
        else solution.model,
        assumptions(system),
        transitions(system) if isinstance(system, Queue) else (),
        tuple(
            replace(
                _display_step(step, system.time_unit, symbols, inexact.get(step, "")),
                section=section if headings else "",
            )
            for step, section in with_sections
        ),
        solution.notes,
        solution.explanation,
        tables=tuple(tables),
        headings=tuple(order),
    )
    return _with_chain(steps, solution)


def _recursion(
    solution: Solution, goals: list[Named], buzen: bool
) -> tuple[list[Named], list[WorkingTable], list[Named]]:
    """Return a closed network's first rows, its tables, and the steps from Buzen's table.

    Mean value analysis is shown only if some goal needs its last row.
    """
    if (recursion := solution.recursion) is None:
        return [], [], []
    tables, results = recursion.buzen() if buzen else ([], [])
    if any(step.section == LAST_ROW for step in _dependency_order(goals, set())):
        with suppress(Declined):
            return recursion.first_rows(), [*recursion.tables(), *tables], results
    return [], tables, results


def _chain_working(solution: ChainSolution, asked: list[Question]) -> Working:
    """Return the working of a listed chain: for some questions, or for its states and rewards."""
    chain = solution.solved_model
    values = [*filter(None, map(Answerer(solution).answer, asked or reward_means(chain)))]
    goals = [] if asked or not solution.metrics else state_steps(solution.answerer.values)
    goals += [value.step for value in values if value.step]
    methods = dict.fromkeys([value.method for value in values] if asked else [solution.method])
    return Working(
        f"{solution.model}: {', '.join(methods)} (exact)" if goals else solution.model,
        chain_assumptions(chain, solution.classification.text),
        (),
        _display_steps([*solution.answerer.values.equations.matrix, *goals], chain.time_unit),
        (*solution.notes, *(value.caveat for value in values if value.caveat)),
        chain=chain,
    )


def _with_chain(steps: Working, solution: Solution) -> Working:
    """Return a queue's working, preceded by the equations of any small chain behind it."""
    if (chain := solution.chain) is None:
        return steps
    try:
        own = _display_steps(state_steps(ChainValues(chain)), chain.time_unit)
    except Declined:
        return steps
    first = (replace(step, section="The Markov chain") for step in own)
    then = (replace(step, section=step.section or "The values") for step in steps.steps)
    return replace(steps, steps=(*first, *then), transitions=(), chain=chain)


def _display_steps(goals: list[Named], time_unit: str | None) -> tuple[Step, ...]:
    """Return a chain's goals as they are shown, each after the steps that it uses."""
    return tuple(_display_step(x, time_unit, "LW", "") for x in _dependency_order(goals, set()))


def _sections(solution: Solution) -> dict[Named, str]:
    """Return the section heading of each step of a network's traffic equations and stations.

    The result is empty for a single queue.
    """
    sections = dict.fromkeys(_dependency_order(solution.traffic, set()), "Traffic equations")
    of_chain = _dependency_order(solution.chain_steps if solution.parts else (), set())
    sections |= (shared := dict.fromkeys(of_chain, "All states"))
    for name, part in solution.parts.items():
        goals = [part.givens.rho, *(value.step for value in part.metrics.values() if value.step)]
        sections |= dict.fromkeys(_dependency_order(goals, set()), f"Station {name}: {part.method}")
    return {step: name for step, name in (sections | shared).items() if not step.section}


def _is_given(step: Named) -> bool:
    """Return whether a step is shown as a given: a bare number other than 0."""
    return isinstance(step.definition, Number) and step.value != 0 and not step.general


def _dependency_order(goals: Iterable[Named], seen: set[Named]) -> Iterator[Named]:
    """Yield the goals and the steps that they use, each after those that it depends on.

    Steps in `seen` are skipped, and each step that is yielded is added to `seen`.
    """
    for goal in goals:
        if goal not in seen:
            seen.add(goal)
            yield from _dependency_order(goal.uses, seen)
            yield goal


def _display_step(step: Named, time_unit: str | None, symbols: Symbols, kind: str) -> Step:
    """Return a step as it is shown. `kind` is the remark for a value that is not exact."""
    unit = unit_for(step.dimension, time_unit)
    text, latex = _equations(step, symbols, unit)
    remarks = filter(None, [step.note, kind])
    meaning = sentence(step.meaning + "".join(f" ({remark})" for remark in remarks))[:-1]
    if step.general:
        return Step(meaning, text, latex, None, None, unit, False)
    return Step(
        meaning, text, latex, step.value, simple_fraction(step, 10_000), unit, _is_given(step)
    )


def _equations(step: Named, symbols: Symbols, unit: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return a step's equation in text and in LaTeX, as parts that match one for one."""
    styles = Style(False, symbols=symbols), Style(True, symbols=symbols)
    text, latex = (_right_sides(step, style) for style in styles)
    # The numbers put in may already be the result, as in ρ = a = 0.8.
    kept = [
        i
        for i in range(len(text))
        if not (_is_repeated_later(text, i) or _is_repeated_later(latex, i))
        and (text[i] != f"= {step.name(styles[0])}" or i == len(text) - 1)
    ]
    if unit and not step.general:
        in_latex = unit.replace("µ", r"}\mu\text{").replace("²", "}^2{").replace("³", "}^3{")
        latex[-1] += rf"\ \text{{{in_latex}}}".replace(r"\text{}", "").replace("{}", "")
        text[-1] += f" {unit}"
    return (
        (step.name(styles[0]), *(text[i] for i in kept)),
        (step.name(styles[1]), *(latex[i] for i in kept)),
    )


def _right_sides(step: Named, style: Style) -> list[str]:
    """Return the parts of a step's equation after its symbol, each starting with = or ≈.

    They are the formula, the formula with numbers, the fraction and the decimal value, as far as
    each applies.
    """
    sides = [] if isinstance(step.definition, Number) else [f"= {step.formula(style)}"]
    if step.general:
        return sides
    if sides:
        sides.append(f"= {step.definition.render(replace(style, with_numbers=True))}")
    decimal, _ = write_decimal(step.value, style, step.digits)
    shown = Fraction(f"{step.value:.{step.digits}g}") if math.isfinite(step.value) else None
    rounded = shown is not None and abs(shown - Fraction(step.value)) > 1e-15 * abs(step.value)
    if (fraction := simple_fraction(step, 10_000 if rounded else 0)) is not None:
        sides.append(f"= {write_fraction(fraction, style)}")
    about = r"\approx" if style.latex else "≈"
    return [*sides, f"{about if rounded else '='} {decimal}"]


def _is_repeated_later(sides: list[str], index: int) -> bool:
    """Return whether a later part of an equation repeats the part at `index`, ignoring = and ≈."""
    own, *later = (side.partition(" ")[2].replace(" ", "") for side in sides[index:])
    return own in later
