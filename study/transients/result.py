"""The result of the transient study: theory beside the mean of many short runs."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core import Estimate, Scenario
from ...core.base.display import TabularResult
from ...core.base.files import write_csv
from ...core.base.formatting import (
    number_text,
    percent_text,
    plural,
    report_text,
    table_text,
    with_unit,
)
from ...core.model import Floats, GeneralNetwork, Queue, System
from ...core.model.finite_runs import has_finite_run, start_of, table_length
from ...core.model.fluid import typical_rate
from ...core.stats.intervals import student_quantile
from ...theory import Value

TIME_STEPS = 120
"""The number of equal steps into which the time of the study is divided."""


def customers_in_run(system: System, start: int, until: float) -> float:
    """Return about how many customers one run has, those present at the start included."""
    if has_finite_run(system):
        return table_length(system) or start
    return until * typical_rate(system) + start


def _network_remarks(network: GeneralNetwork, station: str) -> list[str]:
    """Return what a network's thinking, assumed routes and deadlock mean for its curve."""
    remarks = {
        "Jobs that think are not counted.": "think_time" in network.features and not station,
        "Only the visits are given, and other routes would give another curve.": (
            network.has_assumed_routes
        ),
        "This network can deadlock. The mean includes the runs that have, whose customers stay.": (
            network.deadlock_loop
        ),
    }
    return [text for text, applies in remarks.items() if applies]


@dataclass(frozen=True, eq=False, repr=False)
class Transient(TabularResult):
    """The number of customers present over time, as `transient` returns it.

    Attributes
    ----------
    scenario : Scenario
        The model.
    start : int
        The number of customers present at time 0, apart from the jobs of a closed network.
    station : str
        The station of a network whose customers are counted, or "" for the whole model.
    times : numpy.ndarray
        121 evenly spaced times, from 0 on.
    replications, confidence, seed : number
        The settings of the simulation.
    theory : numpy.ndarray
        Theory's E[N(t)] at each time. It is empty if theory has none.
    pi : numpy.ndarray
        Theory's π_n(t), with a row for each time. It has no columns if theory has none.
    simulated : tuple of Estimate
        The simulated mean number present at each time that every replication reached.
    counts : numpy.ndarray
        The number present at each time, with a row for each replication. It is NaN after a run has
        stopped at the limit on customers present.
    notes : tuple of str
        Why theory is missing, if it is.
    """

    scenario: Scenario
    start: int
    times: Floats
    replications: int
    confidence: float
    seed: int
    pi: Floats
    counts: Floats
    steady_mean: Value | None = None
    """Theory's L in the steady state."""
    notes: tuple[str, ...] = ()
    station: str = ""

    @property
    def start_text(self) -> str:
        """The state at time 0 in words, as in "5 present at time 0"."""
        system = self.scenario.system
        closed = system.closed_classes if isinstance(system, GeneralNetwork) else []
        ways = {"begins a cycle" if each.returns_at_once else "begins to think" for each in closed}
        if ways:
            return f"every job {' or '.join(sorted(ways))} at time 0"
        return f"{self.start:,} present at time 0"

    @property
    def customers(self) -> float:
        """The cost of the study: the customers expected in all runs, times `cost_per_customer`."""
        per_run = customers_in_run(self.scenario.system, self.start, self.times[-1])
        return self.replications * per_run * self.scenario.system.cost_per_customer

    @cached_property
    def theory(self) -> Floats:
        """Theory's E[N(t)] at each time. It is empty if theory has none."""
        return self.pi @ np.arange(self.pi.shape[1]) if self.pi.size else np.empty(0)

    @cached_property
    def simulated(self) -> tuple[Estimate, ...]:
        """The mean number present at each time that every replication reached."""
        counts = self.counts[:, ~np.isnan(self.counts).any(axis=0)]
        if not (count := len(counts)):
            return ()
        sd = counts.std(axis=0, ddof=1) if count > 1 else np.zeros(counts.shape[1])
        # As in Wilson's interval, a count that has seldom varied still gets a margin.
        factor = student_quantile(self.confidence, count) / math.sqrt(count)
        allowance = (
            factor / 2 * (self.times[: counts.shape[1]] > 0) * self.scenario.system.is_random
        )
        margins = factor * (np.hypot(sd, allowance) + allowance)
        return tuple(
            Estimate(mean, max(mean - margin, 0.0), mean + margin)
            for mean, margin in zip(counts.mean(axis=0).tolist(), margins.tolist(), strict=True)
        )

    def simulated_pi(self, step: int = -1) -> Floats:
        """Return the simulated distribution of the number present at one time.

        Parameters
        ----------
        step : int, default -1
            The index of the time in `times`. The default is the last time.

        Returns
        -------
        numpy.ndarray
            The fraction of the replications with n customers present, from n = 0. It is empty if
            nothing was simulated, or a run stopped before that time.

        Examples
        --------
        >>> from queuescope.study import example, transient
        >>> study = transient(example("mm1").scenario, 5, start=2, replications=10, workers=1)
        >>> study.simulated_pi(0).tolist()
        [0.0, 0.0, 1.0]
        """
        counts = self.counts[:, step]
        known = len(counts) and not np.isnan(counts).any()
        return np.bincount(counts.astype(int)) / len(counts) if known else np.empty(0)

    def records(self) -> Iterator[dict[str, float | None]]:
        """Yield a row for each time, which `pandas.DataFrame` accepts.

        Yields
        ------
        dict
            Each row has the `time`, E[N(t)] as `theory`, and the simulation's `estimate`, `low` and
            `high`. A value that is missing is None.

        Examples
        --------
        >>> from queuescope.study import example, transient
        >>> next(transient(example("mm1").scenario, 5, start=2, simulate=False).records())
        {'time': 0.0, 'theory': 2.0, 'estimate': None, 'low': None, 'high': None}
        """
        for step, time in enumerate(self.times.tolist()):
            interval = self.simulated[step] if step < len(self.simulated) else None
            yield {
                "time": time,
                "theory": float(self.theory[step]) if len(self.theory) else None,
                **{key: interval and getattr(interval, key) for key in ("estimate", "low", "high")},
            }

    def save_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the `records` to a CSV file.

        Parameters
        ----------
        path : str or path
            The file to write.

        Examples
        --------
        >>> from queuescope.study import example, transient
        >>> transient(example("mm1").scenario, 5, simulate=False).save_csv("transient.csv")
        """
        records = list(self.records())
        write_csv(path, [records[0].keys(), *(record.values() for record in records)])

    def to_dict(self) -> dict[str, Any]:
        """Return the study as strict JSON.

        Returns
        -------
        dict
            The keys are `model`, `time_unit`, `start`, `station`, `replications`, `seed`,
            `confidence`, `points` (the `records`), `pi` and `pi_simulated` (both at the last time),
            and `notes`.

        Examples
        --------
        >>> from queuescope.study import example, transient
        >>> len(transient(example("mm1").scenario, 5, simulate=False).to_dict()["points"])
        121
        """
        return {
            "model": self.scenario.notation,
            "time_unit": self.scenario.time_unit,
            "start": self.start,
            "station": self.station or None,
            "replications": len(self.counts),
            "seed": self.seed,
            "confidence": self.confidence,
            "points": list(self.records()),
            "pi": self.pi[-1].tolist(),
            "pi_simulated": self.simulated_pi().tolist(),
            "notes": self.remarks(),
        }

    def remarks(self) -> list[str]:
        """Return the notes, a line on how the runs were made, and any warnings."""
        remarks = list(self.notes)
        system = self.scenario.system
        if self.station:
            remarks.insert(0, f"N(t) is the number at {self.station}.")
        if isinstance(system, GeneralNetwork):
            remarks += _network_remarks(system, self.station)
        if self.start and not (isinstance(system, Queue) and system.is_birth_death):
            remarks.append("The customers present at the start have only just arrived.")
        if len(self.counts) > 1:
            remarks.append(
                f"The mean of {plural(len(self.counts), 'run')}, seed {self.seed}, with a "
                f"{percent_text(self.confidence)} interval at each time; intervals at "
                "neighbouring times tend to miss together."
            )
        if 1 < len(self.counts) < 30:
            remarks.append("With so few runs the intervals may be too narrow.")
        if 0 < len(self.simulated) < len(self.times):
            remarks.append("The runs stopped early, at the limit on customers present.")
        return remarks

    def _headline(self) -> str:
        end = f"{self.times[-1]:.6g} {self.scenario.time_unit or ''}".rstrip()
        if self.scenario.jobs:
            return f"{self.scenario.notation}: {self.start_text}, until {end}"
        return f"{self.scenario.notation}: from {self.start_text} until {end}"

    def _footnotes(self) -> list[str]:
        return self.remarks()

    def __str__(self) -> str:
        time = with_unit("time", self.scenario.time_unit)
        rows = [[time, "E[N(t)] theory", "E[N(t)] simulated", "π₀(t) theory", "π₀(t) simulated"]]
        for step in range(0, TIME_STEPS + 1, TIME_STEPS // 12):
            exact, simulated = self.pi[step], self.simulated_pi(step)
            rows.append(
                [
                    f"{self.times[step]:.6g}",
                    number_text(self.theory[step], 5) if len(exact) else "",
                    str(self.simulated[step]) if len(simulated) else "",
                    f"{exact[0]:.5f}" if len(exact) else "",
                    f"{simulated[0]:.3f}" if len(simulated) else "",
                ]
            )
        heading = str(self.scenario)
        if not start_of(self.scenario.system):
            heading += f"\n  {self.start_text}"
        table = table_text(rows) if self.pi.size or self.counts.size else ""
        return report_text([heading, table], self.remarks())
