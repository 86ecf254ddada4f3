"""Questions about a queue, answered by theory where it can, with a simulation beside."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import Estimate, Scenario, Simulation
from ...core.base.errors import in_field
from ...core.base.formatting import report_text, table_text
from ...core.base.numbers import Typed
from ...core.model.base_system import LOAD_HANDLES
from ...core.model.features import require
from ...core.model.metrics import Symbols
from ...core.model.quantities import Quantity, read_quantity
from ...core.runs.experiment import run_experiment
from ...core.runs.settings import DEFAULT_CUSTOMERS, DEFAULT_REPLICATIONS, SEED, Settings
from ...core.runs.worker_pool import Progress, WorkerPool, ignore_progress, worker_pool
from ...core.stats import caveats
from ...core.stats.intervals import (
    is_rare,
    jackknife_error,
    marked_text,
    student_quantile,
    unseen_share,
)
from ...core.stats.relaxation import relaxation_of_part
from ...theory import Solution, Value, solve
from ...theory.questions import answer

QUITTERS = "Those who give up count too, with the time that they waited; see p_abandon as well."
_LONGEST = 2_500_000


@dataclass(frozen=True)
class Reply:
    quantity: Quantity
    theory: Value | None
    simulation: Estimate | None

    @property
    def question(self) -> str:
        return self.quantity.key

    def to_dict(self) -> dict[str, Any]:
        finite = self.theory if self.theory and math.isfinite(self.theory.value) else None
        return {
            "question": self.question,
            "theory": finite and finite.to_dict(),
            "infinite": self.theory is not finite,
            "simulation": self.simulation and self.simulation.to_dict(),
        }


@dataclass(frozen=True, eq=False)
class Replies:
    solution: Solution
    replies: tuple[Reply, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.solution.model,
            "stable": self.solution.stable,
            "time_unit": self.solution.scenario.time_unit,
            "replies": [reply.to_dict() for reply in self.replies],
        }

    def table(self, symbols: Symbols = "LW") -> list[list[str]]:
        rows = [["question", "theory", "simulation", "unit"]]
        unit = self.solution.scenario.time_unit
        for reply in self.replies:
            cells = theory_text(reply.theory), marked_text(reply.simulation)
            rows.append([reply.quantity.names(symbols)[0], *cells, reply.quantity.unit(unit)])
        return rows

    def remarks(self) -> list[str]:
        found = (reply.simulation and reply.simulation.caveat for reply in self.replies)
        quits = any(counts_quitters(self.solution.scenario, r.quantity) for r in self.replies)
        return [
            *self.solution.notes,
            *([QUITTERS] if quits else []),
            *dict.fromkeys(f"? {caveat}" for caveat in found if caveat),
        ]

    def __str__(self) -> str:
        parts = [str(self.solution.scenario), table_text(self.table())]
        return report_text(parts, self.remarks())


def ask(
    scenario: Scenario,
    questions: Iterable[str | Quantity] | str,
    *,
    simulate: bool = True,
    seed: Typed = 1,
    progress: Progress | None = None,
) -> Replies:
    """Answer questions such as "P(N>=4)", "P(Wq>20 s)", "p95(W)" or "Wq_waiting"."""
    require(scenario.system, LOAD_HANDLES, "asking questions")
    with in_field("question"):
        asked = [
            read_quantity(q, scenario.system)
            for q in ([questions] if isinstance(questions, str) else questions)
        ]
    run_seed = SEED.read(seed)
    solution, simulation = solve(scenario), None
    scenario = solution.scenario  # with a network's exact losses
    settling = [quantity for quantity in asked if scenario.system.has_steady_state(quantity.part)]
    if simulate and settling:
        with worker_pool() as pool:
            simulation = simulate_for(
                scenario, settling, run_seed, pool, progress or ignore_progress
            )
    replies = (
        Reply(
            q,
            answer(solution, q),
            estimate_of(simulation, q) if simulation and q in settling else None,
        )
        for q in asked
    )
    return Replies(solution, tuple(replies))


def simulate_for(
    scenario: Scenario,
    quantities: list[Quantity],
    seed: int,
    pool: WorkerPool,
    progress: Progress,
    customers: int = DEFAULT_CUSTOMERS,
    confidence: float = 0.95,
) -> Simulation:
    """Of at least `customers` a replication, and if affordable long enough for honest intervals."""
    honest = max(_honest_length(scenario, quantity) for quantity in quantities)
    length = math.ceil(min(max(honest / DEFAULT_REPLICATIONS, customers), _LONGEST))
    beyond = any(quantity.kind not in ("metric", "load") for quantity in quantities)
    settings = Settings(length, distributions=beyond, confidence=confidence, seed=seed)
    return run_experiment(scenario, settings, pool, progress)


def _honest_length(scenario: Scenario, quantity: Quantity) -> float:
    key = quantity.of if quantity.kind == "metric" else "p0"
    relaxation_time = relaxation_of_part(scenario.system, quantity.part)
    honest = caveats.shortest_honest_run(
        key, scenario.system, batched=False, relaxation_time=relaxation_time
    )
    if scenario.stable:
        return honest
    return max(honest, caveats.shortest_run_from_empty(relaxation_time, DEFAULT_REPLICATIONS))


def estimate_of(simulation: Simulation, quantity: Quantity) -> Estimate | None:
    if quantity.kind in ("metric", "load"):
        return simulation.metrics.get(quantity.key)
    if quantity.of == "N":
        found = _state_share(simulation, int(quantity.at), quantity.kind == "exactly")
    elif (times := simulation.waiting if quantity.of == "Wq" else simulation.sojourn) is None:
        return None
    elif quantity.kind == "percentile":
        return times.percentile(quantity.at)
    else:
        found = times.share_over(quantity.at)
    if not quantity.opposite:
        return found
    return replace(found, estimate=1 - found.estimate, low=1 - found.high, high=1 - found.low)


def counts_quitters(scenario: Scenario, quantity: Quantity) -> bool:
    return scenario.system.can_abandon and quantity.of in ("W", "Wq", "Wq_waiting")


def theory_text(value: Value | None) -> str:
    return "–" if value is None else value.text(5)


def _state_share(simulation: Simulation, n: int, exactly: bool) -> Estimate:
    groups = simulation.state_groups
    inside = np.array([group.weight(n, n + 1 if exactly else None) for group in groups])
    total = np.array([group.weight(0, None) for group in groups])
    share, evidence = float(inside.sum() / total.sum()), simulation.evidence
    if len(groups) < 2:
        return Estimate(share, share, share, evidence.distribution_caveat)
    error = jackknife_error((inside.sum() - inside) / (total.sum() - total))
    margin = student_quantile(simulation.confidence, len(groups)) * error
    capacity, rarer = simulation.scenario.system.most_present, min(share, 1 - share)
    caveat = evidence.distribution_caveat
    if (n == 0 and not exactly) or (capacity is not None and n > capacity):
        return Estimate(share, share, share, caveat)  # it is certain
    if not error or is_rare(rarer, error):
        caveat = caveat or caveats.TOO_RARE
        margin = max(margin, unseen_share(simulation.confidence, simulation.customers))
    found = Estimate(share, max(share - margin, 0.0), min(share + margin, 1.0), caveat)
    long_services = evidence.state_widening(n, error, exactly=exactly)
    return caveats.allowing_for_rare_events(found, rarer, error, long_services, 1.0)
