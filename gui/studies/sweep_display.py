"""What to draw of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...core import InputError, Scenario
from ...core.model import Metric
from ...core.model.metrics import Symbols, read_metric
from ...core.runs.settings import CONFIDENCE_LEVEL


@dataclass(frozen=True)
class Display:
    metrics: tuple[Metric, ...]
    states: bool = False
    widths: bool = False
    """Relative half-widths beneath, in place of relative errors."""
    log_x: bool = False
    log_y: bool = False
    symbols: Symbols = "LW"
    also: float | None = None
    """A second level of confidence."""

    @classmethod
    def read(
        cls, values: Mapping[str, str], scenario: Scenario | None, symbols: Symbols = "LW"
    ) -> "Display":
        names = filter(None, [values.get("metric", "L"), values.get("second")])
        try:
            metrics = tuple(
                dict.fromkeys(read_metric(name, scenario and scenario.system) for name in names)
            )
            also = CONFIDENCE_LEVEL.read(values["also"]) if "also" in values else None
        except InputError:  # from damaged settings, or about a station that is gone
            metrics, also = (read_metric("L"),), None
        flags = values.get("show") == "states", values.get("beneath") == "width"
        return cls(metrics, *flags, "log_x" in values, "log_y" in values, symbols, also)
