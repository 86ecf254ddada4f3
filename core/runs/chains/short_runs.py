"""Estimating the values at a time, first passages and totals of a chain, from short runs."""

import math
from collections.abc import Callable

import numpy as np

from ...engine.chain_paths import Indices, JumpNumbers, JumpTable, Mask, PathRule, ShortPaths
from ...engine.streams import generator
from ...model import Floats
from ...model.questions.chain_questions import ChainQuestion
from ...stats import caveats
from ...stats.case_sums import Resampled
from ...stats.chain_estimates import (
    MIN_CASES,
    RARE_STATES,
    Detours,
    StateEvidence,
    resampled,
    with_least_margin,
)
from ...stats.intervals import BATCHES, Estimate, jackknife_sums, unseen_probability
from ..settings import DEFAULT_CUSTOMERS, Settings
from ..worker_pool import Progress
from .probes import detour_weights, probe

_RUNS, _JUMPS, _MAX_SCALE = 40_000, 20_000_000, 5
"""The runs and the most jumps at the default run length, and the most that a longer one adds."""
_PILOT_RUNS, _MIN_RUNS = 100, 200
_MAX_JUMPS_OVER_TIME = 300_000_000
_TURN = 1_000_000
_MAX_SHARE_OF_ONE_RUN = 0.1
"""A mean gets a caveat if one run gives more than this fraction of the sum of the squares."""
_STREAMS = 2**35

Check = Callable[[], None]
"""Is called often, and may raise an exception to cancel the work."""


def estimate_from_start(
    table: JumpTable, question: ChainQuestion, settings: Settings, check: Check
) -> Resampled | None:
    """Return the estimate of a question that is not about the long run.

    The result is None if the mean is infinite, or if the runs would take too many jumps.
    """
    if question.operator in ("P", "E", "Var"):
        return _at_a_time(table, question, settings, check)
    if question.operator == "return_time" and not table.is_discrete:
        table = table.without_loops()
    start, subject = question.start, question.subject.mask
    rule, is_probability = _rule_of(table, question), question.operator in ("before", "by")
    counted = subject & ~question.other.mask if question.other else subject
    first = float(counted[start]) if is_probability or question.operator == "visits" else 0.0
    if rule.stops[start] and question.operator != "return_time":
        return Resampled(Estimate(first, first, first))
    visited = table.reachable(table.only(start), rule.stops & ~table.only(start))
    may_never_end = (visited & ~table.reachable(rule.stops, backward=True)).any()
    if rule.horizon == math.inf and (may_never_end or table.is_dead_end[start]):
        return None
    if (paths := _run(table, start, rule, settings, check)) is None:
        return None
    scale = 1 / rule.horizon if question.operator in ("average", "flow") else 1.0
    totals = first + scale * paths.totals
    means = totals.reshape(-1, BATCHES).mean(axis=0)
    results = np.append(means.mean(), (means.sum() - means) / (BATCHES - 1))
    is_fraction = question.dimension == "fraction"
    limits = (-math.inf if question.subject.values.min() < 0 else 0, 1 if is_fraction else math.inf)
    unusual = int(np.count_nonzero(totals != np.median(totals)))
    if is_probability:
        found = resampled(results, settings.confidence, unusual, limits=limits)
        margin = unseen_probability(settings.confidence, len(totals)) * (unusual < MIN_CASES)
        return with_least_margin(found, margin, limits)
    doubt = scale * _effect_of_detours(table, paths, rule, visited, settings.seed)
    squares = (totals - results[0]) ** 2
    caveat = RARE_STATES if doubt == math.inf else None
    if unusual >= MIN_CASES and squares.max() > _MAX_SHARE_OF_ONE_RUN * squares.sum():
        caveat = caveats.LONG_TAIL
    return resampled(results, settings.confidence, unusual, doubt, caveat, limits)


def evidence_of_ends(
    table: JumpTable, ends: Indices, possible: Mask, detours: Floats
) -> StateEvidence:
    """Return the shares of the states in which some independent runs are at one time."""
    groups = min(len(ends), BATCHES)
    counts = [np.bincount(ends[group::groups], minlength=table.count) for group in range(groups)]
    sums = jackknife_sums(np.array(counts, float))[: None if groups > 1 else 1]
    shares = sums / sums.sum(axis=1, keepdims=True)
    return StateEvidence(shares, sums[0], 1.0 * possible, Detours(detours), trials=len(ends))


def _at_a_time(
    table: JumpTable, question: ChainQuestion, settings: Settings, check: Check
) -> Resampled | None:
    start, time = question.start, question.time or 0
    rule = PathRule(table.is_absorbing, time)
    if (paths := _run(table, start, rule, settings, check)) is None:
        return None
    possible = table.reachable(table.only(start)) if time else table.only(start)
    detours = detour_weights(table, paths.tally, rule.stops) / len(paths.ends)
    evidence = evidence_of_ends(table, paths.ends, possible, detours)
    return evidence.estimate(question, settings.confidence)


def _rule_of(table: JumpTable, question: ChainQuestion) -> PathRule:
    """Return what a path earns, and where it ends. It also ends where it can earn no more."""
    operator, subject = question.operator, question.subject.mask
    other = question.other.mask if question.other else np.zeros(table.count, bool)
    by_state, by_jump, stops = np.zeros(table.count), np.zeros(len(table.rates)), other
    if operator in ("time_to", "return_time", "holding_time"):
        stops = ~subject if operator == "holding_time" else subject
        return PathRule(stops, math.inf, by_state + 1)
    if operator in ("total", "average"):
        by_state = question.subject.values
    elif operator == "flow":
        by_jump, stops = 1.0 * (subject[table.sources] & other[table.targets]), other & False
    else:
        is_new = ~subject[table.sources] | (operator == "visits" and table.is_discrete)
        by_jump = 1.0 * ((subject & ~other)[table.targets] & is_new)
        stops = other if operator == "visits" else other | subject
    earns = (by_state != 0) | (np.bincount(table.sources, by_jump, table.count) > 0)
    stops = stops | ~table.reachable(earns & ~stops, stops, backward=True)
    return PathRule(stops, math.inf if question.time is None else question.time, by_state, by_jump)


def _run(
    table: JumpTable, start: int, rule: PathRule, settings: Settings, check: Check
) -> ShortPaths | None:
    """Return the finished runs, as many as a pilot says can be afforded; None if too few can."""
    scale = min(max((settings.customers or 0) / DEFAULT_CUSTOMERS, 1), _MAX_SCALE)

    def follow(count: int, jumps: float, stream: int) -> ShortPaths:
        numbers = JumpNumbers(table, generator(settings.seed, _STREAMS, stream))
        paths = ShortPaths(table, numbers, np.full(count, start), rule)
        while not paths.advance(min(paths.jumps + _TURN, jumps)) and paths.jumps < jumps:
            check()
        return paths

    pilot = follow(_PILOT_RUNS, _JUMPS * scale / 10, 0)
    count = min(_RUNS * scale, _JUMPS * scale * pilot.finished / pilot.jumps)
    if count < _MIN_RUNS:
        return None
    paths = follow(int(count) // BATCHES * BATCHES, 5 * _JUMPS * scale, 1)
    return paths if paths.finished == len(paths.ends) else None


def _effect_of_detours(
    table: JumpTable, paths: ShortPaths, rule: PathRule, visited: Mask, seed: int
) -> float:
    """Return by how much the states that the runs seldom entered could move their mean total."""
    runs, by_state = len(paths.ends), 0 if rule.state_rewards is None else rule.state_rewards
    by_jump = table.rates * (0 if rule.jump_rewards is None else rule.jump_rewards)
    rates = by_state + np.bincount(table.sources, by_jump, table.count).astype(float)
    if rule.horizon < math.inf:
        stays = np.minimum(table.without_loops().holds, rule.horizon) * ~rule.stops
        return Detours(detour_weights(table, paths.tally, rule.stops) * stays / runs).effect(rates)
    probes = probe(table, paths.tally, visited, rule.stops, 1000 + 50 * paths.jumps // runs, seed)
    return probes.detours(runs).effect(rates) if probes.is_complete else math.inf


def states_over_time(
    table: JumpTable, start: int, times: Floats, runs: int, seed: int, progress: Progress
) -> Floats:
    """Return each run's state at each of the `times`, which begin at 0, with a row for each run.

    The states are NaN from where the runs together have made too many jumps.
    """
    numbers, left = JumpNumbers(table, generator(seed, _STREAMS, 2)), _MAX_JUMPS_OVER_TIME
    states = np.full((runs, len(times)), math.nan)
    states[:, 0] = start
    for step, length in enumerate(np.diff(times).tolist(), start=1):
        paths = ShortPaths(
            table, numbers, states[:, step - 1], PathRule(table.is_absorbing, length)
        )
        while not paths.advance(paths.jumps + _TURN):
            progress(runs * (step - 1) / len(times), runs)
            if paths.jumps > left:
                return states
        states[:, step], left = paths.ends, left - paths.jumps
        progress(runs * (step + 1) / len(times), runs)
    return states
