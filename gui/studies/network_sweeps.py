"""Two sweeps of networks that need no setting up: over the jobs, and over the dispatch rules."""

from typing import ClassVar

from ...core import Scenario
from ...study.sweeps.suggestions import dispatch_sweep, jobs_sweep
from .sweep_view import SweepView


class ReadySweepView(SweepView):
    """A sweep whose settings follow the model until the user changes them."""

    presets: ClassVar[dict[str, str]] = {
        "beneath": "none",
        "customers": "10000",
        "replications": "10",
    }

    def __init__(self, values: dict[str, str]) -> None:
        self._is_new = not values
        self._settings: dict[str, str] = {}
        values |= self.presets if self._is_new else {}
        super().__init__(values)

    @staticmethod
    def settings_for(scenario: Scenario) -> dict[str, str]:
        """Return what to vary and to plot, or {} if the scenario has no such sweep."""
        raise NotImplementedError

    def set_scenario(self, scenario: Scenario | None) -> None:
        """Start again with this scenario, and with new settings for those left as they were."""
        if settings := scenario and self.settings_for(scenario):
            values, old = self.form.values, self._settings
            values |= {
                k: x for k, x in settings.items() if self._is_new or _is_same(k, values, old)
            }
            self._is_new, self._settings = False, settings
        super().set_scenario(scenario)


def _is_same(key: str, values: dict[str, str], suggested: dict[str, str]) -> bool:
    return key in values and values[key] == suggested.get(key)


class JobsView(ReadySweepView):
    """Throughput and response time against the number of jobs, inside their bounds."""

    presets: ClassVar[dict[str, str]] = ReadySweepView.presets | {"second": "W"}
    settings_for = staticmethod(jobs_sweep)


class DispatchView(ReadySweepView):
    """The time in the network under each dispatch rule, against the load or the jobs."""

    presets: ClassVar[dict[str, str]] = ReadySweepView.presets | {"customers": "50000"}
    settings_for = staticmethod(dispatch_sweep)
