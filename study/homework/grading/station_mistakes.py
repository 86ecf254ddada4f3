"""The usual mistakes with rates by state, balking, batches, speeds, setups, vacations and failures.

As in `mistakes.py`, no hint contains the right answer, and every hint begins with "That".
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import compress
from typing import Any

from ....core.base.tables import Table
from ....core.document.editing import with_value
from ....core.document.field_formulas import split_unit, with_unit
from ....core.model import Queue
from ....core.model.by_state import ByState
from ....core.model.components import Source
from ....core.model.features import CLASSIC_QUEUE, STATION_FEATURES, handles
from ....core.model.questions import Quantity
from .mistakes import Mistake, Problem

_ONE_QUEUE = CLASSIC_QUEUE | STATION_FEATURES
_ONE_STREAM = _ONE_QUEUE - {"classes"}
_NUMBER_PRESENT = re.compile(r"(?<![^\W\d])n(?![^\W²³])")
_MAX_LISTED_SERVERS = 1000


def station_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes that go with the `STATION_FEATURES` of the model, likelier ones first."""
    generators = [
        _batch_mistakes,
        _own_batch_mistakes,
        _admitted_rate_mistakes,
        _fraction_lost_mistakes,
        _left_out_mistakes,
        _by_state_mistakes,
        _total_rate_mistakes,
        _speed_mistakes,
        _residual_mistakes,
        _setup_for_vacation_mistakes,
        _failure_mistakes,
        _exponential_mistakes,
    ]
    for generate in generators if problem.features & STATION_FEATURES else ():
        yield from generate(problem) or ()


@handles(_ONE_QUEUE)
def _batch_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of taking a batch for one customer, or of spreading its members out."""
    batches = {key: source for key, source in _sources(problem).items() if source.batch}
    if not batches:
        return
    hint = (
        "That uses the rate of batches as the rate of customers. Multiply it by the mean batch "
        "size."
    )
    values = [_solve_with_fields(problem, {f"{key}.batch": None for key in batches})]
    key, sources = problem.key, _own_sources(problem)
    is_constant = len(sources) == 1 or not any(x.arrival_by_state for x in sources)
    if key in ("W", "Wq", "L", "Lq") and is_constant and any(x.batch for x in sources):
        size = float(
            sum(x.customer_rate for x in sources) / sum(x.arrival.exact_rate for x in sources)
        )
        values.append(_own_metric(problem, key) * (size if "W" in key else 1 / size))
    yield from (Mistake("batch rate for customer rate", hint, value) for value in values)
    if not any(source.arrival_by_state for source in batches.values()):
        hint = (
            "That treats the customers as single Poisson arrivals of the same total rate. They "
            "come together, so they find each other there."
        )
        poisson: dict[str, Any] = {}
        for field, source in batches.items():
            table = {"distribution": "exponential", "rate": source.customer_rate}
            poisson |= {field: table, f"{field}.batch": None}
        yield Mistake("batches as single arrivals", hint, _solve_with_fields(problem, poisson))


@handles("batch", "setup", "vacation", "failures")
def _own_batch_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes about those ahead of a customer in the same batch, at one FCFS server."""
    queue = _queue_of(problem)
    if not (batch := queue.source.batch):
        return
    service = queue.service.mean * float(queue.station.repair_factor)
    wait, ahead = problem.metric("Wq"), float(batch.moment(2) / batch.mean - 1) / 2
    hint = (
        "That uses the wait of the first customer of a batch. The others also wait for those "
        "ahead of them in their own batch."
    )
    yield Mistake("own batch ignored", hint, problem.answer_given_wait(wait - ahead * service))
    if queue.arrival.is_exponential and queue.slack > 0:
        hint = (
            "That treats every batch as if it had the mean size. More customers come in the large "
            "batches, so the formula needs E[X²]."
        )
        missing = (ahead - float(batch.mean - 1) / 2) * service / queue.slack
        yield Mistake("mean batch size only", hint, problem.answer_given_wait(wait - missing))


@handles(_ONE_QUEUE - {"population"})
def _admitted_rate_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of using another rate than the mean rate of admitted customers."""
    queue, key, sources = _queue_of(problem), problem.key, _own_sources(problem)
    first_rate = float(sum(each.customer_rate for each in sources))
    metric = partial(_own_metric, problem)

    def answer_at(rate: float) -> float | None:
        """Return what is asked for if customers were admitted at this rate."""
        if key in ("W", "Wq"):
            return metric(key.replace("W", "L")) / rate
        if key in ("L", "Lq"):
            return metric(key.replace("L", "W")) * rate
        return rate if key == "throughput" else None

    lost = "balk or are lost" if queue.station.join else "are lost"
    offered = f"That uses the offered rate of customers. Some {lost}, so use the admitted rate."
    if any(each.arrival_by_state for each in sources):
        hint = (
            "That uses λ₀, the arrival rate of the empty system. The rate depends on the state, so "
            "use the mean admitted rate, Σ λₙπₙ over the states that admit."
        )
        yield Mistake("first rate for mean rate", hint, answer_at(first_rate))
        if queue.can_lose and (time := metric("W") * (1 - metric("p_loss"))) > 0:
            yield Mistake("offered rate", offered, answer_at(metric("L") / time))
    elif queue.can_lose:
        yield Mistake("offered rate", offered, answer_at(first_rate))
        is_overall = len(sources) == len(queue.streams)
        if key == "utilization" and is_overall and queue.has_one_load and not queue.station.speeds:
            yield Mistake("offered rate", offered, queue.server_load)


@handles(_ONE_QUEUE)
def _fraction_lost_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistake of giving π_K for the fraction lost, where arrivals do not see π."""
    queue = _queue_of(problem)
    if problem.key != "p_loss" or queue.capacity is None:
        return
    reasons = (
        "Those who balk are lost too, in the other states.",
        "Customers are also lost when a batch fits only in part.",
        "The arrival rate depends on the state, so weight each state by it.",
    )
    sources = _own_sources(problem)
    applies = (
        queue.station.join,
        any(each.batch for each in sources),
        any(each.arrival_by_state for each in sources),
    )
    if reason := next(compress(reasons, applies), ""):
        hint = f"That is π_K, the fraction of the time that the system is full. {reason}"
        full = problem.true_value(Quantity("exactly", "N", queue.capacity))
        yield Mistake("time for call congestion", hint, full)


@handles(_ONE_QUEUE)
def _left_out_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of solving the model without balking, setups, vacations or failures."""
    for key, name, words in (
        ("join", "balking", "those who balk: it is the value if everyone joins"),
        ("setup", "setup", "the setup: it is the value for a server that starts at once"),
        ("vacation", "vacations", "the vacations: it is the value for a server that stays"),
        ("failures", "failures", "the failures: it is the value for a server that never fails"),
    ):
        if key in problem.features:
            value = problem.solve_with(**{key: None})
            yield Mistake(f"{name} ignored", f"That ignores {words}.", value)


@handles(_ONE_QUEUE)
def _by_state_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of taking each value by state from the next state, or from the first."""
    queue = _queue_of(problem)
    for field, values, noun, rule in (
        *(
            (f"{key}.by_state", source.arrival_by_state, "arrival rates", "λₙ leads up from")
            for key, source in _sources(problem).items()
        ),
        ("service.by_state", queue.station.service_by_state, "service rates", "μₙ leads down from"),
        ("join", queue.station.join, "probabilities of joining", "bₙ is for an arrival who finds"),
    ):
        if not values:
            continue
        hint = (
            f"That shifts the {noun} by one state. {rule} the state n, and the first one is for "
            f"n = {values.first}."
        )
        for shifted in _shifted(values):
            yield Mistake(
                "rates shifted by one", hint, _solve_with_fields(problem, {field: shifted})
            )
        if field != "join":
            hint = f"That uses the first of the {noun} in every state. They depend on the state."
            constant = _solve_with_fields(problem, {field: [values.at(values.first)]})
            yield Mistake("rate taken as constant", hint, constant)


def _shifted(values: ByState) -> tuple[object, object]:
    """Return the values by state as they would be typed one state early, and one state late."""
    if values.formula is None:
        return list(values.values[1:] or values.values), [values.values[0], *values.values]
    early, late = "(n + 1)", f"(max(n - 1, {values.first}))"
    return _NUMBER_PRESENT.sub(early, values.text), _NUMBER_PRESENT.sub(late, values.text)


@handles(_ONE_STREAM)
def _total_rate_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistake of taking the station's total service rate as that of each server."""
    queue = _queue_of(problem)
    if not (rates := queue.station.service_by_state) or queue.servers == 1:
        return
    most = min(queue.servers or math.inf, queue.most_present or math.inf)
    if rates.formula:
        formula, unit = split_unit(rates.text, ["n", *(each.name for each in queue.parameters)])
        busy = f"min(n, {queue.servers})" if queue.servers else "n"
        typed: object = with_unit(f"{busy}*({formula})", unit)
    elif most <= _MAX_LISTED_SERVERS:
        states = range(1, max(int(most), len(rates.values)) + 1)
        typed = [min(n, int(most)) * rates.at(n) for n in states]
    else:
        return
    hint = (
        "That multiplies the service rate by the number of busy servers. The rate by state is "
        "already the total of the station."
    )
    value = _solve_with_fields(problem, {"service.by_state": typed})
    yield Mistake("total rate for each server", hint, value)


@handles(_ONE_QUEUE)
def _speed_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of replacing unequal servers by equal ones, or by one."""
    station = _queue_of(problem).station
    if not (station.speeds and station.total_speed) or (m := len(station.speeds)) == 1:
        return

    def with_equal_servers(count: int, speed: Fraction) -> float | None:
        if problem.scenario.classes:
            return problem.solve_with(servers=None, speeds=[speed] * count)
        service = problem.scaled_times("service", 1 / speed)
        return problem.solve_with(speeds=None, servers=count, service=service)

    hint = (
        f"That treats the servers as {m:,} equal ones at the mean speed. It matters which of them "
        "is busy, so the states must tell them apart."
    )
    yield Mistake("equal servers", hint, with_equal_servers(m, station.total_speed / m))
    hint = (
        f"That pools the {m:,} servers into one with their total speed. Each customer is served "
        "by one of them only."
    )
    yield Mistake("one fast server", hint, with_equal_servers(1, station.total_speed))


@handles("setup", "vacation", "batch", "failures")
def _residual_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes in the time that a vacation or a setup adds to the wait in M/G/1."""
    queue = _queue_of(problem)
    setup, vacation = queue.station.setup, queue.station.vacation
    if not (time := setup or vacation) or (setup and vacation) or not queue.arrival.is_exponential:
        return
    without = problem.solve_with(Quantity("metric", "Wq"), setup=None, vacation=None)
    if without is None:
        return
    if setup:
        hint = (
            "That adds the mean setup time to every wait. Only a customer who finds the system "
            "empty waits for a whole setup, and the delay passes on to those behind."
        )
        yield Mistake("whole setup for all", hint, problem.answer_given_wait(without + time.mean))
        return
    for fraction, words in ((1, "the mean vacation"), (0.5, "half of the mean vacation")):
        hint = (
            f"That adds {words} to the wait. An arrival waits for the rest of the vacation in "
            "progress, whose mean is E[V²] / (2E[V])."
        )
        value = problem.answer_given_wait(without + fraction * time.mean)
        yield Mistake("mean vacation for residual", hint, value)


@handles(_ONE_QUEUE)
def _setup_for_vacation_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistake of using the formula for vacations with a setup, or the reverse."""
    table = problem.scenario.to_dict()
    if ("setup" in table) == ("vacation" in table):
        return
    own, other = ("setup", "vacation") if "setup" in table else ("vacation", "setup")
    hint = (
        f"That treats the {own} as a {other}. A setup begins when a customer arrives, and a "
        "vacation as soon as the server finds nobody."
    )
    yield Mistake(f"{other} for {own}", hint, problem.solve_with(**{own: None, other: table[own]}))


@handles(_ONE_STREAM - {"service.by_state"})
def _failure_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes in how repairs lengthen a service, and of mixing up two fractions."""
    queue = _queue_of(problem)
    if not queue.station.up:
        return
    factor = queue.station.repair_factor
    hint = (
        "That lengthens only the mean service time for the repairs. A repair hits a few customers "
        "hard, so it adds to the variance too."
    )
    slower = problem.scaled_times("service", factor)
    yield Mistake("only the mean inflated", hint, problem.solve_with(failures=None, service=slower))
    if problem.features == {"failures"} and queue.arrival.is_exponential and queue.slack > 0:
        wait = queue.arrival_rate * queue.service.moment(2) / (2 * queue.slack)
        yield Mistake("only the mean inflated", hint, problem.answer_given_wait(wait))
    if problem.key == "W" and not (queue.can_abandon or queue.station.speeds):
        hint = "That adds the bare service time to the wait. A customer also stays for the repairs."
        yield Mistake("repairs left out of W", hint, problem.metric("Wq") + queue.service.mean)
    if problem.key in ("utilization", "rho"):
        hint = (
            "That is the availability: the part of its busy time in which a server works. The "
            "question is how much of all time it is busy, repairs included."
        )
        yield Mistake("availability for utilization", hint, float(1 / factor))


@handles(_ONE_STREAM)
def _exponential_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistake of taking a service time of another shape as exponential."""
    service = _queue_of(problem).service
    if not service.is_exponential:
        hint = "That is the formula for exponential service times, and these are not exponential."
        table = {"distribution": "exponential", "mean": service.exact_mean}
        yield Mistake("M/M formula", hint, problem.solve_with(service=table))


def _queue_of(problem: Problem) -> Queue:
    queue = problem.scenario.system
    assert isinstance(queue, Queue)
    return queue


def _sources(problem: Problem) -> dict[str, Source]:
    """Return the source of the queue, or that of each class, by its dotted field."""
    queue = _queue_of(problem)
    of_classes = {f"classes.{i}.arrival": each.source for i, each in enumerate(queue.classes)}
    return of_classes or {"arrival": queue.source}


def _own_sources(problem: Problem) -> Sequence[Source]:
    """Return the source of the class that is asked about, or else every source."""
    queue, part = _queue_of(problem), problem.plain and problem.plain.part
    return [queue.streams[queue.index_of(part)]] if part else queue.streams


def _own_metric(problem: Problem, key: str) -> float:
    """Return what `Problem.metric` does, but for any class that is asked about."""
    part = problem.plain.part if problem.plain else ""
    value = problem.true_value(Quantity("metric", key, part=part))
    return math.nan if value is None else value


def _solve_with_fields(problem: Problem, values: Mapping[str, Any]) -> float | None:
    """Return what `Problem.solve_with` does, for changes to some dotted fields."""
    table: Table = problem.scenario.to_dict()
    for field, value in values.items():
        table = with_value(table, field, value)
    keys = (field.partition(".")[0] for field in values)
    return problem.solve_with(**{key: table[key] for key in keys})
