"""The steps for the variability of a time, which start from the form that the user typed."""

import math

from ...core.model import Distribution
from ...core.model.base_system import Wording
from .terms import Named, Number, Term


def typed_variability(
    wording: Wording, distribution: Distribution, letter: tuple[str, str], what: str
) -> tuple[str, Named] | None:
    """Return the form, "sd", "cv" or "variance", that was typed for a time, and its step.

    The result is None if no such form was typed, or if theory has since replaced the distribution.
    `letter` is the time's symbol as text and as LaTeX.
    """
    if not wording.variability:
        return None
    (form, value), (text, latex) = wording.variability, letter
    variance = {"sd": value**2, "cv": (value * distribution.mean) ** 2, "variance": value}[form]
    if not math.isclose(variance, distribution.variance, rel_tol=1e-12):
        return None
    symbol, in_latex, meaning, dimension = {
        "sd": ("σ", r"\sigma", "standard deviation", "time"),
        "cv": ("cv", r"\mathrm{cv}", "standard deviation / mean", ""),
        "variance": ("Var", r"\mathrm{Var}", "variance", "time²"),
    }[form]
    names = f"{symbol}[{text}]", f"{in_latex}[{latex}]"
    return form, Named(
        names, f"{meaning} of the {what}", Number(value), dimension=dimension, digits=7
    )


def second_moment_from(form: str, variability: Named, mean: Named) -> Term:
    """Return the second moment of a time from its mean, and its variability in some `form`."""
    square = variability**2 if form in ("sd", "cv") else variability
    return square + mean**2 if form in ("sd", "variance") else (1 + square) * mean**2


def scv_step(
    names: tuple[str, str],
    what: str,
    distribution: Distribution,
    typed: tuple[str, Named] | None,
    mean: Named,
) -> Named:
    """Return the step for an scv, which is derived from the variability that was `typed`."""
    scv: Term = Number(distribution.scv)
    if typed:
        form, step = typed
        square = step if form == "variance" else step**2
        scv = (square if form == "cv" else square / mean**2).with_value(distribution.scv)
    return Named(names, f"variance / mean² of the {what}", scv)
