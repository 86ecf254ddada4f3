"""The settings that say how a sweep is drawn, as opposed to what it computes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core import InputError, Scenario
from ...core.model import METRICS, Metric
from ...core.model.metrics import Symbols, read_metric
from ...core.model.questions.rows import table_metrics
from ...core.runs.settings import CONFIDENCE_LEVEL
from ...study.sweeps.suggestions import has_only_jobs


@dataclass(frozen=True)
class SweepDisplay:
    """Which metrics of a sweep to draw, and how."""

    metrics: tuple[Metric, ...]
    states: bool = False
    """Whether to draw each point's state probabilities in place of the metrics."""
    widths: bool = False
    """Whether the lower plot shows relative half-widths in place of relative errors."""
    log_x: bool = False
    log_y: bool = False
    symbols: Symbols = "LW"
    second_level: float | None = None
    """A second confidence level, whose intervals are drawn too."""
    has_lower_plot: bool = True

    @classmethod
    def read(
        cls,
        values: Mapping[str, str],
        scenario: Scenario | None,
        symbols: Symbols = "LW",
        questions: Sequence[Metric] = (),
    ) -> "SweepDisplay":
        """Return the display settings among a form's values.

        A metric may be one of the sweep's `questions`. By default the last of those is shown, or
        else L, or a chain's first reward or state, or a closed network's throughput. That default
        is shown, without a second level, if any setting is invalid.
        """
        asked, default = {x.key: x for x in questions}, questions[-1] if questions else METRICS["L"]
        if chain := scenario and scenario.chain:
            rows = table_metrics(chain)
            asked = {x.key: x for x in rows} | asked
            default = questions[-1] if questions else rows[-len(chain.rewards)]
            values = {k: x for k, x in values.items() if _suits_chain(k, x, asked)}
        elif scenario and has_only_jobs(scenario) and not questions:
            default = METRICS["throughput"]
        names = filter(None, [values.get("metric", default.key), values.get("second")])
        system = None if chain else scenario and scenario.system
        try:
            metrics = tuple(
                dict.fromkeys(asked.get(name) or read_metric(name, system) for name in names)
            )
            second_level = CONFIDENCE_LEVEL.read(values["also"]) if "also" in values else None
        except InputError:  # the stored settings are damaged, or name a removed station
            metrics, second_level = (default,), None
        flags = values.get("show") == "states", values.get("beneath") == "width"
        logs, has_lower_plot = (
            ("log_x" in values, "log_y" in values),
            values.get("beneath") != "none",
        )
        return cls(metrics, *flags, *logs, symbols, second_level, has_lower_plot)


def _suits_chain(key: str, value: str, metrics: Mapping[str, Metric]) -> bool:
    """Return False for a setting that names no metric of a chain, or asks for a queue's plot."""
    return value in metrics if key in ("metric", "second") else (key, value) != ("show", "states")
