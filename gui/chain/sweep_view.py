"""The page that sweeps a chain's rate, probability or parameter."""

from collections.abc import Sequence

from ...core.runs.settings import DEFAULT_CUSTOMERS
from ..studies.sweep_view import SweepView


class ChainSweepView(SweepView):
    """A sweep whose runs are counted in jumps, and whose metrics are the rows of a chain."""

    formula_example = "time_to(down)"
    ways_to_show = ("curves", "a table")

    @property
    def ready(self) -> bool:
        """Whether the chain is valid, and has something to vary whose values are filled in."""
        return super().ready and "vary" in self.form.values

    @property
    def waiting_text(self) -> str:
        """The message while there is no result."""
        if self.scenario and "vary" not in self.form.values:
            return "Add a transition or a parameter, to have something to vary."
        return super().waiting_text

    def _add_run_settings(self) -> None:
        form = self.form
        form.add_field("jumps", "jumps", str(DEFAULT_CUSTOMERS), "The length of each replication")
        form.add_field("replications", "replications", "20", "The number of independent runs")
        form.add_field("confidence", "level", "95%", "The confidence level of the intervals")
        form.add_field("seed", "seed", "1", "The same seed gives the same result")

    def _metric_choices(self, chosen: Sequence[str]) -> dict[str, str]:
        return {key: key for key in self.metric_options().values()}
