"""What each class gains or loses under a discipline, against FCFS on the same customers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core import Estimate
from ...core.base.display import Record
from ...core.base.formatting import number_text, with_unit
from ...core.model import METRICS, System
from ...core.model.disciplines import DISCIPLINES
from ...core.model.metrics import Symbols
from ...core.stats.evidence import Evidence
from ...core.stats.intervals import jackknife_sums, marked_text, student_margin
from ...core.stats.sums import evaluate
from ...theory import Value
from ..comparisons.with_simulation import comparison_columns

ONE_RUN = "One run gives no interval here; use several replications."
"""The caveat of an estimate from a single replication."""
_ROUNDING = 1e-9
"""Two values whose relative difference is smaller than this are equal."""


@dataclass(frozen=True)
class ClassResult:
    """One metric of one class under one discipline, and its change against FCFS.

    A change is the value under the discipline minus the value under FCFS, so the class gains if
    the change is negative.

    Attributes
    ----------
    discipline : str
        The name of the discipline, such as "priority".
    name : str
        The name of the class.
    metric : str
        "Wq" or "W", or "p_loss" or "p_abandon" in a model that has those.
    theory : Value or None
        Theory's value, if it has one.
    simulation : Estimate or None
        The simulation's estimate. It is None if no customer of the class was measured.
    exact_change : float or None
        The change, if theory is exact and finite under both disciplines. It is None under FCFS.
    change : Estimate or None
        The simulated change, with an interval from the paired replications. It is None under FCFS.
    """

    discipline: str
    name: str
    metric: str
    theory: Value | None
    simulation: Estimate | None
    exact_change: float | None = None
    change: Estimate | None = None


@dataclass(frozen=True)
class ClassEvidence:
    """What theory and the replications say about the classes under one discipline."""

    theory: Mapping[str, Value]
    runs: Evidence


def class_metrics(system: System) -> list[str]:
    """Return the keys of the metrics by which the system's classes are compared."""
    return ["Wq", "W", *(key for key in ("p_loss", "p_abandon") if METRICS[key].matters(system))]


def class_results(
    own: ClassEvidence, fcfs: ClassEvidence, confidence: float, *, is_one_replay: bool
) -> Iterator[ClassResult]:
    """Yield a result for each class and metric. `own` and `fcfs` served the same customers."""

    def estimate(runs: Evidence, key: str) -> Estimate | None:
        if len(runs.groups) > 1:
            return runs.estimate(key, confidence)
        if math.isnan(value := float(evaluate(key, runs.groups[0], runs.system))):
            return None
        return Estimate(value, value, value, None if is_one_replay else runs.caveat or ONE_RUN)

    system = own.runs.system
    discipline = system.bottleneck.discipline
    for name in system.parts:
        for metric in class_metrics(system):
            key = f"{name}.{metric}"
            after, before = estimate(own.runs, key), estimate(fcfs.runs, key)
            result = ClassResult(discipline, name, metric, own.theory.get(key), after)
            if discipline != "fcfs":
                exact = _exact_change(own.theory.get(key), fcfs.theory.get(key))
                result = replace(result, exact_change=exact)
            if discipline != "fcfs" and after and before:
                change = _paired_change(key, (own.runs, fcfs.runs), (after, before), confidence)
                result = replace(result, change=change)
            yield result


def _exact_change(after: Value | None, before: Value | None) -> float | None:
    """Return the difference of two exact values. That of approximations can have the wrong sign."""
    if not (after and before and after.kind == before.kind == "exact"):
        return None
    if not math.isfinite(change := after.value - before.value):
        return None
    return change if abs(change) > _ROUNDING * before.value else 0.0


def _paired_change(
    key: str, runs: Sequence[Evidence], estimates: Sequence[Estimate], confidence: float
) -> Estimate:
    """Return the first estimate minus the second, with a jackknife over the paired replications.

    The change has the caveat of either estimate. Its interval is widened by as large a factor as
    either of theirs was.
    """
    values = [np.nan_to_num(evaluate(key, jackknife_sums(x.groups), x.system)) for x in runs]
    if len(runs[1].groups) == 1:  # FCFS takes one fixed path where a random order takes many
        values[1] = np.full_like(values[0], values[1][0])
    differences = values[0] - values[1]
    differences[np.abs(differences) <= _ROUNDING * values[1]] = 0
    change, *leave_one_out = differences.tolist()
    widenings = [
        (estimate.high - estimate.estimate) / plain
        for each, estimate in zip(values, estimates, strict=True)
        if (plain := student_margin(confidence, each[1:].tolist())) > _ROUNDING * each[0]
    ]
    margin = student_margin(confidence, leave_one_out) * max([1, *widenings])
    caveat = estimates[0].caveat or estimates[1].caveat
    return Estimate(change, change - margin, change + margin, caveat)


def class_record(result: ClassResult, time_unit: str | None) -> Record:
    """Return a class's result as a row, with None for what is missing."""
    change = result.change
    return {
        "discipline": result.discipline,
        "class": result.name,
        "metric": result.metric,
        "unit": METRICS[result.metric].unit(time_unit),
        **comparison_columns(result.theory, result.simulation),
        "exact_change": result.exact_change,
        "change": change and change.estimate,
        "change_low": change and change.low,
        "change_high": change and change.high,
        "change_caveat": change and change.caveat,
    }


def class_dict(result: ClassResult) -> dict[str, object]:
    """Return a class's result as strict JSON, without an infinite value of theory."""
    theory = result.theory
    return {
        "class": result.name,
        "metric": result.metric,
        "theory": theory.to_dict() if theory and math.isfinite(theory.value) else None,
        "simulation": result.simulation and result.simulation.to_dict(),
        "exact_change": result.exact_change,
        "change": result.change and result.change.to_dict(),
    }


def discipline_title(name: str) -> str:
    """Return a discipline's name in a table of classes."""
    return "FCFS" if name == "fcfs" else DISCIPLINES[name].title


def class_rows(
    results: Sequence[ClassResult], time_unit: str | None, symbols: Symbols
) -> list[list[str]]:
    """Return the results of one metric as a table of text, class by class."""
    if not results:
        return []
    metric = METRICS[results[0].metric]
    title = with_unit(metric.symbol_in(symbols), metric.unit(time_unit))
    rows = [[title, "theory", "simulation", "exact change", "simulated"]]
    for name in dict.fromkeys(result.name for result in results):
        rows.append([name, "", "", "", ""])
        for each in (x for x in results if x.name == name):
            values = [each.theory.text() if each.theory else "–", marked_text(each.simulation)]
            changes = ["", ""] if each.discipline == "fcfs" else _change_cells(each)
            rows.append([f"  {discipline_title(each.discipline)}", *values, *changes])
    return rows


def _change_cells(result: ClassResult) -> list[str]:
    """Return the exact and the simulated change as text, each with its sign."""
    exact, change = result.exact_change, result.change
    return [
        "–" if exact is None else _signed(number_text(exact), exact),
        _signed(marked_text(change), change.estimate) if change else "–",
    ]


def _signed(text: str, value: float) -> str:
    return f"+{text}" if value > 0 else text.replace("-", "−", value < 0)


def class_summary(results: Sequence[ClassResult], time_unit: str | None) -> str:
    """Return a sentence on what the classes gain or lose in one metric under one discipline."""
    metric = METRICS[results[0].metric]
    verdicts = ", ".join(f"{x.name} {_verdict(x, metric.unit(time_unit))}" for x in results)
    return f"{discipline_title(results[0].discipline)}: {verdicts}."


def _verdict(result: ClassResult, unit: str) -> str:
    """Return words such as "gains 2 min (76%)", from theory or else from a reliable interval."""
    exact, change = result.exact_change, result.change
    if exact == 0:
        return "neither gains nor loses"
    if exact is not None and result.theory:
        size, after, about = exact, result.theory.value, ""
    elif not (change and result.simulation) or change.caveat:
        return "has no reliable figure"
    elif change.low <= 0 <= change.high:
        return "shows no clear change"
    else:
        size, after = change.estimate, result.simulation.estimate
        about = "about " if change.half_width else ""
    amount = f"{about}{number_text(abs(size), 2 if about else 3)} {unit}".rstrip()
    percent = 100 * abs(size) / (after - size) if after > size else 0
    share = f" ({percent:,.0f}%)" if percent >= 1 else ""
    share = " (over 99%)" if size < 0 < after and percent > 99 else share
    return f"{'gains' if size < 0 else 'loses'} {amount}{share}"
