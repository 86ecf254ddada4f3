"""Distributions named by a letter, for a family of curves: M, E2, H2:4, D."""

from typing import Any

from ...core import InputError
from ...core.base.errors import quote
from ...core.base.tables import Table
from ...core.base.units import UnitConverter
from ...core.document.distributions import example_shape, family_of, read_distribution, scaled_table
from ...core.document.kendall import LETTER_G, read_letter
from ...core.model import Distribution
from ...core.model.distributions import Scaled


def shape_label(letter: str) -> str:
    """Return a label for a distribution's letter that shows its shape: "H2" is "H2 (scv 4)"."""
    name, table = letter.partition(":")[0].strip(), shape_table(letter)
    shown = [f"{key} {table[key]}" for key in ("scv", "shape") if key in table]
    shown += [f"k {table['k']}"] if "k" in table and not name[-1].isdigit() else []
    shown += ["±50%"] if "low" in table else ["sd 25%"] if "sd" in table else []
    name = name.upper() if len(name) < 4 or name[1:].isdigit() else name.lower()
    return f"{name} ({shown[0]})" if shown else name


def with_shape(distribution: Distribution, letter: str) -> Table:
    """Return the table for the shape that `letter` names, at the mean of `distribution`."""
    unit_mean = read_distribution(shape_table(letter), UnitConverter())
    return scaled_table(unit_mean, distribution.exact_mean / unit_mean.exact_mean)


def shape_table(letter: str) -> Table:
    """Return the table of a distribution of mean 1 for a letter such as D, H2:4 or pareto:2.5.

    The number after the colon sets the scv, the shape or k. "G" gives a gamma distribution.
    """
    name, _, number = (part.strip() for part in letter.partition(":"))
    given = read_letter(name.lower())
    if given["distribution"] == LETTER_G:
        given["distribution"] = "gamma"
    family = family_of(given)
    table: dict[str, Any] = example_shape(family, 1) | given
    if any(isinstance(value, list) for value in table.values()):
        raise InputError(f"{quote(name)} needs a list of its own; put it in the scenario instead")
    if number:
        key = next((key for key in ("scv", "shape", "k") if key in table), None)
        if key is None:
            raise InputError(f"{quote(name)} takes no number; remove {quote(':' + number)}")
        table[key] = number
    return table | ({"mean": 1} if issubclass(family, Scaled) else {})
