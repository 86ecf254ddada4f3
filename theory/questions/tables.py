"""Questions about one pass through a table of customers, answered from its rows."""

import math
from itertools import pairwise

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.questions import Quantity, Statistic
from ...core.model.questions.expressions import Variable, evaluate
from ...core.model.questions.samples import Cases, select_cases, summarize
from ..customer_table import CustomerRow
from ..numerics.guards import Declined
from ..solution import Solution
from ..writing.terms import Number, Term
from .steps import Undefined, in_words, step

_METHOD = "the table of customers"
_DEFINITIONS = {
    "Var": "the mean of the squared deviations in the table, and no sample variance",
    "percentile": "the least value in the table at which that fraction is reached",
}
"""How the statistics are defined for which courses have other definitions too."""


def table_value(solution: Solution, quantity: Quantity) -> Term:
    """Return one customer's value, or a total of the table. Raises Undefined if there is none."""
    if solution.one_pass is None:
        raise Declined("it has not worked through this table")
    table, rows = solution.one_pass, solution.one_pass.customers
    if quantity.of in ("customers", "duration"):
        return Number(table.duration if quantity.of == "duration" else len(rows))
    if quantity.of == "idle_time":
        if table.idle_time is None or not table.servers:
            raise Undefined("the servers are unlimited")
        busy = Number(table.servers * table.duration - table.idle_time)
        duration = step("duration", "time of the last departure", Number(table.duration), "time")
        return solution.givens.m * duration - step("work", "service given in all", busy, "time")
    if quantity.at > len(rows):
        raise Undefined(f"the table has only {len(rows):,} customers")
    row = rows[int(quantity.at) - 1]
    if quantity.of in ("arrival", "service"):
        return Number(getattr(row, quantity.of))
    if row.fate == "lost" or (quantity.of == "start" and row.start is None):
        raise Undefined(f"customer {row.number} is never served")
    if quantity.of in ("start", "departure"):
        return Number(getattr(row, quantity.of))
    if quantity.of == "Wq" and row.start is not None and row.start + row.service == row.departure:
        return Number(row.start) - Number(row.arrival)
    sojourn = Number(row.departure) - Number(row.arrival)
    return (
        sojourn - Number(row.service) if quantity.of == "Wq" and row.fate == "served" else sojourn
    )


def table_busy_period(solution: Solution) -> Term:
    """Return the time with somebody present, divided by the customers who find nobody."""
    assert solution.one_pass
    rows = [row for row in solution.one_pass.customers if row.fate != "lost"]
    firsts = [index for index, row in enumerate(rows) if not row.found]
    periods = [rows[first:end] for first, end in pairwise([*firsts, len(rows)])]
    busy = sum(max(row.departure for row in each) - each[0].arrival for each in periods)
    count = step("periods", "customers who find nobody present", Number(len(periods)))
    return step("busy", "time with somebody present", Number(busy), "time") / count


def solve(solution: Solution, statistic: Statistic) -> tuple[Term, str]:
    """Return a statistic of the table's customers, or of the number present over its duration."""
    assert solution.one_pass
    rows, queue = solution.one_pass.customers, solution.queue
    if statistic.family != "state":
        return _of_customers(queue, rows, statistic), _METHOD
    times, cases = _path(queue, rows, statistic)
    if statistic.is_passage:
        return _first_passage(statistic, times, cases), _METHOD
    weights = np.diff(times, append=times[-1])
    if statistic.time is not None:
        weights = np.zeros(len(times))
        weights[np.searchsorted(times, statistic.time * (1 + 1e-12), "right") - 1] = 1
    values, weights = select_cases(statistic, cases, weights)
    return _summary(statistic, values, weights, "time" if statistic.time is None else ""), _METHOD


def _of_customers(queue: Queue, rows: tuple[CustomerRow, ...], statistic: Statistic) -> Term:
    """Return a statistic over the admitted customers or, for S and A alone, over all of them."""
    parts = {each.part for each in statistic.variables} - {""}
    if len(parts) > 1:
        raise Undefined("no customer belongs to two classes")
    own = [row for row in rows if not parts or row.part in parts]
    gaps = np.diff([float(row.arrival) for row in own], prepend=0)
    found = np.array([row.found for row in own], float)
    columns = {
        "A": gaps,
        "S": np.array([float(row.service) for row in own]),
        "W": np.array([float(row.time_in_system) for row in own]),
        "Wq": np.array([float(row.wait) for row in own]),
        "N": found,
        "Nq": np.maximum(found - (queue.servers or math.inf), 0),
    }
    counted = [row.fate != "lost" or statistic.family == "draw" for row in own]
    if any(each.name == "A" for each in statistic.variables):
        counted = [row.number > queue.start for row in own]  # the others did not arrive
    cases = {each: columns[each.name] for each in statistic.variables}
    values, weights = select_cases(statistic, cases, np.array(counted, float))
    return _summary(statistic, values, weights, "customers")


def _path(
    queue: Queue, rows: tuple[CustomerRow, ...], statistic: Statistic
) -> tuple[Floats, Cases]:
    """Return each time at which the state may change, from 0, and the state just after it."""
    times = np.unique([0.0, *(float(t) for row in rows for t in (row.arrival, row.departure))])

    def number(variable: Variable) -> Floats:
        own = [row for row in rows if variable.part in ("", row.part)]
        come, gone = (
            np.searchsorted(sorted(float(getattr(row, key)) for row in own), times, "right")
            for key in ("arrival", "departure")
        )
        servers = (queue.servers or math.inf) if variable.name == "Nq" else 0
        return np.maximum(come - gone - servers, 0.0)

    return times, {each: number(each) for each in statistic.variables}


def _first_passage(statistic: Statistic, times: Floats, cases: Cases) -> Term:
    """Return the first time at which the event holds, or whether that is before the other event."""
    own, rival = (
        times[evaluate(event, cases)].min(initial=math.inf) if event else math.inf
        for event in (statistic.subject, statistic.given)
    )
    if statistic.operator == "before":
        return Number(int(own < rival))
    if math.isinf(own):
        raise Undefined("that event never happens")
    return in_words("the first such time in the list of events").with_value(own)


def _summary(statistic: Statistic, values: Floats, weights: Floats, over: str) -> Term:
    """Return the statistic of some cases. `over` is "time", "customers", or "" for one moment."""
    if not len(values):
        raise Undefined("its condition never holds")
    value = summarize(statistic, values, weights)
    if not math.isfinite(value):
        raise Undefined("it has no finite value for some customer or state")
    if statistic.operator not in ("P", "E") or not over:
        words = _DEFINITIONS.get(statistic.operator) if over else None
        return in_words(words or "read from the table").with_value(value)
    what = "that meet it" if statistic.operator == "P" else "times their values"
    in_all = step("in all", f"{over} that count", Number(float(weights.sum())))
    return step("sum", f"{over} {what}", Number(float(np.sum(values * weights)))) / in_all
