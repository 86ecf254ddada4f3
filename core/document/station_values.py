"""Reading the values of a station that are no single number: rates by state, and batch sizes."""

from collections.abc import Mapping
from fractions import Fraction

from ..base.errors import InputError, in_field, quote
from ..base.limits import MAX_BATCH, MAX_LISTED_RATES
from ..base.numbers import Calculated, read_count, read_number, split_list
from ..base.tables import normalize_keys, refuse_unknown
from ..base.units import UnitConverter
from ..model.batches import BatchSize
from ..model.by_state import ByState
from .field_formulas import StateFormula, is_plain


def read_by_state(typed: object, converter: UnitConverter, kind: str, first: int) -> ByState:
    """Return a "rate" or a "probability" that is typed as a formula in n, a list or one number.

    A list begins at n = `first`. The values of a formula are checked later, with the capacity.
    """

    def read(value: object) -> Fraction:
        return converter.rate(value) if kind == "rate" else read_number(value)

    if isinstance(typed, StateFormula):
        factor = read(Calculated(typed.text, Fraction(1), typed.unit, typed.problem))
        return ByState(first, formula=typed.tree, text=typed.text.strip()).transformed(factor)
    is_list = not (isinstance(typed, int | float | Fraction | Calculated) or is_plain(typed))
    items = split_list(typed) if is_list else [typed]
    if not 0 < len(items) <= MAX_LISTED_RATES:
        raise InputError(f"give a formula in n, or a list of 1 to {MAX_LISTED_RATES:,} numbers")
    values: list[Fraction] = []
    for n, item in enumerate(items, first):
        try:
            values.append(read(item))
        except InputError as error:
            raise InputError(f"at n = {n}: " * is_list + error.reason) from None
        if values[-1] < 0:
            raise InputError(f"at n = {n}: {quote(item)} must be 0 or more")
        if kind == "rate" and first and not values[-1]:
            raise InputError(f"at n = {n}: {quote(item)} must be more than 0")
        if values[-1] and len(values) > 1 and not values[-2]:
            reason = f"this is 0 at n = {n - 1} but not at n = {n}; once it is 0 it must stay 0"
            raise InputError(reason)
    return ByState(first, tuple(values))


def read_batch(typed: object) -> BatchSize | None:
    """Return the size of a batch, or None if that is always 1."""
    if not isinstance(typed, Mapping):
        size = read_count(typed, 1, MAX_BATCH)
        return BatchSize((size,), (Fraction(1),)) if size > 1 else None
    table = normalize_keys(typed)
    refuse_unknown(table, ("values", "probabilities", "mean"), "a batch")
    if "mean" in table:
        for key in table.keys() - {"mean"}:
            raise InputError("a mean, for a geometric size, is given too; keep one of the two", key)
        with in_field("mean"):
            if not 1 <= (mean := read_number(table["mean"])) <= MAX_BATCH:
                raise InputError(f"{quote(table['mean'])} must be from 1 to {MAX_BATCH:,}")
        return BatchSize(geometric_mean=mean) if mean > 1 else None
    with in_field("values"):
        if not (listed := split_list(table.get("values", []))):
            raise InputError(
                "this is missing; list the sizes, or give the mean of a geometric size"
            )
        sizes = [read_count(each, 1, MAX_BATCH) for each in listed]
    with in_field("probabilities"):
        weights = _read_probabilities(table.get("probabilities"), len(sizes))
    pooled = dict.fromkeys(sorted(sizes), Fraction(0))
    for size, weight in zip(sizes, weights, strict=True):
        pooled[size] += weight
    pooled = {size: weight for size, weight in pooled.items() if weight}
    return None if list(pooled) == [1] else BatchSize(tuple(pooled), tuple(pooled.values()))


def _read_probabilities(typed: object, count: int) -> list[Fraction]:
    """Return the probabilities of `count` sizes, which are equally likely if none are typed."""
    if typed is None:
        return [Fraction(1, count)] * count
    weights = [*map(read_number, split_list(typed))]
    if len(weights) != count:
        raise InputError(f"there are {len(weights)} for {count} sizes; give one for each")
    if min(weights) < 0:
        raise InputError("a probability cannot be negative")
    if abs((total := sum(weights)) - 1) > 1e-6:
        raise InputError(f"these add up to {float(total):.10g}; they must add up to 1")
    return [weight / total for weight in weights]
